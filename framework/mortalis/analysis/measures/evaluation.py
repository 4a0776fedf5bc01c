"""Metrics and their sensitivities over whole tables."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.measures.question import Question
from mortalis.errors import DataError
from mortalis.extension.metric import Metric
from mortalis.extension.plugin import optional_method
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import labels, schema
from mortalis.labelled.blocks import checked_shape


def start_of(data: xr.Dataset, age: Any) -> int:
    """The position of one starting age; None is the first."""
    if np.ndim(age):
        raise DataError("give one starting age here, not several")
    return 0 if age is None else labels.age_positions(data.variables["age"].values, [age])[0]


def starts_of(data: xr.Dataset, age: Any) -> list[int]:
    """The positions of one starting age or of a list of them."""
    grid = data.variables["age"].values
    starts = [0] if age is None else labels.age_positions(grid, np.ravel(age).tolist())
    if not starts:
        raise DataError("the list of ages is empty")
    return starts


def coords_of_starts(data: xr.Dataset, age: Any) -> dict[str, Array]:
    """The dimension that a list of starting ages adds to a result; none for one age."""
    return {"age": data["age"].values[starts_of(data, age)]} if np.ndim(age) else {}


def value_of(metric: Metric, table: Columns) -> Array:
    """The metric of each table, and NaN where it is not finite."""
    values = checked_shape(metric.compute(table), table.mx.shape[:-1], metric.name)
    if table.end is not None:
        _require_no_open_rate(metric, table)
    return np.where(np.isfinite(values), values, np.nan)


def _require_no_open_rate(metric: Metric, table: Columns) -> None:
    """An error if the metric takes the rate that ends a partial table for a real one."""
    first = table[(slice(1),) * (table.mx.ndim - 1)]
    doubled = np.where(first.age == table.end, 2, 1) * first.mx
    usual, changed = (metric.compute(first.replace(mx=mx)) for mx in (first.mx, doubled))
    if not np.allclose(usual, changed, rtol=1e-6, atol=1e-9, equal_nan=True):
        raise DataError(
            f"{metric.name} depends on the rate of the open interval, and a table until "
            f"{table.end:g} has none: measure the whole table, or make the metric leave out "
            "the last age where `table.end` is set"
        )


def flag_doubts(metric: Metric, tables: list[Columns], values: Array) -> None:
    """Ask for the metric's own warnings, and for one where it is undefined."""
    reason = metric.undefined or "its formula gives no finite number"
    flag(np.isnan(values), f"{metric.name} is undefined, so NaN,", reason)
    cautions: dict[str, Array] = {}
    for table in tables:
        for message, doubtful in metric.cautions(table).items():
            cautions[message] = cautions.get(message, False) | np.asarray(doubtful)
    for message, doubtful in cautions.items():
        flag(doubtful, *message.partition(": ")[::2])


def flag_noise(metric: Metric, table: Columns) -> None:
    """Warn where a table with counts has fewer deaths than draws of this metric need."""
    least = optional_method(metric, Metric.least_deaths)(table)
    if isinstance(least, Real) and least:
        flag(
            np.nansum(table.deaths, axis=-1) < least,
            f"with under {least:,.0f} deaths, noise biases {metric.name}",
            "its limits miss the true value too often; use wider age groups, or pool populations",
        )


def values_from(metric: Metric, table: Columns, starts: list[int]) -> Array:
    """The metric from each of these positions, along a last axis, with its doubts flagged."""
    tables = [table.from_age(table.age[start]) for start in starts]
    values = np.stack([value_of(metric, later) for later in tables], axis=-1)
    flag_doubts(metric, tables, values.sum(axis=-1))
    return values


def measure(data: xr.Dataset, question: Question, age: Any) -> xr.DataArray:
    """The metric of each population, from one starting age or from each of a list."""
    data, metric = question.table(data, age), question.metric
    starts, several = starts_of(data, age), bool(np.ndim(age))

    def compute(table: Columns) -> Mapping[str, Array]:
        values = values_from(metric, table, starts)
        if "draw" in data.dims and "deaths" in data:
            flag_noise(metric, table.from_age(table.age[max(starts)]))
        return {"value": values if several else values[:, 0]}

    coords = coords_of_starts(data, age)
    measured = schema.map_tables(compute, data, {"value": list(coords)}, coords=coords)
    return described(measured["value"], metric.name, metric.units, question.last_age(data))


def description(long_name: str, units: str, until: float | None = None) -> dict[str, Any]:
    """The attributes of a result. One that stops at an age says so in words, and as `until`."""
    attributes: dict[str, Any] = {"long_name": long_name.replace("_", " ")}
    if units:
        attributes["units"] = units
    if until is not None:
        attributes["long_name"] += f" until {until:g}"
        attributes["until"] = until
    return attributes


def described(
    values: xr.DataArray, name: str, units: str, until: float | None = None
) -> xr.DataArray:
    """The values with a name and units."""
    values.name = name
    values.attrs = description(name, units, until)
    return values


def sensitivity(data: xr.Dataset, question: Question, age: Any) -> xr.DataArray:
    """d measure / d mx at each age from the starting one."""
    data, metric = question.table(data, age), question.metric

    def compute(table: Columns) -> Mapping[str, Array]:
        values = value_of(metric, table)
        flag_doubts(metric, [table], values)
        slope = checked_shape(metric.gradient(table), table.mx.shape, metric.name)
        return {"value": np.where(np.isnan(values)[:, None], np.nan, slope)}

    slopes = schema.map_tables(compute, data, {"value": ("age",)}, start=start_of(data, age))
    units = f"{metric.units} per unit of mx" if metric.units else ""
    name = f"sensitivity_of_{metric.name}"
    return described(slopes["value"], name, units, question.last_age(data))
