"""Rates from counts, where the oldest ages have too few people to give their own."""

import numpy as np

from mortalis.kernel import unobserved
from mortalis.kernel.arrays import Array, divide, sum_onward
from mortalis.kernel.faults import flag, refuse

STRAY_DEATHS = 10  # rounding leaves a few deaths without exposure; more is absent data
_OLDEST = 80


def pool_start(deaths: Array, exposure: Array, age: Array) -> Array:
    """Index of the age from which all share one rate; the last index when none has to."""
    no_exposure_onward = sum_onward(exposure) == 0
    gap = (exposure == 0) & (no_exposure_onward | (age >= _OLDEST))
    dead, exposed = sum_onward(deaths), sum_onward(exposure)
    usable = (np.cumsum(gap, axis=-1) == 0) & (dead > 0)
    # A death or two can give a tail far below the rate just before it, and so a huge e.
    before = np.searchsorted(age, age - 5)
    lower = divide(dead[..., before] - dead, exposed[..., before] - exposed)
    fluke = (age > _OLDEST) & (dead < STRAY_DEATHS) & (dead < exposed * lower / 2)
    usable &= ~fluke | usable[..., -1:]
    return np.asarray((usable * np.arange(len(age))).max(axis=-1))


def pooled_ages(deaths: Array, exposure: Array, age: Array) -> Array:
    """Which ages share the last rate."""
    return np.asarray(np.arange(len(age)) >= pool_start(deaths, exposure, age)[..., None])


def pooled_rates(deaths_by_cause: Array, exposure: Array, age: Array) -> Array:
    """deaths/exposure, with one rate for the oldest ages; NaN where there is nothing to go on."""
    rates = divide(deaths_by_cause, exposure[..., None, :], np.nan)
    short = ~((exposure.min(axis=-1) > 0) & (deaths_by_cause[..., -1].sum(axis=-1) > 0))
    return _with_pooled_tail(rates, deaths_by_cause, exposure, age) if short.any() else rates


def _with_pooled_tail(rates: Array, deaths_by_cause: Array, exposure: Array, age: Array) -> Array:
    deaths = deaths_by_cause.sum(axis=-2)
    missing = np.isnan(deaths + exposure).any(axis=-1, keepdims=True)
    pooled = pooled_ages(deaths, exposure, age) & ~missing
    stray = (exposure == 0) & (deaths > 0)
    refuse(
        stray & ~pooled & ~missing, "deaths with no exposure", "correct the counts or merge ages"
    )
    refuse(
        stray & ~missing & ((deaths * stray).sum(axis=-1, keepdims=True) > STRAY_DEATHS),
        "deaths with no exposure",
        'supply the exposure, make the oldest ages one open interval, or use close="kannisto"',
        close="kannisto",
    )
    tail_deaths = (deaths_by_cause * pooled[..., None, :]).sum(axis=-1, keepdims=True)
    tail_exposure = (exposure * pooled).sum(axis=-1, keepdims=True)
    tail_exposure[tail_deaths.sum(axis=-2) == 0] = np.nan
    tail_rates = divide(tail_deaths, tail_exposure[..., None, :], np.nan)
    flag(
        pooled & (age < 60) & (age[-1] >= _OLDEST) & (tail_exposure > 0),
        "one pooled rate for all older ages starts young",
        "the counts end there, so life expectancy is unreliable; pool populations or add data",
    )
    rates = np.where(pooled[..., None, :], tail_rates, rates)
    starts_old = ~(pooled & (age < 60)).any(axis=-1, keepdims=True)
    nobody_left = (sum_onward(exposure) == 0) & (age >= 60) & starts_old
    flag(
        unobserved.leans_on(nobody_left, rates.sum(axis=-2), age),
        "over a year of life expectancy rests on a younger age's rate, as exposure is lacking",
        'that makes it too high; supply the exposure, use close="kannisto", or give end=',
    )
    return rates
