"""Death as the first time that a randomly drifting state of health reaches zero."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import in_

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import Bounds, Starts

BASINS = {"large_l": (15.0, 5.0), "small_l": (0.1, 4.0)}
"""Where l and c start, to reach each of the two minima of the loss."""


def _parts(x: Array, l: Array, b: Array, c: Array) -> tuple[Array, Array, Array]:  # noqa: E741
    """The wear w = (bx)^c, the front factor l + (c − 1)·w, and the rest of g/k."""
    wear = np.exp(c * np.log(b * x))
    return wear, l + (c - 1) * wear, x**-1.5 * np.exp(-np.minimum((l - wear) ** 2 / (2 * x), 650))


@attrs.frozen
class FirstExit(mt.Law):
    """The density of the age at which health, starting at l and worn by (bx)^c, reaches zero.

    g = k·(l + (c − 1)·(bx)^c)·x^(−3/2)·exp(−(l − (bx)^c)²/(2x)), fitted to m·exp(−Σm) scaled to
    sum 1. The loss has two minima: a small l also gives a peak of infant deaths, and a large l does
    not. `basin` is "small_l", "large_l", or "best" for whichever fits better.
    Source: Skiadas and Skiadas (2010), Communications in Statistics - Theory and Methods 39(3).
    """

    name = "first_exit"
    title = "First exit time"
    reference = "Skiadas and Skiadas (2010)"
    scale = "density"
    bounds: ClassVar[Bounds] = {
        "k": (1e-3, 100.0),
        "l": (0.0, 100.0),
        "b": (0.002, 10.0),
        "c": (1.0, 30.0),
    }

    basin: str = attrs.field(default="best", validator=in_(("best", *BASINS)))

    def curve(self, x: Array, k: Array, **shape: Array) -> Array:
        _, front, rest = _parts(x, **shape)
        return np.asarray(k * front * rest)

    def derivatives(self, x: Array, k: Array, **shape: Array) -> dict[str, Array]:
        b, c = shape["b"], shape["c"]
        wear, front, rest = _parts(x, **shape)
        drift = front * (shape["l"] - wear) / x
        per_log_wear = k * rest * (c - 1 + drift) * wear
        return {
            "k": front * rest,
            "l": k * rest * (1 - drift),
            "b": per_log_wear * (c / b),
            "c": per_log_wear * np.log(b * x) + k * rest * wear,
        }

    def starts(self, data: mt.Law.Observations) -> Starts:
        # The heap is near the age at which the wear has passed l by about √x.
        weight = np.nan_to_num(data.y) ** 4 * (data.x > 40)
        mode = (weight * data.x).sum(axis=-1) / weight.sum(axis=-1)
        mode = np.where(mode > 60, mode, 75)
        return [
            {"k": 0.4, "l": health, "b": np.hypot(health, mode**0.5) ** (1 / c) / mode, "c": c}
            for basin, (health, c) in BASINS.items()
            if self.basin in ("best", basin)
        ]


def log_slopes(x: Array, l: Array, b: Array, c: Array) -> tuple[Array, Array]:  # noqa: E741
    """The first and second derivatives of ln g in age."""
    wear, front, _ = _parts(x, l, b, c)
    rise = c * (c - 1) * wear / (x * front)
    first = rise - 1.5 / x + (l - wear) * (l - wear + 2 * c * wear) / (2 * x**2)
    bend = (l - wear) * (c * (c - 3) * wear - (l - wear)) - (c * wear) ** 2
    return first, rise * ((c - 1) / x - rise) + 1.5 / x**2 + bend / x**3
