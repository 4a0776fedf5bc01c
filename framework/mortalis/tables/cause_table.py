"""The life table by cause of death."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import pandas as pd
import xarray as xr

from mortalis.analysis.models import what_if
from mortalis.analysis.transform import causes
from mortalis.labelled import schema
from mortalis.tables.life_table import LifeTable


class CauseLifeTable(LifeTable):
    """Life tables whose rates, or deaths, have a `cause` dimension that adds up to all causes.

    The columns by cause describe the eventual victims of each. Only `mx_by_cause` is stored; the
    others are computed each time they are read.
    """

    __slots__ = ()

    _has_causes: ClassVar[bool] = True

    @property
    def mx_by_cause(self) -> xr.DataArray:
        """Death rate from each cause."""
        return self.data["mx_by_cause"]

    @property
    def dx_by_cause(self) -> xr.DataArray:
        """Deaths from each cause in the interval."""
        return causes.by_cause_column(self.data, "dx_by_cause")

    @property
    def lx_by_cause(self) -> xr.DataArray:
        """Survivors who will die of each cause."""
        return causes.by_cause_column(self.data, "lx_by_cause")

    @property
    def Lx_by_cause(self) -> xr.DataArray:
        """Years lived in the interval by those who will die of each cause."""
        return causes.by_cause_column(self.data, "Lx_by_cause")

    @property
    def Tx_by_cause(self) -> xr.DataArray:
        """Years still to be lived by those who will die of each cause."""
        return causes.by_cause_column(self.data, "Tx_by_cause")

    @property
    def ex_by_cause(self) -> xr.DataArray:
        """Life expectancy of those who will die of each cause; NaN where none is left."""
        return causes.by_cause_column(self.data, "ex_by_cause")

    def all_causes(self) -> LifeTable:
        """The same tables without their causes."""
        return LifeTable(causes.all_causes(self.data))

    def group_causes(
        self, groups: str | Mapping[str, str | Sequence[str]], *, rest: str | None = None
    ) -> Self:
        """Merge causes into named groups, or into the chapters of ICD-10.

        Parameters
        ----------
        groups : mapping or "chapters"
            For each group its causes, by name. Where the names are ICD codes or show them, as
            `I21.9` and `Stroke (I60-I69)` do, a member may also be ranges of codes, such as
            `"C00-C97 except C50"`. A cause that lies only partly in a range is an error. With
            `"chapters"`, one that has no code or spans chapters is in no group.
        rest : str, optional
            The name of one group for all other causes. By default they stay as they are.

        Returns
        -------
        CauseLifeTable
            The same tables, with fewer causes.

        Examples
        --------
        >>> import xarray as xr
        >>> labels = {"age": [0, 60], "cause": ["C34.9", "C50", "I21.9"]}
        >>> table = mt.CauseLifeTable.from_rates(xr.DataArray(np.full((2, 3), 0.004), labels))
        >>> table.group_causes("chapters").data["cause"].values.tolist()
        ['Neoplasms (C00-D48)', 'Circulatory system (I00-I99)']
        >>> table.group_causes({"lung": "C33-C34"}, rest="other").mx_by_cause[0].values.tolist()
        [0.004, 0.008]
        """
        return type(self)(causes.group_causes(self.data, groups, rest))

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

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each population, age and cause; the all-cause columns repeat."""
        data = self.data.assign({name: getattr(self, name) for name in schema.DERIVED})
        return data.to_dataframe([*schema.population_dims(self.data), "age", "cause"])


LifeTable._cause_table = CauseLifeTable


def table_of(data: xr.Dataset) -> LifeTable:
    """The kind of table that this Dataset is."""
    return CauseLifeTable(data) if "mx_by_cause" in data else LifeTable(data)
