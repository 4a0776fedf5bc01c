"""Tell when the people in an open interval are younger than the table's own survivors.

Its life expectancy is 1/m only in a stationary population. Where the oldest cohorts are small,
deaths over exposure is lower than that. Arrays are (population, age).
"""

import numpy as np

from mortalis.kernel import cut_short
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag

_OPEN_AGES = (40, 85)  # an earlier one may be an animal's; a later holds too few years to matter
_YEARS_BEFORE = 10
_LEAST_DEATHS = 100  # with fewer, chance outweighs this error
_YEARS_PER_SHORTFALL = 0.4  # fits France from 1900 and Hungary from 1950
_TOLERATED_YEARS = 0.5


def doubt(mx: Array, ax: Array, exposure: Array, age: Array) -> None:
    """Flag the tables that this error spoils."""
    flag(
        overstates_life(mx, ax, exposure, age),
        "the people in the open interval are younger than a life table's",
        "life expectancy is too high, by an estimated half a year or more; use counts to a "
        f"higher age, or measure with until={age[-1]:g}",
    )


def overstates_life(mx: Array, ax: Array, exposure: Array, age: Array) -> Array:
    """The tables whose life expectancy is too high by about half a year or more.

    The error grows with the years lived in the open interval, and with how far its ln(E/L) falls
    short of that of the ages before it.
    """
    before = (age >= age[-1] - _YEARS_BEFORE) & (age < age[-1])
    if not (_OPEN_AGES[0] <= age[-1] <= _OPEN_AGES[1] and before.any()):
        return np.zeros(len(mx), dtype=bool)
    is_judged = mx[:, -1] * exposure[:, -1] >= _LEAST_DEATHS
    # Ages that merely stop are another fault, with a warning of its own.
    is_judged &= ~cut_short.holds_too_few(exposure, age)
    lived = Columns(age, mx=mx, ax=ax).Lx
    density = np.log(exposure / lived)
    shortfall = density[:, before].mean(axis=-1) - density[:, -1]
    years_too_many = _YEARS_PER_SHORTFALL * shortfall * lived[:, -1]
    return np.asarray(is_judged & (years_too_many > _TOLERATED_YEARS))
