"""Laws of old age, whose hazard levels off."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import (
    ADULT,
    CONSTANT,
    GROWTH,
    LEVEL,
    OLD,
    SLOPE,
    Bounds,
    Starts,
    background,
    senescence,
)


@attrs.frozen
class Kannisto(mt.Law):
    """A logistic hazard that levels off at 1.

    μ = a·e^(bx) / (1 + a·e^(bx))
    Source: Thatcher, Kannisto and Vaupel (1998), The Force of Mortality at Ages 80 to 120.
    """

    name = "kannisto"
    reference = "Thatcher, Kannisto and Vaupel (1998)"
    ages = OLD
    bounds: ClassVar[Bounds] = {"a": (LEVEL[0], 100.0), "b": SLOPE}

    def curve(self, x: Array, a: Array, b: Array) -> Array:
        return np.asarray(a / (a + np.exp(-b * x)))

    def starts(self, data: mt.Law.Observations) -> Starts:
        a, growth = senescence(data)
        return [{"a": a, "b": np.log(growth)}]


@attrs.frozen
class Perks(mt.Law):
    """Makeham's hazard, levelling off at B/D.

    μ = (A + B·c^x) / (1 + D·c^x)
    Source: Perks (1932), Journal of the Institute of Actuaries 63.
    """

    name = "perks"
    reference = "Perks (1932)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"A": CONSTANT, "B": LEVEL, "c": GROWTH, "D": (1e-20, 1.0)}

    def curve(self, x: Array, A: Array, B: Array, c: Array, D: Array) -> Array:
        return np.asarray((A + B * c**x) / (1 + D * c**x))

    def starts(self, data: mt.Law.Observations) -> Starts:
        B, c = senescence(data)
        return [{"A": background(data), "B": B, "c": c, "D": D} for D in (B, B / 20)]


@attrs.frozen
class GammaGompertz(mt.Law):
    """Gompertz lives whose frailty at birth is gamma distributed, with variance gamma.

    μ = a·e^(bx) / (1 + gamma·(a/b)·(e^(bx) − 1))
    Source: Vaupel, Manton and Stallard (1979), Demography 16(3).
    """

    name = "gamma_gompertz"
    title = "Gamma-Gompertz"
    reference = "Vaupel, Manton and Stallard (1979)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"a": LEVEL, "b": (1e-4, SLOPE[1]), "gamma": (0.0, 5.0)}

    def curve(self, x: Array, a: Array, b: Array, gamma: Array) -> Array:
        return np.asarray(a * np.exp(b * x) / (1 + gamma * a / b * np.expm1(b * x)))

    def starts(self, data: mt.Law.Observations) -> Starts:
        a, growth = senescence(data)
        return [{"a": a, "b": np.log(growth), "gamma": 0.1}]
