"""Give each population of a table its own part of some outside data, by label."""

from collections.abc import Hashable

import pandas as pd
import xarray as xr

from mortalis.errors import DataError, listing
from mortalis.labelled.inputs import Labelled, lined_up


def matched(other: Labelled, data: xr.Dataset, what: str) -> Labelled:
    """`other` for the table's populations, in their order, with no coordinates but its indexes.

    It may have more labels than the table. Dimensions that the table knows nothing of stay.
    """
    for dim in [dim for dim in other.dims if dim not in ("age", "cause")]:
        if dim in data.coords and dim in other.indexes:
            other = other.isel({dim: _positions(other, data, dim, what)})
    notes = [name for name in other.coords if name not in other.xindexes]
    other = other.drop_vars(notes)
    populations = data.drop_dims(["age", "cause"], errors="ignore")
    return lined_up(other, populations, f"the table and {what}")


def _positions(other: Labelled, data: xr.Dataset, dim: Hashable, what: str) -> int | list[int]:
    """Where the table's labels of this name, or its only one, are along `other`'s dimension."""
    is_single = data[dim].ndim == 0
    if not is_single and dim not in data.dims:
        raise DataError(f"{what} varies by {dim}, which is no dimension of the table: select one")
    wanted = [data[dim].values[()]] if is_single else data.indexes[dim].tolist()
    offered = other.indexes[dim]
    positions: list[int] = offered.get_indexer(pd.Index(wanted)).tolist()
    if absent := [label for label, at in zip(wanted, positions, strict=True) if at < 0]:
        raise DataError(
            f"{what} has no {dim} {listing(absent)}, only {listing(offered, 6)}: give it the "
            f"table's {dim} labels, or select one {dim} to stand for all"
        )
    return positions[0] if is_single else positions
