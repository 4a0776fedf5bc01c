"""Close a table with a law fitted to its old ages."""

from typing import NamedTuple

import attrs
import numpy as np

from mortalis.kernel import unobserved
from mortalis.kernel.arrays import Array, divide, sum_onward, widths
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.fit import search
from mortalis.kernel.fit.losses import LOSSES
from mortalis.kernel.fit.model import Formula, Model
from mortalis.kernel.fit.observations import Sample
from mortalis.kernel.fit.quadrature import CEILING, INFANT_A

FITTED_FROM = 80
USED_FROM = 95.0
YOUNGEST = 40  # no law of old age holds below this

_FEWEST = 3


class Reach(NamedTuple):
    """Where a law is used, besides the old ages that lack exposure, and where it is fitted."""

    used_from: float = USED_FROM
    fitted: tuple[float, float] | None = None  # by default from 80, or earlier if deaths are few


class Roles(NamedTuple):
    """Masks (population, age) of the part that each age plays."""

    modelled: Array  # its rate is the law's
    fitted: Array  # the law is fitted to its counts
    old: Array  # its causes stand in at the modelled ages that have no deaths


def intervals_needed(model: Model) -> int:
    """Intervals with deaths that a fit needs; below that it reaches down to younger ages."""
    return max(_FEWEST, model.needs + 1)


def roles_of_ages(model: Model, reach: Reach, deaths: Array, exposure: Array, age: Array) -> Roles:
    """Which ages the law supplies, and which it is fitted to."""
    exposed = exposure > 0
    none_exposed_onward = sum_onward(exposed.astype(float)) == 0
    lacking = ~exposed & ((age >= FITTED_FROM) | none_exposed_onward)
    has_gap = (np.isnan(deaths + exposure) & ~lacking).any(axis=-1)
    missing = (has_gap | ~exposed.any(axis=-1))[:, None]
    refuse(
        ~exposed & ~lacking & (deaths > 0) & ~missing,
        "deaths with no exposure",
        "correct the counts or merge ages",
    )
    open_without_deaths = (age == age[-1]) & (deaths == 0)
    modelled = lacking | (age >= reach.used_from) | open_without_deaths
    usable = exposed & (age >= YOUNGEST) & (age < age[-1])
    if reach.fitted is not None:
        old = np.broadcast_to(age >= reach.fitted[0], usable.shape)
        return Roles(modelled & ~missing, usable & old & (age <= reach.fitted[1]), old)
    informative = (usable & (deaths > 0)).astype(float)
    informative_above = sum_onward(informative) - informative
    old = (age >= FITTED_FROM) | (informative_above < intervals_needed(model))
    return Roles(modelled & ~missing, usable & old, old)


def law_closed_rates(
    law: Formula, reach: Reach, deaths_by_cause: Array, exposure: Array, age: Array
) -> Array:
    """deaths/exposure, but the law's rate from age 95 and where old ages lack exposure."""
    model, deaths = Model(law), deaths_by_cause.sum(axis=-2)
    modelled, fitted, old = roles_of_ages(model, reach, deaths, exposure, age)
    rates = divide(deaths_by_cause, exposure[:, None], np.nan)
    rows = modelled.any(axis=-1)
    if not rows.any():
        return rates
    curve = np.full(deaths.shape, np.nan)
    converged = np.asarray(~rows)
    if len(age) > model.needs:
        point, converged[rows] = fit_old_ages(model, deaths[rows], (exposure * fitted)[rows], age)
        curve[rows] = rates_at(model, point, age)
    flag(
        ~converged,
        f"{law.name} could not be fitted to close the table",
        'it has too few deaths at old ages; pool populations, or use close="pool"',
    )
    curve[~converged] = np.nan
    _doubt_the_shape(law, curve, modelled, fitted)
    by_cause = curve[:, None] * cause_shares(deaths_by_cause, old)
    rates = np.where(modelled[:, None], by_cause, rates)
    flag(
        unobserved.leans_on(modelled & ~(exposure > 0), rates.sum(axis=-2), age),
        f"over a year of life expectancy is extrapolated by {law.name}, as exposure is lacking",
        "it can be half a year or more off; supply the exposure of the oldest as one open "
        "interval, or measure with until=",
    )
    return rates


def _doubt_the_shape(law: Formula, curve: Array, modelled: Array, fitted: Array) -> None:
    """A flexible law can do anything beyond the ages that it was fitted to."""
    highest_fitted = np.where(fitted, curve, 0).max(axis=-1, keepdims=True)
    advice = "close the table with a law for old age, which has few parameters"
    falls = modelled[:, -1:] & (curve[:, -1:] < highest_fitted / 2)
    flag(falls[:, 0], f"{law.name} falls away with age, so life expectancy is too high,", advice)
    flag(modelled & (curve >= CEILING * (1 - 1e-9)), f"{law.name} leaves nobody alive", advice)


def fit_old_ages(model: Model, deaths: Array, exposure: Array, age: Array) -> search.Solution:
    """The law's point, from the ages with exposure; and whether it converged."""
    table = Columns(age, mx=deaths / exposure, ax=np.zeros(1), deaths=deaths, exposure=exposure)
    first = min(int(np.searchsorted(age, YOUNGEST)), len(age) - 2)
    sample = Sample.of(table, slice(first, len(age) - 1), model.law.scale, LOSSES["poisson"])
    with_deaths = (sample.observed * sample.size > 0).sum(axis=-1, keepdims=True)
    size = np.where(with_deaths < model.needs, 0, sample.size)
    return search.best_fit(model, attrs.evolve(sample, size=size))


def rates_at(model: Model, point: Array, age: Array) -> Array:
    """The law's rate at every age. A law of old age is never used for infants."""
    return model.rates(model.parameters(point), age, widths(age), np.full(len(point), INFANT_A))


def cause_shares(deaths_by_cause: Array, old: Array) -> Array:
    """Each cause's share of the deaths at each age or, where there are none, at all old ages."""
    pooled = np.nansum(deaths_by_cause * old[:, None], axis=-1, keepdims=True)
    known = np.where(deaths_by_cause.sum(axis=-2, keepdims=True) > 0, deaths_by_cause, pooled)
    return divide(known, known.sum(axis=-2, keepdims=True), np.nan)
