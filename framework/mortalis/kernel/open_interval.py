"""Unfold an open interval into ages, and keep its life expectancy.

The curve is made to pass through the last closed rates, and its slope is solved so that e at the
old open age stays. Where that needs a slope which no people has, the level moves as well.
Arrays are (population, age).
"""

from collections.abc import Callable
from itertools import pairwise

import attrs
import numpy as np

from mortalis.kernel import wider_ages
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit.quadrature import CEILING
from mortalis.kernel.identities import constant_hazard_a

PACES = (2 / 3, 2.0)
"""How much slower or faster than in its fit a law may rise."""

_ANCHOR_YEARS = 5
_MOST_SHIFT = 5.0  # years of age; the last closed rates of a small place can lie anywhere
_LOG_LEVELS = (-12.0, 12.0)
_HORIZON, _LEAST_TAIL = 160, 30  # as for a law's own open interval
_ROUNDS = 60
_CLOSE_ENOUGH = 1e-14


@attrs.frozen(eq=False)
class Anchor:
    """The last closed intervals, through whose mean rate the curve passes."""

    weights: Array  # of each closed interval; 0 for the earlier ones
    age: float

    @classmethod
    def before(cls, edges: Array) -> "Anchor":
        """For the closed intervals between these ages."""
        years = np.diff(edges) * (edges[1:] > edges[-1] - _ANCHOR_YEARS)
        return cls(years / years.sum(), float(edges[-1] - years.sum() / 2))

    def rate(self, mx: Array) -> Array:
        """The mean rate, as a column."""
        return np.asarray((mx[:, : len(self.weights)] * self.weights).sum(axis=-1, keepdims=True))


def root(rising: Callable[[Array], Array], count: int, low: float, high: float) -> Array:
    """A column of where each row's function is 0, or else the nearer end (the Illinois rule)."""
    a, b = np.full((count, 1), low), np.full((count, 1), high)
    at_a, at_b = rising(a), rising(b)
    b = np.where(at_a >= 0, a, b)
    is_done = ~((at_a < 0) & (at_b > 0))
    for _ in range(_ROUNDS):
        if is_done.all():
            break
        guess = np.where(is_done, b, b - at_b * divide(b - a, at_b - at_a))
        at_guess = rising(guess)
        crosses = at_guess * at_b < 0
        a, at_a = np.where(crosses, b, a), np.where(crosses, at_b, at_a / 2)
        b, at_b = guess, at_guess
        is_done |= np.abs(at_guess) < _CLOSE_ENOUGH
    return b


def with_expectancy(
    tail: Callable[[Array, Array], Columns], ex: Array, slopes: tuple[float, float]
) -> Columns:
    """`tail(slope, log level)` with this life expectancy: by its slope as far as that may go."""

    def shortfall(slope: Array, log_level: Array) -> Array:
        return np.asarray(np.log(ex / tail(slope, log_level).Lx.sum(axis=-1))[:, None])

    slope = root(lambda slope: shortfall(slope, np.zeros(slope.shape)), len(ex), *slopes)
    return tail(slope, root(lambda level: shortfall(slope, level), len(ex), *_LOG_LEVELS))


def years_to_read(anchor: Anchor, later: Array) -> Array:
    """The single ages at which `unfolded` needs the law's rates."""
    first = max(np.floor(anchor.age - _MOST_SHIFT - 1), 0)
    return np.arange(first, max(_HORIZON, later[-1] + _LEAST_TAIL))


def unfolded(
    yearly: Array,
    anchor: Anchor,
    misfit: Array,
    ex: Array,
    later: Array,
    paces: tuple[float, float],
) -> tuple[Array, Array]:
    """m and a from the ages `later`, with the life expectancy `ex` at the first of them.

    The hazard is level·μ(x₀ + shift + pace·(x − x₀)), where μ is the law, whose rates at
    `years_to_read` are `yearly`, and x₀ is the anchor's age. For Gompertz's and Kannisto's laws
    that is the same law with another slope. `misfit` is the anchor's rate over the law's.
    """
    years, log_rates = years_to_read(anchor, later), np.log(np.maximum(yearly, 1e-300))

    def log_hazard(age: Array) -> Array:
        place = np.clip(np.nan_to_num(age) - years[0] - 0.5, 0, len(years) - 1)
        place = np.broadcast_to(place, (len(log_rates), place.shape[-1]))
        below = np.minimum(place.astype(int), len(years) - 2)
        low, high = (np.take_along_axis(log_rates, below + step, axis=-1) for step in (0, 1))
        return np.asarray(low + (place - below) * (high - low))

    rise = np.diff(log_hazard(anchor.age + np.array([[-0.5, 0.5]])))
    shift = np.clip(divide(np.log(misfit), rise), -_MOST_SHIFT, _MOST_SHIFT)
    pieces = _pieces(np.append(later, years[-1]))
    width = np.append(np.diff(pieces), 1)

    def tail(pace: Array, log_level: Array) -> Columns:
        age = anchor.age + shift + pace * (pieces + width / 2 - anchor.age)
        mx = np.minimum(np.exp(log_level + log_hazard(age)), CEILING)
        return Columns(pieces, mx=mx, ax=_continuous_ax(mx, width))

    fine = with_expectancy(tail, ex, paces)
    positions = np.searchsorted(pieces, later).tolist()
    mx, ax = wider_ages.merged(fine, fine.mx[:, None], positions, len(pieces))
    return mx[:, 0], ax


def _continuous_ax(mx: Array, width: Array) -> Array:
    """n/2, giving way by degrees to the constant hazard's a as n·m goes from 1 to 2.

    At 2, n/2 becomes impossible. A jump there would leave some life expectancies out of reach.
    """
    ax = np.broadcast_to(width / 2, mx.shape).copy()
    high = mx * width > 1
    m, n = mx[high], np.broadcast_to(width, mx.shape)[high]
    ax[high] += np.minimum(m * n - 1, 1) * (constant_hazard_a(m, n) - n / 2)
    return ax


def _pieces(edges: Array) -> Array:
    """The ages that cut each interval into equal pieces of a year or less."""
    cuts = [
        np.linspace(start, stop, int(np.ceil(stop - start - 1e-9)), endpoint=False)
        for start, stop in pairwise(edges)
    ]
    return np.concatenate([*cuts, edges[-1:]])
