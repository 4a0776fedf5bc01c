"""Cohort tables from the diagonals of period tables."""

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build, covariates
from mortalis.errors import DataError
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.assumptions import Covariate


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
    diagonals = kept.isel(
        year=xr.Variable(("cohort", "age"), positions[complete]),
        age=xr.Variable("age", np.arange(len(age))),
    ).assign_coords(cohort=births[complete])
    order = ["cohort" if dim == "year" else dim for dim in data[rates].dims]
    diagonals = diagonals.transpose(*order)
    note = "age x of a cohort is that of the period table of the year cohort + x"
    known = diagonals[rates].where(diagonals["ax"].notnull())
    table = build.derived_table(diagonals, known, diagonals["ax"], keep=schema.COUNTS)
    listed = tuple(_along_diagonals(one, data) for one in assumptions.covariates_of(data))
    return assumptions.updated(table, {"cohorts": note}, periods=(), covariates=listed)


def _along_diagonals(covariate: Covariate, data: xr.Dataset) -> Covariate:
    """A cohort meets another year's values, and another year's sample, at each age."""
    every_age = tuple(data["age"].values.tolist())
    if "year" in data[covariate.name].dims:
        covariate = covariate._replace(groups=every_age)
    if "year" in covariate.varies_by:
        varies_by = tuple("cohort" if dim == "year" else dim for dim in covariate.varies_by)
        covariate = covariate._replace(samples=every_age, varies_by=varies_by)
    return covariate
