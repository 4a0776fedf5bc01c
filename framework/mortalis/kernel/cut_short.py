"""Tell a last interval that is open from ages that merely stop.

An open interval's rate is 1/e, which lies well above the line of the rates before it, as it takes
in all older ages. A closed interval's rate lies on that line. Arrays are (population, age).
"""

import numpy as np

from mortalis.kernel.arrays import Array, divide

_MATERIAL_YEARS = 0.2  # a smaller error in life expectancy is worth no warning
_FITTED_YEARS = 20
_FEWEST_FITTED = 4
_WIDEST_FITTED = 10
_SCATTER_YEARS = 45
_SLOPES = (0.04, 0.14)  # of ln m in adult ages; noise or the accident hump can give any other
_STEEPEST_BEYOND = 0.11  # the rise slows at the oldest ages
_STANDARD_ERRORS = 3.5
_LEAST_SHORTFALL = 0.2  # in ln m; real open rates can lie nearly this far below Gompertz's
# Of the last exposure over the one before, in France from 1900 and Hungary from 1950: at single
# ages it is under 1.7 if closed and over that if open, up to age 90. Five-year groups overlap,
# but an open one is hardly ever below these.
_LEAST_OPEN_RATIO = {1: {90: 1.7}, 5: {65: 1.5, 70: 1.2, 75: 0.9, 80: 0.55}}
_QUORUM = 0.15
_SAMPLED = 32
_LONGEST_MEAN_LIFE = 105
_LONGEST_OLD_AGE = 30  # years left on average at any age from 75

# ∫ exp(−H)·f(H) dH in equal steps of ln H, which is right to 0.1% and needs no scipy.
_NODES = np.exp(np.arange(-12.0, 4.0))
_WEIGHTS = _NODES * np.exp(-_NODES)


def ages_seem_to_stop(mx: Array, age: Array, exposure: Array | None = None) -> Array:
    """The tables whose life expectancy is too high, as their last rate is a closed interval's.

    Tables built together share their ages, so a few suspects among many are taken for flukes, and
    a sample is enough to clear them all.
    """
    sample = slice(None, None, max(1, len(mx) // _SAMPLED) | 1)  # odd, to meet both sexes
    if _are_mostly_clear(mx[sample], age):
        suspects = outlives_anyone(mx[sample], age)
    else:
        suspects = is_too_low(mx[sample], age, None if exposure is None else exposure[sample])
    known = np.count_nonzero(~np.isnan(mx[sample, -1]))
    if not suspects.any() or suspects.sum() < _QUORUM * known:
        return np.zeros(len(mx), dtype=bool)
    return is_too_low(mx, age, exposure)


def gains_as_open(mx: Array, age: Array) -> Array:
    """The tables that gain by taking for open a last interval which is known to be closed."""
    return is_too_low(mx, age, None, is_closed=True)


def outlives_anyone(mx: Array, age: Array) -> Array:
    """The tables whose open interval is so long that no more needs to be known."""
    outlives = 1 / mx[:, -1] > max(_LONGEST_MEAN_LIFE - age[-1], _LONGEST_OLD_AGE)
    if outlives.any():
        outlives[outlives] = _may_matter(mx[outlives], age)
    return np.asarray(outlives)


def _are_mostly_clear(mx: Array, age: Array) -> bool:
    """Whether most last rates are plainly an open interval's: the quick, usual case."""
    hazard = mx[:, -4:-1].max(axis=-1) * np.exp(_SLOPES[1] * (age[-1] - age[-2]) / 2)
    # Under Gompertz's law, 1/e is below the hazard plus its slope.
    is_clear = mx[:, -1] > np.exp(-_LEAST_SHORTFALL) * (hazard + _STEEPEST_BEYOND)
    return bool(np.count_nonzero(is_clear) > len(mx) / 2)


def _survivors_at_last_age(mx: Array, age: Array) -> Array:
    return np.asarray(np.exp(-(mx[:, :-1] @ np.diff(age))))


def _may_matter(mx: Array, age: Array) -> Array:
    """Whether enough years are lived in the last interval for a wrong rate there to count."""
    # Under a constant hazard, the open rate is rightly no higher than the rest.
    is_level = np.ptp(mx[:, -4:], axis=-1) <= 1e-9 * mx[:, -1]
    years_lived = _survivors_at_last_age(mx, age) / mx[:, -1]
    return np.asarray((years_lived > 2 * _MATERIAL_YEARS) & ~is_level)


def is_too_low(mx: Array, age: Array, exposure: Array | None, is_closed: bool = False) -> Array:
    """Each table judged alone. With `is_closed`, chance is no excuse."""
    too_low = outlives_anyone(mx, age)
    count = _intervals_within(age, _FITTED_YEARS)
    rows = np.flatnonzero(_may_matter(mx, age) & ~too_low)
    if not (count and len(rows)):
        return too_low
    mx, last_rate = mx[rows], mx[rows, -1]
    hazard, slope = _trend(mx[:, -count - 1 : -1], age[-count - 1 :])
    if_open = 1 / _gompertz_expectancy(hazard, np.minimum(slope, _STEEPEST_BEYOND))
    years_gained = _survivors_at_last_age(mx, age) * (1 / last_rate - 1 / if_open)
    is_suspect = years_gained > _MATERIAL_YEARS
    if not is_closed and is_suspect.any():
        if_closed = hazard * np.exp(slope * (age[-1] - age[-2]) / 2)
        shortfall = np.log(if_open / last_rate)
        exposed = _exposure_from_scatter(mx, age) if exposure is None else exposure[rows]
        is_low = shortfall > np.maximum(np.log(if_open / if_closed) / 2, _LEAST_SHORTFALL)
        is_low &= shortfall > _STANDARD_ERRORS * _noise(mx, exposed, count, if_open)
        if exposure is not None:
            is_low |= holds_too_few(exposed, age) & (shortfall > _LEAST_SHORTFALL)
        is_suspect &= is_low
    too_low[rows] = is_suspect
    return too_low


def holds_too_few(exposure: Array, age: Array) -> Array:
    """Whether the last interval has too few people to take in all older ages.

    People are many even where deaths are few, so this shows in a town too.
    """
    by_age = _LEAST_OPEN_RATIO.get(age[-1] - age[-2], {})
    least = next((ratio for until, ratio in by_age.items() if age[-1] <= until), 0)
    last, before = exposure[:, -1], exposure[:, -2]
    chance = np.sqrt(last + least**2 * before)  # as if each person-year were one person
    # Without any exposure, the last rate comes from the closure and not from these people.
    return np.asarray((last > 0) & (last + chance < least * before))


def _intervals_within(age: Array, years: float) -> int:
    """How many closed intervals show these last years; 0 if too few are adult and narrow."""
    starts = age[:-1]
    usable = (starts >= 10) & (np.diff(age) <= _WIDEST_FITTED)
    available = int(np.cumprod(usable[::-1]).sum())
    wanted = max(int((starts >= age[-1] - years).sum()), _FEWEST_FITTED)
    return min(wanted, available) if available >= _FEWEST_FITTED else 0


def _trend(mx: Array, edges: Array) -> tuple[Array, Array]:
    """The hazard at the last edge and the slope of ln m, from two sums so that zeros count."""
    middle = (edges[1:] + edges[:-1]) / 2 - edges[-1]
    half = len(middle) // 2
    rise = divide(mx[:, half:].mean(axis=-1), mx[:, :half].mean(axis=-1), np.inf)
    slope = np.clip(np.log(rise) / (middle[half:].mean() - middle[:half].mean()), *_SLOPES)
    shape = np.exp(slope[:, None] * middle[half:])
    return mx[:, half:].sum(axis=-1) / shape.sum(axis=-1), slope


def _gompertz_expectancy(hazard: Array, slope: Array) -> Array:
    """e = ∫ exp(−H)/(hazard + slope·H) dH"""
    return np.asarray(1 / (hazard[:, None] + slope[:, None] * _NODES) @ _WEIGHTS)


def _exposure_from_scatter(mx: Array, age: Array) -> Array:
    """The last ages of the stationary population whose Poisson rates would scatter as these do."""
    count = _intervals_within(age, _SCATTER_YEARS)
    rates, width = mx[:, -count - 1 :], np.diff(age)[-count:]
    closed = rates[:, :-1]
    hazard = closed * width
    cumulated = np.cumsum(hazard, axis=-1)
    lived = width * np.exp(hazard / 2 - cumulated)
    # √m has the variance 1/4E, and its distance from the neighbours' mean 1.5 times that.
    root = np.sqrt(closed)
    distance = root[:, 1:-1] - np.sqrt(root[:, :-2] * root[:, 2:])
    size = 1.5 / (4 * lived[:, 1:-1] * distance**2).mean(axis=-1, keepdims=True)
    # Real populations have fewer of the oldest than a stationary one.
    lived_on = np.exp(-cumulated[:, -1:]) / rates[:, -1:] / 3
    return np.asarray(size * np.concatenate([lived / 1.5, lived_on], axis=-1))


def _noise(mx: Array, exposure: Array, count: int, open_rate: Array) -> Array:
    """The relative error of the open rate over the trend, from the deaths behind each."""
    recent = slice(-1 - count // 2, -1)
    behind_trend = (mx[:, recent] * exposure[:, recent]).sum(axis=-1)
    # Carrying the line on to the last age about doubles its variance.
    return np.asarray(np.sqrt(1 / (open_rate * exposure[:, -1]) + 2 / behind_trend))
