"""A smooth curve of no fixed form."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import Bounds, Starts

_SPACING = 3
_CENTRES = np.arange(-_SPACING, 133, _SPACING)
_NAMES = ("infancy", *(f"s{i}" for i in range(len(_CENTRES))))
_DIFFERENCES = np.diff(np.eye(len(_NAMES))[1:], n=2, axis=0)
_SMOOTHNESS = 10.0 ** np.arange(-4, 4.6, 0.5)  # relative to the mean weight of an observation


def _basis(x: Array) -> Array:
    """Each term of ln μ at each age: that of infancy, then the cubic B-splines."""
    distance = np.abs(np.minimum(x, _CENTRES[-2]) - _CENTRES[:, None]) / _SPACING
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    splines = (outer * outer**2 - 4 * inner * inner**2) / 6  # NumPy is slow to cube
    return np.vstack([np.maximum(1 - x / 15, 0) ** 2 / np.maximum(2 * x, 1), splines])


@attrs.frozen
class PSpline(mt.Law):
    """Penalised B-splines for the log hazard, as smooth as the BIC allows.

    ln μ = Σ s_j·B_j(x) + infancy·(1 − x/15)²/(2x), with cubic B-splines centred on the ages −3, 0,
    3, ..., 132 and a last term that ends at 15. The loss gains smoothness·Σ (Δ²s)².
    Source: Eilers and Marx (1996), Statistical Science 11(2); Camarda (2012), Journal of
    Statistical Software 50(1).
    """

    name = "p_spline"
    title = "P-spline"
    reference = "Eilers and Marx (1996)"
    bounds: ClassVar[Bounds] = {
        "smoothness": (1e-30, 1e15),
        "infancy": (0.0, 10.0),
        **dict.fromkeys(_NAMES[1:], (-60.0, 30.0)),
    }
    held = ("smoothness",)
    integrated = False  # a graduation of each year's rate, with no claim about the days within it

    def curve(self, x: Array, **parameters: Array) -> Array:
        coefficients = np.stack([parameters[name] for name in _NAMES], axis=-1)
        return np.asarray(np.exp(coefficients @ _basis(x))[..., 0, :])

    def derivatives(self, x: Array, **parameters: Array) -> dict[str, Array]:
        return dict(zip(_NAMES, _basis(x)[:, None] * self.curve(x, **parameters), strict=True))

    def penalty(self, smoothness: Array, **coefficients: Array) -> Array:
        return np.asarray(np.sqrt(smoothness)[..., None] * np.pad(_DIFFERENCES, [(0, 0), (1, 0)]))

    def starts(self, data: mt.Law.Observations) -> Starts:
        candidates = _SMOOTHNESS * data.weight.mean(axis=-1, keepdims=True)
        bounds = [self.bounds[name] for name in _NAMES]
        smoothness, coefficients = data.best_smoothness(_basis, _DIFFERENCES, candidates, bounds)
        return [{"smoothness": smoothness, **dict(zip(_NAMES, coefficients.T, strict=True))}]
