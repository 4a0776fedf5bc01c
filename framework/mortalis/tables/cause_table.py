"""The life table by cause of death."""

from __future__ import annotations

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

    They have everything of a `LifeTable`. The columns by cause describe the eventual victims of
    each. Only `mx_by_cause` is stored; the others are computed each time they are read.

    Attributes
    ----------
    data : xarray.Dataset
        As for a `LifeTable`, with `mx_by_cause` and, from counts, `deaths_by_cause`.

    Examples
    --------
    >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
    >>> round(float(women.ex_by_cause.sel(cause="cancer", age=0)), 1)  # mean age at death
    71.7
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
        """Drop the causes.

        Returns
        -------
        LifeTable
            With the same all-cause columns.

        Examples
        --------
        >>> "cause" in mt.datasets.denmark().all_causes().data.dims
        False
        """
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
        """Remove the hazard from one cause or several, or a part of it.

        With r the share of an interval's hazard that is left, the probability p of surviving it
        becomes p^r (Chiang, Gupta). The causes are taken to be independent.

        Parameters
        ----------
        cause : str or sequence of str
            They stay in the table, with lower rates.
        fraction : float or DataArray
            From 0 to 1. It may vary over any dimensions of the table (`cause` has those being
            removed) or new ones, such as scenarios.

        Returns
        -------
        CauseLifeTable

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> round(float((women.remove_cause("cancer").ex - women.ex).sel(age=0)), 2)
        3.79
        """
        return type(self)(what_if.remove_cause(self.data, cause, fraction))

    def single_decrement(self, cause: str | Sequence[str]) -> Self:
        """Give the tables in which people die of some causes alone.

        Parameters
        ----------
        cause : str or sequence of str
            Those that are left. Somebody must die of them in the open interval.

        Returns
        -------
        CauseLifeTable

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> round(float(women.single_decrement("cancer").survival(75)), 3)
        0.856
        """
        return type(self)(what_if.single_decrement(self.data, cause))

    def removal_gains(
        self, *, fraction: float | xr.DataArray = 1.0, age: float | None = None
    ) -> xr.DataArray:
        """Give the gain in life expectancy from `remove_cause` of each cause in turn.

        Parameters
        ----------
        fraction : float or DataArray
            As in `remove_cause`.
        age : float, optional
            For those who reach this age; by default the first.

        Returns
        -------
        xarray.DataArray
            Years, by cause. They do not add up: two causes together gain more.

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> gains = women.removal_gains(fraction=0.1)
        >>> gains.sel(cause=["cancer", "violent"]).values.round(2).tolist()
        [0.35, 0.11]
        """
        return what_if.removal_gains(self.data, fraction, age)

    def years_lost(self, until: float = 85, *, age: float | None = None) -> xr.DataArray:
        """Give the years that each cause takes before an age.

        Parameters
        ----------
        until : float
            Any age. The years lost and the years lived before it add up to `until` − `age`.
        age : float, optional
            Per person who reaches this age; by default the first.

        Returns
        -------
        xarray.DataArray
            Years, by cause.

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> round(float(women.years_lost(until=85, age=30).sel(cause="cancer")), 2)
        3.28
        """
        return what_if.years_lost(self.data, until, age)

    def to_dataframe(self) -> pd.DataFrame:
        """Give the columns in long form.

        Returns
        -------
        pandas.DataFrame
            One row for each population, age and cause. The all-cause columns repeat.

        Examples
        --------
        >>> list(mt.datasets.denmark().to_dataframe().index.names)
        ['sex', 'year', 'age', 'cause']
        """
        data = self.data.assign({name: getattr(self, name) for name in schema.DERIVED})
        return data.to_dataframe([*schema.population_dims(self.data), "age", "cause"])


LifeTable._cause_table = CauseLifeTable


def table_of(data: xr.Dataset) -> LifeTable:
    """The kind of table that this Dataset is."""
    return CauseLifeTable(data) if "mx_by_cause" in data else LifeTable(data)
