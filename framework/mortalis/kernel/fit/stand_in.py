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


def is_needed(table: Columns, ages: slice) -> Array:
    """Which populations have zeros, other than the few that a nation has at its very last ages."""
    among_the_living = zeros(table) & (table.lx > _FEW_LEFT)
    return np.asarray(among_the_living[:, ages].any(axis=-1) | has_many_zeros(table, ages))


def _lower_quartile(values: Array) -> Array:
    """Of the finite values of each population; the others are infinite."""
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(values), np.maximum(count - 1, 0) // 4, axis=-1)


def exposure(table: Columns) -> Array:
    """The table's exposure or else its own years lived, scaled by how large one death looks.

    Where some young ages have no deaths, a quarter of the others have about one. Elsewhere the
    fewest deaths at any age are at least one.
    """
    observed = _observed(table)
    if "exposure" in table._given:
        return np.where(observed, table.exposure, 0)
    deaths = np.where(observed & (table.mx > 0), table.dx, np.inf)
    young = table.age < _YOUNG
    quartile = _lower_quartile(np.where(young, deaths, np.inf))
    is_sparse = (zeros(table) & young).any(axis=-1, keepdims=True) & np.isfinite(quartile)
    one_death = np.where(is_sparse, quartile, deaths.min(axis=-1, keepdims=True))
    return np.where(observed, table.Lx / one_death, 0)


def poisson_sample(like: Sample, table: Columns, ages: slice) -> Sample:
    """The same ages of these tables, as counts whose scale is too rough for standard errors."""
    return attrs.evolve(
        like,
        loss=LOSSES["poisson"]._replace(knows_variance=False),
        column="mx",
        observed=table.mx[:, ages],
        size=exposure(table)[:, ages],
    )
