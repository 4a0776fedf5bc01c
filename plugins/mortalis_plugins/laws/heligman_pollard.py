"""The odds of dying in each year of the whole of life."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import GROWTH, LEVEL, YOUTH, Bounds, Starts, senescence

_CHILDHOOD = {"A": (1e-8, 0.9), "B": (1e-10, 5.0), "C": (0.005, 1.0)}
_HEIGHT = (1e-8, 1.0)
_NARROWNESS = (0.01, 500.0)
_REST = {"F": (10.0, 60.0), "G": LEVEL, "H": GROWTH}


# Powers are written with exp and log, which NumPy runs several times faster.


def _childhood(log_age: Array, A: Array, C: Array) -> tuple[Array, Array]:
    """The odds of childhood, and the power (x + B)^C, from ln(x + B)."""
    power = np.exp(C * log_age)
    return np.exp(np.log(A) * power), power


def _hump(x: Array, E: Array, F: Array) -> tuple[Array, Array]:
    """The hump's odds over D, which are none at age 0, and ln x − ln F."""
    distance = np.log(np.where(x > 0, x, 1)) - np.log(F)
    shape = np.exp(np.maximum(-E * distance**2, -100))
    return np.where(x > 0, shape, 0), distance


@attrs.frozen
class HeligmanPollard(mt.Law):
    """Odds of dying with terms for childhood, the accident hump and old age.

    q/p = A^((x + B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x, with no hump at age 0
    Source: Heligman and Pollard (1980), Journal of the Institute of Actuaries 107.
    """

    name = "heligman_pollard"
    title = "Heligman–Pollard"
    reference = "Heligman and Pollard (1980)"
    scale = "odds"
    bounds: ClassVar[Bounds] = {**_CHILDHOOD, "D": _HEIGHT, "E": _NARROWNESS, **_REST}
    meaningful: ClassVar[Bounds] = {"F": YOUTH}

    def curve(self, x: Array, **parameters: Array) -> Array:
        A, B, C, D, E, F, G, H = (parameters[name] for name in "ABCDEFGH")
        childhood, _ = _childhood(np.log(x + B), A, C)
        hump, _ = _hump(x, E, F)
        return np.asarray(childhood + D * hump + G * np.exp(x * np.log(H)))

    def derivatives(self, x: Array, **parameters: Array) -> dict[str, Array]:
        A, B, C, D, E, F, G, H = (parameters[name] for name in "ABCDEFGH")
        shifted = x + B
        log_age = np.log(shifted)
        childhood, power = _childhood(log_age, A, C)
        hump, distance = _hump(x, E, F)
        growth = np.exp(x * np.log(H))
        per_log_A = childhood * power
        per_log_power = per_log_A * np.log(A)
        flank = hump * distance * D
        return {
            "A": per_log_A * (1 / A),
            "B": per_log_power * C / shifted,
            "C": per_log_power * log_age,
            "D": hump,
            "E": -flank * distance,
            "F": flank * (2 * E / F),
            "G": growth,
            "H": growth * x * (G / H),
        }

    def starts(self, data: mt.Law.Observations) -> Starts:
        G, H = senescence(data)
        # A is about the odds at age 1, C follows from those at 8, and then B from those at 0.
        A = np.minimum(data.near(1.3), 0.3)
        C = np.clip(np.log(np.log(0.7 * data.near(8)) / np.log(A)) / np.log(8), 0.05, 0.4)
        B = np.clip((np.log(np.minimum(data.near(0), 0.9)) / np.log(A)) ** (1 / C), 1e-4, 0.8)
        shared = {"A": A, "B": B, "C": C, "G": G, "H": H}
        return [
            {**shared, "D": np.maximum(data.near(F) - G * H**F, data.near(F) / 5), "E": E, "F": F}
            for E, F in [(12, 21), (2, 35), (3, 55)]
        ]


@attrs.frozen
class Kostaki(mt.Law):
    """Heligman and Pollard's odds, with a hump that rises and falls at different speeds.

    q/p = A^((x + B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x, with E = E1 up to age F and E2 above
    Source: Kostaki (1992), Mathematical Population Studies 3(4).
    """

    name = "kostaki"
    reference = "Kostaki (1992)"
    scale = "odds"
    bounds: ClassVar[Bounds] = {
        **_CHILDHOOD,
        "D": _HEIGHT,
        "E1": _NARROWNESS,
        "E2": _NARROWNESS,
        **_REST,
    }
    meaningful: ClassVar[Bounds] = {"F": YOUTH}

    def curve(self, x: Array, E1: Array, E2: Array, F: Array, **rest: Array) -> Array:
        return HeligmanPollard().curve(x, E=np.where(x <= F, E1, E2), F=F, **rest)

    def derivatives(
        self, x: Array, E1: Array, E2: Array, F: Array, **rest: Array
    ) -> dict[str, Array]:
        slopes = HeligmanPollard().derivatives(x, E=np.where(x <= F, E1, E2), F=F, **rest)
        per_E = slopes.pop("E")
        return {**slopes, "E1": per_E * (x <= F), "E2": per_E * (x > F)}

    def starts(self, data: mt.Law.Observations) -> Starts:
        # From the best symmetric hump, the fit cannot end worse than Heligman and Pollard's.
        symmetric = data.fit(HeligmanPollard())
        young, _, late = HeligmanPollard().starts(data)
        E, _, _ = symmetric.pop("E"), young.pop("E"), late.pop("E")
        return [
            {**symmetric, "E1": E, "E2": E},
            {**young, "E1": 25, "E2": 1},
            {**young, "E1": 25, "E2": 25},
            {**late, "E1": 2, "E2": 20},
        ]
