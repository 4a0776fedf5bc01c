"""Split wide intervals of age into single years, keeping their survivors and years lived."""

import numpy as np

from mortalis.kernel import ax
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit.optimiser import times
from mortalis.kernel.fit.quadrature import INFANT_A
from mortalis.kernel.identities import constant_hazard_a, m_from_q, survivors

_ROUNDS = 25
_MOST_HAZARD = 30.0  # in an interval that nobody survives
_OWN_SHIFT = 0.1
_A_LIMITS = (0.02, 0.98)


def _clock(age: Array) -> Array:
    """Age, stretched in childhood, so that the log hazard is nearly straight at both ends."""
    return np.asarray(age + 10 * np.log(age))


def _smooth_hazards(total: Array, edges: Array) -> Array:
    """Yearly hazards that add up to each group's `total`, with a cubic spline for their logs."""
    from scipy.interpolate import CubicSpline

    width, starts = np.diff(edges).astype(int), (edges[:-1] - edges[0]).astype(int)
    log_h = np.zeros((len(total), width.sum()))
    if len(width) > 1:
        years = _clock(np.arange(edges[0], edges[-1]) + 0.5)
        centres = np.add.reduceat(years, starts) / width
        spline = CubicSpline(centres, np.eye(len(width)), bc_type="natural")(years)
        # A group without deaths shapes its neighbours as if it had the lowest rate seen.
        lowest = np.where(total > 0, total / width, 1).min(axis=-1, keepdims=True)
        target = np.maximum(total, lowest * width)
        for _ in range(_ROUNDS):
            log_h += times(spline, np.log(target / np.add.reduceat(np.exp(log_h), starts, axis=-1)))
    shape = np.exp(log_h)
    return shape * np.repeat(total / np.add.reduceat(shape, starts, axis=-1), width, axis=-1)


def _with_infants_apart(table: Columns, total: Array) -> tuple[Array, Array]:
    """Cut a first group such as 0-4 at age 1; its a says how many of its deaths are infants'."""
    children_a = 1 + 0.4 * (table.age[1] - 1)
    share = np.clip((children_a - table.ax[:, :1]) / (children_a - INFANT_A), 0.1, 0.95)
    infants = -np.log1p(share * np.expm1(-total[:, :1]))
    return np.hstack([infants, total[:, :1] - infants, total[:, 1:]]), np.insert(table.age, 1, 1)


def _fitting_a(table: Columns, q: Array, a: Array) -> Array:
    """a, moved a little so that the single years hold the years lived of the wide intervals.

    Each interval settles its own as far as is plausible, and all share what is then left.
    """
    width = table.width[:-1].astype(int)
    starts, wide = np.cumsum(width) - width, np.repeat(width > 1, width)
    dead = survivors(1 - q) * q * wide
    offset = np.arange(width.sum()) - np.repeat(starts, width)
    deaths = np.add.reduceat(dead, starts, axis=-1)
    lacking = deaths * table.ax[:, :-1] - np.add.reduceat(dead * (offset + a), starts, axis=-1)
    own = np.clip(divide(lacking, deaths), -_OWN_SHIFT, _OWN_SHIFT)
    left = divide((lacking - own * deaths).sum(axis=-1), deaths.sum(axis=-1))[:, None]
    return np.asarray(np.clip(a + np.repeat(own + left, width, axis=-1), *_A_LIMITS))


def split(table: Columns) -> tuple[Array, Array]:
    """m and a on single years, for tables whose ages are whole numbers."""
    age = table.age
    total, edges = np.minimum(-np.log1p(-table.qx[:, :-1]), _MOST_HAZARD), age
    if age[0] == 0 and age[1] > 1:
        total, edges = _with_infants_apart(table, total)
    hazard = _smooth_hazards(total, edges)
    q, a = -np.expm1(-hazard), constant_hazard_a(hazard, 1.0)
    if age[0] == 0:
        a[:, :1] = ax.default(hazard[:, :1], age[:1], np.ones(1), np.array(0.5))
    a = _fitting_a(table, q, a)
    m, a = (np.pad(values, [(0, 0), (0, 1)]) for values in (m_from_q(q, a, np.ones(1)), a))
    kept = (table.width == 1) | np.isinf(table.width)
    place = (age[kept] - age[0]).astype(int)
    m[:, place], a[:, place] = table.mx[:, kept], table.ax[:, kept]
    return m, a
