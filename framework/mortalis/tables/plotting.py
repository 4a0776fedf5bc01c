"""Figures of a table."""

from collections.abc import Mapping
from typing import Any

from mortalis.analysis import regroup, schema
from mortalis.errors import unknown
from mortalis.plotting import curves
from mortalis.tables.base import Table

_DERIVED = tuple(f"{name}_by_cause" for name in ("dx", "lx", "Lx", "Tx", "ex"))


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
        derived = _DERIVED * self._has_causes
        if column in self.data.data_vars:
            values = self.data[column]
        elif column in derived:
            values = regroup.by_cause_column(self.data, column)
        else:
            if column in schema.COUNTS and "cause" not in column:
                schema.require_counts(self.data, f"a plot of {column}")
            raise unknown("column", column, [*self.data.data_vars, *derived])
        return curves.plot(values, kind=kind, hue=hue, log=log, colors=colors, ax=ax)
