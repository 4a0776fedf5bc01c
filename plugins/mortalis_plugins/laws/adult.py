"""Laws of adult mortality whose hazard rises without limit."""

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
    Bounds,
    Starts,
    background,
    senescence,
)


@attrs.frozen
class Gompertz(mt.Law):
    """A hazard that grows by the same factor each year.

    μ = B·c^x
    Source: Gompertz (1825), Philosophical Transactions of the Royal Society 115.
    """

    name = "gompertz"
    reference = "Gompertz (1825)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"B": LEVEL, "c": GROWTH}

    def curve(self, x: Array, B: Array, c: Array) -> Array:
        return np.asarray(B * c**x)

    def starts(self, data: mt.Law.Observations) -> Starts:
        B, c = data.trend()
        return [{"B": B, "c": c}]


@attrs.frozen
class Makeham(mt.Law):
    """Gompertz's hazard and a constant one.

    μ = A + B·c^x
    Source: Makeham (1860), Journal of the Institute of Actuaries 8.
    """

    name = "makeham"
    reference = "Makeham (1860)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"A": CONSTANT, "B": LEVEL, "c": GROWTH}

    def curve(self, x: Array, A: Array, B: Array, c: Array) -> Array:
        return np.asarray(A + B * c**x)

    def starts(self, data: mt.Law.Observations) -> Starts:
        B, c = senescence(data)
        return [{"A": background(data), "B": B, "c": c}]


@attrs.frozen
class MakehamSecond(mt.Law):
    """Makeham's hazard and one in proportion to age.

    μ = A + H·x + B·c^x
    Source: Makeham (1890), Journal of the Institute of Actuaries 28.
    """

    name = "makeham_second"
    title = "Makeham's second law"
    reference = "Makeham (1890)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"A": CONSTANT, "H": (0.0, 0.01), "B": LEVEL, "c": GROWTH}

    def curve(self, x: Array, A: Array, H: Array, B: Array, c: Array) -> Array:
        return np.asarray(A + H * x + B * c**x)

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{**data.fit(Makeham()), "H": 0}]


@attrs.frozen
class Weibull(mt.Law):
    """A hazard that is a power of age.

    μ = A·x^B
    Source: Weibull (1951), Journal of Applied Mechanics 18.
    """

    name = "weibull"
    reference = "Weibull (1951)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"A": (1e-50, 10.0), "B": (-3.0, 25.0)}

    def curve(self, x: Array, A: Array, B: Array) -> Array:
        return np.asarray(A * x**B)

    def starts(self, data: mt.Law.Observations) -> Starts:
        # The power that touches the Gompertz line in the middle of the ages.
        level, growth = data.trend()
        middle = data.x.mean()
        B = np.clip(middle * np.log(growth), *self.bounds["B"])
        return [{"A": level * growth**middle / middle**B, "B": B}]
