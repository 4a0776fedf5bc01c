"""Made-up but realistic tables, with causes and counts, for the contracts to use."""

from typing import Any

import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.ax import default
from mortalis.kernel.columns import AGAINST, COVARIATE, Columns
from mortalis.kernel.construction import Conventions

SINGLE = np.arange(101.0)
ABRIDGED = np.array([0.0, 1.0, *range(5, 105, 5)])
ADULT = np.arange(20.0, 101.0)
GRIDS = {"on single ages": SINGLE, "on abridged ages": ABRIDGED, "from age 20": ADULT}
CAUSES = ("infancy", "accidents", "ageing")
COUNT = 6


def rates(age: Array, level: float = 1.0) -> Array:
    """Rates by cause of six populations, from low mortality to high."""
    x = age + np.append(np.diff(age), 4) / 2
    burden = level * np.linspace(0.6, 1.8, COUNT)[:, None]
    infancy = 0.03 * burden**2 * np.exp(-1.3 * x) + 5e-5
    accidents = burden * (2e-4 + 8e-4 * np.exp(-(((x - 23) / 7) ** 2)))
    ageing = 3e-5 * burden * np.exp(0.1 * x)
    return np.stack([infancy, accidents, ageing / (1 + ageing)], axis=-2)


def tables(age: Array, by_cause: Array | None = None, *, growth: float = 0.0) -> Columns:
    """Tables with the default ax, and the counts of a population that grows at this rate."""
    by_cause = rates(age) if by_cause is None else by_cause
    mx = by_cause.sum(axis=-2)
    ax = Conventions(age, default, None, np.array(0.5)).ax_for_rates(mx)
    exposure = 1e5 * np.append(np.diff(age), 2) * np.exp(-growth * age - (age / 75) ** 6)
    return Columns(age, mx=mx, ax=ax, mx_by_cause=by_cause, causes=CAUSES, exposure=exposure)


def abridged(table: Columns, age: Array) -> Columns:
    """The same tables on wider intervals: survivors, years lived and counts are all kept."""
    given = _merged(table, age)
    if AGAINST + "mx" in table._given:
        given |= {AGAINST + name: values for name, values in _merged(table.against, age).items()}
    return Columns(age, causes=table.causes, **given)


def _merged(table: Columns, age: Array) -> dict[str, Any]:
    firsts = np.searchsorted(table.age, age)

    def sums(values: Array) -> Array:
        return np.add.reduceat(values, firsts, axis=-1)

    lived, deaths = sums(table.Lx), sums(table.dx)
    start = age[np.searchsorted(age, table.age, side="right") - 1]
    merged = {
        "mx_by_cause": sums(table.dx_by_cause) / lived[..., None, :],
        "mx": deaths / lived,
        "ax": sums(table.dx * (table.age - start + table.ax)) / deaths,
        "exposure": sums(table.exposure),
    }
    for name, values in table.covariates.items():
        merged[COVARIATE + name] = sums(table.Lx * values) / lived
    return merged


def with_zero_rates() -> Columns:
    """Single ages, with no deaths at all at ages 7, 8 and 30."""
    by_cause = rates(SINGLE)
    by_cause[..., [7, 8, 30]] = 0
    return tables(SINGLE, by_cause)


def with_a_missing_rate(population: int) -> Columns:
    """Single ages, with NaN at age 40 in one population."""
    by_cause = rates(SINGLE)
    by_cause[population, :, 40] = np.nan
    return tables(SINGLE, by_cause)


def snapshot(table: Columns) -> Array:
    """A copy of every number that a plugin could change."""
    names = ["age", "width", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex", "mx_by_cause"]
    return np.concatenate([np.ravel(getattr(table, name)) for name in names])
