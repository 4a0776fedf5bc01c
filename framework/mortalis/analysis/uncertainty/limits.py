"""Confidence limits of a metric: its own, or else those of draws that are never kept."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.analysis.measures.question import Question
from mortalis.analysis.uncertainty import doubts, intervals, sampled_covariates
from mortalis.analysis.uncertainty.redrawing import (
    Redrawing,
    Tables,
    identities,
    require_own_counts,
)
from mortalis.extension.metric import Metric
from mortalis.extension.plugin import optional_method, overrides
from mortalis.kernel import truncation
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import collecting_flags
from mortalis.labelled import schema
from mortalis.labelled.apply import apply
from mortalis.labelled.blocks import checked_shape

_DRAWS, _SEED = 1000, 1


@attrs.frozen(eq=False)
class _Job:
    """One call, as it is done to each block of tables."""

    data: xr.Dataset
    question: Question
    starts: list[int]
    level: float

    def __call__(self, block: Mapping[str, Array]) -> dict[str, Array]:
        metric, table = self.question.metric, self._columns(block)
        estimate = evaluation.values_from(metric, table, self.starts)
        has_counts = "deaths" in block
        if not has_counts:
            sampled_covariates.require_sample_alone(metric, table, self.data, "an interval")
        own = [_own_limits(metric, part, self.level) for part in self._parts(table) if has_counts]
        if own and all(limits is not None for limits in own):
            lower, upper = np.stack(own, axis=-1)  # type: ignore[arg-type]
        else:
            reads_causes = any("mx_by_cause" in metric.inputs(one) for one in self._parts(table))
            lower, upper = self._from_draws(block if reads_causes else _all_causes(block))
        results = {"estimate": estimate, "lower": lower, "upper": upper}
        return {name: np.where(np.isnan(estimate), np.nan, one) for name, one in results.items()}

    def _columns(self, block: Mapping[str, Array]) -> Columns:
        return truncation.until(schema.Grid.of(self.data).columns(block), self.question.until)

    def _parts(self, table: Columns) -> list[Columns]:
        return [table.from_age(table.age[start]) for start in self.starts]

    def _from_draws(self, block: Mapping[str, Array]) -> Array:
        if "deaths" in block:
            require_own_counts(self.data, "an interval")
            for part in self._parts(self._columns(block)):
                evaluation.flag_noise(self.question.metric, part)
                if self.question.last_age(self.data) is None:
                    doubts.of_merged_ages(self.data, part)
        values = np.empty((len(block["mx"]), len(self.starts), _DRAWS))
        for row in range(len(values)):
            one = {name: array[row : row + 1] for name, array in block.items()}
            with collecting_flags():  # they would name a draw, which the user never sees
                parts = self._parts(self._columns(self._drawn(one)))
                values[row] = [evaluation.value_of(self.question.metric, part) for part in parts]
        return intervals.quantiles(values, self.level)[1:]

    def _drawn(self, one: Mapping[str, Array]) -> dict[str, Array]:
        """The arrays of one population, with a row for each draw."""
        drawn = {name: np.broadcast_to(a, (_DRAWS, *a.shape[1:])) for name, a in one.items()}
        drawn |= sampled_covariates.drawn_in_block(self.data, one, _DRAWS, _SEED)
        if "deaths" not in one:
            return drawn
        redrawing, own = Redrawing.of(self.data, "bayes", _SEED), np.zeros(_DRAWS, dtype=int)
        tables = redrawing(Tables.of(one), own, one["own keys"], np.arange(_DRAWS))
        drawn["mx"], drawn["deaths"] = tables.rates.sum(axis=1), tables.deaths.sum(axis=1)
        drawn["ax"] = tables.ax
        if "mx_by_cause" in one:
            drawn["mx_by_cause"] = tables.rates
        return drawn


def _own_limits(metric: Metric, table: Columns, level: float) -> Array | None:
    limits = optional_method(metric, Metric.limits)(table, level)
    if limits is None:
        return None
    return np.stack([checked_shape(one, table.mx.shape[:-1], metric.name) for one in limits])


def _all_causes(block: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in block.items() if not name.endswith("_by_cause")}


def interval(data: xr.Dataset, question: Question, age: Any, level: float) -> xr.Dataset:
    """The metric of each population, with its `lower` and `upper` limits."""
    level, metric = intervals.checked_level(level), question.metric
    if "draw" in data.dims:
        return intervals.interval(evaluation.measure(data, question, age), level)
    sampled = sampled_covariates.sampled(data)
    # Limits of its own, or a table built again from its counts, need no closure.
    needs_closure = not (overrides(metric, Metric.limits) or metric.observed)
    if needs_closure if "deaths" in data else not sampled:
        require_own_counts(data, "an interval")
    data = question.whole_table(data, age)
    job = _Job(data, question, evaluation.starts_of(data, age), level)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        return {name: one if np.ndim(age) else one[:, 0] for name, one in job(block).items()}

    inputs = schema.sources(data, *schema.COUNTS, *(one.error_name for one in sampled))
    inputs = inputs.assign(identities(data) | sampled_covariates.keys_of(data))
    coords = evaluation.coords_of_starts(data, age)
    outputs = dict.fromkeys(intervals.PARTS, tuple(coords))
    rows = max(1, 10 * BLOCK // (_DRAWS * len(job.starts)))
    result = apply(run, inputs, outputs, coords=coords, rows=rows, skip_nan=["ax"])
    for name in outputs:
        result[name].attrs = evaluation.description(
            metric.name, metric.units, question.last_age(data)
        )
    return result.assign_attrs(level=level)
