"""Drop or merge a table's causes, and derive its columns by cause."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortalis.analysis.construct import covariates
from mortalis.analysis.transform.sums import summed_in_groups
from mortalis.errors import unknown
from mortalis.labelled import assumptions, labels, schema
from mortalis.parsing import icd


def all_causes(data: xr.Dataset) -> xr.Dataset:
    """The table without its causes."""
    return data.drop_dims("cause", errors="ignore")


def cause_names(data: xr.Dataset, asked: str | Sequence[str]) -> list[str]:
    """One cause or several, as a list; an error for any that the table lacks."""
    names = [str(name) for name in np.ravel(asked if isinstance(asked, str) else list(asked))]
    for name in names:
        if name not in data.indexes["cause"]:
            raise unknown("cause", name, data.indexes["cause"])
    return names


def group_causes(data: xr.Dataset, groups: icd.Groups, rest: str | None) -> xr.Dataset:
    """Fewer causes, each the sum of its members."""
    causes = data["cause"].values.tolist()
    members = icd.grouping(causes, groups, rest)
    by_cause = data[[name for name in data.data_vars if "cause" in data[name].dims]]
    grouped = summed_in_groups(
        by_cause, "cause", list(members.values()), labels.causes(list(members))
    )
    covariates.require_apart_from_causes(data, grouped)
    return all_causes(data).assign(grouped.data_vars)


def by_cause_column(data: xr.Dataset, name: str) -> xr.DataArray:
    """A column for the eventual victims of each cause."""
    scale = assumptions.of(data).radix if name[:2] in schema.SCALED_BY_RADIX else 1
    outputs = {name: schema.core_dims(name)}
    columns = schema.map_tables(lambda table: {name: getattr(table, name) * scale}, data, outputs)
    return columns[name].assign_attrs(schema.described(name))


def column_named(data: xr.Dataset, name: str) -> xr.DataArray:
    """A column by name, whether it is stored or derived."""
    derived = schema.DERIVED if "cause" in data.dims else ()
    if name in data.data_vars:
        return data[name]
    if name in derived:
        return by_cause_column(data, name)
    raise unknown("column of this table", name, [*data.data_vars, *derived])
