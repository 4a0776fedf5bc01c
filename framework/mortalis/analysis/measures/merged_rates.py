"""Warn where the rates in `against=` were merged over other ages than the people measured have."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import AGAINST, Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import schema
from mortalis.labelled.apply import apply
from mortalis.labelled.matching import matched

_TOLERATED = 0.008  # the estimate falls a little short, so this stands for 1%
_FINER = "finer age"


def with_merging_doubted(
    both: xr.Dataset, other: xr.Dataset, age: Any, until: float | None
) -> xr.Dataset:
    """`both`, which holds `other` on its own ages, with a warning if that was a poor merger.

    Without counts, the finer rates are weighted by their life table's years lived. But a real
    population is mostly younger than that within each interval, and most of all in the open one.
    """
    edges = schema.age_edges(both).astype(float)
    wide = both["age"].values.astype(float)
    stop = min(math.inf if until is None else until, np.append(edges, math.inf)[len(wide)])
    wide = wide[wide < stop]
    fine = other["age"].values.astype(float)
    is_read = (fine >= wide[0]) & (fine < stop)
    if "deaths" in other or "exposure" not in both or is_read.sum() == len(wide) or len(wide) < 2:
        return both
    is_measured = wide >= (wide[0] if age is None else np.max(age))

    def check(block: Mapping[str, Array]) -> Mapping[str, Array]:
        table = Columns(fine, mx=block["finer mx"], ax=block["finer ax"])
        exposure = block["exposure"][:, : len(wide)]
        usual, tilted = _merged_rates(table, is_read, wide, exposure)
        expected = [(exposure * rates)[:, is_measured].sum(axis=-1) for rates in (usual, tilted)]
        shift = np.abs(expected[1] / expected[0] - 1)
        flag(
            # Beside the chance error of few deaths, it does not matter.
            (shift > _TOLERATED) & (shift > 0.5 / np.sqrt(expected[0])),
            "the deaths expected are off by an estimated 1% or more",
            "against= has finer ages but no counts, so its rates are merged as if for a "
            "stationary population; build it with from_counts, or leave out the oldest with until=",
        )
        return {"rates": block[AGAINST + "mx"]}

    finer = matched(other[["mx", "ax"]], both, "against=").rename(age=_FINER)
    inputs = both[["exposure", AGAINST + "mx"]]
    inputs = inputs.assign({f"finer {name}": finer.variables[name] for name in ("mx", "ax")})
    # As an input of the measure, the test runs whenever a lazy one is computed.
    checked = apply(check, inputs, {"rates": ("age",)}, core=(_FINER, "age"))
    return both.assign({AGAINST + "mx": checked.variables["rates"]})


def _merged_rates(
    table: Columns, is_read: Array, wide: Array, exposure: Array
) -> tuple[Array, Array]:
    """The rates on the `wide` ages: weighted by L, and by L tilted as the exposure is.

    The tilt in an interval is the slope of ln(E/L) by age, from its neighbours.
    """
    age, lived, mx = table.age[is_read], table.Lx[:, is_read], table.mx[:, is_read]
    middle = age + np.where(np.isinf(table.width), table.ax, table.width / 2)[:, is_read]
    firsts, interval = np.searchsorted(age, wide), np.searchsorted(wide, age, side="right") - 1

    def mean(values: Array, weights: Array) -> Array:
        return divide(*(np.add.reduceat(x, firsts, axis=-1) for x in (values * weights, weights)))

    centre = mean(middle, lived)
    density = np.log(exposure / np.add.reduceat(lived, firsts, axis=-1))
    slope = np.gradient(density, axis=-1) / np.gradient(centre, axis=-1)
    if np.isinf(table.width[is_read][-1]):
        # One small or large cohort can hide the trend from the open interval's only neighbour.
        back = max(len(wide) - 4, 0)
        trend = (density[:, -1] - density[:, back]) / (centre[:, -1] - centre[:, back])
        slope[:, -1] = np.fmin(slope[:, -1], trend)
    slope = np.where(np.isfinite(slope), slope, 0)
    tilt = np.exp(slope[:, interval] * (middle - centre[:, interval]))
    return mean(mx, lived), mean(mx, lived * tilt)
