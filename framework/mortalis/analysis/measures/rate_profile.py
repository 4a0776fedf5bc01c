"""Valkovics' profile of a rate schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.transform.causes import all_causes
from mortalis.errors import DataError
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.labelled import assumptions, schema
from mortalis.labelled.inputs import by_age, lined_up
from mortalis.labelled.schema import with_long_names

_PROFILE = {
    "relative": "rate over the lowest positive rate",
    "ratio": "next rate over this one",
    "slope": "difference quotient to the next rate, per 1,000 and year of age",
    "angle": "angle of the segment to the next rate with the age axis, in degrees from 0 to 180",
    "arc_length": "length of the segment to the next rate, in years and rates per 1,000",
    "curvature": "turn to the next segment in degrees, over this segment's length",
    "cumulated": "sum of n·m below this age",
    "distance": "share of the sum of n·m still to come (v)",
    "multiplier": "sum of n·m still to come, over the cumulated (s)",
    "total": "sum of n·m",
    "mean_age": "mean age, weighted by n·m",
}


def _step(values: Array) -> Array:
    return np.diff(values, axis=-1, append=np.nan)


def rate_profile(data: xr.Dataset, last_width: float | None, mean_ages: Any) -> xr.Dataset:
    """The shape of each rate schedule."""
    age, end = data["age"].values.astype(float), assumptions.end_of(data)
    if end is not None:
        if last_width not in (None, end - age[-1]):
            raise DataError(f"the table ends at {end:g}, which is its last width: leave that out")
        last_width = end - age[-1]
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
        m = table.mx[:, : len(age)]
        x = age + table.ax[:, : len(age)] if mean_ages is None else mean_ages
        run, rise = _step(x), 1000 * _step(m)
        inclination, arc_length = np.degrees(np.arctan2(rise, run)), np.hypot(rise, run)
        total = (n * m).sum(axis=-1, keepdims=True)
        cumulated = np.cumsum(n * m, axis=-1) - n * m
        return {
            "relative": m / np.where(m > 0, m, np.inf).min(axis=-1, keepdims=True),
            "ratio": 1 + divide(_step(m), m, np.nan),
            "slope": rise / run,
            "angle": inclination % 180,
            "arc_length": arc_length,
            # From the signed angles, or the turn at the lowest rate would be one of 180 degrees.
            "curvature": _step(inclination) / arc_length,
            "cumulated": cumulated,
            "distance": 1 - cumulated / total,
            "multiplier": divide(total - cumulated, cumulated, np.nan),
            "total": total[:, 0],
            "mean_age": (x * n * m / total).sum(axis=-1),
        }

    outputs = {name: () if name in ("total", "mean_age") else ("age",) for name in _PROFILE}
    profiles = schema.map_tables(
        profile, all_causes(data), outputs, coords={"age": data["age"].values}
    )
    return with_long_names(profiles, _PROFILE).assign_attrs(last_width=float(last_width))
