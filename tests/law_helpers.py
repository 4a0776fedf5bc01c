"""What the tests of laws share."""

import numpy as np

import mortalis as mt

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


def towns_like(nation, person_years, count):
    """Towns with the nation's rates and age structure, and deaths by chance."""
    exposure = nation.data["exposure"] * person_years / nation.data["exposure"].sum()
    mean = (nation.mx * exposure).expand_dims(town=count)
    deaths = mean.copy(data=np.random.default_rng(1).poisson(mean))
    return mt.LifeTable.from_counts(deaths, exposure)
