"""Rates from probabilities of dying."""

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.ax import Rule
from mortalis.kernel.identities import m_from_q
from mortalis.kernel.regression import fitted_line


def a_from_q(rule: Rule, q: Array, x: Array, n: Array, male: Array) -> Array:
    """The a that the rule gives for the rates which q and that same a imply."""
    a = np.broadcast_to(n / 2, q.shape)
    for _ in range(300):
        proposed = rule(m_from_q(q, a, n), x, n, male)
        # No finite hazard kills everybody, so where q = 1 the rules have nothing to say.
        previous, a = a, np.where((q == 1) | (proposed <= 0) | (proposed > n), n / 2, proposed)
        if not (np.abs(a - previous) > 1e-13).any():
            break
    return a


def extrapolated_open_rate(m: Array, x: Array, n: Array) -> Array:
    """1/e at the end of these closed intervals, under a Gompertz line through their last decade."""
    from scipy.special import exp1

    end = x[-1] + n[-1]
    recent = (x >= end - 10) | (np.arange(len(x)) >= len(x) - 2)
    weight = recent & (m > 0)
    line = fitted_line(x + n / 2, np.log(np.where(weight, m, 1)), weight)
    line = line._replace(slope=np.clip(line.slope, 0, 0.15))  # noise can give any slope
    hazard, slope = np.exp(line.at(end))[..., 0], line.slope[..., 0]
    # e = exp(z)·E₁(z)/slope, which overflows where the hazard is all but level.
    z = np.minimum(divide(hazard, slope, np.inf), 500)
    return np.asarray(np.where(z < 500, slope / (np.exp(z) * exp1(z)), hazard + slope))
