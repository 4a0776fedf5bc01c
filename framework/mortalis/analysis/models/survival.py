"""Survival and the hazard at any age, and survival ratios."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.analysis.transform import merge_ages
from mortalis.errors import DataError
from mortalis.kernel import lifetimes
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import refuse
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.apply import apply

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
        if grid.ends:
            refuse(
                (points > grid.age[-1]).reshape(len(points), -1).any(axis=-1),
                "an age asked for is too high",
                f"the table ends at {grid.age[-1]:g}; extend it first",
            )
        moments = lifetimes.Moments(grid.columns(block), points.reshape(len(points), -1))
        return {"value": function(moments).reshape(points.shape)}

    inputs = arguments.beside(data[["mx", "ax"]], "ages asked for", asked)
    order = [_ASKED if dim == "age" else dim for dim in data["mx"].dims]
    result = apply(
        compute, inputs, {"value": own}, core=[*own, "age"], order=order, skip_nan=["ax"]
    )
    return result["value"].rename({_ASKED: "age"} if _ASKED in own else {})


def survival(data: xr.Dataset, ages: Any) -> xr.DataArray:
    """The probability of living from the first age to each of these."""
    return evaluation.described(_at_ages(lifetimes.Moments.survival, data, ages), "survival", "1")


def hazard(data: xr.Dataset, ages: Any) -> xr.DataArray:
    """The force of mortality at each of these ages."""
    return evaluation.described(_at_ages(lifetimes.Moments.hazard, data, ages), "hazard", "1/year")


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
    assumptions.require_complete(data, "the survival ratio of the oldest group")
    starts = _equal_groups(data["age"].values, width)
    groups = assumptions.updated(data[["mx", "ax"]], {}, covariates=())
    if len(starts) < data.sizes["age"]:
        groups = merge_ages.abridge(groups, starts)
    result = schema.map_tables(
        lambda table: {"ratio": lifetimes.survival_ratios(table)}, groups, {"ratio": ("age",)}
    )
    return evaluation.described(result["ratio"], "survival_ratio", "1")
