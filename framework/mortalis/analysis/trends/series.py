"""The part of a table that a trend is fitted to."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.transform import causes, selection
from mortalis.errors import DataError
from mortalis.extension.trend import Trend
from mortalis.labelled import arguments, assumptions, schema


def for_trends(data: xr.Dataset, trends: Sequence[Trend], ages: Any) -> xr.Dataset:
    """The table for all causes, with its years in order, at the ages to fit."""
    arguments.years(data, "trends")
    if "cause" in data.dims:
        data = assumptions.updated(causes.all_causes(data), {"causes": "all together"})
    if not data.indexes["year"].is_monotonic_increasing:
        data = data.isel(year=np.argsort(data["year"].values))
    age = data["age"].values.astype(float)
    first, last = _first_and_last(ages)
    if first is None:
        first = max(trend.first_age(age) for trend in trends)
    inside = np.flatnonzero((age >= first) & (age <= (np.inf if last is None else last)))
    if not len(inside):
        raise DataError(
            f"no interval to fit starts from age {first:g}{'' if last is None else f' to {last:g}'}"
            f": those of the table start from {age[0]:g} to {age[-1]:g}",
            remedy={"ages": ...},
        )
    if inside[-1] + 1 < len(age):
        data = _ended_before(data, inside[-1] + 1)
    return selection.by_position(data, {"age": slice(inside[0], None)})


def _ended_before(data: xr.Dataset, position: int) -> xr.Dataset:
    """The partial table of the intervals before this one."""
    end = data["age"].values[position].item()
    part = assumptions.updated(data.isel(age=slice(position)), {}, end=end)
    return build.derived_table(part, part["mx"], part["ax"], keep=schema.COUNTS)


def _first_and_last(ages: Any) -> tuple[float | None, float | None]:
    if ages is None:
        return None, None
    if isinstance(ages, range) and len(ages):
        return ages[0], ages[-1]
    if np.shape(ages) != (2,) or not all(end is None or isinstance(end, Real) for end in ages):
        raise DataError(f"ages must be the first and last age to fit, such as (60, None): {ages!r}")
    return ages[0], ages[1]
