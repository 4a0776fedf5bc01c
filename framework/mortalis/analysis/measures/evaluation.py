"""Metrics and their sensitivities over whole tables."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.errors import DataError, warn
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.blocks import checked_shape
from mortalis.labelled.schema import deaths_of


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
    settings = attrs.evolve(build.Settings.of(data), ax=None, derived=False)
    counts = deaths_of(data), data["exposure"]
    return build.from_counts(*counts, "pool", settings, has_causes="cause" in data.dims)


def value_of(metric: Metric, table: Columns) -> Array:
    """The metric of each table, and NaN where it is not finite."""
    values = checked_shape(metric.compute(table), table.mx.shape[:-1], metric.name)
    return np.where(np.isfinite(values), values, np.nan)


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


def values_from(metric: Metric, table: Columns, starts: list[int]) -> Array:
    """The metric from each of these positions, along a last axis, with its doubts flagged."""
    tables = [table.from_age(table.age[start]) for start in starts]
    values = np.stack([value_of(metric, later) for later in tables], axis=-1)
    flag_doubts(metric, tables, values.sum(axis=-1))
    return values


def measure(data: xr.Dataset, metric: Metric, age: Any) -> xr.DataArray:
    """The metric of each population, from one starting age or from each of a list."""
    data = observed_for(metric, data)
    starts, several = starts_of(data, age), bool(np.ndim(age))

    def compute(table: Columns) -> Mapping[str, Array]:
        values = values_from(metric, table, starts)
        return {"value": values if several else values[:, 0]}

    coords = coords_of_starts(data, age)
    measured = schema.map_tables(compute, data, {"value": list(coords)}, coords=coords)
    return described(measured["value"], metric.name, metric.units)


def described(values: xr.DataArray, name: str, units: str) -> xr.DataArray:
    """The values with a name and units."""
    values.name = name
    values.attrs = {"long_name": name.replace("_", " "), **({"units": units} if units else {})}
    return values


def sensitivity(data: xr.Dataset, metric: Metric, age: Any) -> xr.DataArray:
    """d measure / d mx at each age from the starting one."""

    def compute(table: Columns) -> Mapping[str, Array]:
        values = value_of(metric, table)
        flag_doubts(metric, [table], values)
        slope = checked_shape(metric.gradient(table), table.mx.shape, metric.name)
        return {"value": np.where(np.isnan(values)[:, None], np.nan, slope)}

    data = observed_for(metric, data)
    slopes = schema.map_tables(compute, data, {"value": ("age",)}, start=start_of(data, age))
    units = f"{metric.units} per unit of mx" if metric.units else ""
    return described(slopes["value"], f"sensitivity_of_{metric.name}", units)
