"""Decompose a block of pairs of tables: run the method, then split its answer by cause."""

from collections.abc import Mapping

import attrs
import numpy as np

from mortalis.analysis.blocks import checked_shape
from mortalis.analysis.measure import flag_doubts, value_of
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.metric import Metric
from mortalis.kernel import split
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag

_TOLERATED_RESIDUAL = 0.02


@attrs.frozen
class Comparison:
    """A method, a metric and a way to split by cause."""

    method: DecompositionMethod
    metric: Metric
    proportional: bool = False

    def dims(self, has_causes: bool) -> tuple[str, ...]:
        """The dimensions of the contributions, besides the populations."""
        return ("cause",) * has_causes + ("age",) * self.method.by_age

    def totals(
        self, first: Columns, second: Columns, out: Array | None = None
    ) -> Mapping[str, Array]:
        """The contributions, which may be written to `out`, the difference and the residual."""
        start, end = value_of(self.metric, first), value_of(self.metric, second)
        difference = end - start
        flag_doubts(self.metric, [first, second], difference)
        found, slope = self.method.contributions_and_slope(first, second, self.metric)
        found = self._checked(first, found)
        if np.isnan(difference).any():
            found = (found.T + 0 * difference).T
        cells = found.reshape(len(found), -1)
        residual = difference - cells.sum(axis=-1)
        name = self.method.name
        flag(
            np.isnan(residual) & ~np.isnan(difference),
            f"{name} gives no contributions, so NaN,",
            f"{self.metric.name} or the method is undefined between the two tables",
        )
        rounding = 1e-10 * (np.abs(start) + np.abs(end))
        flag(
            np.abs(residual) > _TOLERATED_RESIDUAL * np.abs(cells).sum(axis=-1) + rounding,
            f"{name} leaves a residual above 2% of the sum of absolute contributions",
            "report it with them, or use an exact method such as stepwise",
        )
        if self._needs_split(first, found):
            slope = self._slope(first, second, found, slope)
            found = split.by_cause(first, second, found, slope, out)
        return {"contribution": found, "difference": difference, "residual": residual}

    def components(self, first: Columns, second: Columns) -> Mapping[str, Array]:
        """The method's parts, split by cause so that they add up to the split contributions."""
        undefined = 0 * (value_of(self.metric, second) - value_of(self.metric, first))
        given = self.method.components(first, second, self.metric)
        parts = {
            name: (self._checked(first, given[name]).T + undefined).T for name in self.method.parts
        }
        main, *others = self.method.parts
        if not self._needs_split(first, parts[main]):
            return parts
        slopes = {name: self._slope(first, second, parts[name], None, name) for name in others}
        whole = self.method.contributions_and_slope(first, second, self.metric)
        slopes[main] = self._slope(first, second, *whole) - sum(slopes.values())
        return {name: split.by_cause(first, second, parts[name], slopes[name]) for name in parts}

    def summary(self, first: Columns, second: Columns) -> Mapping[str, Array]:
        """The method's own figures."""
        return self.method.summary(first, second, self.metric)

    def _checked(self, table: Columns, found: Array) -> Array:
        rows, ages, causes = len(table.mx), len(table.age), len(table.causes)
        if not self.method.by_age:
            shape: tuple[int, ...] = (rows, causes)
        else:
            shape = (rows, causes, ages) if causes and np.ndim(found) == 3 else (rows, ages)
        return checked_shape(found, shape, self.method.name)

    def _needs_split(self, table: Columns, found: Array) -> bool:
        return bool(table.causes) and self.method.by_age and found.ndim == 2

    def _slope(
        self, first: Columns, second: Columns, found: Array, slope: Array | None, part: str = ""
    ) -> Array:
        def run(one: Columns, other: Columns) -> Array:
            if part:
                return self.method.components(one, other, self.metric)[part]
            return self.method.contributions(one, other, self.metric)

        if slope is None:
            inputs = self.metric.inputs(first)
            if "mx_by_cause" in inputs:
                slope = split.probed_slope_by_cause(run, first, second)
            else:
                slope = split.probed_slope(run, first, second, found, "exposure" in inputs)
        if self.proportional and slope.ndim == found.ndim:
            return split.proportional_slope(first, second, found, slope)
        return slope
