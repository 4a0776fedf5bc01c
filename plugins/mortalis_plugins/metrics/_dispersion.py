"""What the measures of dispersion share."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

Scale = Literal["age_at_death", "remaining_life"]
"""Whether a life is counted from birth or from the starting age."""

is_scale: Any = attrs.validators.in_(get_args(Scale))

WIDE_OPEN_INTERVAL = (
    "the open interval holds over a quarter of the deaths: how they spread in it is not known, "
    "so this measure is unreliable; carry the table to higher ages with extend"
)


class Dispersion(mt.Metric):
    """A measure that depends on how deaths spread inside the open interval."""

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        if table.end is not None:
            return {}
        return {WIDE_OPEN_INTERVAL: table.lx[..., -1] > 0.25}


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
