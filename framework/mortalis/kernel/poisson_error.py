"""The first-order effect on a measure of Poisson error in the deaths."""

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.faults import flag


def variance_terms(response: Array, deaths: Array, pooled: Array) -> Array:
    """Σ response²/deaths over causes at each age, where `response` is d measure / d ln m.

    The `pooled` ages have one rate, so they are one more term, the last. NaN
    if a rate rests on no deaths.
    """
    pooled = pooled[..., None, :]

    def merged(values: Array) -> Array:
        tail = np.where(pooled, values, 0).sum(axis=-1, keepdims=True)
        return np.concatenate([np.where(pooled, 0, values), tail], axis=-1)

    response, deaths = merged(response), merged(deaths)
    terms = divide(response**2, deaths, np.where(response, np.nan, 0))
    variance = terms.sum(axis=(-2, -1))
    flag(
        np.where(deaths < 10, terms, 0).max(axis=(-2, -1)) > variance / 2,
        "a standard error rests mostly on one rate with under ten deaths",
        "it can be far off; use table.interval, or pool populations or the oldest ages",
    )
    return np.asarray(terms.sum(axis=-2))
