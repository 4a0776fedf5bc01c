"""Cohort tables from the diagonals of period tables."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build, covariates
from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import flag
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Covariate

_ABRUPT = 2.0  # years of life between neighbouring diagonals; a year's births lie halfway
_ENOUGH_DEATHS = 3000  # in a cohort, for chance to stay far below that


def cohorts(data: xr.Dataset) -> xr.Dataset:
    """The tables along the diagonals of age and year, for each cohort seen at every age."""
    arguments.require_single_ages(data, "cohorts")
    years, age = arguments.years(data, "cohorts"), data["age"].values
    arguments.require_free(data, "cohort")
    births = np.sort(years) - age[0]
    needed = births[:, None] + age
    positions = data.indexes["year"].get_indexer(needed.ravel()).reshape(needed.shape)
    complete = (positions >= 0).all(axis=-1)
    if not complete.any():
        raise DataError(
            f"no cohort is seen at all {len(age)} ages, which takes as many consecutive single "
            "years: start later with sel(age=slice(60, None)), or close earlier with abridge"
        )
    rates = str(schema.rates_of(data).name)
    kept = schema.present(data, rates, "ax", *schema.COUNTS, *covariates.variables_of(data))
    kept = kept.drop_vars([name for name in kept.coords if "year" in kept[name].dims])
    cells = {
        "year": xr.Variable(("cohort", "age"), positions[complete]),
        "age": xr.Variable("age", np.arange(len(age))),
    }
    diagonals = kept.isel(cells).assign_coords(cohort=births[complete])
    order = ["cohort" if dim == "year" else dim for dim in data[rates].dims]
    diagonals = diagonals.transpose(*order)
    note = "age x of a cohort is that of the period table of the year cohort + x"
    # As an input of the rates, the test runs whenever a lazy table is computed.
    known = diagonals[rates].where(_checked_ax(data, diagonals, cells).notnull())
    table = build.derived_table(diagonals, known, diagonals["ax"], keep=schema.COUNTS)
    listed = tuple(_along_diagonals(one, data) for one in assumptions.covariates_of(data))
    return assumptions.updated(table, {"cohorts": note}, periods=(), covariates=listed)


def _checked_ax(
    data: xr.Dataset, diagonals: xr.Dataset, cells: Mapping[str, xr.Variable]
) -> xr.DataArray:
    """The cohorts' `ax`, with a warning where a diagonal cannot stand for a year's births."""
    has_neighbour = np.diff(diagonals["cohort"].values) == 1
    is_open = assumptions.end_of(data) is None

    def check(block: Mapping[str, Array]) -> Mapping[str, Array]:
        mx = block["mx"].swapaxes(1, 2)
        closed = mx[..., :-1] if is_open else mx
        years_lived = np.exp(closed / 2 - closed.cumsum(axis=-1)).sum(axis=-1)
        if "deaths" in block:
            is_large = block["deaths"].sum(axis=1) >= _ENOUGH_DEATHS
        else:
            is_large = (mx[..., : mx.shape[-1] // 2] > 0).all(axis=-1)
        is_abrupt = np.abs(np.diff(years_lived, axis=-1)) > _ABRUPT
        flag(
            is_abrupt & has_neighbour & is_large[:, :-1] & is_large[:, 1:],
            f"life expectancy changes by over {_ABRUPT:g} years from one diagonal to the next",
            "around a war or an epidemic, period rates can be a year or two off for those born "
            "in one year; use rates by cohort if there are any",
        )
        return {"checked": np.ones(len(mx))}

    inputs = xr.Dataset({name: data.variables[name] for name in ("mx", "deaths") if name in data})
    inputs = inputs.isel(cells).assign_coords(diagonals["ax"].drop_vars("age").coords)
    # A warning names a place along the last core dimension.
    checked = apply(check, inputs, {"checked": ()}, core=("age", "cohort"))["checked"]
    return diagonals["ax"].where(checked.notnull())


def _along_diagonals(covariate: Covariate, data: xr.Dataset) -> Covariate:
    """A cohort meets another year's values, and another year's sample, at each age."""
    every_age = tuple(data["age"].values.tolist())
    if "year" in data[covariate.name].dims:
        covariate = covariate._replace(groups=every_age)
    if "year" in covariate.varies_by:
        varies_by = tuple("cohort" if dim == "year" else dim for dim in covariate.varies_by)
        covariate = covariate._replace(samples=every_age, varies_by=varies_by)
    return covariate
