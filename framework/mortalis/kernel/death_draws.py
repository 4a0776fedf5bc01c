"""Random deaths around the observed ones. Arrays are (row, cause, age)."""

import zlib
from collections.abc import Callable

import numpy as np

from mortalis.kernel.arrays import Array

BATCH = 32
"""Draws that share one stream of random numbers. Changing it changes every seed's draws."""

_PRIOR_A_YEAR = 0.01
_LEAST_DEATHS = 1e-6  # a gamma of tiny shape gives numbers like 1e-200, which stand for none

Variates = Callable[[np.random.Generator, Array, tuple[int, ...]], Array]


def poisson(generator: np.random.Generator, mean: Array, size: tuple[int, ...]) -> Array:
    """Whole deaths with this mean."""
    return generator.poisson(mean, size)


def gamma(generator: np.random.Generator, mean: Array, size: tuple[int, ...]) -> Array:
    """Expected deaths, from the posterior whose mean this is."""
    drawn = generator.standard_gamma(mean, size)
    return np.where(drawn < _LEAST_DEATHS, 0, drawn)


def prior_deaths(edges: Array) -> Array:
    """What is added to each closed interval: 0.01 for each year, and infancy counts as five."""
    width = np.diff(edges)
    is_infancy = (edges[:-1] == 0) & (width >= 1)
    return np.asarray(_PRIOR_A_YEAR * (width + 4 * is_infancy))


def seeded_draws(variates: Variates, means: Array, seed: int, keys: Array, draws: Array) -> Array:
    """For each row, draw number `draws` of the deaths of the population that `keys` identifies.

    A draw depends on nothing but these, so not on the other rows. The counts go into the seed
    too, so that unlabelled tables resampled one by one are still independent.
    """
    batch, place = np.divmod(draws, BATCH)
    changes = np.flatnonzero((keys[1:] != keys[:-1]) | (batch[1:] != batch[:-1])) + 1
    is_missing = np.isnan(means)  # a law can close a table whose oldest counts are missing
    any_missing = is_missing.any()
    known = np.where(is_missing, 0, means) if any_missing else means
    drawn = np.empty(means.shape)
    for start, stop in zip([0, *changes], [*changes, len(means)], strict=True):
        mean, wanted = known[start], place[start:stop]
        # Single precision, because sums of fractional deaths round differently in chunks.
        counts = zlib.crc32(mean.astype("<f4").tobytes())
        stream = (counts, int(batch[start]), *divmod(int(keys[start]), 2**32))
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
        drawn[start:stop] = variates(generator, mean, (wanted.max() + 1, *mean.shape))[wanted]
    if any_missing:
        drawn[is_missing] = np.nan
    return drawn
