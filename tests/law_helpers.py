"""What the tests of laws share."""

import numpy as np

DOUBTS = "ignore:.*(misses a well-measured|ends on its bound|means nothing|has lost its meaning)"

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(30)


def _integral(function, start, end):
    start, half = np.asarray(start)[..., None], np.asarray(end - start)[..., None] / 2
    return (half * _WEIGHTS * function(start + half * (_NODES + 1))).sum(axis=-1)


def mean_hazard(hazard, age):
    """Deaths over years lived in the year from this age."""

    def alive(x):
        return np.exp(-_integral(hazard, age, x))

    return -np.expm1(-_integral(hazard, age, age + 1)) / _integral(alive, age, age + 1)
