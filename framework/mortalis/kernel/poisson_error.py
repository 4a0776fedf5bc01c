"""Poisson error in the deaths: its draws, and its first-order effect on a measure."""

import zlib

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.faults import flag
from mortalis.kernel.pooled_tail import pool_start

BATCH = 32
"""Draws that share one stream of random numbers. Changing it changes every seed's draws."""


def poisson_draws(deaths: Array, seed: int, keys: Array, draws: Array) -> Array:
    """For each row, draw number `draws` of the deaths of the population that `keys` identifies.

    A draw depends on nothing but these four, so not on the other rows. The counts go into the
    seed too, so that unlabelled tables resampled one by one are still independent.
    """
    batch, place = np.divmod(draws, BATCH)
    changes = np.flatnonzero((keys[1:] != keys[:-1]) | (batch[1:] != batch[:-1])) + 1
    drawn = np.empty(deaths.shape)
    for start, stop in zip([0, *changes], [*changes, len(deaths)], strict=True):
        mean, wanted = np.nan_to_num(deaths[start]), place[start:stop]
        # Single precision, because sums of fractional deaths round differently in chunks.
        counts = zlib.crc32(mean.astype("<f4").tobytes())
        stream = (counts, int(batch[start]), *divmod(int(keys[start]), 2**32))
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
        drawn[start:stop] = generator.poisson(mean, (wanted.max() + 1, *mean.shape))[wanted]
    drawn[np.isnan(deaths)] = np.nan  # a law can close a table whose oldest counts are missing
    return drawn


def without_strays(drawn: Array, deaths: Array, exposure: Array, age: Array) -> Array:
    """`drawn`, with the deaths at ages without exposure moved to the first of the pooled ages.

    That changes no rate, and keeps a draw from having more of them than real counts may.
    """
    unexposed = (exposure == 0)[..., None, :]
    if not unexposed.any():
        return drawn
    first = np.arange(len(age)) == pool_start(deaths.sum(axis=-2), exposure, age)[..., None]
    strays = (drawn * unexposed).sum(axis=-1, keepdims=True)
    return np.asarray(drawn * ~unexposed + strays * first[..., None, :])


def recentred(drawn: Array, observed: Array, rates: Array) -> Array:
    """A table's `rates`, moved as the rates of the counts move from `observed` to `drawn`."""
    return np.where(observed > 0, drawn * divide(rates, observed), rates + drawn)


def sampling_variance(response: Array, deaths: Array, pooled: Array) -> Array:
    """Σ response²/deaths over causes and ages, where `response` is d measure / d ln m.

    The `pooled` ages have one rate, so they count as one. NaN if a rate rests on no deaths.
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
        "it can be far off; use resample, or pool populations or the oldest ages",
    )
    return np.asarray(variance)
