"""A hazard integrated over the first years of life, where it is too steep to read at mid-year."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from mortalis.kernel.arrays import Array

UNTIL = 5
"""Intervals that start below this age are integrated."""

_NODES = 6  # in each year or less
_NODES_FROM_BIRTH = 10
_GENTLE = 1e-3  # a hazard that rises by 15% a year is within this share of its mean at mid-year


def where_steep(at_mid_year: Array, integral: Array) -> tuple[Array, Array]:
    """The integral, unless mid-year is as good; and how far the result follows the integral.

    One gives way to the other smoothly, so that a loss has no jumps. A formula that breaks down in
    the first days of life is still good at mid-year.
    """
    with np.errstate(all="ignore"):
        gap = np.log(integral / at_mid_year)
        way = np.clip(np.abs(gap) / _GENTLE - 1, 0, 1)
        weight = way**2 * (3 - 2 * way)
        between = at_mid_year * np.exp(weight * gap)
    follows = weight + 6 * way * (1 - way) * (1 + way)
    value = np.select([way == 1, way > 0], [integral, between], at_mid_year)
    return value, np.nan_to_num(follows)


def _gauss(count: int) -> tuple[Array, Array, Array]:
    """Gauss's nodes and weights on 0..1, and the weights of the integral up to each node."""
    nodes, weights = legendre.leggauss(count)
    polynomials = np.linalg.inv(legendre.legvander(nodes, count - 1))
    up_to = legendre.legval(nodes, legendre.legint(polynomials, lbnd=-1))
    return (nodes + 1) / 2, weights / 2, up_to / 2


def _rule(start: float, width: float) -> tuple[Array, Array, Array]:
    """The same for a year of age, or less."""
    if start > 0:
        t, weights, up_to = _gauss(_NODES)
        return start + width * t, width * weights, width * up_to
    # With x = t², the nodes crowd into the first weeks, and a hazard like 1/√x is exact.
    t, weights, up_to = _gauss(_NODES_FROM_BIRTH)
    stretch = 2 * width * t
    return width * t**2, stretch * weights, stretch[:, None] * up_to


class EarlyYears:
    """The nodes `x` of some intervals, and what hazards there, (population, node), imply."""

    def __init__(self, start: tuple[float, ...], width: tuple[float, ...]) -> None:
        rules, owners = [], []
        for interval, (first, length) in enumerate(zip(start, width, strict=True)):
            count = max(int(np.ceil(length - 1e-9)), 1)
            rules += [_rule(first + i * length / count, length / count) for i in range(count)]
            owners += [interval] * count
        self.x: Array = np.concatenate([x for x, _, _ in rules])
        self._weight = np.concatenate([weight for _, weight, _ in rules])
        self._interval = np.repeat(owners, [len(x) for x, _, _ in rules])
        self._firsts = np.searchsorted(self._interval, range(len(start)))
        self._since_start = self.x - np.array(start)[self._interval]
        # [k, j]: the weight of node k in the cumulative hazard from its interval's start to node j.
        same_interval = self._interval[:, None] == self._interval
        self._up_to = np.triu(np.where(same_interval, self._weight[:, None], 0))
        position = 0
        for x, _, up_to in rules:
            own = slice(position, position + len(x))
            self._up_to[own, own] = up_to
            position += len(x)

    @staticmethod
    @lru_cache(maxsize=16)
    def _kept(start: tuple[float, ...], width: tuple[float, ...]) -> "EarlyYears":
        return EarlyYears(start, width)

    @classmethod
    def among(cls, start: Array, width: Array) -> "EarlyYears | None":
        """For the first of these closed intervals, which are in order; None if none is early."""
        early = start < UNTIL
        return cls._kept(tuple(start[early]), tuple(width[early])) if early.any() else None

    def __len__(self) -> int:
        return len(self._firsts)

    def total(self, values: Array) -> Array:
        """The sum over each interval of values by node."""
        return np.asarray(np.add.reduceat(values, self._firsts, axis=-1))

    def _years_lived(self, hazard: Array) -> Array:
        # A product for each population gives the same bits whatever else is in the batch.
        cumulated = (hazard[:, None] @ self._up_to)[:, 0]
        return np.asarray(self._weight * np.exp(-cumulated))

    def mx(self, hazard: Array) -> tuple[Array, Array]:
        """m = ∫μ·l / ∫l of each interval, and its derivative in the hazard at each node."""
        lived = self._years_lived(hazard)
        share = lived / self.total(lived)[:, self._interval]
        m = self.total(share * hazard)
        excess = share * (hazard - m[:, self._interval])
        return m, share - (excess[:, None] @ self._up_to.T)[:, 0]

    def qx(self, hazard: Array) -> tuple[Array, Array]:
        """q = 1 − exp(−∫μ) of each interval, and the same derivative."""
        q = -np.expm1(-self.total(self._weight * hazard))
        return q, self._weight * (1 - q[:, self._interval])

    def ax(self, hazard: Array) -> Array:
        """The years lived in each interval by those who die in it."""
        deaths = self._years_lived(hazard) * np.maximum(hazard, 1e-300)
        return np.asarray(self.total(deaths * self._since_start) / self.total(deaths))
