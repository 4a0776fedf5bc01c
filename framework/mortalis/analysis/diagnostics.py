"""Gupta's double-decrement table and Valkovics' profile of a rate schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis import schema
from mortalis.analysis.decompose import map_pairs, paired
from mortalis.analysis.inputs import by_age, lined_up
from mortalis.analysis.regroup import all_causes
from mortalis.errors import DataError
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns

_DECREMENTS = {
    "lx": "survivors in the first table",
    "dx": "deaths in the first table",
    "excess": "deaths from mortality beyond the second table's; an increment if negative",
    "common": "deaths from the second table's mortality",
}

_PROFILE = {
    "relative": "rate over the lowest positive rate",
    "ratio": "next rate over this one",
    "slope": "difference quotient to the next rate, per 1,000 and year of age",
    "curvature": "turn to the next segment in degrees, over this segment's length",
    "cumulated": "sum of n·m below this age",
    "distance": "share of the sum of n·m still to come (v)",
    "multiplier": "sum of n·m still to come, over the cumulated (s)",
    "total": "sum of n·m",
    "mean_age": "mean age, weighted by n·m",
}


def _named(data: xr.Dataset, long_names: Mapping[str, str]) -> xr.Dataset:
    for name, long_name in long_names.items():
        data.variables[name].attrs = {"long_name": long_name}
    return data


def double_decrement(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """The first table's deaths, split into those that the second's mortality explains and not."""
    radix = first.attrs["radix"]

    def split(one: Columns, other: Columns) -> Mapping[str, Array]:
        lx, dx = radix * one.lx, radix * one.dx
        excess = lx * one.excess_qx(other)
        return {"lx": lx, "dx": dx, "excess": excess, "common": dx - excess}

    both = paired(all_causes(first), all_causes(second))
    return _named(map_pairs(both, split, dict.fromkeys(_DECREMENTS, ("age",))), _DECREMENTS)


def _step(values: Array) -> Array:
    return np.diff(values, axis=-1, append=np.nan)


def rate_profile(data: xr.Dataset, last_width: float | None, mean_ages: Any) -> xr.Dataset:
    """The shape of each rate schedule."""
    age = schema.Grid.of(data).age
    if last_width is None:
        last_width = max(100 - age[-1], np.diff(age, prepend=age[0] - 1)[-1])
    if not 0 < last_width < np.inf:
        raise DataError(f"last_width must be a positive number of years, not {last_width!r}")
    n = np.append(np.diff(age), last_width)
    if mean_ages is not None:
        given = by_age(mean_ages, "mean_ages", None if hasattr(mean_ages, "coords") else age)
        mean_ages = lined_up(given, data, "the table and mean_ages").values
        if mean_ages.ndim != 1 or not ((age <= mean_ages) & (mean_ages <= age + n)).all():
            raise DataError("mean_ages must be one age inside each interval")

    def profile(table: Columns) -> Mapping[str, Array]:
        m = table.mx
        x = age + table.ax if mean_ages is None else mean_ages
        run, rise = _step(x), 1000 * _step(m)
        total = (n * m).sum(axis=-1, keepdims=True)
        cumulated = np.cumsum(n * m, axis=-1) - n * m
        return {
            "relative": m / np.where(m > 0, m, np.inf).min(axis=-1, keepdims=True),
            "ratio": 1 + divide(_step(m), m, np.nan),
            "slope": rise / run,
            "curvature": _step(np.degrees(np.arctan2(rise, run))) / np.hypot(rise, run),
            "cumulated": cumulated,
            "distance": 1 - cumulated / total,
            "multiplier": divide(total - cumulated, cumulated, np.nan),
            "total": total[:, 0],
            "mean_age": (x * n * m / total).sum(axis=-1),
        }

    outputs = {name: ("age",) * (name not in ("total", "mean_age")) for name in _PROFILE}
    found = schema.map_tables(profile, all_causes(data), outputs)
    return _named(found, _PROFILE).assign_attrs(last_width=float(last_width))
