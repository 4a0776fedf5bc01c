"""Select from a table, as long as what is left is still one."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.closures import closure_before
from mortalis.errors import DataError, unknown
from mortalis.kernel.law_tail import FITTED_FROM
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.schema import rates_of


def _still_a_table(data: xr.Dataset, part: xr.Dataset) -> xr.Dataset:
    if "cause" in data.dims and sorted(np.atleast_1d(part["cause"])) != sorted(
        data["cause"].values
    ):
        raise DataError(
            "some of the causes do not make a life table: select from table.mx_by_cause, "
            "or use group_causes, remove_cause or single_decrement"
        )
    for dim in part.dims:
        if dim in part.indexes and not part.indexes[dim].is_unique:
            raise DataError(f"this selects the same {dim} twice: give each once")
    if 0 in part.sizes.values():
        raise DataError("nothing matches this selection")
    ages = part.sizes.get("age")
    if ages is None or not np.array_equal(part["age"].values, data["age"].values[-ages:]):
        raise DataError(
            "a life table needs every age from its first on: use age=slice(first, None), "
            "abridge, or select from a column such as table.ex"
        )
    if ages == data.sizes["age"]:
        return part
    table = build.derived_table(part, rates_of(part), part["ax"], keep=schema.COUNTS)
    record = assumptions.of(data)
    first = part["age"].values[0]
    fitted_from = record.law_ages[0] if record.law_ages else FITTED_FROM
    lost_fitted_ages = record.closure == "law" and first > fitted_from
    lost_observed_ages = record.spread_from is not None and first >= record.spread_from
    if record.closure is not None and (lost_fitted_ages or lost_observed_ages):
        notes = {
            "rates": "fitted to younger ages that are no longer in the table",
            "closure": closure_before(data, "selected"),
        }
        return assumptions.updated(table, notes, closure=None, follows_counts=False)
    return table


def _selected(
    data: xr.Dataset, indexers: Mapping[Any, Any], select: Callable[[], xr.Dataset]
) -> xr.Dataset:
    for dim in indexers:
        if dim not in data.dims and dim not in data.indexes:
            raise unknown("dimension", dim, data.dims)
    return _still_a_table(data, select())


def by_label(data: xr.Dataset, indexers: Mapping[Any, Any]) -> xr.Dataset:
    """`Dataset.sel`, if what is left is still a table."""
    indexers = {dim: labels.wanted(dim, wanted) for dim, wanted in indexers.items()}
    # A file of one sex or year gives a table with that label but no such dimension.
    for name in [name for name in indexers if name in data.coords and not data[name].ndim]:
        if not np.array_equal(wanted := indexers.pop(name), data[name].values):
            raise unknown(name, wanted, [data[name].item()])
    try:
        return _selected(data, indexers, lambda: data.sel(indexers))
    except KeyError as error:
        for dim, wanted in indexers.items():
            for label in [] if isinstance(wanted, slice) else np.ravel(wanted).tolist():
                if label not in data.indexes[dim]:
                    raise unknown(dim, label, data.indexes[dim]) from None
        raise DataError(f"nothing matches this selection: {error}") from error


def by_position(data: xr.Dataset, indexers: Mapping[Any, Any]) -> xr.Dataset:
    """`Dataset.isel`, if what is left is still a table."""
    return _selected(data, indexers, lambda: data.isel(indexers))
