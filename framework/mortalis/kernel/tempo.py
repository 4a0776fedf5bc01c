"""A population with constant births, followed year by year while its mortality changes.

Ages are single years. s(x, t) are at exact age x when year t begins, and s(x, t) − s(x+1, t+1) of
them die during it. Arrays are (population, year, age).

The open interval goes on in single years that all have the table's open rate m and a = 1/2, which
keeps its life expectancy of 1/m. Where that is half a year or less, all die in the first.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mortalis.kernel import decrements
from mortalis.kernel.arrays import Array, divide, sum_onward
from mortalis.kernel.columns import Columns
from mortalis.kernel.identities import survivors


class Course(NamedTuple):
    """What is observed in each year. The last `deaths` are those of the whole open interval."""

    survivors: Array
    deaths: Array
    qx: Array
    life_expectancy: Array


def _yearly(table: Columns, more: int = 0) -> tuple[Array, Array]:
    """q and a of single years: the table's closed ones, and 1 + `more` of its open interval."""
    e = table.ax[..., -1:]
    a = np.minimum(e, 0.5)
    q = 1 / (1 + (e - a))
    return (
        np.concatenate([table.qx[..., :-1], q.repeat(1 + more, axis=-1)], axis=-1),
        np.concatenate([table.ax[..., :-1], a.repeat(1 + more, axis=-1)], axis=-1),
    )


class _Living(NamedTuple):
    """s(x, t), and of all in the open interval their number and their whole years in it."""

    survivors: Array
    oldest: Array
    seniority: Array

    @classmethod
    def stationary(cls, q: Array) -> "_Living":
        lx, last = survivors(1 - q), q[..., -1]
        return cls(lx, lx[..., -1] / last, lx[..., -1] * (1 - last) / last**2)

    def a_year_later(self, q: Array) -> "_Living":
        later, p = np.ones(q.shape), 1 - q[..., -1]
        later[..., 1:] = (self.survivors * (1 - q))[..., :-1]
        return _Living(later, later[..., -1] + p * self.oldest, p * (self.seniority + self.oldest))

    def at_risk(self) -> Array:
        """s(x, t), with everybody in the open interval at its age."""
        return np.concatenate([self.survivors[..., :-1], self.oldest[..., None]], axis=-1)


def _followed(first: Array, q: Array) -> _Living:
    """Those alive as each year begins, from the stationary population of `first` on.

    After a year that is missing, it starts afresh from the stationary population of the next.
    """
    years = [_Living.stationary(first)]
    for t in range(1, q.shape[1]):
        living = years[-1].a_year_later(q[:, t - 1])
        if (lost := np.isnan(living.oldest)).any():
            for values, fresh in zip(living, _Living.stationary(q[lost, t]), strict=True):
                values[lost] = fresh
        years.append(living)
    return _Living(*(np.stack(values, axis=1) for values in zip(*years, strict=True)))


def removal(before: Columns, after: Columns, done: Array) -> Course:
    """The course when, in each year, the hazard has gone the share `done` of the way."""
    tables = decrements.between(before[:, None], after[:, None], done[:, None])
    q, _ = _yearly(tables)
    living = _followed(_yearly(before)[0], q)
    return Course(living.survivors, living.at_risk() * q, tables.qx, tables.ex[..., 0])


def extra_years(before: Columns, after: Columns, longest: int) -> Array:
    """Those saved, by the years of age they gain (1 to `longest` or more) and their age."""
    (q1, _), (q2, _) = _yearly(before), _yearly(after, longest)
    ages = q1.shape[-1]
    alive = _Living.stationary(q1).at_risk() * (q1 - q2[:, :ages])
    dying = []
    for gained in range(1, longest):
        dying.append(alive * q2[:, gained : gained + ages])
        alive = alive - dying[-1]
    return np.stack([*dying, alive], axis=1)


def _still_to_come(yearly: Array, delay: Array) -> Array:
    """The sum of `yearly` from the age x − f on, for each f and each x but the last.

    Deaths are spread evenly over the calendar year, whatever their ages within the year of age,
    so a fraction of a year carries that fraction of them into the next: the sum is linear in f.
    """
    whole = np.floor(delay)[..., None]
    source = np.arange(-1, yearly.shape[-1] - 1) - whole.astype(int)
    onward = np.take_along_axis(sum_onward(yearly)[:, None], np.maximum(source, 0), axis=-1)
    return np.asarray(onward[..., 1:] - (delay[..., None] - whole) * np.diff(onward, axis=-1))


def _during_year(to_come: Array) -> Array:
    """s(x, t) − s(x+1, t+1)"""
    return np.asarray(np.maximum(to_come[:, :-1, :-1] - to_come[:, 1:, 1:], 0))


def postponement(table: Columns, groups: Iterable[tuple[Array, Array]], longest: float) -> Course:
    """The course when deaths are delayed: s(x, t) = Σ S_g(x − f_g(t)).

    Each group g is its share of the deaths foreseen at each age, and f, the delay of those of its
    deaths that happen as each year begins, and as the last ends. None exceeds `longest`.
    """
    # From this age on every column falls geometrically, so it can stand for all older ones.
    ages, last = len(table.age), len(table.age) + int(np.ceil(longest))
    q, a = _yearly(table, last + 3 - ages)
    dx = survivors(1 - q) * q
    dx[:, -1] /= q[:, -1]
    alive = deaths = years = np.zeros(())
    for share, delay in groups:
        foreseen = dx * np.pad(share, [(0, 0), (0, last + 3 - ages)], mode="edge")
        s = _still_to_come(foreseen, delay)
        alive, deaths = alive + s[:, :-1, :-1], deaths + _during_year(s)
        years = years + _during_year(_still_to_come(foreseen * a, delay))  # a death keeps its a
    qx = divide(deaths, alive, q[:, None, : last + 1])
    lx, lived = survivors(1 - qx), 1 - qx + qx * divide(years, deaths, a[:, None, : last + 1])
    lived[..., -1] /= qx[..., -1]
    expectancy = np.where(lx > 0, lx * lived, 0).sum(axis=-1)
    deaths[..., -1] /= q[:, None, -1]
    deaths[..., ages - 1] = deaths[..., ages - 1 :].sum(axis=-1)
    qx[..., ages - 1] = 1
    expectancy[(deaths == 0).all(axis=-1)] = np.inf
    return Course(alive[..., :ages], deaths[..., :ages], qx[..., :ages], expectancy)


def mean_lifespans(tables: Columns) -> dict[str, Array]:
    """Four means of the years lived from the first age, in each year of a series of tables."""
    q, a = _yearly(tables)
    living = _followed(q[:, 0], q)
    at_risk = living.at_risk()
    deaths = at_risk * q
    total = deaths.sum(axis=-1)  # 1 − dCAL/dt
    ages = (deaths * (tables.age - tables.age[0] + a)).sum(axis=-1) + q[..., -1] * living.seniority
    undistorted = decrements.scaled(tables, np.broadcast_to(1 / total[..., None], q.shape))
    return {
        "conventional": tables.ex[..., 0],
        "adjusted": undistorted.ex[..., 0],
        "cal": (at_risk * (1 - q + a * q)).sum(axis=-1),
        "mean_age_at_death": ages / total,
    }
