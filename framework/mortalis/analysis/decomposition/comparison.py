"""Decompose a block of pairs of tables: run the method, then split its answer by cause."""

from collections.abc import Mapping
from functools import partial

import attrs
import numpy as np

from mortalis.analysis.decomposition.counted import with_counted_rates
from mortalis.analysis.measures.evaluation import flag_doubts, value_of
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.metric import Metric
from mortalis.kernel import cause_split, lived_split
from mortalis.kernel.arrays import Array, divide, missing_where
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.labelled.blocks import checked_shape

_TOLERATED_RESIDUAL = 0.02


def _times_as_large(table: Columns, factor: Array) -> Columns:
    factor = factor[..., None]
    return table.replace(exposure=factor * table.exposure, deaths=factor * table.deaths)


@attrs.frozen
class Comparison:
    """A method, a metric and a way to split by cause."""

    method: DecompositionMethod
    metric: Metric
    proportional: bool = False

    def dims(self, has_causes: bool) -> tuple[str, ...]:
        """The dimensions of the contributions, besides the populations."""
        dims = ("cause",) if has_causes else ()
        return (*dims, "age") if self.method.by_age else dims

    def of_one_size(self, first: Columns, second: Columns) -> tuple[Columns, Columns]:
        """Each pair with the same total exposure, so that a method moves its shares by age alone.

        That holds for a metric which reads exposure but not the size of the population. As one may
        depend on size without saying so, a pair whose measure would change is left as it is.
        """
        first, second = (with_counted_rates(self.metric, table) for table in (first, second))
        has_exposure = "exposure" in first._given and "exposure" in second._given
        if self.metric.depends_on_size or not has_exposure:
            return first, second
        if "exposure" not in self.metric.inputs(first):
            return first, second
        sizes = [np.nansum(table.exposure, axis=-1) for table in (first, second)]
        growth = np.sqrt(divide(sizes[1], sizes[0]))
        growth = np.where(growth > 0, growth, 1)
        ignores_size = self._is_unmoved(first, growth) & self._is_unmoved(second, 1 / growth)
        growth = np.where(ignores_size, growth, 1)
        return _times_as_large(first, growth), _times_as_large(second, 1 / growth)

    def _is_unmoved(self, table: Columns, factor: Array) -> Array:
        resized = value_of(self.metric, _times_as_large(table, factor))
        return np.isclose(resized, value_of(self.metric, table), rtol=1e-11, atol=1e-14)

    def totals(
        self, first: Columns, second: Columns, out: Array | None = None
    ) -> Mapping[str, Array]:
        """The contributions, which may be written to `out`, the difference and the residual."""
        first, second = self.of_one_size(first, second)
        credited, slope = self.contributions(first, second)
        difference, residual = self.balance(first, second, credited)
        if np.isnan(difference).any():
            credited = missing_where(np.isnan(difference), credited)
        credited = self.by_cause(first, second, credited, slope, out)
        return {"contribution": credited, "difference": difference, "residual": residual}

    def contributions(self, first: Columns, second: Columns) -> tuple[Array, Array | None]:
        """What the method credits, and its slope in the rates if it gives one."""
        credited, slope = self.method.contributions_and_slope(first, second, self.metric)
        return self._checked(first, credited), slope

    def balance(self, first: Columns, second: Columns, credited: Array) -> tuple[Array, Array]:
        """The difference, and what `credited` leaves of it; with any doubt about either flagged."""
        start, end = value_of(self.metric, first), value_of(self.metric, second)
        difference = end - start
        flag_doubts(self.metric, [first, second], difference)
        cells = credited.reshape(len(credited), -1)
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
        return difference, residual

    def by_cause(
        self,
        first: Columns,
        second: Columns,
        credited: Array,
        slope: Array | None,
        out: Array | None = None,
    ) -> Array:
        """The contributions shared among the causes, if there are any and the method has not."""
        if not self._needs_split(first, credited):
            return credited
        if self.method.credits_years_lived:
            return self._by_cause_of_years_lived(first, second, credited)
        slope = self._slope(first, second, credited, slope)
        return cause_split.by_cause(first, second, credited, slope, out)

    def components(self, first: Columns, second: Columns) -> Mapping[str, Array]:
        """The method's parts, split by cause so that they add up to the split contributions."""
        first, second = self.of_one_size(first, second)
        undefined = np.isnan(value_of(self.metric, second) - value_of(self.metric, first))
        given = self.method.components(first, second, self.metric)
        parts = {
            name: missing_where(undefined, self._checked(first, given[name]))
            for name in self.method.parts
        }
        main, *others = self.method.parts
        if not self._needs_split(first, parts[main]):
            return parts
        if self.method.credits_years_lived:
            total = np.asarray(sum(parts.values()))
            whole_split = self._by_cause_of_years_lived(first, second, total)
            split = {n: self._by_cause_of_years_lived(first, second, parts[n], n) for n in others}
            return {main: whole_split - sum(split.values()), **split}
        slopes = {name: self._slope(first, second, parts[name], None, name) for name in others}
        whole = self.method.contributions_and_slope(first, second, self.metric)
        slopes[main] = self._slope(first, second, *whole) - sum(slopes.values())
        return {
            name: cause_split.by_cause(first, second, parts[name], slopes[name]) for name in parts
        }

    def summary(self, first: Columns, second: Columns) -> Mapping[str, Array]:
        """The method's own figures."""
        return self.method.summary(*self.of_one_size(first, second), self.metric)

    def _checked(self, table: Columns, credited: Array) -> Array:
        rows, ages, causes = len(table.mx), len(table.age), len(table.causes)
        if not self.method.by_age:
            shape: tuple[int, ...] = (rows, causes)
        else:
            shape = (rows, causes, ages) if causes and np.ndim(credited) == 3 else (rows, ages)
        return checked_shape(credited, shape, self.method.name)

    def _needs_split(self, table: Columns, credited: Array) -> bool:
        return bool(table.causes) and self.method.by_age and credited.ndim == 2

    def _part(self, part: str, first: Columns, second: Columns) -> Array:
        """One of the method's components or, with no name, its contributions."""
        if part:
            return self.method.components(first, second, self.metric)[part]
        return self.method.contributions(first, second, self.metric)

    def _by_cause_of_years_lived(
        self, first: Columns, second: Columns, credited: Array, part: str = ""
    ) -> Array:
        run, inputs = partial(self._part, part), self.metric.inputs(first)
        return lived_split.by_cause(run, first, second, credited, inputs)

    def _slope(
        self, first: Columns, second: Columns, credited: Array, slope: Array | None, part: str = ""
    ) -> Array:
        run = partial(self._part, part)
        if slope is None:
            inputs = self.metric.inputs(first)
            if "mx_by_cause" in inputs:
                slope = cause_split.probed_slope_by_cause(run, first, second)
            else:
                others = [name for name in inputs if name not in ("mx", "ax")]
                slope = cause_split.probed_slope(run, first, second, credited, others)
        if self.proportional and slope.ndim == credited.ndim:
            return cause_split.proportional_slope(first, second, credited, slope)
        return slope
