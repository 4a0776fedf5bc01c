"""Gupta's generalised double-decrement table."""

from collections.abc import Mapping

import xarray as xr

from mortalis.analysis.decomposition.pairs import map_pairs, paired
from mortalis.analysis.transform.causes import all_causes
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.labelled import assumptions
from mortalis.labelled.schema import with_long_names

_DECREMENTS = {
    "lx": "survivors in the first table",
    "dx": "deaths in the first table",
    "excess": "deaths from mortality beyond the second table's; an increment if negative",
    "common": "deaths from the second table's mortality",
}


def double_decrement(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """The first table's deaths, split into those that the second's mortality explains and not."""
    radix = assumptions.of(first).radix

    def split(one: Columns, other: Columns) -> Mapping[str, Array]:
        lx, dx = radix * one.lx, radix * one.dx
        excess = lx * one.excess_qx(other)
        return {"lx": lx, "dx": dx, "excess": excess, "common": dx - excess}

    both = paired(all_causes(first), all_causes(second))
    return with_long_names(
        map_pairs(both, split, dict.fromkeys(_DECREMENTS, ("age",))), _DECREMENTS
    )
