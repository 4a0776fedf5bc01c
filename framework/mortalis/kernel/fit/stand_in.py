"""Counts for a table that has only rates, so that a rate of zero can count."""

import attrs
import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit.losses import LOSSES
from mortalis.kernel.fit.observations import Sample

_YOUNG = 40
_FEW_LEFT = 0.01  # survivors, as a share of those at the table's first age
_MANY_ZEROS = 0.05  # as a share of the ages
_FEW_DEATHS = 10  # at which the logarithm of a rate is 5% too low on average


def _observed(table: Columns) -> Array:
    """The closed intervals whose rate was not filled in for want of people."""
    observed = (table.px * table.lx > 0) & np.isfinite(table.width)
    return np.asarray(observed & (table.exposure > 0) if "exposure" in table._given else observed)


def zeros(table: Columns) -> Array:
    """Where people were at risk and nobody died."""
    return np.asarray(_observed(table) & (table.mx == 0))


def has_many_zeros(table: Columns, ages: slice) -> Array:
    """Which populations have so many zeros that a curve through the other ages is too high."""
    return np.asarray(zeros(table)[:, ages].mean(axis=-1) > _MANY_ZEROS)


def _zeros_among_the_living(table: Columns) -> Array:
    """Zeros other than the few that a nation has at its very last ages."""
    return np.asarray(zeros(table) & (table.lx > _FEW_LEFT))


def has_telling_zeros(table: Columns, ages: slice) -> Array:
    """Which populations have zeros at these ages that a fit must not leave out."""
    has_some = _zeros_among_the_living(table)[:, ages].any(axis=-1)
    return np.asarray(has_some | has_many_zeros(table, ages))


def is_needed(table: Columns, ages: slice) -> Array:
    """Which populations have such zeros, or others that show these ages' deaths to be few."""
    is_small = _zeros_among_the_living(table).any(axis=-1)
    if not is_small.any():
        return has_many_zeros(table, ages)
    is_thin = (table.mx * exposure(table) < _FEW_DEATHS) & _observed(table) & (table.lx > _FEW_LEFT)
    return np.asarray(has_telling_zeros(table, ages) | (is_small & is_thin[:, ages].any(axis=-1)))


def _lower_quartile(values: Array) -> Array:
    """Of the finite values of each population; the others are infinite."""
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(values), np.maximum(count - 1, 0) // 4, axis=-1)


def one_death(table: Columns) -> Array:
    """How large one death looks in `dx`: (population, 1).

    Where some young ages have no deaths, a quarter of the others have about one. Elsewhere the
    fewest deaths at any age are at least one.
    """
    deaths = np.where(_observed(table) & (table.mx > 0), table.dx, np.inf)
    young = table.age < _YOUNG
    quartile = _lower_quartile(np.where(young, deaths, np.inf))
    is_sparse = (zeros(table) & young).any(axis=-1, keepdims=True) & np.isfinite(quartile)
    return np.where(is_sparse, quartile, deaths.min(axis=-1, keepdims=True))


def exposure(table: Columns, unit: Array | None = None) -> Array:
    """The table's exposure or else its own years lived, with a `dx` of `unit` as one death."""
    if "exposure" in table._given:
        return np.where(_observed(table), table.exposure, 0)
    return np.where(_observed(table), table.Lx / (one_death(table) if unit is None else unit), 0)


def poisson_sample(like: Sample, table: Columns, ages: slice, unit: Array | None = None) -> Sample:
    """The same ages of these tables, as counts whose scale is too rough for standard errors."""
    return attrs.evolve(
        like,
        loss=LOSSES["poisson"]._replace(knows_variance=False),
        column="mx",
        observed=table.mx[:, ages],
        size=exposure(table, unit)[:, ages],
    )
