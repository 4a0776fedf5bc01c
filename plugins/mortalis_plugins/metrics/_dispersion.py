"""What the measures of dispersion share."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, ratio

Scale = Literal["age_at_death", "remaining_life"]
"""Whether a life is counted from birth or from the starting age."""

is_scale: Any = attrs.validators.in_(get_args(Scale))

WIDE_OPEN_INTERVAL = (
    "the open interval holds over a quarter of the deaths: how they spread in it is not known, "
    "so this measure is unreliable; carry the table to higher ages with extend"
)
LEANS_ON_OPEN_INTERVAL = WIDE_OPEN_INTERVAL.replace(":", " (or many that this measure reads):")
WIDE_GROUPS = (
    "the age groups are too wide for this measure: how deaths spread in them counts for too much; "
    "divide them into single years with split_ages"
)

_CROWDED = 0.25
_TOLERATED_ERROR = 0.03


class Dispersion(mt.Metric):
    """A measure that depends on how deaths spread inside the open interval and inside groups."""

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        cautions = {}
        if table.end is None:
            crowded, leans = is_crowded(table), self._leans_on_open_interval(table)
            read = self._reads_open_interval(table)
            if leans is None:
                cautions[WIDE_OPEN_INTERVAL] = crowded & read
            else:
                cautions[LEANS_ON_OPEN_INTERVAL] = np.where(crowded, read, leans)
        if group_widths(table).any():
            cautions[WIDE_GROUPS] = self._error_from_groups(table) > _TOLERATED_ERROR
        return cautions

    def _reads_open_interval(self, table: mt.Columns) -> Array | bool:
        """Whether the spread of deaths in the open interval counts at all."""
        return True

    def _leans_on_open_interval(self, table: mt.Columns) -> Array | None:
        """Whether it counts for much, even if those deaths are few; None if it never does."""
        return None

    def _error_from_groups(self, table: mt.Columns) -> Array:
        """About how far off the measure is, relative to its value on single ages."""
        return hidden_differences(table)


def is_crowded(table: mt.Columns) -> Array:
    """Whether over a quarter reach the open interval, or the end of a partial table."""
    return np.asarray(table.lx[..., -1] > _CROWDED)


def group_widths(table: mt.Columns) -> Array:
    """The width of each closed interval of more than a year, and 0 for the others."""
    return closed(np.where(table.width > 1, table.width, 0))


def spread_in_groups(table: mt.Columns) -> Array:
    """The standard deviation of deaths in each group, if they lie evenly about x + a."""
    reach = np.minimum(table.ax, group_widths(table) - table.ax)
    return np.asarray(np.maximum(reach, 0) / np.sqrt(3))


def lead(shares: Array) -> Array:
    """The share that comes before each value, less the share that comes after it."""
    return np.asarray(2 * np.cumsum(shares, axis=-1) - shares - 1)


def half_mean_difference(values: Array, shares: Array) -> Array:
    """½ ΣΣ s·s′·|v − v′| for rising values: each counts once for every one that it exceeds."""
    return np.asarray((shares * lead(shares) * values).sum(axis=-1))


def share_hidden(hidden: Array, seen: Array) -> Array:
    """The part of a whole that is not seen."""
    return ratio(hidden, hidden + seen)


def hidden_differences(table: mt.Columns) -> Array:
    """The share of all differences between lifespans that lies between people of one group."""
    hidden = mean(table, table.dx * spread_in_groups(table)) / np.sqrt(3)
    return share_hidden(hidden, half_mean_difference(table.age + table.ax, table.dx))


def origin(table: mt.Columns, scale: Scale) -> float:
    """The age from which a life is counted."""
    return float(table.age[0]) if scale == "remaining_life" else 0.0


def lifespans(table: mt.Columns, scale: Scale = "age_at_death") -> tuple[Array, Array]:
    """The length t of the lives that end in each interval, and their mean, with an age axis."""
    t = table.age - origin(table, scale) + table.ax
    return t, mean(table, t)[..., None]


def mean(table: mt.Columns, values: Array) -> Array:
    """Σ d·values"""
    return np.asarray((table.dx * values).sum(axis=-1))


def at(values: Array, index: Array) -> Array:
    """Each table's values at its own positions along the age axis."""
    whole = np.broadcast_to(values, (*index.shape[:-1], values.shape[-1]))
    return np.take_along_axis(whole, index, axis=-1)
