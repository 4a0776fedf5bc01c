"""How much of a life expectancy is lived at ages that nobody observed."""

import numpy as np

from mortalis.kernel.arrays import Array, widths
from mortalis.kernel.columns import Columns
from mortalis.kernel.identities import constant_hazard_a

_MOST_YEARS = 1.0
_LEVEL_FROM = 95  # the hazard rises so slowly from here that any closure comes close


def leans_on(unobserved: Array, mx: Array, age: Array) -> Array:
    """The `unobserved` ages of the tables, (population, age), that live over a year at them."""
    if not (unobserved & (age < _LEVEL_FROM)).any():
        return np.zeros(unobserved.shape, dtype=bool)
    width = np.append(widths(age)[:-1], 1)
    table = Columns(age, mx=mx, ax=constant_hazard_a(mx, width))
    years = np.where(unobserved, table.Lx, 0).sum(axis=-1, keepdims=True)
    return np.asarray(unobserved & (age < _LEVEL_FROM) & (years > _MOST_YEARS))
