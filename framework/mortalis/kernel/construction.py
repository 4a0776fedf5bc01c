"""Check what a table is built from, and find the m and a that fix it."""

import attrs
import numpy as np

from mortalis.kernel import cut_short, units
from mortalis.kernel.arrays import Array, divide, following, largest, smallest
from mortalis.kernel.ax import Rule, default, impossible, repaired
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.identities import m_from_q
from mortalis.kernel.inversion import a_from_q, extrapolated_open_rate

_MOST_YEARS_GUESSED = 1.0  # of life expectancy; up to here an extrapolation is within 0.2 years


def check_amounts(values: Array, what: str) -> None:
    """Refuse negative and infinite values. Missing ones pass."""
    if not (smallest(values) >= 0 and largest(values) < np.inf):
        refuse(values < 0, f"negative {what}", "correct it, or mark it as missing with NaN")
        refuse(np.isinf(values), f"infinite {what}", "correct it, or mark it as missing with NaN")


def checked_probabilities(qx: Array) -> Array:
    """The probabilities, if all are between 0 and 1."""
    refuse((qx < 0) | (qx > 1), "probability outside 0..1", "give fractions, not values per 1,000")
    return qx


def probabilities_from_survivors(lx: Array) -> Array:
    """q = 1 − l⁺/l, and 1 once nobody is left."""
    check_amounts(lx, "number of survivors")
    rising = np.diff(lx, axis=-1, prepend=np.inf) > 0
    refuse(rising, "rising survivors", "lx must not grow with age")
    refuse(lx[..., :1] == 0, "no survivors at the first age", "start lx at its radix")
    return divide(lx - following(lx), lx, 1.0)


@attrs.frozen(eq=False)
class Conventions:
    """How a is chosen for a block of tables: by a rule, or as given."""

    age: Array
    rule: Rule | None
    given: Array | None
    male: Array
    derived: bool = False  # from a table, whose missing values were warned of and whose q may be 1
    end: float | None = None  # where the last interval closes, unless it is open
    warns: bool = True  # whether anybody hears of doubtful rates
    spelt_end: float | None = None  # where the last label says its interval ends; inf if it is open

    @property
    def _doubts_rates(self) -> bool:
        return self.warns and not self.derived

    def ax_for_rates(
        self, mx: Array, out: Array | None = None, exposure: Array | None = None
    ) -> Array:
        """a for these rates: NaN throughout a population that has a missing value."""
        ax = np.empty(mx.shape) if out is None else out
        if self.end is None:
            if np.count_nonzero(mx[..., -1]) < mx[..., -1].size:
                refuse(
                    (mx == 0) & (self.age == self.age[-1]),
                    "zero rate in the open interval",
                    "life expectancy would be infinite; use from_counts, which pools the oldest "
                    "ages, or give end= if the last interval is closed",
                )
            ax[..., -1] = 1 / mx[..., -1]
        n = self.closed_widths()
        closed = slice(len(n))
        m = mx[..., closed]
        if self._doubts_rates:
            self._doubt_units(mx)
            self._doubt_last_rate(mx, exposure)
        if self.given is not None:
            a = self._given_closed(n)
            excess = a * m > 1 + 1e-9
            if not self.derived:
                flag(excess, "ax too large for its rate", "the constant-hazard ax keeps q below 1")
            ax[..., closed] = np.where(excess | (not self.derived), repaired(a, m, n), a)
        elif len(n):
            a = (self.rule or default)(m, self.age[closed], n, self.male)
            ax[..., closed] = repaired(a, m, n)
        return self._blank_missing(ax, mx)

    def closed_widths(self) -> Array:
        """The widths of all intervals but an open one."""
        edges = self.age if self.end is None else np.append(self.age, self.end)
        return np.asarray(edges[1:] - edges[:-1])

    def _doubt_units(self, mx: Array) -> None:
        flag(
            units.look_scaled(mx, self.age),
            "rates higher than any people's at many ages",
            "they must be per person-year, not per 1,000 or in per cent, and deaths come before "
            "exposure",
        )

    def _doubt_probabilities(self, qx: Array, mx: Array) -> None:
        # Once nobody is left, q is 1 and says nothing of units.
        flag(
            units.look_scaled(np.where(qx < 1, mx, np.nan), self.age),
            "probabilities higher than any people's at many ages",
            "they must be fractions, not per 1,000 or in per cent",
        )

    def _end_if_closed(self) -> float:
        return float(2 * self.age[-1] - self.age[-2])

    def _doubt_last_rate(self, mx: Array, exposure: Array | None) -> None:
        if self.end is not None or len(self.age) < 2:
            return
        problem = "the last rate is too low for an open interval"
        # A label that closes the last interval has had a warning of its own.
        if self.spelt_end is None:
            flag(
                cut_short.ages_seem_to_stop(mx, self.age, exposure),
                problem,
                "life expectancy comes out too high; if the ages merely stop, give "
                f"end={self._end_if_closed():g} for a partial table, which extend can complete; "
                "if few deaths lie behind that rate, merge the oldest ages",
            )
        elif np.isinf(self.spelt_end):
            flag(
                cut_short.outlives_anyone(mx, self.age),
                problem,
                "life expectancy comes out too high; check its deaths and exposure, or merge the "
                "oldest ages if the deaths are few",
            )

    def _doubt_last_probability(self, qx: Array, mx: Array, is_extrapolated: Array) -> None:
        last_age = self.age[-1]
        is_closed = qx[..., -1] < 1
        if is_closed.any() and self.spelt_end in (None, np.inf):
            flag(
                is_closed & cut_short.gains_as_open(mx, self.age),
                "the last q is below 1, but its interval has to stand for all older ages",
                f"life expectancy comes out too high; give end={self._end_if_closed():g} for a "
                "partial table, which extend can complete",
            )
        years_guessed = np.prod(1 - qx[..., :-1], axis=-1) / mx[..., -1]
        flag(
            is_extrapolated & (years_guessed > _MOST_YEARS_GUESSED),
            "over a year of life expectancy is extrapolated",
            f"nothing says how long people live from age {last_age:g}; give that as the last value "
            f"of ax=, build the table from rates, or give end={last_age:g} for a partial table",
        )

    def _closed_rates_for_probabilities(self, qx: Array) -> tuple[Array, Array]:
        n = self.closed_widths()
        if self.given is None:
            ax = a_from_q(self.rule or default, qx, self.age, n, self.male)
        else:
            ax = self._given_closed(n).copy()
            refuse((ax == 0) & (qx == 1), "ax of 0 where q is 1", "the rate would be infinite")
        flag(
            (qx[..., -1] == 1) & (qx[..., :-1] < 0.5).all(axis=-1),
            "the last q is 1, so nobody reaches the end",
            "that q belongs to an open interval; leave end= out, or end at the last age",
        )
        mx = m_from_q(qx, ax, n)
        if self._doubts_rates:
            self._doubt_probabilities(qx, mx)
        return mx, self._blank_missing(ax, mx)

    def rates_for_probabilities(self, qx: Array) -> tuple[Array, Array]:
        """m and a. A last q below 1 is read as that of an interval as wide as the one before."""
        if self.end is not None:
            return self._closed_rates_for_probabilities(qx)
        x, n = self.age, np.diff(self.age, append=self._end_if_closed())
        is_open = qx[..., -1] == 1
        ax = np.empty(qx.shape)
        if self.given is None:
            ax[..., :-1] = a_from_q(self.rule or default, qx[..., :-1], x[:-1], n[:-1], self.male)
            ax[..., -1] = np.nan
        else:
            ax[..., :-1], ax[..., -1] = self._given_closed(n[:-1]), self.given[..., -1]
            refuse((ax == 0) & (qx == 1), "ax of 0 where q is 1", "the rate would be infinite")
        unset = np.isnan(ax[..., -1]) | (~is_open & impossible(ax[..., -1], np.array(0), n[-1]))
        if (unset & ~is_open).any():
            by_rule = a_from_q(self.rule or default, qx, x, n, self.male)[..., -1]
            ax[..., -1] = np.where(unset & ~is_open, by_rule, ax[..., -1])
        mx = m_from_q(qx, ax, n)
        if (unset & is_open).any():
            beyond = extrapolated_open_rate(mx[..., :-1], x[:-1], n[:-1])
            no_deaths = np.isnan(beyond) & ~np.isnan(mx[..., :-1]).any(axis=-1)
            mx[..., -1] = np.where(unset & is_open, np.where(no_deaths, 0, beyond), mx[..., -1])
        refuse(
            ((mx <= 0) | np.isinf(mx)) & (x == x[-1]),
            "no rate for the open interval follows from the probabilities",
            "give its life expectancy as the last value of ax=",
            ax=...,
        )
        ax[..., -1] = 1 / mx[..., -1]
        if self._doubts_rates:
            self._doubt_probabilities(qx, mx)
            self._doubt_last_probability(qx, mx, is_extrapolated=unset & is_open)
        if self.given is not None and x[-1] >= 50:
            crowded = np.prod(1 - qx[..., :-1], axis=-1) > 0.01
            sudden = (ax[..., -1] == ax[..., -2]) & (mx[..., -1] > 3 * mx[..., -2])
            flag(
                is_open & crowded & sudden,
                "the same ax is taken as the life expectancy of the open interval",
                'that is too short; use ax="midpoint", or end an array of ax with the open e',
            )
        return mx, self._blank_missing(ax, mx)

    def _given_closed(self, n: Array) -> Array:
        assert self.given is not None
        a = self.given[..., : len(n)]
        refuse(
            (a < 0) | (a > n),
            "ax outside its interval",
            "give the years lived in the interval by those who die in it, from 0 to its width",
        )
        if not self.derived and (n >= 4).sum() > 2:
            flag(
                a[..., n >= 4].max(axis=-1) < 1,
                "ax is below 1 in every wide interval",
                "it is read as years, so multiply a fraction of the interval by the width",
            )
        return a

    def _blank_missing(self, ax: Array, mx: Array) -> Array:
        if np.isnan(largest(mx) if self.given is None else largest(mx) + largest(ax)):
            unknown = np.isnan(mx if self.given is None else mx + ax)
            if not self.derived:
                flag(unknown, "missing value", "that population's table is NaN; fill or drop it")
            ax[unknown.any(axis=-1)] = np.nan
        return ax
