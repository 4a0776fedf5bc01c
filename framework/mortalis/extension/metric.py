"""The base class of metrics."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, final

import numpy as np

from mortalis.extension.plugin import Plugin
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns, MissingColumn
from mortalis.kernel.derivative import differentiate


class Metric(Plugin):
    """One number for each life table. A subclass needs only `name` and `compute`."""

    units: ClassVar[str] = ""

    smooth: ClassVar[bool] = True
    """Whether it has a continuous derivative in the rates, as a standard error needs."""

    observed: ClassVar[bool] = False
    """Whether `mx` must be deaths over exposure, which it is not in a table that was abridged."""

    observed_against: ClassVar[bool] = True
    """Whether `observed` holds for `against` too; not if its life expectancy is what counts."""

    depends_on_size: ClassVar[bool] = False
    """Whether it changes when deaths and exposure are all multiplied alike, as a count does."""

    undefined: ClassVar[str] = ""
    """When `compute` may return NaN, in words for the warning that then follows."""

    group_parts: ClassVar[tuple[str, ...]] = ("between", "within")
    """Names of what `between_within` returns, besides `total`."""

    @abstractmethod
    def compute(self, table: Columns) -> Array:
        """The measure of each table: the shape of `table.mx` without its last axis."""

    def derivative(self, table: Columns) -> Array | None:
        """Optional: d measure / d mx by age, with `ax` fixed in the closed intervals."""
        return None

    def ax_derivative(self, table: Columns) -> Array | None:
        """Optional: d measure / d ax by age, with `mx` fixed; 0 in the open interval."""
        return None

    def cautions(self, table: Columns) -> Mapping[str, Array]:
        """Optional: warnings as "problem: advice", each with a mask of the tables it is for."""
        return {}

    def limits(self, table: Columns, level: float) -> tuple[Array, Array] | None:
        """Optional: the lower and upper confidence limits that `table.interval` is to give."""
        return None

    def between_within(self, groups: Columns, weights: Array) -> Mapping[str, Array]:
        """Optional: the `total` of the groups as one cohort, and the `group_parts` that add to it.

        The groups are on the axis before age, and on the last axis of `weights`, which sum to 1.
        """
        raise NotImplementedError

    @final
    def inputs(self, table: Columns) -> tuple[str, ...]:
        """The columns that fix this measure: `mx` or `mx_by_cause`, `ax`, and any others it reads.

        Those are `exposure`, and "covariate:" with a covariate's name. `getattr`, `replace`, `only`
        and `gradient` take each of these names.
        """
        one = table[(slice(1),) * (table.mx.ndim - 1)]
        extra = self._columns_read(one)
        while True:
            narrowed = one.only(*extra)
            try:
                self.compute(narrowed)
            except MissingColumn as missing:
                needed = "exposure" if missing.name == "deaths" else missing.name
                if needed in extra or missing.name.startswith("against"):
                    raise
                extra.append(needed)
            else:
                return ("ax", *extra) if "mx_by_cause" in extra else ("mx", "ax", *extra)

    def _columns_read(self, table: Columns) -> list[str]:
        """The counts and causes that `compute` uses if it has them, though it may do without."""
        if not (table.causes or "exposure" in table._given):
            return []
        self.compute(table)
        cached = vars(table)
        read = ["mx_by_cause"] if "mx_by_cause" in cached else []
        if "exposure" in table._given and cached.keys() & {"deaths", "exposure"}:
            read.append("exposure")
        return read

    @final
    def gradient(self, table: Columns, column: str = "mx", where: Array | None = None) -> Array:
        """d measure / d column: the declared derivative if there is one, else a numerical one.

        `where` marks the cells that are needed; the others may come back as 0.
        """
        declared = {"mx": self.derivative, "ax": self.ax_derivative}.get(column)
        slope = declared(table) if declared else None
        if slope is not None:
            return np.asarray(slope)
        return differentiate(self.compute, table.only(*self.inputs(table), column), column, where)
