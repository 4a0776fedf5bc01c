"""Close a table with a law fitted to its old ages."""

import attrs
import numpy as np

from mortalis.kernel import estimation
from mortalis.kernel.arrays import Array, divide, sum_onward
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.losses import LOSSES
from mortalis.kernel.model import Formula, Model
from mortalis.kernel.sample import Sample

FITTED_FROM = 80
FEWEST = 3
"""Intervals with deaths that a fit needs; below that it reaches down to younger ages."""

_USED_FROM = 95
_YOUNGEST = 40  # no law of old age holds below this


def law_closed_rates(law: Formula, deaths_by_cause: Array, exposure: Array, age: Array) -> Array:
    """deaths/exposure, but the law's rate from age 95 and where old ages lack exposure."""
    deaths, exposed = deaths_by_cause.sum(axis=-2), exposure > 0
    lacking = ~exposed & ((age >= FITTED_FROM) | (sum_onward(exposed * 1.0) == 0))
    missing = (np.isnan(deaths + exposure) & ~lacking).any(axis=-1) | ~exposed.any(axis=-1)
    refuse(
        ~exposed & ~lacking & (deaths > 0) & ~missing[:, None],
        "deaths with no exposure",
        "correct the counts or merge ages",
    )
    modelled = (lacking | (age >= _USED_FROM) | ((age == age[-1]) & (deaths == 0))) & ~missing[
        :, None
    ]
    rates = divide(deaths_by_cause, exposure[:, None], np.nan)
    if not (rows := modelled.any(axis=-1)).any():
        return rates
    flag(
        modelled & (age < 60),
        f"{law.name} supplies the rates from a young age",
        "the exposure ends there, so life expectancy is unreliable; add data",
    )
    usable = exposed & (age >= _YOUNGEST) & (age < age[-1])
    later = sum_onward(usable * (deaths > 0) * 1.0) - usable * (deaths > 0)
    old = (age >= FITTED_FROM) | (later < FEWEST)
    curve = np.full(deaths.shape, np.nan)
    converged = np.ones(len(deaths), dtype=bool)
    curve[rows], converged[rows] = _fitted(
        law, deaths[rows], (exposure * (usable & old))[rows], age
    )
    flag(
        ~converged,
        f"{law.name} could not be fitted to close the table",
        'it has too few deaths at old ages; pool populations, or use close="pool"',
    )
    curve[~converged] = np.nan
    by_cause = curve[:, None] * _shares(deaths_by_cause, old)
    return np.where(modelled[:, None], by_cause, rates)


def _fitted(law: Formula, deaths: Array, exposure: Array, age: Array) -> tuple[Array, Array]:
    """The law's rate at every age, from the ages with exposure; and whether it converged."""
    model = Model(law)
    if len(age) <= model.needs:
        return np.array(np.nan), np.array(False)
    table = Columns(age, mx=deaths / exposure, ax=np.zeros(1), deaths=deaths, exposure=exposure)
    first = min(int(np.searchsorted(age, _YOUNGEST)), len(age) - 2)
    sample = Sample.of(table, slice(first, len(age) - 1), law.scale, LOSSES["poisson"])
    too_few = (sample.observed * sample.size > 0).sum(axis=-1, keepdims=True) < model.needs
    sample = attrs.evolve(sample, size=np.where(too_few, 0, sample.size))
    point, converged = estimation.best_fit(model, sample)
    return model.rates(model.parameters(point), age, table.width, sample.infant_a), converged


def _shares(deaths_by_cause: Array, old: Array) -> Array:
    """Each cause's share of the deaths at each age or, where there are none, at all old ages."""
    pooled = np.nansum(deaths_by_cause * old[:, None], axis=-1, keepdims=True)
    known = np.where(deaths_by_cause.sum(axis=-2, keepdims=True) > 0, deaths_by_cause, pooled)
    return divide(known, known.sum(axis=-2, keepdims=True), np.nan)
