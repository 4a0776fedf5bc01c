"""Tell rates per person-year from rates in per cent or per 1,000. Arrays are (population, age)."""

import numpy as np

from mortalis.kernel.arrays import Array

_OLDEST_JUDGED = 100  # beyond it, a handful of people can give any rate
_SHORTEST_HUMAN_SPAN = 40
_HIGHEST_INFANT_RATE = 1.5


def _ceiling(age: Array) -> Array:
    """Above every rate from age 5 in the UN's tables and in France's wars."""
    return np.asarray(0.17 + 1.5e-4 * np.exp(0.1 * age))


def look_scaled(mx: Array, age: Array) -> Array:
    """The tables whose rates are higher than any people's. A missing rate says nothing."""
    scaled = _above_one_when_old(mx, age)
    if len(age) < 3:
        return scaled
    if age[0] == 0 and age[1] == 1:
        falls_like_a_childs = mx[:, 1] < mx[:, 0] / 2
        scaled |= (mx[:, 0] > _HIGHEST_INFANT_RATE) & falls_like_a_childs
    # A few single ages from birth may be an animal's, or a teacher's example.
    may_not_be_human = age[0] < 5 and age[-1] < _SHORTEST_HUMAN_SPAN
    if may_not_be_human:
        return scaled
    return np.asarray(scaled | _above_ceiling(mx, age))


def _above_one_when_old(mx: Array, age: Array) -> Array:
    older = mx[:, int(0.6 * (len(age) - 1)) :]
    if age[0] >= 80 or len(age) <= 5 or not (older[:, 0] > 1).any():
        return np.zeros(len(mx), dtype=bool)
    return np.asarray((older > 1).mean(axis=-1) > 0.9)


def _above_ceiling(mx: Array, age: Array) -> Array:
    """Whether the oldest third of the ages is above the ceiling: mostly so, or by far."""
    judged = np.flatnonzero((age >= 5) & (age < _OLDEST_JUDGED))
    judged = judged[-max(len(judged) // 3, 3) :]
    if len(judged) < 3:
        return np.zeros(len(mx), dtype=bool)
    rates = mx[:, judged[0] : judged[-1] + 1]
    half_width = (age[judged[-1]] - age[judged[-2]]) / 2
    ceiling = _ceiling(age[judged] + half_width)
    is_above = rates > ceiling
    if not is_above.any():
        return np.zeros(len(mx), dtype=bool)
    above = np.count_nonzero(is_above, axis=-1)
    scaled = above > len(judged) / 2
    # In a small population most ages have no death, and the others a huge rate.
    sparse = ~scaled & (above >= 3)
    scaled[sparse] = (rates[sparse] > 10 * ceiling).sum(axis=-1) >= 3
    # A constant hazard is somebody's model, not a slip.
    scaled[scaled] = np.ptp(rates[scaled], axis=-1) != 0
    return np.asarray(scaled)
