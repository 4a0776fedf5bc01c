"""Early laws, in which survival reaches zero at a finite age."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import ADULT, Bounds, Starts

_NOBODY = 1e-9  # stands for survivors, or years left, of zero and less


def _lifespans(data: mt.Law.Observations) -> list[Array]:
    """Last ages that lie beyond the data: one from the oldest rate, and one just past it."""
    oldest = data.x[-1]
    return [oldest + 5 + 1 / data.near(oldest), np.array(oldest + 5)]


@attrs.frozen
class DeMoivre(mt.Law):
    """Survival that falls in a straight line to zero at the age omega.

    μ = 1/(omega − x)
    Source: de Moivre (1725), Annuities upon Lives.
    """

    name = "de_moivre"
    reference = "de Moivre (1725)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"omega": (1.0, 10_000.0)}

    def curve(self, x: Array, omega: Array) -> Array:
        return np.asarray(1 / np.maximum(omega - x, _NOBODY))

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{"omega": omega} for omega in _lifespans(data)]


@attrs.frozen
class Babbage(mt.Law):
    """Survival that is quadratic in age.

    l = 1 − a·x − b·x², so μ = (a + 2·b·x)/l
    Source: Babbage (1823), as described by Zafeiris, Mortality Analysis with a Life Table.
    """

    name = "babbage"
    reference = "Babbage (1823)"
    ages = ADULT
    bounds: ClassVar[Bounds] = {"a": (0.0, 0.1), "b": (0.0, 0.01)}

    def curve(self, x: Array, a: Array, b: Array) -> Array:
        alive = 1 - a * x - b * x**2
        return np.where(alive > _NOBODY, (a + 2 * b * x) / alive, 1 / _NOBODY)

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{"a": 0.1 / omega, "b": 0.9 / omega**2} for omega in _lifespans(data)]
