"""A mortality law."""

from typing import ClassVar

import attrs

import mortalis as mt


@attrs.frozen
class Beard(mt.Law):
    """Gompertz's hazard, levelling off at 1/K: μ = B·c^x / (1 + K·B·c^x)."""

    name = "beard"
    bounds: ClassVar = {"B": (1e-12, 1), "c": (1, 1.4), "K": (0, 10)}

    def curve(self, x, B, c, K):
        return B * c**x / (1 + K * B * c**x)

    def starts(self, data):
        B, c = data.trend()
        return [{"B": B, "c": c, "K": 0.5}]
