"""Survival at any age, survival ratios, lifetimes and cohorts, for use in larger models."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis import arguments, build, measure, regroup, schema
from mortalis.analysis.apply import apply
from mortalis.errors import DataError
from mortalis.kernel import lifetimes
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import refuse

_ASKED = "age asked for"


def _asked(data: xr.Dataset, ages: Any) -> xr.DataArray:
    """The ages, with a dimension `age` of their own renamed so as not to meet the table's."""
    if isinstance(ages, xr.DataArray) and ages.dims != ("age",):
        return arguments.varying(
            data, ages.rename(age=_ASKED) if "age" in ages.dims else ages, "ages"
        )
    values = np.asarray(ages)
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not values.size:
        raise DataError("ages must be a number, a sequence of numbers or a DataArray")
    return xr.DataArray(values.astype(float), {_ASKED: values} if values.ndim else None)


def _at_ages(
    function: Callable[[lifetimes.Moments], Array], data: xr.Dataset, ages: Any
) -> xr.DataArray:
    asked, grid = _asked(data, ages), schema.Grid.of(data)
    own = [str(dim) for dim in asked.dims if dim not in data["mx"].dims]

    def compute(block: Mapping[str, Array]) -> Mapping[str, Array]:
        points = block["ages asked for"]
        refuse(
            ~(points >= grid.age[0]).reshape(len(points), -1).all(axis=-1),
            "an age asked for is missing or too low",
            f"the table starts at age {grid.age[0]:g}",
        )
        moments = lifetimes.Moments(grid.columns(block), points.reshape(len(points), -1))
        return {"value": function(moments).reshape(points.shape)}

    inputs = arguments.beside(data[["mx", "ax"]], "ages asked for", asked)
    order = [_ASKED if dim == "age" else dim for dim in data["mx"].dims]
    found = apply(compute, inputs, {"value": own}, core=[*own, "age"], order=order, skip_nan=["ax"])
    return found["value"].rename({_ASKED: "age"} if _ASKED in own else {})


def survival(data: xr.Dataset, ages: Any) -> xr.DataArray:
    """The probability of living from the first age to each of these."""
    return measure.described(_at_ages(lifetimes.Moments.survival, data, ages), "survival", "1")


def hazard(data: xr.Dataset, ages: Any) -> xr.DataArray:
    """The force of mortality at each of these ages."""
    return measure.described(_at_ages(lifetimes.Moments.hazard, data, ages), "hazard", "1/year")


def _equal_groups(age: Array, width: Any) -> Array:
    """The starts of groups of this width, by default that of the widest closed interval."""
    n = np.diff(age).max(initial=0) if width is None else arguments.number(width, "width")
    if not 0 < n <= age[-1] - age[0]:
        raise DataError("survival ratios need a positive width that fits below the open interval")
    groups = np.round((age - age[0]) / n, 9)
    starts = age[groups % 1 == 0]
    if len(starts) <= math.floor(groups[-1]):
        raise DataError(
            f"the table's intervals do not make groups of {n:g} years: "
            "give another width, or use split_ages first"
        )
    return np.asarray(starts)


def survival_ratios(data: xr.Dataset, width: Any) -> xr.DataArray:
    """The share of each age group that is alive `width` years later."""
    starts, groups = _equal_groups(data["age"].values, width), data[["mx", "ax"]]
    if len(starts) < data.sizes["age"]:
        groups = regroup.abridge(groups, starts)
    found = schema.map_tables(
        lambda table: {"ratio": lifetimes.survival_ratios(table)}, groups, {"ratio": ("age",)}
    )
    return measure.described(found["ratio"], "survival_ratio", "1")


def sample(data: xr.Dataset, n: Any, seed: Any, age: Any) -> xr.Dataset:
    """n ages at death from each population, with their causes if the table has any."""
    size = arguments.count(n, "n")
    arguments.require_free(data, "person", "lifetime")
    entropy = np.random.SeedSequence(seed if seed is None else arguments.seed(seed)).entropy
    inputs = schema.present(data, "mx", "ax", "mx_by_cause")
    inputs = inputs.isel(age=slice(measure.start_of(data, age), None))
    grid, dims = schema.Grid.of(inputs), schema.population_dims(data)
    shape = [data.sizes[dim] for dim in dims]

    def draw(block: Mapping[str, Array]) -> Mapping[str, Array]:
        # One stream for each population, so that blocks and chunks make no difference.
        seeds = (np.random.SeedSequence(entropy, spawn_key=[int(i)]) for i in block["stream"])
        table = grid.columns(block)
        lifetime, cause = lifetimes.draw(table, size, [np.random.default_rng(s) for s in seeds])
        return {"lifetime": lifetime, "position of cause": cause}

    inputs = inputs.assign(stream=(dims, np.arange(math.prod(shape)).reshape(shape)))
    outputs = dict.fromkeys(["lifetime", *["position of cause"] * bool(grid.causes)], ("person",))
    found = apply(draw, inputs, outputs, coords={"person": np.arange(size)}, skip_nan=["ax"])
    found["lifetime"].attrs = {"long_name": "age at death", "units": "years"}
    if not grid.causes:
        return found
    names = np.array([*grid.causes, ""], object)
    positions = found["position of cause"].fillna(-1).astype(int)
    causes = xr.apply_ufunc(names.take, positions, dask="parallelized", output_dtypes=[object])
    return found[["lifetime"]].assign(
        cause=causes.assign_attrs(long_name="cause of death").variable
    )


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
    rates = str(regroup.rates_of(data).name)
    kept = schema.present(data, rates, "ax", *schema.COUNTS)
    kept = kept.drop_vars([name for name in kept.coords if "year" in kept[name].dims])
    diagonals = kept.isel(
        year=xr.Variable(("cohort", "age"), positions[complete]),
        age=xr.Variable("age", np.arange(len(age))),
    ).assign_coords(cohort=births[complete])
    order = ["cohort" if dim == "year" else dim for dim in data[rates].dims]
    diagonals = diagonals.transpose(*order)
    note = "age x of a cohort is that of the period table of the year cohort + x"
    known = diagonals[rates].where(diagonals["ax"].notnull())
    return build.revised(diagonals, known, diagonals["ax"], keep=schema.COUNTS, cohorts=note)
