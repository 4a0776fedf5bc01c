"""Draw a block's deaths anew, and get its rates from them as the table got its own.

Arrays are (row, cause, age), or (row, age) for exposure. A table without causes has one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct.closures import closure_by
from mortalis.errors import DataError, unknown
from mortalis.extension.law import Law
from mortalis.kernel import death_draws
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.faults import collecting_flags, flag
from mortalis.kernel.pooled_tail import pool_start
from mortalis.labelled import assumptions, schema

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

    @classmethod
    def of(cls, block: Mapping[str, Array]) -> "Tables":
        if "mx_by_cause" in block:
            rates, deaths = block["mx_by_cause"], block["deaths_by_cause"]
        else:
            rates, deaths = block["mx"][:, None], block["deaths"][:, None]
        return cls(rates, deaths, block["exposure"], block["ax"])

    def rows(self, index: Array) -> "Tables":
        return Tables(*(values[index] for values in self))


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
    law: Law | None

    @classmethod
    def of(cls, data: xr.Dataset, method: str, seed: int) -> "Redrawing":
        if not isinstance(method, str) or method not in METHODS:
            raise unknown("method of resampling", method, METHODS)
        record, edges = assumptions.of(data), schema.age_edges(data).astype(float)
        return cls(method, seed, edges, record.end is not None, record.closing_law())

    @property
    def age(self) -> Array:
        return self.edges[:-1] if self.is_partial else self.edges

    @property
    def pools(self) -> bool:
        return self.law is None and not self.is_partial

    def __call__(self, tables: Tables, own: Array, keys: Array, numbers: Array) -> Tables:
        """A row for each of `numbers`: that draw of the population at the position `own`."""
        closure = closure_by(self.law, self.is_partial)
        draw = self._poisson if self.method == "poisson" else self._gamma
        deaths, usable = draw(tables, own, keys[own], numbers)
        exposure = tables.exposure[own]
        with collecting_flags():  # the table gave these warnings when it was built
            observed = closure(tables.deaths, tables.exposure, self.age)
            rates = closure(usable, exposure, self.age)
        if not np.array_equal(observed, tables.rates):
            rates = _recentred(rates, observed[own], tables.rates[own])
        flag(
            np.isnan(rates.sum(axis=(1, 2))),
            "too few deaths for a table, so NaN,",
            "pool populations before resampling",
        )
        return Tables(rates, deaths, exposure, tables.ax[own])

    def _poisson(
        self, tables: Tables, own: Array, keys: Array, numbers: Array
    ) -> tuple[Array, Array]:
        """The drawn deaths, and the same as the closure can use them."""
        means = tables.deaths[own]
        drawn = death_draws.seeded_draws(death_draws.poisson, means, self.seed, keys, numbers)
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
        means = (tables.deaths + prior / causes)[own]
        drawn = death_draws.seeded_draws(death_draws.gamma, means, self.seed, keys, numbers)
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
