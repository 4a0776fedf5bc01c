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


def seeded_draws(
    variates: Variates, means: Array, keys: Array, seed: int, own: Array, numbers: Array
) -> Array:
    """For each of `numbers`, that draw of the population at the position `own`.

    A draw depends only on its number, the seed, and the population's key and `means`. The means go
    into the seed so that unlabelled tables resampled one by one are still independent.
    """
    batch, place = np.divmod(numbers, BATCH)
    changes = np.flatnonzero((own[1:] != own[:-1]) | (batch[1:] != batch[:-1])) + 1
    is_missing = np.isnan(means)  # a law can close a table whose oldest counts are missing
    known = np.where(is_missing, 0, means)
    # Single precision, because sums of fractional deaths round differently in chunks.
    checksums = [zlib.crc32(mean.tobytes()) for mean in known.astype("<f4")]
    drawn = np.empty((len(own), *means.shape[1:]))
    for start, stop in zip([0, *changes], [*changes, len(own)], strict=True):
        row, wanted = own[start], place[start:stop]
        stream = (checksums[row], int(batch[start]), *divmod(int(keys[row]), 2**32))
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
        size = (wanted.max() + 1, *means.shape[1:])
        drawn[start:stop] = variates(generator, known[row], size)[wanted]
    if is_missing.any():
        drawn[is_missing[own]] = np.nan
    return drawn
