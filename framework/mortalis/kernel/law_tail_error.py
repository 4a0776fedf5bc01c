"""The delta method for a table closed with a law.

The law's rates rest on the deaths at the ages that it was fitted to. So a measure's response to
those rates has to be handed back to those deaths before their Poisson variances are added up.
"""

import numpy as np

from mortalis.kernel import law_tail
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.fit import search
from mortalis.kernel.fit.model import Formula, Model
from mortalis.kernel.fit.optimiser import Quadratic, times

_STEP = 1e-5


def responses_to_deaths(
    law: Formula,
    reach: law_tail.Reach,
    responses: Array,
    deaths_by_cause: Array,
    exposure: Array,
    age: Array,
) -> Array:
    """d measure / d ln deaths of a table closed with the law, given d measure / d ln m.

    Both are (measure, population, cause, age). A modelled rate by cause is the law's level times
    the cause's share, and each of the two rests on other deaths.
    """
    model, deaths = Model(law), deaths_by_cause.sum(axis=-2)
    modelled, fitted, old = law_tail.roles_of_ages(model, reach, deaths, exposure, age)
    rows = modelled.any(axis=-1)
    if not rows.any():
        return responses
    counts = np.nan_to_num(deaths_by_cause)

    to_level = np.where(modelled, responses.sum(axis=-2), 0)
    per_death = np.zeros(to_level.shape)
    fitted_exposure = np.where(fitted, exposure, 0)
    per_death[:, rows] = _per_fitted_death(
        model, to_level[:, rows], deaths[rows], fitted_exposure[rows], age
    )
    through_the_law = per_death[:, :, None] * counts

    shares = np.nan_to_num(law_tail.cause_shares(deaths_by_cause, old))
    remaining = responses - to_level[:, :, None] * shares
    # A modelled age without deaths borrows its shares from all the old ages.
    borrows = (modelled & ~(deaths > 0))[:, None]
    old_deaths = np.where(old[:, None], counts, 0)
    share_of_old_deaths = divide(old_deaths, old_deaths.sum(axis=-1, keepdims=True))
    borrowed = (remaining * borrows).sum(axis=-1, keepdims=True)
    through_borrowed_shares = borrowed * share_of_old_deaths
    through_own_deaths = remaining * ~borrows
    return np.asarray(through_own_deaths + through_borrowed_shares + through_the_law)


def _per_fitted_death(
    model: Model, to_level: Array, deaths: Array, exposure: Array, age: Array
) -> Array:
    """What one more death at each fitted age does to the measure, through the law's parameters θ.

    With g = d ln m / d θ and the Fisher information I = Σ E·m·g·g′, it moves θ by I⁻¹·g.
    """
    point, _ = law_tail.fit_old_ages(model, deaths, exposure, age)
    g = _log_rate_slopes(model, point, age)
    expected_deaths = exposure * np.nan_to_num(law_tail.rates_at(model, point, age))
    information = (g * expected_deaths[:, None]) @ g.swapaxes(1, 2)
    curvature = model.with_penalty(
        Quadratic(np.zeros(1), np.zeros(1), information), point
    ).curvature
    covariance, _ = search.inverse(curvature, search.free_parameters(model, point))
    to_parameters = times(g, to_level)
    per_death = times(g.swapaxes(1, 2), times(covariance, to_parameters))
    return np.where(exposure > 0, per_death, 0)


def _log_rate_slopes(model: Model, point: Array, age: Array) -> Array:
    """d ln m / d θ as (population, parameter, age), by differences inside the bounds."""
    step = model.steps(point, _STEP)
    below = np.maximum(point - step, model.low)
    above = np.minimum(point + step, model.high)
    slopes = np.zeros((*point.shape, len(age)))
    for i in np.flatnonzero(model.moving):
        is_moved = np.arange(point.shape[-1]) == i
        lower = law_tail.rates_at(model, np.where(is_moved, below, point), age)
        upper = law_tail.rates_at(model, np.where(is_moved, above, point), age)
        slopes[:, i] = np.log(upper / lower) / (above - below)[:, i, None]
    # A law of old age may be zero or undefined in childhood, where it is not used.
    return np.where(np.isfinite(slopes), slopes, 0)
