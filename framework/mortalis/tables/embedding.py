"""What a larger model needs from a table."""

import os
from typing import TYPE_CHECKING, cast

from mortalis.analysis import netcdf, what_if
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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tables to a netCDF file, from which `mortalis.load` gives them back.

        An earlier file is replaced only once the new one is whole.
        """
        netcdf.write(self.data, path)
