"""What each group of a table's methods builds on."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

import attrs
import xarray as xr

from mortalis.errors import DataError

if TYPE_CHECKING:
    from mortalis.tables.life_table import LifeTable

Ages = Iterable[float | str] | None


@attrs.frozen(eq=False, repr=False)
class Table:
    """A Dataset that the analysis layer built."""

    data: xr.Dataset = attrs.field()

    _has_causes: ClassVar[bool] = False

    @data.validator
    def _is_a_table(self, _: object, data: object) -> None:
        built = isinstance(data, xr.Dataset) and "ax_rule" in data.attrs and "ax" in data
        if not built or ("mx_by_cause" in self.data) != self._has_causes:
            name = type(self).__name__
            raise DataError(f"this is not the data of a {name}: use {name}.from_rates or the like")

    @classmethod
    def _require_no_causes(cls, constructor: str) -> None:
        if cls._has_causes:
            raise DataError(
                f"{constructor} gives a table without causes: call it on LifeTable, "
                "or build causes with from_rates or from_counts"
            )


def table_of(data: xr.Dataset) -> "LifeTable":
    """The kind of table that this Dataset is."""
    from mortalis.tables.cause_table import CauseLifeTable
    from mortalis.tables.life_table import LifeTable

    return CauseLifeTable(data) if "mx_by_cause" in data else LifeTable(data)


def data_of(table: object) -> xr.Dataset:
    """The Dataset of an argument that has to be a table."""
    if not isinstance(table, Table):
        raise DataError(
            f"expected a LifeTable, not a {type(table).__name__}: "
            "build one with LifeTable.from_rates or mt.read"
        )
    return table.data
