"""Bounds and starting values that several laws share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

Bounds: TypeAlias = Mapping[str, tuple[float, float]]
Starts: TypeAlias = list[dict[str, Any]]

LEVEL = (1e-15, 1.0)
"""Of senescent mortality, traced back to age 0."""

GROWTH = (1.0, 1.4)
"""The factor by which senescent mortality grows in a year."""

SLOPE = (0.0, 0.35)
"""The same as a rate of growth."""

CONSTANT = (0.0, 1.0)
"""A hazard that does not depend on age."""

ADULT = (30, None)
"""The ages past the accident hump."""

OLD = (60, None)
"""The ages at which senescence outweighs all else."""

YOUTH = (15.0, 35.0)
"""The ages at which a hump is the accident hump."""


def senescence(data: mt.Law.Observations) -> tuple[Array, Array]:
    """B and c of a Gompertz line through the old ages, with c kept plausible for people."""
    oldest = min(data.x[-1], 95)
    level, growth = data.trend(min(55, oldest - 15), oldest)
    plausible = np.clip(growth, 1.02, 1.2)
    return level * (growth / plausible) ** max(oldest - 10, data.x[0]), plausible


def background(data: mt.Law.Observations) -> Array:
    """Half of the lowest observation: a start for a constant term."""
    return np.asarray(np.nanmin(data.y, axis=-1, keepdims=True) / 2)
