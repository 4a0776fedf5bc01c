"""What is asked of a table: a metric, maybe until some age and against another table."""

from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build, covariates
from mortalis.analysis.measures.against import data_of_against, with_against
from mortalis.analysis.measures.bare_counts import with_bare_counts
from mortalis.analysis.measures.merged_rates import with_merging_doubted
from mortalis.errors import DataError, warn
from mortalis.extension import registry
from mortalis.extension.metric import Metric
from mortalis.kernel import truncation
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.labelled import arguments, assumptions, schema

FRAMING = ("until", "against")
"""Options that mortalis gives every metric, unless the plugin has a field of that name."""


@attrs.frozen(eq=False)
class Question:
    """A metric, and the options that mortalis itself serves."""

    metric: Metric
    until: float | None = None
    against: xr.Dataset | None = None

    @classmethod
    def of(cls, name: str | Metric, options: Mapping[str, Any]) -> "Question":
        """The question that a metric's name and a call's keywords ask."""
        own, framing = without_framing(options, [registry.plugin_class("metric", name)])
        return cls.framed(registry.metric(name, **own), framing)

    @classmethod
    def framed(cls, metric: Metric, framing: Mapping[str, Any]) -> "Question":
        until, against = framing.get("until"), framing.get("against")
        return cls(
            metric,
            None if until is None else arguments.number(until, "until"),
            None if against is None else data_of_against(against),
        )

    def whole_table(self, data: xr.Dataset, age: Any = None) -> xr.Dataset:
        """The table that the metric reads, with `against` beside it, still at all its ages."""
        self._require_ages(data, age)
        data = observed_for(self.metric, data)
        if self.metric.observed:
            data = with_bare_counts(data)
        if self.against is None:
            return data
        if not (self.metric.observed and self.metric.observed_against):
            return with_against(data, self.against, self.until)
        both = with_against(data, self.against, self.until, partial(observed_for, self.metric))
        return with_merging_doubted(both, self.against, age, self.until)

    def table(self, data: xr.Dataset, age: Any = None) -> xr.Dataset:
        """The variables that the metric reads, up to the age `until`."""
        data = self.whole_table(data, age)
        return data if self.until is None else _ended_at(data, self.until)

    def last_age(self, data: xr.Dataset) -> float | None:
        """The age at which the measure stops, if it does: for its label."""
        own = getattr(self.metric, "until", None)
        ages = [self.until, assumptions.end_of(data), own if isinstance(own, Real) else None]
        return min((float(age) for age in ages if age is not None), default=None)

    def _require_ages(self, data: xr.Dataset, age: Any) -> None:
        end = assumptions.end_of(data)
        for until in (self.until, getattr(self.metric, "until", None)):
            if end is not None and isinstance(until, Real) and float(until) > end:
                raise DataError(
                    f"until={until:g} is past the table's end, {end:g}: extend it first"
                )
        if self.until is None:
            return
        starts = data["age"].values[:1] if age is None else np.ravel(age)
        if starts.dtype.kind in "iuf" and (starts >= self.until).any():
            raise DataError(
                f"until={self.until:g} must be above the starting age, {starts.max():g}"
            )
        if self.metric.observed and self.until not in schema.age_edges(data):
            raise DataError(
                f"until={self.until:g} lies inside an interval, whose counts cannot be divided: "
                "stop where an interval starts"
            )


def without_framing(
    options: Mapping[str, Any], classes: Iterable[Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for these plugins, and those that are left to mortalis."""
    asked = [name for name in FRAMING if name in options]
    taken = {name for cls in classes for name in registry.option_names(cls)} if asked else set()
    framing = {name: options[name] for name in asked if name not in taken}
    return {name: options[name] for name in options if name not in framing}, framing


def _ended_at(data: xr.Dataset, until: float) -> xr.Dataset:
    """The variables that fix the partial table which ends at this age."""
    grid, age = schema.Grid.of(data), data["age"].values
    outputs = {str(name): schema.core_dims(str(name)) for name in schema.sources(data).data_vars}

    def cut(table: Columns) -> Mapping[str, Array]:
        shorter = truncation.until(table, until)
        return {name: shorter._given[grid.column_name(name)][..., :-1] for name in outputs}

    ended = schema.map_tables(cut, data, outputs, coords={"age": age[age < until]})
    return assumptions.updated(assumptions.attach(ended, assumptions.of(data)), {}, end=until)


def observed_for(metric: Metric, data: xr.Dataset) -> xr.Dataset:
    """The table, or for a metric of the observed population, the one that its counts give."""
    if not metric.observed or assumptions.rates_follow_counts(data):
        return data
    if "deaths" not in data:
        if "exposure" in data and assumptions.of(data).abridged:
            warn(
                f"{metric.name} of a table both abridged and changed is off, the more so the "
                "wider the groups, as its rates are not deaths over exposure: use unabridged ages"
            )
        return data
    # Counts may be missing where the table's rates are not, so that is news.
    settings = attrs.evolve(build.Settings.of(data), ax=None, derived=False, spelt_end=np.inf)
    counts = schema.deaths_of(data), data["exposure"]
    table = build.from_counts(*counts, "pool", settings, has_causes="cause" in data.dims)
    table = table.assign(covariates.carried(data, table))
    return assumptions.updated(table, {}, covariates=assumptions.covariates_of(data))
