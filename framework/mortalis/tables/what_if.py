"""Tables with causes of death taken away."""

from collections.abc import Sequence
from typing import Self

import xarray as xr

from mortalis.analysis import what_if
from mortalis.tables.base import Table


class WhatIf(Table):
    """These methods of a table."""

    __slots__ = ()

    def remove_cause(
        self, cause: str | Sequence[str], fraction: float | xr.DataArray = 1.0
    ) -> Self:
        """The tables with a fraction of the hazard from one cause, or several, removed.

        With r = 1 − fraction·m_i/m, survival through an interval becomes p^r (Chiang, Gupta).
        `fraction` is a number, or a DataArray over any dimensions of the table (`cause` has those
        being removed) or new ones, such as scenarios. Removed causes stay, with lower rates.
        """
        return type(self)(what_if.remove_cause(self.data, cause, fraction))

    def single_decrement(self, cause: str | Sequence[str]) -> Self:
        """The tables if people died of this cause, or these causes, alone."""
        return type(self)(what_if.single_decrement(self.data, cause))

    def removal_gains(
        self, *, fraction: float | xr.DataArray = 1.0, age: float | None = None
    ) -> xr.DataArray:
        """The gain in life expectancy at `age` from `remove_cause` of each cause in turn."""
        return what_if.removal_gains(self.data, fraction, age)

    def years_lost(self, until: float = 85, *, age: float | None = None) -> xr.DataArray:
        """Years lost to each cause before the age `until`, per person who reaches `age`.

        With the temporary life expectancy they add up to `until` − `age`.
        """
        return what_if.years_lost(self.data, until, age)
