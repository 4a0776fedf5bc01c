"""Standard populations, and their weights on the ages of a table.

The bundled ones are the European standards of 2013 (Eurostat) and 1976, the WHO's for 2000-2025,
whose weights add up to 100,035, the US standard of 2000 (Klein and Schoenborn 2001) and Segi's.
Each was compared between two copies in public code, and not with its publication.
"""

import itertools
import math
import re
from typing import Any, NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

Standard = str | tuple[tuple[float, float], ...]
"""A bundled standard's name, or the first age and the weight of each group. The last is open."""

# fmt: off
BUNDLED: dict[str, dict[float, float]] = {
    "esp2013": {
        0: 1000, 1: 4000, 5: 5500, 10: 5500, 15: 5500, 20: 6000, 25: 6000, 30: 6500, 35: 7000,
        40: 7000, 45: 7000, 50: 7000, 55: 6500, 60: 6000, 65: 5500, 70: 5000, 75: 4000,
        80: 2500, 85: 1500, 90: 800, 95: 200,
    },
    "who": {
        0: 8860, 5: 8690, 10: 8600, 15: 8470, 20: 8220, 25: 7930, 30: 7610, 35: 7150, 40: 6590,
        45: 6040, 50: 5370, 55: 4550, 60: 3720, 65: 2960, 70: 2210, 75: 1520, 80: 910, 85: 440,
        90: 150, 95: 40, 100: 5,
    },
    "us2000": {
        0: 13818, 1: 55317, 5: 72533, 10: 73032, 15: 72169, 20: 66478, 25: 64529, 30: 71044,
        35: 80762, 40: 81851, 45: 72118, 50: 62716, 55: 48454, 60: 38793, 65: 34264, 70: 31773,
        75: 26999, 80: 17842, 85: 15508,
    },
    "segi": {
        0: 12000, 5: 10000, 10: 9000, 15: 9000, 20: 8000, 25: 8000, 30: 6000, 35: 6000,
        40: 6000, 45: 6000, 50: 5000, 55: 4000, 60: 4000, 65: 3000, 70: 2000, 75: 1000, 80: 500,
        85: 500,
    },
    "esp1976": {
        0: 8000, 5: 7000, 10: 7000, 15: 7000, 20: 7000, 25: 7000, 30: 7000, 35: 7000, 40: 7000,
        45: 7000, 50: 7000, 55: 6000, 60: 5000, 65: 4000, 70: 3000, 75: 2000, 80: 1000,
        85: 1000,
    },
}
# fmt: on

_AGE_GROUP = re.compile(r"(?P<first>\d+(?:\.\d+)?)\s*(?:\+|[-–]\s*(?P<last>\d+))?")


def as_standard(given: Any) -> Standard:
    """A standard from its name, or from weights by age in a mapping, Series or DataArray."""
    if isinstance(given, str):
        if given not in BUNDLED:
            raise ValueError(
                f"unknown standard {given!r}: choose from {', '.join(BUNDLED)}, "
                "or give weights by age"
            )
        return given
    groups = sorted((*_limits_of(label), float(weight)) for label, weight in _pairs(given))
    weights = np.array([weight for *_, weight in groups])
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError("the weights of a standard are numbers, none negative and not all zero")
    for (start, stop, _), (next_start, *_) in itertools.pairwise(groups):
        if next_start == start or stop not in (math.inf, next_start):
            raise ValueError(f"the standard's groups overlap or leave a gap after age {start:g}")
    by_age = [(start, weight) for start, _, weight in groups]
    last_stop = groups[-1][1]
    if last_stop < math.inf:
        by_age.append((last_stop, 0.0))
    return tuple(by_age)


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if getattr(given, "dims", None) == ("age",) and "age" in given.coords:
        given = given.to_series()
    if hasattr(given, "items") and np.ndim(given) < 2:
        return list(given.items())
    if isinstance(given, tuple) and np.ndim(given) == 2:
        return list(given)
    raise ValueError(
        "a standard is a name, or weights labelled by age alone: "
        "give a Series, a DataArray or dict(zip(ages, weights))"
    )


def _limits_of(label: Any) -> tuple[float, float]:
    """Where a group starts, and where it stops if its label says so, or else infinity."""
    group = _AGE_GROUP.fullmatch("0" if label == "<1" else str(label).strip())
    if group is None:
        raise ValueError(f"the standard's age {label!r} is not like 5, '5-9' or '85+'")
    return float(group["first"]), float(group["last"]) + 1 if group["last"] else math.inf


class Groups(NamedTuple):
    """The narrowest age groups that a table and a standard can both make."""

    firsts: Array  # the position of each one's first interval in the table
    weights: Array  # which add up to 1
    merged: float  # the standard's share in groups that start inside the table's open interval
    merged_here: float  # their share of the weights at the ages measured


def common_groups(standard: Standard, table: mt.Columns) -> Groups:
    """The standard on the ages that the table covers."""
    by_age = BUNDLED[standard] if isinstance(standard, str) else dict(standard)
    starts, weights = np.array(list(by_age.items()), dtype=float).T
    edges = np.append(table.age, math.inf) if table.end is None else table.age
    if edges[0] < starts[0]:
        raise mt.DataError(
            f"the standard starts at age {starts[0]:g} and the table at {edges[0]:g}: "
            f"give age={starts[0]:g}, or label each weight with the first age of its group"
        )
    _require_nested(starts, edges)
    firsts = np.flatnonzero(np.isin(edges[:-1], [edges[0], *starts]))

    # A closed group that the first or the last age cuts gives its weight by the years left in.
    below = np.concatenate([[0], np.cumsum(weights[:-1])])
    common = np.diff(np.interp([*edges[firsts], edges[-1]], starts, below))
    if edges[-1] > starts[-1]:
        common[-1] += weights[-1]
    if not common.any():
        raise mt.DataError(f"the standard has no weight from age {edges[0]:g} to {edges[-1]:g}")
    merged = weights[starts > table.age[-1]].sum() if table.end is None else 0
    return Groups(firsts, common / common.sum(), merged / weights.sum(), merged / common.sum())


def _require_nested(starts: Array, edges: Array) -> None:
    """An error if one of the table's intervals holds part of one group and part of another."""
    inside = np.setdiff1d(starts[(starts > edges[0]) & (starts < edges[-1])], edges)
    for start in inside:
        above = int(np.searchsorted(edges, start))
        around = edges[above - 1 : above + 1]
        if np.isfinite(around).all() and not np.isin(around, [*starts, *edges[[0, -1]]]).all():
            raise mt.DataError(
                f"the standard has a group that starts at age {start:g}, inside the table's "
                f"interval from {around[0]:g} to {around[1]:g}: give a standard on the table's ages"
            )
