"""What a larger model needs from a table."""

import os
from typing import TYPE_CHECKING, Self, cast

import xarray as xr
from numpy.typing import ArrayLike

from mortalis.analysis import embedding, netcdf, what_if
from mortalis.analysis.inputs import Values
from mortalis.tables.base import Table, table_of

if TYPE_CHECKING:
    from mortalis.tables.cause_table import CauseLifeTable


class Embedding(Table):
    """These methods of a table."""

    __slots__ = ()

    def add_cause(self, name: str, rates: Values) -> "CauseLifeTable":
        """The tables with one more cause of death, whose rates add to `mx`.

        `rates` is a number, a value for each age, or a DataArray over any dimensions of the table
        or new ones. The deaths of a table without causes become the cause "other".
        """
        return cast("CauseLifeTable", table_of(what_if.add_cause(self.data, name, rates)))

    def survival(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The probability of living from the first age to any later ones: `lx` over the radix.

        A sequence of ages makes an `age` dimension; a DataArray broadcasts against the
        populations. Between the starts of intervals, the curve agrees with `ax` and `Lx`.
        """
        return embedding.survival(self.data, ages)

    def hazard(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The force of mortality of the `survival` curve; it jumps where intervals meet."""
        return embedding.hazard(self.data, ages)

    def survival_ratios(self, *, width: float | None = None) -> xr.DataArray:
        """The share of each age group alive `width` years later, for a Leslie matrix.

        The groups are `width` years wide, by default as wide as the widest closed interval. Each
        has L⁺/L, but the last two, whose survivors are all in the open group, both have T⁺/T.
        """
        return embedding.survival_ratios(self.data, width)

    def sample(self, n: int, seed: int | None = None, *, age: float | None = None) -> xr.Dataset:
        """Draw `n` people from each population, among those who reach `age`.

        The result has `lifetime`, the age at death, and for a table by cause also `cause`, along
        a dimension `person`. The same seed gives the same people, however the table is chunked.
        """
        return embedding.sample(self.data, n, seed, age)

    def cohorts(self) -> Self:
        """Cohort tables from the diagonals of period tables by single age and year.

        `cohort` replaces `year`, and age x of a cohort comes from the year cohort + x. Only the
        cohorts that are seen at every age are kept.
        """
        return type(self)(embedding.cohorts(self.data))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tables to a netCDF file, from which `mortalis.load` gives them back.

        An earlier file is replaced only once the new one is whole.
        """
        netcdf.write(self.data, path)
