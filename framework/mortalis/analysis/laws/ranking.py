"""Rank several laws on the same data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.laws import fitting
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array
from mortalis.kernel.fit import stand_in, traits
from mortalis.kernel.fit.losses import Loss
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.identities import q_from_m
from mortalis.labelled import schema
from mortalis.labelled.apply import apply


def _judged(data: xr.Dataset, fit: xr.Dataset, ages: slice, loss: Loss, zeros: bool) -> xr.Dataset:
    """The fit's figures on the scale of hazards, whatever the law was fitted to.

    With `zeros`, a population whose zeros count is judged by the counts that stand in.
    """
    grid = schema.Grid.of(data)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        table = grid.columns(block)
        sample, fitted = Sample.of(table, ages, "hazard", loss, exposed_only=True), block["fitted"]
        if sample.column == "qx":
            fitted = np.minimum(q_from_m(fitted, table.ax[:, ages], table.width[ages]), 1)
        value = sample.terms(fitted)[0].sum(axis=-1)
        if zeros:
            deviance = stand_in.poisson_sample(sample, table, ages).terms(fitted)[0].sum(axis=-1)
            value = np.where(stand_in.is_needed(table, ages), deviance, value)
        aic, bic = sample.information_criteria(value, block["parameters"])
        return {"loss": value, "aic": aic, "bic": bic}

    inputs = fitting.all_cause_sources(data).assign(
        fitted=fit["fitted"].rename(age="fitted age").variable,
        parameters=fit["degrees_of_freedom"].variable,
    )
    outputs = dict.fromkeys(("loss", "aic", "bic"), ())
    return apply(run, inputs, outputs, core=("age", "fitted age"), skip_nan=["ax"])


def _ranks(block: Mapping[str, Array]) -> Mapping[str, Array]:
    score = block["score"]
    ahead = (score[:, None, :] < score[:, :, None]).sum(axis=-1)
    return {"rank": np.where(np.isnan(score), np.nan, ahead + 1)}


def compare_laws(
    data: xr.Dataset, laws: Sequence[Law], ages: Any, loss: str | None, against: Any = None
) -> xr.Dataset:
    """`rank`, `loss`, `aic`, `bic`, `parameters` and `converged`, by law and population."""
    names = [law.name for law in laws]
    names = [repr(law) if names.count(law.name) > 1 else law.name for law in laws]
    if not laws or len(set(names)) < len(names):
        raise DataError("give a list of laws to compare, each once")
    criterion = loss_named(loss, "hazard", "deaths" in data)
    if against is not None and not any(traits.is_relational(law) for law in laws):
        raise DataError("none of these laws reads another table: leave against= out")
    counts_zeros = loss is None and not criterion.takes_zeros
    span = ages_to_fit(schema.age_edges(data).astype(float), ages)
    rows, title = [], criterion.name
    for law in laws:
        own_loss = None if law.scale == "density" else loss
        is_relational = traits.is_relational(law)
        standard = against if is_relational else None
        fit = fitting.fit(data, law, ages, own_loss, against=standard, judge="nothing")
        has_own_loss = law.scale == "density" or (is_relational and counts_zeros)
        has_own_scale = law.scale == "odds" and not criterion.column
        if not has_own_loss:
            title = fit.attrs["loss"]
        figures = fit[["loss", "aic", "bic"]]
        if has_own_loss or has_own_scale:
            figures = _judged(data, fit, span, criterion, counts_zeros)
        rows.append(
            figures.assign(parameters=fit["degrees_of_freedom"], converged=fit["converged"])
        )
    table = xr.concat(rows, "law", coords="minimal", compat="override").assign_coords(law=names)
    by = "bic" if criterion.saturated else "loss"
    rank = apply(_ranks, table[by].to_dataset(name="score"), {"rank": ("law",)}, core=("law",))
    table = table.assign(rank=rank["rank"])[["rank", *table.data_vars]]
    table.attrs = {"loss": title, "ranked_by": by}
    return table
