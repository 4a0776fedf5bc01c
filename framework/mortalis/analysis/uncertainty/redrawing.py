"""Draw a block's deaths anew, and get its rates from them as the table got its own.

Arrays are (row, cause, age), or (row, age) for exposure. A table without causes has one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct.closures import Closure, closure_by, reach_of, spread_tail_of
from mortalis.errors import DataError, unknown
from mortalis.kernel import death_draws
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.ax import RULES, Rule
from mortalis.kernel.construction import Conventions
from mortalis.kernel.faults import collecting_flags, flag
from mortalis.kernel.pooled_tail import pool_start
from mortalis.kernel.spread_tail import SpreadTail
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.seeding import population_keys

METHODS = {
    "poisson": "Poisson draws of the deaths",
    "bayes": "gamma draws of the rates from their posterior",
}

_OPEN_PRIOR = 0.5  # Jeffreys'; with less, e = 1/m has too long a tail


class Tables(NamedTuple):
    """What a draw changes, and the exposure that it is drawn on."""

    rates: Array
    deaths: Array
    exposure: Array
    ax: Array
    male: Array  # the share of males, for the rule of ax

    @classmethod
    def of(cls, block: Mapping[str, Array]) -> "Tables":
        if "mx_by_cause" in block:
            rates, deaths = block["mx_by_cause"], block["deaths_by_cause"]
        else:
            rates, deaths = block["mx"][:, None], block["deaths"][:, None]
        return cls(rates, deaths, block["exposure"], block["ax"], block["share of males"])

    def rows(self, index: Array) -> "Tables":
        return Tables(*(values[index] for values in self))


def all_causes(values: Array) -> Array:
    """The sum over the causes, which for one alone needs no copy."""
    return values[:, 0] if values.shape[1] == 1 else np.asarray(values.sum(axis=1))


def identities(data: xr.Dataset) -> dict[str, xr.Variable]:
    """What drawing has to know of each population besides its columns."""
    sex = data["sex"].variable if "sex" in data.coords else xr.Variable((), "total")
    male = xr.Variable(sex.dims, labels.share_of_males(sex.values))
    return {"own keys": population_keys(data), "share of males": male}


def require_own_counts(data: xr.Dataset, purpose: str) -> None:
    """An error unless the table has deaths, and knows how its oldest rates come from them."""
    if "deaths" not in data:
        raise DataError(
            f"{purpose} needs observed deaths: build the table with from_counts; to smooth it, "
            "split its ages or remove a cause, which drop them, resample first"
        )
    if assumptions.of(data).closure is None:
        raise DataError(
            f"{purpose} needs rates that follow from the counts, and the oldest "
            f"({data.attrs.get('closure')}) do not: resample first, or use the table that was "
            "built from them, with age= for a later start"
        )


@attrs.frozen(eq=False)
class Redrawing:
    """How the tables of one Dataset are drawn."""

    method: str
    seed: int
    edges: Array
    is_partial: bool
    closure: Closure
    pools: bool
    rule: Rule | None
    spread: SpreadTail | None  # `edges` are then those from before it was spread

    @classmethod
    def of(cls, data: xr.Dataset, method: str, seed: int) -> "Redrawing":
        if not isinstance(method, str) or method not in METHODS:
            raise unknown("method of resampling", method, METHODS)
        record, spread = assumptions.of(data), spread_tail_of(data)
        edges = schema.age_edges(data).astype(float) if spread is None else spread.folded_age
        law, is_partial = record.closing_law(), record.end is not None
        closure = closure_by(law, is_partial, reach_of(record))
        rule = RULES[record.ax_rule] if record.ax_rule else None
        return cls(method, seed, edges, is_partial, closure, not (law or is_partial), rule, spread)

    @property
    def age(self) -> Array:
        return self.edges[:-1] if self.is_partial else self.edges

    def __call__(self, tables: Tables, own: Array, keys: Array, numbers: Array) -> Tables:
        """A row for each of `numbers`: that draw of the population at the position `own`."""
        if self.spread is None:
            return self._drawn(tables, own, keys, numbers)
        spread, closed = self.spread, slice(self.spread.first)
        folded = tables._replace(
            rates=spread.folded_rates(tables.rates, tables.ax),
            deaths=spread.folded(tables.deaths),
            exposure=spread.folded(tables.exposure),
            ax=tables.ax[:, : spread.first + 1],
        )
        drawn, whole = self._drawn(folded, own, keys, numbers), tables.rows(own)
        rates, tail = spread.moved(whole.rates, whole.ax, drawn.rates)
        open_deaths = drawn.deaths[..., -1:] * spread.tail(whole.rates, whole.ax).dx[:, None]
        return whole._replace(
            rates=rates,
            deaths=np.concatenate([drawn.deaths[..., closed], open_deaths], axis=-1),
            ax=np.hstack([drawn.ax[:, closed], tail.ax]),
        )

    def _ax(self, rates: Array, tables: Tables, own: Array) -> Array:
        """The a of drawn rates: by the table's rule, or else its own."""
        given = None if self.rule else tables.ax[own]
        end = self.edges[-1] if self.is_partial else None
        conventions = Conventions(self.age, self.rule, given, tables.male[own], True, end)
        return conventions.ax_for_rates(all_causes(rates))

    def _drawn(self, tables: Tables, own: Array, keys: Array, numbers: Array) -> Tables:
        draw = self._poisson if self.method == "poisson" else self._gamma
        deaths, usable = draw(tables, own, keys, numbers)
        exposure = tables.exposure[own]
        with collecting_flags():  # the table gave these warnings when it was built
            observed = self.closure(tables.deaths, tables.exposure, self.age)
            rates = self.closure(usable, exposure, self.age)
        if not np.array_equal(observed, tables.rates):
            rates = _recentred(rates, observed[own], tables.rates[own])
        flag(
            np.isnan(rates.sum(axis=(1, 2))),
            "too few deaths for a table, so NaN,",
            "pool populations before resampling",
        )
        return Tables(rates, deaths, exposure, self._ax(rates, tables, own), tables.male[own])

    def _poisson(
        self, tables: Tables, own: Array, keys: Array, numbers: Array
    ) -> tuple[Array, Array]:
        """The drawn deaths, and the same as the closure can use them."""
        means = tables.deaths
        drawn = death_draws.seeded_draws(death_draws.poisson, means, keys, self.seed, own, numbers)
        unexposed = (tables.exposure == 0)[:, None]
        if not (self.pools and unexposed.any()):
            return drawn, drawn
        # A draw may have more deaths without exposure than real counts may. Moving them to the
        # first of the pooled ages changes no rate.
        first_pooled = np.arange(len(self.age)) == self._pool_start(tables)
        strays = (drawn * unexposed[own]).sum(axis=-1, keepdims=True)
        return drawn, drawn * ~unexposed[own] + strays * first_pooled[own]

    def _gamma(
        self, tables: Tables, own: Array, keys: Array, numbers: Array
    ) -> tuple[Array, Array]:
        """Deaths of Gamma(D + prior), where the causes share the prior equally."""
        exposure, causes = tables.exposure[:, None], tables.deaths.shape[1]
        prior = death_draws.prior_deaths(self.edges)
        if not self.is_partial:
            # An open interval without deaths has its rate from the closure, and so no prior.
            has_deaths = tables.deaths[..., -1:].sum(axis=1, keepdims=True) > 0
            prior = np.where(
                self.age == self.age[-1], _OPEN_PRIOR * has_deaths, np.append(prior, 0)
            )
        prior = np.where(exposure > 0, prior, 0)
        if self.pools:
            start, position = self._pool_start(tables), np.arange(len(self.age))
            prior = np.where(position < start, prior, _OPEN_PRIOR * (position == start))
        means = tables.deaths + prior / causes
        drawn = death_draws.seeded_draws(death_draws.gamma, means, keys, self.seed, own, numbers)
        if self.pools and (start < position[-1]).any():
            # The pooled ages keep one rate, as their deaths go with their exposure.
            pooled = position >= start
            shares = divide(exposure * pooled, (exposure * pooled).sum(axis=-1, keepdims=True))
            total = (drawn * pooled[own]).sum(axis=-1, keepdims=True)
            drawn = np.where(pooled[own], total * shares[own], drawn)
        return drawn, drawn

    def _pool_start(self, tables: Tables) -> Array:
        return pool_start(tables.deaths.sum(axis=1), tables.exposure, self.age)[:, None, None]


def _recentred(drawn: Array, observed: Array, rates: Array) -> Array:
    """A table's `rates`, moved as the rates of the counts move from `observed` to `drawn`."""
    return np.where(observed > 0, drawn * divide(rates, observed), rates + drawn)
