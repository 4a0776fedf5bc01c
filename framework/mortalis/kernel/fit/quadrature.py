"""What a curve of mortality by age implies for intervals of age.

Each interval is cut into equal pieces of a year or less, which make a small life table. Values by
piece have the shape (population, piece, interval); narrow intervals are padded with empty pieces.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.fit.early_years import EarlyYears, where_steep
from mortalis.kernel.identities import m_from_q, q_from_m

Scale = Literal["hazard", "odds", "density"]
Curve = Callable[[Array], Array]

CEILING = 100.0
"""The highest death rate that a law may give: a life expectancy of under four days."""

INFANT_A = 0.15
"""a in the first year of life, where no table says otherwise."""

_HORIZON = 160  # the age up to which a curve is followed, and at least _TAIL years on
_TAIL = 30


class Intervals:
    """Closed intervals of age, in any order, and their pieces."""

    def __init__(self, start: Array, width: Array) -> None:
        self.start, self.width = start, width
        count = np.maximum(np.ceil(width - 1e-9), 1)
        place = np.arange(count.max())[:, None]
        self.piece_width: Array = np.where(place < count, width / count, 0)
        self.piece_start: Array = start + np.minimum(place, count - 1) * width / count
        self._step = width / count
        self._infancy = (self.piece_start == 0) & (self.piece_width == 1)
        self.single_years = bool((width == 1).all())

    def points(self, scale: Scale) -> Array:
        """Where to read a curve for each piece."""
        return point_of(self.piece_start, self._step, scale).ravel()

    def by_piece(self, values: Array) -> Array:
        """Values at `points`, with an axis for the pieces and one for the intervals."""
        return values.reshape(*values.shape[:-1], *self.piece_width.shape)

    def _a(self, infant_a: Array, width: Array | float) -> Array:
        return np.where(self._infancy, infant_a[:, None, None], width / 2)

    def _piece_rates(self, values: Array, scale: Scale, infant_a: Array) -> Array:
        if scale == "odds":
            return m_from_q(values / (1 + values), self._a(infant_a, 1.0), np.ones(1))
        return np.minimum(values, CEILING)

    def _life(self, m: Array, infant_a: Array) -> tuple[Array, Array]:
        """Deaths and years lived in each piece, for one person at the start of its interval."""
        n = self.piece_width
        a = np.minimum(self._a(infant_a, n), 1 / m)
        q = q_from_m(m, a, n)
        alive = np.ones(q.shape)
        np.cumprod(1 - q[:, :-1], axis=1, out=alive[:, 1:])
        return alive * q, alive * (n - (n - a) * q)

    def mx(self, values: Array, scale: Scale, infant_a: Array) -> Array:
        """m = d/L of each interval, from hazards or odds by piece."""
        m = self._piece_rates(values, scale, infant_a)
        if m.shape[1] == 1:
            return m[:, 0]
        dead, lived = self._life(m, infant_a)
        return np.asarray(dead.sum(axis=1) / lived.sum(axis=1))

    def qx(self, values: Array, scale: Scale, infant_a: Array) -> Array:
        """q of each interval, from hazards or odds by piece."""
        if scale == "odds" and self.single_years:
            return np.asarray(values / (1 + values))[:, 0]
        dead, _ = self._life(self._piece_rates(values, scale, infant_a), infant_a)
        return np.asarray(dead.sum(axis=1))

    def mean(self, values: Array) -> Array:
        """The mean over each interval of values by piece."""
        return np.asarray((values * self.piece_width).sum(axis=1) / self.width)


def point_of(start: Array, width: Array, scale: Scale) -> Array:
    """The age at which a curve stands for an interval: its middle, less 1/2 for odds."""
    middle = start + width / 2
    return np.maximum(middle - 0.5, 0) if scale == "odds" else middle


def observed_deaths(m: Array, width: Array) -> Array:
    """m·exp(−Σm) at single ages, and its sum over a wider or open interval, scaled to sum 1."""
    hazard = width * m
    reached = np.ones(m.shape)
    reached[..., 1:] = np.exp(-np.cumsum(hazard[..., :-1], axis=-1))
    deaths = reached * -np.expm1(-hazard) * divide(m, np.expm1(m), 1.0)
    return np.asarray(deaths / deaths.sum(axis=-1, keepdims=True))


def _hazard_of(density: Curve, x: Array) -> Array:
    """The m for which m·exp(−Σm) is in proportion to the density, worked back from the top.

    Going down the ages an error in the survivors dies away, whereas going up it would grow.
    """
    years = np.arange(_HORIZON) + 0.5
    g = np.maximum(density(years), 1e-300)
    m, alive = np.empty(g.shape), g[:, -1]
    for age in reversed(range(_HORIZON)):
        guess = np.minimum(g[:, age] / alive, 1.5)
        dead = g[:, age] * divide(np.expm1(guess), guess, 1.0)
        m[:, age], alive = np.log1p(dead / alive), alive + dead
    # Where the density has run out, so has life.
    spent = (g < 1e-250) & (years > years[g.argmax(axis=-1), None])
    log_m = np.log(np.where(spent, CEILING, m))
    place = np.clip(x - 0.5, 0, _HORIZON - 1)
    below = np.minimum(place.astype(int), _HORIZON - 2)
    share = place - below
    return np.asarray(np.exp((1 - share) * log_m[:, below] + share * log_m[:, below + 1]))


def rates(
    curve: Curve, scale: Scale, start: Array, width: Array, infant_a: Array, integrated: bool = True
) -> Array:
    """The curve's death rate in each interval. If the last is open, its rate is 1/e.

    Unless `integrated`, a hazard is read at mid-year in the first years of life too.
    """
    if np.isinf(width[-1]):
        # A long last interval holds all the deaths, unless the hazard is low and all but level.
        span = np.array([max(np.ceil(_HORIZON - start[-1]), _TAIL)])
        last = rates(curve, scale, start[-1:], span, infant_a, integrated)
        if len(start) == 1:
            return last
        return np.hstack([rates(curve, scale, start[:-1], width[:-1], infant_a, integrated), last])
    intervals = Intervals(start, width)
    x = intervals.points(scale)
    values = _hazard_of(curve, x) if scale == "density" else curve(x)
    m = intervals.mx(intervals.by_piece(values), scale, infant_a)
    if integrated and scale == "hazard" and (early := EarlyYears.among(start, width)):
        exact, _ = early.mx(np.minimum(curve(early.x), CEILING))
        m[:, : len(early)], _ = where_steep(m[:, : len(early)], exact)
    return m
