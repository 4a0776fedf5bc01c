"""Fitting laws, and the tables made with them."""

from typing import Any

from mortalis.analysis import fitting
from mortalis.analysis.law_fit import LawFit
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.tables.base import Table

Span = tuple[float | None, float | None] | None


class Graduation(Table):
    """These methods of a table."""

    __slots__ = ()

    def fit(
        self, law: str | Law, *, ages: Span = None, loss: str | None = None, **options: Any
    ) -> LawFit:
        """Fit a law to the all-cause mortality of every population.

        `ages` is the first and the last age, both included; the open interval is never fitted.
        `loss` is "poisson" (the default with counts), "binomial", "log" (the default without),
        "relative" or "squared". `options` go to the law.
        """
        chosen = registry.law(law, **options)
        return LawFit(chosen, fitting.fit(self.data, chosen, ages, loss), self.data["age"].values)
