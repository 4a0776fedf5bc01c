"""How far a constant rate in the open interval overstates the gain from lowering it.

A hazard that rises with age soon makes up for what is removed. Under Gompertz's μ·exp(b·t), the
life expectancy is g(μ/b)/b with g(z) = exp(z)·E₁(z), and it grows far less than 1/μ.
"""

import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns

_SLOPE = 0.1
_YOUNGEST, _LEAST_RATE = 60, 1 / 30  # of an open interval that is people's old age
# Near this share, on US and Japanese tables, the estimate is within three points of the true error.
_MOST_SHARE, _MOST_YEARS = 0.1, 0.1
# From 90 it tends to run high, and many national tables that are sound come near a tenth.
_LATE, _MOST_SHARE_IF_LATE = 90, 0.15


def is_overstated(before: Columns, after: Columns) -> Array:
    """The tables whose gain in life expectancy is too high by a tenth or more."""
    gain = after.Lx.sum(axis=-1) - before.Lx.sum(axis=-1)
    if before.end is not None or len(before.age) < 2 or before.age[-1] < _YOUNGEST:
        return np.zeros(gain.shape, dtype=bool)
    rate, lower_rate = before.mx[..., -1], after.mx[..., -1]
    excess = after.lx[..., -1] * (1 / lower_rate - _gompertz_ex(1 / rate, lower_rate / rate))
    last_closed = before.mx[..., -2]
    is_rising = (rate > np.maximum(1.1 * last_closed, _LEAST_RATE)) & (last_closed > 0)
    most_share = _MOST_SHARE if before.age[-1] < _LATE else _MOST_SHARE_IF_LATE
    is_large = excess > np.maximum(most_share * (gain - excess), _MOST_YEARS)
    return np.asarray(is_rising & is_large & (lower_rate > 0))


def _gompertz_ex(ex: Array, ratio: Array) -> Array:
    """The life expectancy under `ratio` times the Gompertz hazard that gives `ex`."""
    from scipy.special import exp1

    log_z = np.linspace(-20, 6, 521)
    log_ex = np.exp(log_z) + np.log(exp1(np.exp(log_z)) / _SLOPE)
    own = np.interp(-np.log(ex), -log_ex, log_z)
    return np.asarray(np.exp(np.interp(own + np.log(ratio), log_z, log_ex)))
