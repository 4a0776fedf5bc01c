"""Close a table with a law fitted to its old ages."""

from typing import NamedTuple

import attrs
import numpy as np

from mortalis.kernel import estimation
from mortalis.kernel.arrays import Array, divide, sum_onward, widths
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.intervals import INFANT_A
from mortalis.kernel.losses import LOSSES
from mortalis.kernel.model import Formula, Model
from mortalis.kernel.optimiser import times
from mortalis.kernel.sample import Sample

FITTED_FROM = 80
FEWEST = 3
"""Intervals with deaths that a fit needs; below that it reaches down to younger ages."""

_USED_FROM = 95
_YOUNGEST = 40  # no law of old age holds below this
_STEP = 1e-5


class _Ages(NamedTuple):
    """Masks (population, age) of the part that each age plays."""

    modelled: Array  # its rate is the law's
    fitted: Array  # the law is fitted to its counts
    old: Array  # its causes stand in at the modelled ages that have no deaths


def _ages(deaths: Array, exposure: Array, age: Array) -> _Ages:
    exposed = exposure > 0
    lacking = ~exposed & ((age >= FITTED_FROM) | (sum_onward(exposed * 1.0) == 0))
    missing = (np.isnan(deaths + exposure) & ~lacking).any(axis=-1) | ~exposed.any(axis=-1)
    refuse(
        ~exposed & ~lacking & (deaths > 0) & ~missing[:, None],
        "deaths with no exposure",
        "correct the counts or merge ages",
    )
    modelled = lacking | (age >= _USED_FROM) | ((age == age[-1]) & (deaths == 0))
    usable = exposed & (age >= _YOUNGEST) & (age < age[-1])
    later = sum_onward(usable * (deaths > 0) * 1.0) - usable * (deaths > 0)
    old = (age >= FITTED_FROM) | (later < FEWEST)
    return _Ages(modelled & ~missing[:, None], usable & old, old)


def law_closed_rates(law: Formula, deaths_by_cause: Array, exposure: Array, age: Array) -> Array:
    """deaths/exposure, but the law's rate from age 95 and where old ages lack exposure."""
    deaths = deaths_by_cause.sum(axis=-2)
    modelled, fitted, old = _ages(deaths, exposure, age)
    rates = divide(deaths_by_cause, exposure[:, None], np.nan)
    if not (rows := modelled.any(axis=-1)).any():
        return rates
    flag(
        modelled & (age < 60),
        f"{law.name} supplies the rates from a young age",
        "the exposure ends there, so life expectancy is unreliable; add data",
    )
    model, curve = Model(law), np.full(deaths.shape, np.nan)
    converged = np.asarray(~rows)
    if len(age) > model.needs:
        point, converged[rows] = _fit(model, deaths[rows], (exposure * fitted)[rows], age)
        curve[rows] = _curve(model, point, age)
    flag(
        ~converged,
        f"{law.name} could not be fitted to close the table",
        'it has too few deaths at old ages; pool populations, or use close="pool"',
    )
    curve[~converged] = np.nan
    by_cause = curve[:, None] * _shares(deaths_by_cause, old)
    return np.where(modelled[:, None], by_cause, rates)


def responses_to_deaths(
    law: Formula, responses: Array, deaths_by_cause: Array, exposure: Array, age: Array
) -> Array:
    """d measure / d ln deaths of a table closed with the law, given d measure / d ln m.

    Both are (measure, population, cause, age). With g = d ln m / d θ and the Fisher information
    I = Σ E·m·g·g′, one more death at a fitted age moves the law's parameters θ by I⁻¹·g.
    """
    deaths = deaths_by_cause.sum(axis=-2)
    modelled, fitted, old = _ages(deaths, exposure, age)
    if not (rows := modelled.any(axis=-1)).any():
        return responses
    level = np.where(modelled, responses.sum(axis=-2), 0)
    model, weights = Model(law), np.where(fitted, exposure, 0)[rows]
    point, _ = _fit(model, deaths[rows], weights, age)
    steps = _STEP * np.eye(point.shape[-1])[:, None] * model.steps(point, 1)
    ratios = [_curve(model, point + h, age) / _curve(model, point - h, age) for h in steps]
    g = np.log(np.stack(ratios, axis=1))  # the scale of θ cancels
    information = (g * (weights * _curve(model, point, age))[:, None]) @ g.swapaxes(1, 2)
    covariance, _ = estimation.inverse(information, np.ones(point.shape, dtype=bool))
    moved = times(covariance, times(g, level[:, rows]))
    per_death = np.zeros(level.shape)
    per_death[:, rows] = times(g.swapaxes(1, 2), moved) * fitted[rows]

    # What is left moves with the causes' shares, which are the age's own or all old ages'.
    rest = responses - level[:, :, None] * np.nan_to_num(_shares(deaths_by_cause, old))
    borrowed = (modelled & ~(deaths > 0))[:, None]
    counts = np.nan_to_num(deaths_by_cause)
    at_old_ages = counts * old[:, None]
    among_old = divide(at_old_ages, at_old_ages.sum(axis=-1, keepdims=True))
    lent = (rest * borrowed).sum(axis=-1, keepdims=True) * among_old
    return np.asarray(rest * ~borrowed + lent + per_death[:, :, None] * counts)


def _fit(model: Model, deaths: Array, exposure: Array, age: Array) -> tuple[Array, Array]:
    """The law's point, from the ages with exposure; and whether it converged."""
    table = Columns(age, mx=deaths / exposure, ax=np.zeros(1), deaths=deaths, exposure=exposure)
    first = min(int(np.searchsorted(age, _YOUNGEST)), len(age) - 2)
    sample = Sample.of(table, slice(first, len(age) - 1), model.law.scale, LOSSES["poisson"])
    too_few = (sample.observed * sample.size > 0).sum(axis=-1, keepdims=True) < model.needs
    return estimation.best_fit(model, attrs.evolve(sample, size=np.where(too_few, 0, sample.size)))


def _curve(model: Model, point: Array, age: Array) -> Array:
    """The law's rate at every age. A law of old age is never used for infants."""
    return model.rates(model.parameters(point), age, widths(age), np.full(len(point), INFANT_A))


def _shares(deaths_by_cause: Array, old: Array) -> Array:
    """Each cause's share of the deaths at each age or, where there are none, at all old ages."""
    pooled = np.nansum(deaths_by_cause * old[:, None], axis=-1, keepdims=True)
    known = np.where(deaths_by_cause.sum(axis=-2, keepdims=True) > 0, deaths_by_cause, pooled)
    return divide(known, known.sum(axis=-2, keepdims=True), np.nan)
