"""The survival curve between the table's ages: linear, and exponential in the open interval."""

from typing import NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.metrics._dispersion import at, group_widths

_RISE = 0.1  # of the hazard at old ages, each year


class Point(NamedTuple):
    """Ages on the curve, and the deaths per year of age there. Both keep a last axis."""

    age: Array
    density: Array


def point_in(table: mt.Columns, interval: Array, level: Array | float) -> Point:
    """Where l equals `level`, given the position of the interval in which it does."""
    is_open, m = interval == len(table.age) - 1, table.mx[..., -1:]
    start = at(table.lx, interval)
    density = np.where(is_open, m * level, at(table.dx / table.width, interval))
    inside = np.where(is_open, np.log(start / level) / m, (start - level) / density)
    return Point(table.age[interval] + inside, density)


def point_at(table: mt.Columns, level: float) -> Point:
    """Where l first falls to `level`, which is below 1."""
    return point_in(table, (table.lx > level).sum(axis=-1, keepdims=True) - 1, level)


def points_at(table: mt.Columns, levels: Array) -> Point:
    """The same for falling levels; NaN for those that are not between 0 and 1."""
    # A stable sort merges two ordered runs in linear time.
    order = np.argsort(-np.concatenate([levels, table.lx], axis=-1), axis=-1, kind="stable")
    is_level = order < levels.shape[-1]
    higher = np.cumsum(~is_level, axis=-1)[is_level].reshape(levels.shape)
    possible = np.where((levels > 0) & (levels < 1), levels, np.nan)
    return point_in(table, np.maximum(higher - 1, 0), possible)


def share_before(table: mt.Columns, age: Array) -> Array:
    """The share of each closed interval that lies below `age`, and 0 for the open one."""
    return np.asarray(np.clip((age - table.age) / table.width, 0, 1))


def lies_in(table: mt.Columns, age: Array, intervals: Array) -> Array:
    """Whether this age lies inside one of the marked intervals."""
    inside = (table.age < age) & (age < table.age + table.width)
    return np.asarray((intervals & inside).any(axis=-1))


def is_in_bent_group(table: mt.Columns, age: Array) -> Array:
    """Whether l is far from straight about this age: in childhood, or a wide group of the old."""
    n = group_widths(table)
    of_children = (n > 0) & (table.age < 5)
    return lies_in(table, age, of_children | ((n > 5) & (table.qx > 0.75)))


def bend_at(table: mt.Columns, age: Array) -> Array:
    """About how many years a straight l can be off, in the group that holds this age."""
    n = group_widths(table)
    inside = (table.age < age) & (age < table.age + n)
    # The largest gap between the curve and its chord is about 1.5 times the mean one.
    return np.asarray(1.5 * np.where(inside, np.abs(n / 2 - table.ax), 0).sum(axis=-1))


def overshoot(table: mt.Columns, level: float) -> Array:
    """By how many years l reaches `level` too late, as the open interval's hazard does not rise.

    It is set against a Gompertz hazard with about the same life expectancy.
    """
    hazard, m = np.maximum(np.log(table.lx[..., -1] / level), 0), table.mx[..., -1]
    initial = m * m / (m + _RISE)
    return np.asarray(hazard / m - np.log1p(_RISE * hazard / initial) / _RISE)


def span_partials(
    table: mt.Columns, start: Array, end: Array, density: Array
) -> tuple[Array, Array]:
    """∂/∂d and ∂/∂t of a span that holds a fixed share of deaths, by moving one of its ends.

    That end lies where deaths have this `density`. Only the open t, which is x + 1/m, counts.
    """
    m, per_d, per_t = table.mx[..., -1:], np.zeros(table.mx.shape), np.zeros(table.mx.shape)
    for sign, age in ((-1, end), (1, start)):
        beyond = np.maximum(age - table.age[-1], 0) * m
        dead = share_before(table, age)
        per_d += sign * np.where(np.isinf(table.width), -np.expm1(-beyond), dead)
        per_t[..., -1:] -= sign * table.lx[..., -1:] * np.exp(-beyond) * beyond * m
    return ratio(per_d, density), ratio(per_t, density)
