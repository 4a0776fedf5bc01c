"""Add up variables within groups of ages or causes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.labelled import labels
from mortalis.labelled.apply import apply


def group_starts(age: Array, starts: Any) -> list[int]:
    """The positions at which these groups of ages begin."""
    age = labels.age_starts(age)
    if (np.diff(age) <= 0).any():
        raise DataError("the ages are not in order: sort them before grouping")
    positions = labels.age_positions(age, sorted(set(labels.age_starts(list(starts)).tolist())))
    if positions[0] != 0:
        raise DataError(f"the first group must start at the first age, {age[0]:g}")
    return positions


def summed_in_groups(
    data: xr.Dataset, dim: str, groups: Sequence[Sequence[int]], names: Any
) -> xr.Dataset:
    """Each variable summed over groups of positions along `dim`, which gets these labels."""

    def add(block: Mapping[str, Array]) -> Mapping[str, Array]:
        axis = 1 if dim == "cause" else -1
        sums = [block["parts"].take(group, axis).sum(axis) for group in groups]
        return {"sums": np.stack(sums, axis)}

    sums = {}
    for name, values in data.data_vars.items():
        core = [core for core in ("cause", "age") if core in values.dims]
        parts = values.to_dataset(name="parts")
        sums[name] = apply(add, parts, {"sums": core}, coords={dim: names})["sums"]
        sums[name].attrs = values.attrs
    return xr.Dataset(sums)


def summed_by_age(data: xr.Dataset, positions: Sequence[int]) -> xr.Dataset:
    """Each variable summed within the groups of ages that begin at these positions."""
    if not data.data_vars:
        return data
    groups = np.split(np.arange(data.sizes["age"]), positions[1:])
    return summed_in_groups(
        data, "age", [g.tolist() for g in groups], data["age"].values[list(positions)]
    )
