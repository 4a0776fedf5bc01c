"""Outside data by age that are part of a population, such as the prevalence of disability."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.errors import DataError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments, assumptions, labels, schema
from mortalis.labelled.assumptions import Covariate
from mortalis.labelled.inputs import by_age, numeric
from mortalis.labelled.matching import matched

MORTALITY = "mortality"
"""What a decomposition calls the part that no covariate takes."""


def variables_of(data: xr.Dataset) -> list[str]:
    """The names of the table's covariates and of their standard errors."""
    covariates = assumptions.covariates_of(data)
    names = [name for one in covariates for name in (one.name, one.error_name)]
    return [name for name in names if name in data]


def positions_in(starts: Any, age: Array) -> Array:
    """Which of the groups that begin at `starts` holds each age."""
    return np.searchsorted(np.asarray(starts), age, side="right") - 1


def carried(data: xr.Dataset, table: xr.Dataset) -> dict[str, xr.Variable]:
    """The covariates of `data` for a table made from it: each age has those of the interval it
    lies in. Those that vary along a dimension which is gone are for the caller to work out."""
    names = [name for name in variables_of(data) if set(data[name].dims) <= set(table.dims)]
    if not names:
        return {}
    require_apart_from_causes(data, table)
    source = positions_in(data["age"].values, table["age"].values)
    return {name: data.variables[name].isel(age=source) for name in names}


def require_apart_from_causes(data: xr.Dataset, table: xr.Dataset) -> None:
    """An error if a table made from `data` has a cause with the name of one of its covariates."""
    causes = table["cause"].values.tolist() if "cause" in table.dims else []
    for covariate in assumptions.covariates_of(data):
        if covariate.name in causes:
            raise DataError(
                f"{covariate.name!r} would name both a cause and a covariate, which a "
                "decomposition lists together: give one of them another name"
            )


def doubt_ages_past_the_end(data: xr.Dataset) -> None:
    """Warn, as a partial table is extended, that it holds its covariates only until its end."""
    end = assumptions.end_of(data)
    names = [covariate.name for covariate in assumptions.covariates_of(data)]
    if end is not None and names:
        warn(
            f"the table knows {listing(names)} only until age {end:g}, so the last value stands "
            "for all older ages: use add_covariate once the table is extended"
        )


def _require_free(data: xr.Dataset, name: Any) -> None:
    if not isinstance(name, str) or not name or ":" in name:
        raise DataError(f"the name of a covariate is text without a colon, not {name!r}")
    causes = data["cause"].values.tolist() if "cause" in data.dims else []
    own = {covariate.name for covariate in assumptions.covariates_of(data)}
    columns = [*schema.DESCRIPTIONS, *schema.DERIVED, *schema.COUNTS, "mx_by_cause"]
    reserved = [*columns, "cause", "draw", "contribution", MORTALITY]
    if name in {*reserved, *data.variables, *data.dims, *causes} - own:
        raise DataError(f"{name!r} already names a column, dimension or cause: choose another name")


def _in_groups(data: xr.Dataset, values: Any, what: str) -> xr.DataArray:
    """The values by age group, for the table's populations."""
    age = data["age"].values
    if isinstance(values, dict):
        values = pd.Series(values).rename_axis("age")
    if np.ndim(values) == 0 and not isinstance(values, xr.DataArray):
        values = xr.DataArray(arguments.number(values, what))
    if isinstance(values, xr.DataArray) and "age" not in values.dims:
        values = numeric(values).drop_vars("age", errors="ignore").expand_dims(age=age[:1])
    is_labelled = isinstance(values, pd.Series) or "age" in getattr(values, "coords", ())
    array = by_age(values, what, None if is_labelled else age)
    _require_all_ages(data, array, labels.last_age_end(values), what)
    _doubt_other_sex(data, array, what)
    array = matched(array, data, what)
    if extra := [dim for dim in array.dims if dim not in data["mx"].dims]:
        raise DataError(
            f"{what} varies by {listing(extra)}, but the table's populations do not: select one"
        )
    return array


def _require_all_ages(data: xr.Dataset, array: xr.DataArray, stop: float | None, what: str) -> None:
    age, starts = data["age"].values, array["age"].values
    end = assumptions.end_of(data) or math.inf
    if starts[0] > age[0]:
        raise DataError(
            f"{what} starts at age {starts[0]:g} and the table at {age[0]:g}: give values for the "
            f"younger ages, or start the table there with sel(age=slice({starts[0]:g}, None))"
        )
    if stop is not None and stop < end:
        raise DataError(
            f"{what} stops at age {stop:g}, but the table goes on: add the older ages, "
            f"or build the table with end={stop:g}"
        )
    inside = starts[(starts > age[0]) & (starts < end)]
    if len(odd := np.setdiff1d(inside, age)):
        raise DataError(
            f"{what} has groups that start inside the table's intervals, at {listing(odd)}: "
            "merge those groups, or first use split_ages and extend"
        )


def _doubt_other_sex(data: xr.Dataset, array: xr.DataArray, what: str) -> None:
    if "sex" in array.coords and "sex" not in array.dims and "sex" in data.coords:
        sex = array["sex"].item()
        if sex != "total" and (data["sex"].values != sex).any():
            warn(f"{what} is for the sex {sex} alone, yet is used for another: give it by sex")


def _on_ages(array: xr.DataArray, age: Array) -> xr.DataArray:
    return array.isel(age=positions_in(array["age"].values, age)).assign_coords(age=age)


def add_covariate(data: xr.Dataset, name: Any, values: Any, sample_size: Any) -> xr.Dataset:
    """The table with this covariate, in place of any other of the same name."""
    _require_free(data, name)
    age = data["age"].values
    grouped = _in_groups(data, values, name)
    groups = tuple(grouped["age"].values.tolist())
    by_interval = arguments.checked(
        _on_ages(grouped, age), lambda x: ~np.isinf(x), f"infinite {name}", "correct it"
    )
    covariate = Covariate(name, groups, (), ())
    new = {name: by_interval.assign_attrs(long_name=name.replace("_", " "))}
    if sample_size is not None:
        sizes = _in_groups(data, sample_size, "sample_size")
        by_age_too = np.ndim(sample_size) > 0 and "age" in getattr(sample_size, "dims", ("age",))
        samples = tuple(sizes["age"].values.tolist()) if by_age_too else groups
        _doubt_repeated_samples(sizes, grouped, samples)
        error = _standard_error(by_interval, _on_ages(sizes, age), name)
        # A table of one sex or year has a sample of its own, as it has deaths of its own.
        own_labels = [label for label in data.coords if data[label].ndim == 0]
        varies_by = tuple(str(dim) for dim in (*error.dims, *own_labels) if dim != "age")
        covariate = Covariate(name, groups, samples, varies_by)
        new[covariate.error_name] = error.assign_attrs(long_name=f"standard error of {name}")
    order = data["mx"].dims
    table = data.drop_vars([name, covariate.error_name], errors="ignore").assign(
        {key: one.variable.transpose(*order, missing_dims="ignore") for key, one in new.items()}
    )
    listed = (*(one for one in assumptions.covariates_of(data) if one.name != name), covariate)
    note = listing(one.name for one in listed)
    return assumptions.updated(table, {"covariates": note}, covariates=listed)


def _doubt_repeated_samples(sizes: xr.DataArray, shares: xr.DataArray, samples: Any) -> None:
    """One survey group written out at each of its ages would count as that many samples."""
    if len(samples) < 10 or shares.chunks is not None or shares.sizes["age"] != len(samples):
        return
    repeats = (shares.diff("age") == 0) & (shares.isel(age=slice(1, None)) > 0)
    if repeats.mean() > 0.5 and (sizes.diff("age") == 0).sum() >= 0.5 * (sizes.size - 1):
        warn(
            "most ages repeat the share and the sample size of the age before, yet each counts "
            "as a sample of its own, so errors will be too small: give each survey group once"
        )


def _standard_error(shares: xr.DataArray, sizes: xr.DataArray, name: str) -> xr.DataArray:
    """√(π(1 − π)/N). A share of 0 or 1 has no error, so needs no sample."""
    shares = arguments.checked(
        shares,
        lambda share: ~((share < 0) | (share > 1)),
        f"{name} outside 0..1",
        "with a sample_size it must be a share, such as 0.5 for 50%",
    )
    spread = shares * (1 - shares)
    sizes = arguments.checked(
        sizes.where(spread > 0, 1.0),
        lambda size: size > 0,
        "sample_size missing or not positive",
        "give the number of people asked in each group",
    )
    error: xr.DataArray = (spread / sizes) ** 0.5
    return error
