"""Observed deaths, set against the rates or the life expectancy of another table."""

from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.metrics._counts import (
    Causes,
    as_causes,
    count_limits,
    deaths_at,
    deaths_from,
    share_of,
    unexposed_deaths,
)


@attrs.frozen
class _AgainstExpected(mt.Metric):
    """A comparison of the deaths observed with those expected at the other table's rates."""

    observed = True

    cause: Causes = attrs.field(default=None, converter=as_causes)

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        return unexposed_deaths(table.deaths, table.exposure)

    def _observed(self, table: mt.Columns) -> Array:
        """O = Σ D"""
        return np.asarray(deaths_from(table, self.cause).sum(axis=-1))

    def _expected(self, table: mt.Columns) -> Array:
        """Σ E·m′"""
        rates = table.against.mx * share_of(table.against, self.cause)
        return deaths_at(rates, table.exposure)


@attrs.frozen
class Smr(_AgainstExpected):
    """Standardised mortality ratio: deaths observed over those expected; needs against=.

    O / Σ E·m′, where O is all deaths, E the exposure and m′ the other table's rate. `cause` is one
    cause or several. The limits are Byar's for O, and exact ones below 10 deaths.
    Source: Breslow and Day (1987), Statistical Methods in Cancer Research II, chapter 2.
    """

    name = "smr"
    reference = "Breslow and Day (1987)"
    undefined = "no deaths are expected, or some counts or the other table's rates are missing"

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(self._observed(table) / self._expected(table))

    def limits(self, table: mt.Columns, level: float) -> tuple[Array, Array]:
        lower, upper = count_limits(self._observed(table), level)
        expected = self._expected(table)
        return lower / expected, upper / expected


@attrs.frozen
class ExcessDeaths(_AgainstExpected):
    """Deaths observed, less those expected at another table's rates; needs against=.

    O − Σ E·m′, where O is all deaths, E the exposure and m′ the other table's rate. `cause` is one
    cause or several. The limits are Byar's for O, and exact ones below 10 deaths.
    Source: Breslow and Day (1987), Statistical Methods in Cancer Research II, chapter 2.
    """

    name = "excess_deaths"
    reference = "Breslow and Day (1987)"
    units = "persons"
    depends_on_size = True
    undefined = "some counts or the other table's rates are missing"

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(self._observed(table) - self._expected(table))

    def limits(self, table: mt.Columns, level: float) -> tuple[Array, Array]:
        lower, upper = count_limits(self._observed(table), level)
        expected = self._expected(table)
        return lower - expected, upper - expected


@attrs.frozen
class YearsOfLifeLost(mt.Metric):
    """Years that those who died would have had left in another table; needs against=.

    Σ D·ē′, where D is the deaths and ē′ the other table's life expectancy at its mean age at death
    in the interval: e + (a/n)·(e⁺ − e), and e in the open interval. `cause` is one cause or
    several. Source: Murray (1994), Bulletin of the World Health Organization 72(3).
    """

    name = "years_of_life_lost"
    reference = "Murray (1994)"
    units = "years"
    observed = True
    observed_against = False
    depends_on_size = True
    undefined = "some deaths or the other table's rates are missing"

    cause: Causes = attrs.field(default=None, converter=as_causes)

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(self._by_age(table).sum(axis=-1))

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        lost = self._by_age(table)
        message = (
            "the open interval gives over a fifth of the years of life lost: its deaths count as "
            "if at its first age, so the result is too high; use finer ages, or until="
        )
        return {message: lost[..., -1] > lost.sum(axis=-1) / 5}

    def _by_age(self, table: mt.Columns) -> Array:
        return np.asarray(deaths_from(table, self.cause) * table.against.ex_at_death)
