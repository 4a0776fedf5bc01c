"""Figures of a table."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from mortalis.analysis import regroup, schema
from mortalis.errors import unknown
from mortalis.plotting import curves
from mortalis.tables.base import Table


def column_of(data: xr.Dataset, name: str) -> xr.DataArray:
    """A column by name, whether it is stored or derived."""
    derived = schema.DERIVED * ("cause" in data.dims)
    if name in data.data_vars:
        return data[name]
    if name in derived:
        return regroup.by_cause_column(data, name)
    raise unknown("column of this table", name, [*data.data_vars, *derived])


class Plotting(Table):
    """These methods of a table."""

    __slots__ = ()

    def plot(
        self,
        column: str = "mx",
        *,
        kind: str | None = None,
        hue: str | None = "auto",
        log: bool | None = None,
        colors: Mapping[Any, Any] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw a column by age; needs the `plot` extra. Gives the Axes, or an array of them.

        `kind` is "line", "stack" (the default for amounts by cause) or "lexis", a heat map over
        age and year. The dimension `hue` gets the colours, which `colors` may give by label, and
        each other dimension gets panels. `log` is by default on for `mx` and `qx`. `ax` takes one
        Axes for each panel.
        """
        values = column_of(self.data, column)
        return curves.plot(values, kind=kind, hue=hue, log=log, colors=colors, ax=ax)
