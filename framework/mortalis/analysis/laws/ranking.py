"""Rank several laws on the same data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.laws import fitting
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array
from mortalis.kernel.fit.losses import Loss
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.identities import q_from_m
from mortalis.labelled import schema
from mortalis.labelled.apply import apply


def _judged(data: xr.Dataset, found: xr.Dataset, ages: slice, loss: Loss) -> xr.Dataset:
    """The fit's figures on the scale of hazards, whatever the law was fitted to."""
    grid = schema.Grid.of(data)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        table = grid.columns(block)
        sample, fitted = Sample.of(table, ages, "hazard", loss, exposed_only=True), block["fitted"]
        if sample.column == "qx":
            fitted = np.minimum(q_from_m(fitted, table.ax[:, ages], table.width[ages]), 1)
        value = sample.terms(fitted)[0].sum(axis=-1)
        aic, bic = sample.information_criteria(value, block["parameters"])
        return {"loss": value, "aic": aic, "bic": bic}

    inputs = fitting.all_cause_sources(data).assign(
        fitted=found["fitted"].rename(age="fitted age").variable,
        parameters=found["degrees_of_freedom"].variable,
    )
    outputs = dict.fromkeys(("loss", "aic", "bic"), ())
    return apply(run, inputs, outputs, core=("age", "fitted age"), skip_nan=["ax"])


def _ranks(block: Mapping[str, Array]) -> Mapping[str, Array]:
    score = block["score"]
    ahead = (score[:, None, :] < score[:, :, None]).sum(axis=-1)
    return {"rank": np.where(np.isnan(score), np.nan, ahead + 1)}


def compare_laws(data: xr.Dataset, laws: Sequence[Law], ages: Any, loss: str | None) -> xr.Dataset:
    """`rank`, `loss`, `aic`, `bic`, `parameters` and `converged`, by law and population."""
    names = [law.name for law in laws]
    names = [repr(law) if names.count(law.name) > 1 else law.name for law in laws]
    if not laws or len(set(names)) < len(names):
        raise DataError("give a list of laws to compare, each once")
    criterion = loss_named(loss, "hazard", "deaths" in data)
    chosen = ages_to_fit(schema.age_edges(data).astype(float), ages)
    rows = []
    for law in laws:
        found = fitting.fit(data, law, ages, None if law.scale == "density" else criterion.name)
        same_scale = law.scale == "hazard" or (law.scale == "odds" and criterion.column)
        figures = (
            found[["loss", "aic", "bic"]] if same_scale else _judged(data, found, chosen, criterion)
        )
        rows.append(
            figures.assign(parameters=found["degrees_of_freedom"], converged=found["converged"])
        )
    table = xr.concat(rows, "law", coords="minimal", compat="override").assign_coords(law=names)
    by = "bic" if criterion.saturated else "loss"
    rank = apply(_ranks, table[by].to_dataset(name="score"), {"rank": ("law",)}, core=("law",))
    table = table.assign(rank=rank["rank"])[["rank", *table.data_vars]]
    table.attrs = {"loss": criterion.name, "ranked_by": by}
    return table
