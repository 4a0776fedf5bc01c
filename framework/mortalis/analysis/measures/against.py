"""Put the table that is held fixed beside the one that is measured."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.transform import causes, merge_ages, selection
from mortalis.errors import DataError, listing
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import AGAINST
from mortalis.labelled import assumptions, schema
from mortalis.labelled.matching import matched

_WHAT = "the table in against="


def data_of_against(table: Any) -> xr.Dataset:
    """The Dataset of what was given as `against=`."""
    data = getattr(table, "data", None)
    if not (isinstance(data, xr.Dataset) and assumptions.has_record(data)):
        raise DataError(
            f"against= takes a LifeTable, not a {type(table).__name__}: "
            "build one with LifeTable.from_rates or mt.read"
        )
    return data


def _edges_needed(data: xr.Dataset, until: float | None) -> Array:
    """The limits of the intervals that are read; the last is infinite if the open one is."""
    edges = schema.age_edges(data).astype(float)
    if assumptions.end_of(data) is None:
        edges = np.append(edges, math.inf)
    return edges if until is None else edges[: np.searchsorted(edges, until) + 1]


def _on_intervals(other: xr.Dataset, edges: Array) -> xr.Dataset:
    """The other table on these intervals, which may each hold several of its own."""
    absent = np.setdiff1d(edges, _edges_needed(other, None))
    if len(absent) and np.isinf(absent[0]):
        assumptions.require_complete(other, _WHAT)
    if len(absent):
        raise DataError(
            f"{_WHAT} has no interval that starts at age {listing(f'{x:g}' for x in absent)}: "
            "bring the tables to the same ages, with abridge, split_ages, extend or sel"
        )
    other = selection.by_label(other, {"age": slice(edges[0], None)})
    age = other["age"].values
    starts = age[np.isin(age, edges) | (age > edges[-1])]
    return other if len(starts) == len(age) else merge_ages.abridge(other, starts)


def with_against(
    data: xr.Dataset,
    other: xr.Dataset,
    until: float | None = None,
    adapted: Callable[[xr.Dataset], xr.Dataset] = lambda other: other,
) -> xr.Dataset:
    """The table with the variables from which `Columns.against` is made.

    `adapted` changes the other table once it is on the right intervals.
    """
    has_causes = "cause" in data.dims and "cause" in other.dims
    if not (has_causes and set(data["cause"].values) == set(other["cause"].values)):
        other = causes.all_causes(other)
    other = adapted(_on_intervals(other, _edges_needed(data, until)))
    grid = schema.Grid.of(other)
    fixed = matched(schema.sources(other), data, _WHAT)
    # Ages past `until` are never read, so may be missing.
    fixed = fixed.reindex({dim: data[dim].values for dim in ("age", "cause") if dim in fixed.dims})
    own_dims = [dim for dim in fixed.dims if dim not in data.dims and dim in fixed.indexes]
    named = {AGAINST + grid.column_name(str(n)): fixed.variables[n] for n in fixed.data_vars}
    return data.assign(named).assign_coords({dim: fixed[dim].variable for dim in own_dims})
