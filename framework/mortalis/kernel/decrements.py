"""Causes of death taken from, or added to, a table.

Within an interval the causes are independent, and each holds a constant share of the hazard.
"""

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.kernel.identities import constant_hazard_a, m_from_q

_CERTAIN = 1 - 1e-15  # a q of 1 comes back from its m and a only to within rounding


def mean_hazard(table: Columns) -> Array:
    """−ln(p)/n in each closed interval, and m in the open one."""
    q = table.qx[..., :-1]
    closed = np.where(q >= _CERTAIN, np.inf, -np.log1p(-q) / table.width[:-1])
    return np.concatenate([closed, table.mx[..., -1:]], axis=-1)


def scaled(table: Columns, r: Array) -> Columns:
    """The tables with their hazard multiplied by r: p′ = p^r and a′ = a + c(r·m) − c(m)."""
    mx, ax = table.mx * r, table.ax * np.ones_like(r)
    n, m, closed = table.width[:-1], table.mx[..., :-1], r[..., :-1]
    q = np.where(closed == 0, 0, -np.expm1(-n * closed * mean_hazard(table)[..., :-1]))
    shift = constant_hazard_a(closed * m, n) - constant_hazard_a(m, n)
    a = np.clip(table.ax[..., :-1] + shift, 0, n)
    ax[..., :-1], mx[..., :-1] = a, np.where(closed == 1, m, m_from_q(q, a, n))
    return Columns(table.age, mx=mx, ax=ax)


def between(first: Columns, second: Columns, share: Array) -> Columns:
    """The tables whose hazard and a have gone a share above 0 of the way from first to second."""
    hazard = np.where(share == 1, 0, (1 - share) * mean_hazard(first)) + share * mean_hazard(second)
    ax, n = (1 - share) * first.ax + share * second.ax, first.width
    closed = m_from_q(-np.expm1(-n * hazard), ax, n)
    return Columns(first.age, mx=np.where(np.isinf(n), hazard, closed), ax=ax)


def removed_qx(before: Columns, after: Columns) -> Array:
    """q of the cause that, acting alone, makes the difference: 1 − q = (1 − q₁)·(1 − q′).

    NaN where nobody survives the interval even without it, as in the open one.
    """
    return np.asarray(1 - divide(before.px, np.where(after.qx < _CERTAIN, after.px, 0), np.nan))


def removed(table: Columns, fraction: Array) -> tuple[Array, Array]:
    """Rates by cause and a, once this fraction of each cause's hazard is gone."""
    left = table.mx_by_cause * (1 - fraction)
    r = divide(left.sum(axis=-2), table.mx_by_cause.sum(axis=-2), 1.0)
    after = scaled(table, r)
    return left * divide(after.mx, r * table.mx)[..., None, :], after.ax


def without_each(table: Columns, fraction: Array) -> Columns:
    """The tables, (population, cause), when each cause in turn loses this fraction."""
    rates = table.mx_by_cause
    r = 1 - fraction * divide(rates, rates.sum(axis=-2, keepdims=True))
    return scaled(table.only()[..., None, :], r)


def ax_with_added(table: Columns, rates: Array) -> Array:
    """The a with which m′ = m + rates, and removing those rates again gives back p.

    With r = m/m′ and h the mean hazard, p′ = p^(1/r) makes a′ = c(h/r) + r·(a − c(h)).
    """
    total, hazard = table.mx + rates, mean_hazard(table)
    r = divide(table.mx, total, 1.0)
    raised = divide(hazard, r, total)
    ax = constant_hazard_a(raised, table.width) + r * (
        table.ax - constant_hazard_a(hazard, table.width)
    )
    return np.where(rates == 0, table.ax, np.clip(ax, 0, table.width))


def years_lost(table: Columns, until: float) -> Array:
    """Years before the age `until` that each cause's victims do not live, per person at first."""
    inside = table.lx * np.clip(until - table.age, 0, table.width) - table.Lx_until(until)
    later = table.dx * np.maximum(until - table.age - table.width, 0)
    return np.asarray((table.cause_shares * (inside + later)[..., None, :]).sum(axis=-1))
