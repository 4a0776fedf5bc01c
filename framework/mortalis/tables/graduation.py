"""Fitting laws, and the tables made with them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import xarray as xr

from mortalis.analysis import compare_laws, fitting, from_law, graduation
from mortalis.analysis.build import Ax, Settings
from mortalis.analysis.law_fit import LawFit
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.tables.base import Table, table_of

if TYPE_CHECKING:
    from mortalis.tables.life_table import LifeTable

Span = tuple[float | None, float | None] | None


class Graduation(Table):
    """These methods of a table."""

    __slots__ = ()

    @classmethod
    def from_law(
        cls,
        law: str | Law,
        *,
        ages: Iterable[float | str] = range(111),
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
        **parameters: Any,
    ) -> "LifeTable":
        """Tables that follow a law. A parameter is a number, or a DataArray for many tables.

        The open interval gets the law's own life expectancy, and wide intervals its own `ax`
        unless one is given. The other keywords are those of `from_rates`.
        """
        cls._require_no_causes("from_law")
        settings = Settings(list(ages) if isinstance(ages, Iterable) else ages, sex, ax, radix)
        return table_of(from_law.from_law(registry.law(law), parameters, settings))

    def fit(
        self, law: str | Law, *, ages: Span = None, loss: str | None = None, **options: Any
    ) -> LawFit:
        """Fit a law to the all-cause mortality of every population.

        `ages` is the first and the last age, both included, of the closed intervals to fit.
        `loss` is "poisson" (the default with counts), "binomial", "log" (the default without),
        "relative" or "squared". `options` go to the law.
        """
        chosen = registry.law(law, **options)
        return LawFit(chosen, fitting.fit(self.data, chosen, ages, loss), self.data["age"].values)

    def compare_laws(
        self, laws: Iterable[str | Law], *, ages: Span = None, loss: str | None = None
    ) -> xr.Dataset:
        """Fit each law, and rank them in each population: by BIC or, without one, by the loss.

        Gives `rank` (1 is best), `loss`, `aic`, `bic`, `parameters` (how many) and `converged`,
        along a `law` dimension. Losses are all of the death rates, so that they can be compared.
        """
        chosen = [registry.law(law) for law in ([laws] if isinstance(laws, str | Law) else laws)]
        return compare_laws.compare_laws(self.data, chosen, ages, loss)

    def smooth(
        self,
        law: str | Law = "p_spline",
        *,
        ages: Span = None,
        loss: str | None = None,
        **options: Any,
    ) -> Self:
        """The tables with a law's rates at the ages it is fitted to; the keywords are `fit`'s.

        Other ages and the open interval keep their rates, and causes keep their shares.
        """
        return type(self)(graduation.smooth(self.data, registry.law(law, **options), ages, loss))

    def extend(
        self,
        to: float = 110,
        law: str | Law = "kannisto",
        *,
        start: float | None = None,
        ages: Span = None,
        loss: str | None = None,
        **options: Any,
    ) -> Self:
        """The tables carried on by a law, so that their open interval begins at the age `to`.

        The law is fitted to `ages`, by default from 80, and replaces the rates from `start`, by
        default the open interval. New ages have the open interval's shares of the causes.
        """
        chosen = registry.law(law, **options)
        return type(self)(graduation.extend(self.data, chosen, to, start, ages, loss))

    def split_ages(self) -> Self:
        """The tables on single years, with smooth rates and the same lx and life expectancy."""
        return type(self)(graduation.split_ages(self.data))
