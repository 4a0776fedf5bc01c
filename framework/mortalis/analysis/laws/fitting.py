"""Fit a law to whole tables, and get rates from its parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.fit import search
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.fit.quadrature import CEILING
from mortalis.labelled import schema
from mortalis.labelled.apply import apply
from mortalis.labelled.progress import progress

# The slowest fit in a block sets the number of steps, so blocks are larger than the cache.
_PARAMETERS_IN_BLOCK = 32_000

_OUTPUTS = {
    **dict.fromkeys(["parameters", "standard_errors", "on_bound"], ("parameter",)),
    **dict.fromkeys(["loss", "converged", "degrees_of_freedom", "aic", "bic", "infant_a"], ()),
    **dict.fromkeys(["observed", "fitted", "residuals"], ("age",)),
}


def all_cause_sources(data: xr.Dataset) -> xr.Dataset:
    """What a fit reads of a table."""
    return schema.present(data, "mx", "ax", "deaths", "exposure")


def fit(data: xr.Dataset, law: Law, ages: Any, loss: str | None) -> xr.Dataset:
    """The variables of a `LawFit`."""
    model, labels = Model(law), schema.age_edges(data)
    chosen = ages_to_fit(labels.astype(float), ages)
    search.require_enough_ages(model, len(labels[chosen]))
    criterion = loss_named(loss, law.scale, "deaths" in data)

    def run(table: Columns) -> Mapping[str, Array]:
        sample = Sample.of(table, chosen, law.scale, criterion, exposed_only=True)
        solution = search.best_fit(model, sample)
        enough = search.has_enough(model, sample)
        flag(
            ~enough,
            f"too few deaths to fit {law.name}, so NaN,",
            "fit more ages with exposure, pool populations or choose a law with fewer parameters",
        )
        flag(
            enough & ~solution.converged,
            f"{law.name} did not converge",
            "see `converged` of the fit, and try other ages, another loss or a simpler law",
        )
        found = search.summary(model, sample, solution)
        spans = table.age[chosen], table.width[chosen]
        fitted = model.rates(found["parameters"], *spans, sample.infant_a)
        done(len(fitted))
        return {**found, "observed": table.mx[:, chosen], "fitted": fitted}

    with progress(data, f"fitting {law.name}") as done:
        found = schema.map_tables(
            run,
            all_cause_sources(data),
            _OUTPUTS,
            coords={"age": labels[chosen], "parameter": model.names},
            rows=max(1, _PARAMETERS_IN_BLOCK // len(model.names) // max(len(model.names), 8)),
        )
    found = found.assign({name: found[name] == 1 for name in ("converged", "on_bound")})
    for name in ("observed", "fitted"):
        found[name].attrs = {**schema.described("mx"), "long_name": f"{name} death rate"}
    return found.assign_attrs(law=law.name, loss=criterion.name)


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


def law_rates(law: Law, found: xr.Dataset, ages: Array, width: Array) -> xr.DataArray:
    """Death rates in these intervals, from the `parameters` and `infant_a` in `found`."""
    model, start = Model(law), ages.astype(float)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        return {"mx": checked_rates(model, block["parameters"], start, width, block["infant_a"])}

    inputs = found[["parameters", "infant_a"]].assign_coords(age=ages)
    order = found["fitted"].dims
    rates = apply(run, inputs, {"mx": ("age",)}, core=("parameter", "age"), order=order)
    return rates["mx"].assign_attrs(schema.described("mx"))
