"""When deaths happen inside a closed interval.

Their density is proportional to exp(−k·t), for t from 0 to 1, with k chosen so that the mean is
a/n. That agrees with every column of the table, is uniform where a = n/2, and is exact where
the hazard is constant.
"""

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.identities import constant_hazard_a

_STEEPEST = 600.0  # exp(k) overflows a little past this


def decay(mean: Array) -> Array:
    """The k whose density has this mean."""
    mean = np.clip(mean, 1 / _STEEPEST, 1 - 1 / _STEEPEST)
    skew = 1 - 2 * mean
    k = 2 * skew * (3 - skew**2) / (1 - skew**2)  # within 5%, so four Newton steps suffice
    for _ in range(4):
        exact = divide(1, k * k) - divide(0.25, np.sinh(k / 2) ** 2)
        variance = np.where(np.abs(k) < 0.01, 1 / 12, exact)
        k = k + (constant_hazard_a(k, 1.0) - mean) / variance
    return np.asarray(k)


def share_dead(t: Array, k: Array) -> Array:
    """Share of the interval's deaths that happen before t."""
    return divide(np.expm1(-k * t), np.expm1(-k), t)


def time_dead(t: Array, k: Array) -> Array:
    """Integral of `share_dead` from 0 to t."""
    return np.asarray(share_dead(t, k) * t * (1 - constant_hazard_a(k * t, 1.0)))


def share_alive(t: Array, k: Array) -> Array:
    """1 − `share_dead`, without losing its digits where it is small."""
    return share_dead(1 - t, -k)


def density(t: Array, k: Array) -> Array:
    """Derivative of `share_dead`."""
    return np.asarray(np.exp(-k * t) * divide(-k, np.expm1(-k), 1.0))


def time_of(share: Array, k: Array) -> Array:
    """The t at which `share_dead` reaches this share."""
    return divide(np.log1p(share * np.expm1(-k)), -k, share)
