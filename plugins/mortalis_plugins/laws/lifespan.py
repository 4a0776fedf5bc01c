"""Hazards for the whole of life, as sums of competing risks."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import (
    CONSTANT,
    LEVEL,
    SLOPE,
    YOUTH,
    Bounds,
    Starts,
    background,
    senescence,
)

_CHILDHOOD = {"a1": (1e-8, 100.0), "b1": (0.01, 10.0)}
_OLD_AGE = {"a3": LEVEL, "b3": SLOPE}


def _outer_terms(x: Array, a1: Array, b1: Array, a3: Array, b3: Array) -> Array:
    return np.asarray(a1 * np.exp(-b1 * x) + a3 * np.exp(b3 * x))


def _outer_starts(data: mt.Law.Observations) -> Starts:
    """A childhood term that is spent within infancy, and one that lingers."""
    a3, growth = senescence(data)
    old_age = {"a3": a3, "b3": np.log(growth)}
    return [
        {"a1": data.near(0.5) * 3, "b1": 2.2, **old_age},
        {"a1": data.near(2.5) * 3, "b1": 0.4, **old_age},
    ]


@attrs.frozen
class Siler(mt.Law):
    """A falling hazard of childhood, a constant one, and a rising one of old age.

    μ = a1·e^(−b1·x) + a2 + a3·e^(b3·x)
    Source: Siler (1979), Ecology 60(4).
    """

    name = "siler"
    reference = "Siler (1979)"
    bounds: ClassVar[Bounds] = {**_CHILDHOOD, "a2": CONSTANT, **_OLD_AGE}

    def curve(self, x: Array, a2: Array, **outer: Array) -> Array:
        return np.asarray(a2 + _outer_terms(x, **outer))

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{**outer, "a2": background(data)} for outer in _outer_starts(data)]


@attrs.frozen
class Thiele(mt.Law):
    """Siler's terms of childhood and old age, with a normal-shaped hump at the age c.

    μ = a1·e^(−b1·x) + a2·exp(−b2·(x − c)²/2) + a3·e^(b3·x)
    Source: Thiele (1871), Journal of the Institute of Actuaries 16.
    """

    name = "thiele"
    reference = "Thiele (1871)"
    bounds: ClassVar[Bounds] = {
        **_CHILDHOOD,
        "a2": (1e-8, 1.0),
        "b2": (1e-4, 1.0),
        "c": (10.0, 60.0),
        **_OLD_AGE,
    }
    meaningful: ClassVar[Bounds] = {"c": YOUTH}

    def curve(self, x: Array, a2: Array, b2: Array, c: Array, **outer: Array) -> Array:
        return np.asarray(a2 * np.exp(-b2 * (x - c) ** 2 / 2) + _outer_terms(x, **outer))

    def starts(self, data: mt.Law.Observations) -> Starts:
        humps = [{"a2": data.near(c) / 2, "b2": b2, "c": c} for b2, c in [(0.04, 21), (0.003, 45)]]
        return [outer | hump for outer in _outer_starts(data) for hump in humps]
