"""Summarise anything that was computed on resampled tables."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import xarray as xr

from mortalis.errors import DataError, listing
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import flag
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import numeric


def _one_array(values: xr.DataArray | xr.Dataset) -> xr.DataArray:
    if not isinstance(values, xr.DataArray | xr.Dataset):
        raise DataError(
            f"expected a DataArray or Dataset, not a {type(values).__name__}: "
            "pass a result, such as a measure, a column or a fit's parameters"
        )
    if "draw" not in values.dims:
        raise DataError("there is no 'draw' dimension: compute these values on table.resample()")
    if values.sizes["draw"] < 2:
        raise DataError("an interval needs many draws: use resample(draws=1000)")
    if isinstance(values, xr.DataArray):
        return values
    if len({frozenset(variable.dims) for variable in values.data_vars.values()}) != 1:
        raise DataError(
            f"the variables ({listing(values)}) have different dimensions: pass one at a time"
        )
    return values.to_dataarray("variable").drop_attrs(deep=False)


def interval(values: xr.DataArray | xr.Dataset, level: float = 0.95) -> xr.Dataset:
    """`estimate`, `lower` and `upper`: the median of the draws, and their central `level`.

    `values` is anything computed on `table.resample()`. The variables of a Dataset become a
    dimension, `variable`. Where any draw is NaN, so is the interval.
    """
    if not (isinstance(level, Real) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    array = numeric(_one_array(values))
    shares = {"estimate": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}

    def summarise(block: Mapping[str, Array]) -> Mapping[str, Array]:
        undefined = ~np.isfinite(block["draws"])
        flag(
            undefined.any(axis=-1) & ~undefined.all(axis=-1),
            "some draws have no value, so the interval is NaN,",
            "leaving them out would bias it; pool populations, or extend the table",
        )
        found = np.quantile(block["draws"], list(shares.values()), axis=-1)
        return dict(zip(shares, np.where(undefined.any(axis=-1), np.nan, found), strict=True))

    inputs = array.to_dataset(name="draws")
    found = apply(summarise, inputs, dict.fromkeys(shares, ()), core=("draw",))
    for variable in found.data_vars:
        found.variables[variable].attrs = dict(array.attrs)
    return found.assign_attrs(level=level)
