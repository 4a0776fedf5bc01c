"""Lee and Carter's model by Poisson maximum likelihood."""

import numpy as np

from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.trends._bilinear import product, summing_to_one

_ENOUGH_DEATHS = 50  # for a maximum at an age that has years without any
_ENOUGH_IN_A_TOWN = 1000  # which tell the change in ln m over all the years to about ±0.1
_MANY_AGES = 0.1
_ALMOST_NO_DEATHS = 0.01
_MOST_ROUNDS = 1000
_SETTLED = 1e-9  # the largest change of any ln m in a round


def maximum_likelihood(
    deaths: Array, exposure: Array, a: Array, b: Array, k: Array
) -> tuple[Array, Array, Array, Array]:
    """a, b and k from these starts, with Σb = 1 and Σk = 0, and whether each fit converged."""
    bands = _bands(deaths)
    # An age without any deaths would send its a to minus infinity.
    deathless = ~deaths.any(axis=1, keepdims=True)
    share_of_year = exposure / exposure.sum(axis=1, keepdims=True)
    deaths = np.where(deathless, _ALMOST_NO_DEATHS * share_of_year, deaths)

    a, k = a.copy(), k.copy()
    b = _band_totals(b, bands) / _band_totals(np.ones(b.shape), bands)
    converged = np.zeros(len(a), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        # A finished population is left alone, so that its batch makes no difference to it.
        rows = np.flatnonzero(~converged)
        if not len(rows):
            break
        a[rows], b[rows], k[rows], change = _round(
            deaths[rows], exposure[rows], a[rows], b[rows], k[rows], bands[rows]
        )
        converged[rows] = change < _SETTLED
    return a, *summing_to_one(b, k), converged


def _round(
    deaths: Array, exposure: Array, a: Array, b: Array, k: Array, bands: Array
) -> tuple[Array, Array, Array, Array]:
    """One Newton step in each of a, k and b, and how far they moved ln m at most."""
    expected = exposure * np.exp(a[:, None] + product(b, k))
    a_step = np.log(deaths.sum(axis=1) / expected.sum(axis=1))
    expected *= np.exp(a_step)[:, None]

    k_step = ratio(_over_ages(deaths - expected, b), _over_ages(expected, b**2))
    k_step, k_change = _held_back(k_step, b)
    expected *= np.exp(product(b, k_step))
    k = k + k_step

    # Turning each age's line about the centre of its deaths leaves its a at the optimum.
    centre = _over_years(expected, k) / expected.sum(axis=1)
    excess = deaths - expected
    slope = _over_years(excess, k) - centre * excess.sum(axis=1)
    curvature = _over_years(expected, k**2) - centre**2 * expected.sum(axis=1)
    b_step = ratio(_band_totals(slope, bands), _band_totals(curvature, bands))
    is_flat = np.abs(b).max(axis=-1) * np.ptp(k, axis=-1) < _SETTLED
    b_step, b_change = _held_back(np.where(is_flat[:, None], 0, b_step), k)
    a, b = a + a_step - b_step * centre, b + b_step

    mean = k.mean(axis=-1, keepdims=True)
    change = np.abs(a_step).max(axis=-1) + k_change + b_change
    return a + b * mean, b, k - mean, change


def _over_ages(cells: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("pya,pa->py", cells, weights))


def _over_years(cells: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("pya,py->pa", cells, weights))


def _held_back(step: Array, other_factor: Array) -> tuple[Array, Array]:
    """A step in b or k that moves no ln m by more than 1, and the most that it moves one."""
    change = np.abs(step) * np.abs(other_factor).max(axis=-1, keepdims=True)
    return step / np.maximum(change, 1), change.max(axis=-1)


def _bands(deaths: Array) -> Array:
    """A number for each age; neighbours with the same number share one b.

    With a few deaths among many zeros, the likelihood of an age's own b may have no maximum: one
    death in the last year alone is best fitted by a rate that explodes. Where many ages are like
    that, as in a town, the maximum follows chance in b rather than the trend, and the ages whose
    rates seem to rise take over the forecast. So all of a town's ages need far more deaths.
    """
    totals = deaths.sum(axis=1)
    has_maximum = (totals >= _ENOUGH_DEATHS) | deaths.all(axis=1)
    is_town = (~has_maximum).mean(axis=-1) > _MANY_AGES
    enough = np.where(is_town, _ENOUGH_IN_A_TOWN, _ENOUGH_DEATHS)
    stands_alone = has_maximum & ~is_town[:, None]
    bands = np.empty(totals.shape, dtype=int)
    band, gathered = np.zeros(len(totals), dtype=int), np.zeros(len(totals))
    for age in range(totals.shape[1]):
        bands[:, age] = band
        gathered += totals[:, age]
        is_full = (gathered >= enough) | stands_alone[:, age]
        band += is_full
        gathered[is_full] = 0
    # The oldest ages, if they fill no band, join the one before.
    return np.asarray(np.minimum(bands, np.maximum(band - 1, 0)[:, None]))


def _band_totals(values: Array, bands: Array) -> Array:
    """At each age, the sum of the values over its band."""
    cells = bands + bands.shape[1] * np.arange(len(bands))[:, None]
    return np.asarray(np.bincount(cells.ravel(), values.ravel())[cells])
