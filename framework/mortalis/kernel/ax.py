"""Empirical rules for a, the years lived in a closed interval by those who die in it.

A rule takes the rates `m` and widths `n` of closed intervals starting at `x`, and `male`, which
is 1 for males, 0 for females and 1/2 for a total or unknown sex.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortalis.errors import DataError, unknown
from mortalis.kernel import keyfitz_frauenthal
from mortalis.kernel.arrays import Array, divide, largest
from mortalis.kernel.identities import constant_hazard_a, q_from_m, survivors

Rule = Callable[[Array, Array, Array, Array], Array]

SHARE_OF_MALES = {"female": 0.0, "male": 1.0, "total": 0.5}


def _by_sex(male: Array, for_males: Array, for_females: Array) -> Array:
    mean: Array = male * for_males + (1 - male) * for_females
    return mean


class _Segments(NamedTuple):
    """A broken line in m₀: where each part begins, with its intercept and slope."""

    starts: Array
    intercepts: Array
    slopes: Array

    def at(self, m0: Array) -> Array:
        part = self.starts.searchsorted(m0, side="right") - 1
        a: Array = self.intercepts[part] + self.slopes[part] * m0
        return a


_BOYS = _Segments(
    np.array([0, 0.0230, 0.08307]),
    np.array([0.14929, 0.02832, 0.29915]),
    np.array([-1.99545, 3.26021, 0]),
)
_GIRLS = _Segments(
    np.array([0, 0.01724, 0.06891]),
    np.array([0.14903, 0.04667, 0.31411]),
    np.array([-2.05527, 3.88089, 0]),
)


def _andreev_kingkade_infant(m0: Array, male: Array) -> Array:
    # For one table this gives scalars, whose arithmetic is ten times as quick as an array's.
    m0, male = m0[()], np.asarray(male)[()]
    return _by_sex(male, _BOYS.at(m0), _GIRLS.at(m0))


def _coale_demeny_infant(m0: Array, male: Array) -> Array:
    low = _by_sex(male, 0.045 + 2.684 * m0, 0.053 + 2.800 * m0)
    return np.where(m0 < 0.107, low, male * 0.330 + (1 - male) * 0.350)


def _coale_demeny_child(m0: Array, male: Array) -> Array:
    low = _by_sex(male, 1.651 - 2.816 * m0, 1.522 - 1.518 * m0)
    return np.where(m0 < 0.107, low, male * 1.352 + (1 - male) * 1.361)


def _first_group(m: Array, n: float) -> Array:
    """Infants and children in one group; the curve follows the UN's tables, merged to 0-4."""
    return np.asarray(n * (0.11 + 0.048 * np.log(np.clip(n * m / 0.03, 1, 30))))


def _log_slope(m: Array, x: Array, n: Array) -> Array:
    """Slope of ln m between the neighbours' mid-ages: one-sided at the ends, 0 beside a zero."""
    here = np.arange(len(x))
    below, above = np.maximum(here - 1, 0), np.minimum(here + 1, len(x) - 1)
    middle = x + n / 2
    ratio = divide(m[..., above], m[..., below])
    return divide(np.log(np.where(ratio > 0, ratio, 1)), middle[above] - middle[below])


def default(m: Array, x: Array, n: Array, male: Array) -> Array:
    """Andreev-Kingkade at 0, Coale-Demeny at 1-4, Greville's slope in wide adult groups."""
    a = midpoint(m, x, n, male)
    has_infants = x[0] == 0 and n[0] == 1
    if has_infants:
        a[..., 0] = _andreev_kingkade_infant(m[..., 0], male)
    if largest(n) <= 1:
        return a
    wide = (n > 1) & (x >= 15)
    if wide.any():
        tilt = np.clip(n * n * _log_slope(m, x, n) / 12, -n / 6, n / 6)
        a = np.where(wide, constant_hazard_a(m, n) + tilt, a)
    if x[0] == 0 and 1 < n[0] <= 25:
        a[..., 0] = _first_group(m[..., 0], n[0])
    for child in np.flatnonzero((x == 1) & (n == 4)):
        m0 = m[..., 0] if has_infants else np.zeros(m.shape[:-1])
        a[..., child] = _coale_demeny_child(m0, male)
    return a


def midpoint(m: Array, x: Array, n: Array, male: Array) -> Array:
    """a = n/2"""
    a = np.empty(m.shape)
    a[...] = n / 2
    return a


def constant_hazard(m: Array, x: Array, n: Array, male: Array) -> Array:
    """a = c(m)"""
    return constant_hazard_a(m, n)


def coale_demeny(m: Array, x: Array, n: Array, male: Array) -> Array:
    """The default, with Coale and Demeny's rule at age 0 too."""
    a = default(m, x, n, male)
    if x[0] == 0 and n[0] == 1:
        a[..., 0] = _coale_demeny_infant(m[..., 0], male)
    return a


def keyfitz(m: Array, x: Array, n: Array, male: Array) -> Array:
    """a = n/2 + n·(d⁺ − d⁻)/(24·d), iterated, between neighbours of equal width past age 0."""
    start = repaired(default(m, x, n, male), m, n)
    a = start.copy()
    inner = np.flatnonzero((n[:-2] == n[1:-1]) & (n[1:-1] == n[2:]) & (x[:-2] > 0)) + 1
    for _ in range(25):
        q = q_from_m(m, a, n)
        d = survivors(1 - q) * q
        skew = divide(d[..., inner + 1] - d[..., inner - 1], 24 * d[..., inner])
        a[..., inner] = n[inner] * (0.5 + skew)
        a = np.where(impossible(a, m, n), start, a)
    return a


def greville(m: Array, x: Array, n: Array, male: Array) -> Array:
    """a = n/2 − n²·(m − k)/12 from age 15, with k the slope of ln m; the default below that."""
    a = n / 2 - n * n * (m - _log_slope(m, x, n)) / 12
    # Noise in k must not carry a out of its interval.
    return np.where((x >= 15) & (a > 0) & ~impossible(a, m, n), a, default(m, x, n, male))


def reed_merrell(m: Array, x: Array, n: Array, male: Array) -> Array:
    """The a that gives q = 1 − exp(−n·m − 0.008·n³·m²)."""
    lift = 0.008 * n * n
    return np.asarray(constant_hazard_a(m * (1 + lift * m), n) + lift / (1 + lift * m))


RULES: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (default, midpoint, constant_hazard, coale_demeny, keyfitz, greville, reed_merrell)
}


def rule_named(name: str) -> Rule:
    """The rule of this name, if rates alone are enough for it."""
    if name == keyfitz_frauenthal.NAME:
        raise DataError(f"ax={name!r} needs exposure: build the table with from_counts")
    if name not in RULES:
        raise unknown("ax rule", name, [*RULES, keyfitz_frauenthal.NAME])
    return RULES[name]


def impossible(a: Array, m: Array, n: Array) -> Array:
    """Where a lies outside its interval, or would bring q to 1 or more."""
    return np.asarray((a * m >= 1) | (a < 0) | (a > n))


def repaired(a: Array, m: Array, n: Array) -> Array:
    """a, with the constant-hazard value wherever it is impossible."""
    # No rule goes wrong in an interval of usual width while n·m is below 1.
    widest = largest(n)
    if widest <= 25 and widest * largest(m) < 1:
        return a
    risky = ~(n * m.max(axis=tuple(range(m.ndim - 1))) < 1) | (n > 25)
    if not impossible(a[..., risky], m[..., risky], n[risky]).any():
        return a
    a, bad = a.copy(), impossible(a, m, n)
    a[bad] = constant_hazard_a(m[bad], np.broadcast_to(n, m.shape)[bad])
    return a
