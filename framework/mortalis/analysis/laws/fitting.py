"""Fit a law to whole tables, and get rates from its parameters."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.measures.against import data_of_against, with_against
from mortalis.analysis.transform import causes
from mortalis.errors import DataError
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import AGAINST, Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.fit import doubts, search, stand_in
from mortalis.kernel.fit.limits import Bounds, Fixed
from mortalis.kernel.fit.losses import Loss
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.fit.quadrature import CEILING
from mortalis.kernel.fit.summary import summary
from mortalis.labelled import schema
from mortalis.labelled.apply import apply
from mortalis.labelled.progress import progress

Judge = Literal["all", "curve", "nothing"]
"""What a fit that converged may still be warned of: its parameters and its curve, or less."""

# The slowest fit in a block sets the number of steps, so blocks are larger than the cache.
_PARAMETERS_IN_BLOCK = 32_000
_FEWEST_IN_BLOCK = 100

_FIGURES = ("loss", "converged", "degrees_of_freedom", "aic", "bic", "infant_a", "stand_in")
_OUTPUTS = {
    **dict.fromkeys(["parameters", "standard_errors", "on_bound"], ("parameter",)),
    **dict.fromkeys(_FIGURES, ()),
    **dict.fromkeys(["observed", "fitted", "residuals"], ("age",)),
}


def law_and_keywords(
    law: str | Law, options: Mapping[str, Any], **keywords: Any
) -> tuple[Law, dict[str, Any]]:
    """The law, and the keywords for its fit. A law with an option of such a name keeps it."""
    given = {name: value for name, value in keywords.items() if value is not None}
    taken = registry.option_names(registry.plugin_class("law", law)) if given else []
    own = {name: given.pop(name) for name in taken if name in given}
    return registry.law(law, **options, **own), given


def all_cause_sources(data: xr.Dataset) -> xr.Dataset:
    """What a fit reads of a table."""
    return schema.present(data, "mx", "ax", "deaths", "exposure")


def _with_standard(data: xr.Dataset, model: Model, against: Any, until: float) -> xr.Dataset:
    """What this fit reads, which for a relational law includes the other table."""
    own = all_cause_sources(data)
    if against is None and model.relational:
        raise DataError(
            f"{model.law.name} bends the rates of another table, such as the nation's: "
            "give it as against=",
            remedy={"against": ...},
        )
    if against is None:
        return own
    if not model.relational:
        raise DataError(
            f"{model.law.name} reads no other table: leave against= out, or use a relational law"
        )
    both = with_against(own, data_of_against(against), until)
    return both[[*own.data_vars, AGAINST + "mx", AGAINST + "ax"]]


@attrs.frozen
class _Job:
    """One fit, as it is done to each block of tables."""

    model: Model
    ages: slice
    loss: Loss
    counts_zeros: bool
    judge: Judge

    def __call__(self, table: Columns) -> Mapping[str, Array]:
        sample = Sample.of(table, self.ages, self.model.law.scale, self.loss, exposed_only=True)
        # A relational law weighs the data against its standard, so needs to know their size.
        sparse = stand_in.is_needed(table, self.ages) | self.model.relational
        sparse &= self.counts_zeros
        results = {"observed": table.mx[:, self.ages], "stand_in": sparse}
        for rows in (~sparse, sparse):
            if not rows.any():
                continue
            some = sample[rows]
            if rows is sparse:
                some = stand_in.poisson_sample(some, table[rows], self.ages)
            exposure = table.exposure[rows, self.ages] if "deaths" in table._given else None
            for name, values in self._fitted(some, exposure).items():
                whole = results.setdefault(name, np.empty((len(rows), *values.shape[1:])))
                whole[rows] = values
        # Counts that merely stand in give no likelihood to quote.
        results["aic"][sparse] = results["bic"][sparse] = np.nan
        self._warn(table, sample, results)
        return results

    def _fitted(self, sample: Sample, exposure: Array | None) -> dict[str, Array]:
        solution = search.best_fit(self.model, sample)
        enough = search.has_enough(self.model, sample)
        return {**summary(self.model, sample, solution, exposure), "enough": enough}

    def _warn(self, table: Columns, sample: Sample, results: Mapping[str, Array]) -> None:
        name, enough = self.model.law.name, results["enough"] == 1
        flag(
            ~enough,
            f"too few deaths to fit {name}, so NaN,",
            "fit more ages with exposure, pool populations or choose a law with fewer parameters",
        )
        if sample.against is not None:
            standard = sample.against.mx[:, self.ages]
            missing = np.isnan(sample.against.ax[:, 0])
            flag(missing, "the table in against= is missing, so the fit is NaN,", "fill or drop it")
            doubts.flag_ages(
                standard == 0,
                self.ages,
                f"the table in against= has a rate of zero, which {name} cannot bend,",
                "smooth that table first, or take a larger population",
            )
            enough &= ~missing
        flag(
            enough & (results["converged"] == 0),
            f"{name} did not converge",
            "see `converged` of the fit, and try other ages, another loss or a simpler law",
        )
        if not self.counts_zeros:
            doubts.of_zeros(table, self.ages, sample)
        if self.judge == "all":
            has_counts = "deaths" in table._given
            doubts.of_parameters(
                self.model, sample, results["parameters"], results["fitted"], has_counts
            )
        if self.judge != "nothing":
            doubts.of_curve(self.model, table, self.ages, sample, results["fitted"])


def fit(
    data: xr.Dataset,
    law: Law,
    ages: Any,
    loss: str | None,
    *,
    fixed: Fixed = None,
    bounds: Bounds = None,
    against: Any = None,
    judge: Judge = "all",
) -> xr.Dataset:
    """The variables of a `LawFit`."""
    model, edges = Model(law, fixed, bounds), schema.age_edges(data)
    span = ages_to_fit(edges.astype(float), ages)
    search.require_enough_ages(model, len(edges[span]))
    criterion = loss_named(loss, law.scale, "deaths" in data)
    job = _Job(model, span, criterion, loss is None and not criterion.takes_zeros, judge)
    inputs = _with_standard(data, model, against, float(edges[span.stop]))

    def run(table: Columns) -> Mapping[str, Array]:
        results = job(table)
        done(len(table.mx))
        return results

    count = len(model.names)
    rows = max(_FEWEST_IN_BLOCK, _PARAMETERS_IN_BLOCK // count // max(count, 8))
    with progress(data, f"fitting {law.name}") as done:
        result = schema.map_tables(
            run,
            inputs,
            _OUTPUTS,
            coords={"age": edges[span], "parameter": model.names},
            rows=rows,
        )
    flags = ("converged", "on_bound", "stand_in")
    result = result.assign({name: result[name] == 1 for name in flags})
    for name in ("observed", "fitted"):
        result[name].attrs = {**schema.described("mx"), "long_name": f"{name} death rate"}
    loss = _loss_without_counts(result) if job.counts_zeros else criterion.name
    return result.assign_attrs(law=law.name, loss=loss)


def _loss_without_counts(fit: xr.Dataset) -> str:
    """The default, which is the Poisson loss in the populations that have zeros."""
    if fit["stand_in"].chunks is None:
        sparse = fit["stand_in"].values[fit["loss"].notnull().values]
        if not sparse.any():
            return "log"
        if sparse.all():
            return "poisson"
    return "log or poisson"


def checked_rates(model: Model, parameters: Array, *intervals: Array) -> Array:
    """`Model.rates`, unless some are impossible, and with a warning for any at the ceiling."""
    rates, name = model.rates(parameters, *intervals), model.law.name
    known = ~np.isnan(parameters).any(axis=-1, keepdims=True)
    refuse(
        np.isnan(rates) & known,
        f"{name} gives a negative or undefined rate",
        "check its parameters against its `bounds`",
    )
    flag(
        rates >= CEILING * (1 - 1e-9),
        f"{name} leaves nobody alive",
        f"its rate is held at {CEILING:g} a year; stop at a lower age, or use another law",
    )
    return np.where(known, rates, np.nan)


def law_rates(law: Law, fit: xr.Dataset, ages: Array, width: Array) -> xr.DataArray:
    """Death rates in these intervals, from the `parameters` and `infant_a` in `fit`."""
    model, start = Model(law), ages.astype(float)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        return {"mx": checked_rates(model, block["parameters"], start, width, block["infant_a"])}

    inputs = fit[["parameters", "infant_a"]].assign_coords(age=ages)
    order = fit["fitted"].dims
    rates = apply(run, inputs, {"mx": ("age",)}, core=("parameter", "age"), order=order)
    return rates["mx"].assign_attrs(schema.described("mx"))


def bent_rates(law: Law, fit: xr.Dataset, against: xr.Dataset, edges: Array) -> xr.DataArray:
    """A relational law's death rates between these ages, the first of which is the table's own."""
    model, age = Model(law), edges.astype(float)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        standard = Columns(age, mx=block[AGAINST + "mx"], ax=block[AGAINST + "ax"])
        return {"mx": model.bent_rates(block["parameters"], standard)}

    parameters = fit[["parameters"]].assign_coords(age=edges)
    inputs = with_against(parameters, causes.all_causes(against), float(edges[-1]))
    rates = apply(
        run,
        inputs[["parameters", AGAINST + "mx", AGAINST + "ax"]],
        {"mx": ("age",)},
        core=("parameter", "age"),
        coords={"age": edges[:-1]},
        order=fit["fitted"].dims,
    )
    return rates["mx"].assign_attrs(schema.described("mx"))
