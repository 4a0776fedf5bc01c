"""Ages with so few deaths that their ln m is mostly chance, as those above 100 usually are."""

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

_FEWEST = 2  # deaths at one age in a year


def thin_ages(past: mt.Trend.Past) -> Array:
    """(population, [group,] age): whether the age has a year with fewer than two deaths.

    Without counts, only a zero shows it.
    """
    if past.has_counts:
        return np.asarray(past.deaths.min(axis=-2) < _FEWEST)
    return np.asarray((past.mx == 0).any(axis=-2))
