"""The life table by cause of death."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import attrs
import pandas as pd
import xarray as xr

from mortalis.analysis import regroup, schema
from mortalis.tables.life_table import LifeTable
from mortalis.tables.what_if import WhatIf


@attrs.frozen(eq=False, repr=False)
class CauseLifeTable(LifeTable, WhatIf):
    """Life tables whose rates, or deaths, have a `cause` dimension that adds up to all causes.

    The columns by cause describe the eventual victims of each. Only `mx_by_cause` is stored; the
    others are computed each time they are read.
    """

    _has_causes: ClassVar[bool] = True

    @property
    def mx_by_cause(self) -> xr.DataArray:
        """Death rate from each cause."""
        return self.data["mx_by_cause"]

    @property
    def dx_by_cause(self) -> xr.DataArray:
        """Deaths from each cause in the interval."""
        return regroup.by_cause_column(self.data, "dx_by_cause")

    @property
    def lx_by_cause(self) -> xr.DataArray:
        """Survivors who will die of each cause."""
        return regroup.by_cause_column(self.data, "lx_by_cause")

    @property
    def Lx_by_cause(self) -> xr.DataArray:
        """Years lived in the interval by those who will die of each cause."""
        return regroup.by_cause_column(self.data, "Lx_by_cause")

    @property
    def Tx_by_cause(self) -> xr.DataArray:
        """Years still to be lived by those who will die of each cause."""
        return regroup.by_cause_column(self.data, "Tx_by_cause")

    @property
    def ex_by_cause(self) -> xr.DataArray:
        """Life expectancy of those who will die of each cause; NaN where none is left."""
        return regroup.by_cause_column(self.data, "ex_by_cause")

    def all_causes(self) -> LifeTable:
        """The same tables without their causes."""
        return LifeTable(regroup.all_causes(self.data))

    def group_causes(
        self, groups: Mapping[str, str | Sequence[str]], *, rest: str | None = None
    ) -> Self:
        """Merge causes into named groups. The others stay, or form one group named `rest`."""
        return type(self)(regroup.group_causes(self.data, groups, rest))

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each population, age and cause; the all-cause columns repeat."""
        data = self.data.assign({name: getattr(self, name) for name in schema.DERIVED})
        return data.to_dataframe([*schema.population_dims(self.data), "age", "cause"])
