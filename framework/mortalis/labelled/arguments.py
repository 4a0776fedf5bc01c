"""Check what a model is given: its table, and numbers that may vary by age or population."""

import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import refuse
from mortalis.labelled import labels, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import by_age, lined_up, numeric


def number(value: Any, name: str) -> float:
    """One finite number."""
    plain = value.item() if getattr(value, "shape", None) == () else value
    if not (isinstance(plain, Real) and math.isfinite(plain)):
        raise DataError(f"{name} must be one finite number, not {value!r}")
    return float(plain)


def count(value: Any, name: str, least: int = 1) -> int:
    """A whole number from `least` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def seed(value: Any) -> int:
    """A whole number from 0 up."""
    return count(value, "seed", least=0)


def require_free(data: xr.Dataset | xr.DataArray, *dims: str) -> None:
    """An error if the table already uses a name that the result needs."""
    for dim in dims:
        if dim in data.dims or dim in data.coords:
            raise DataError(f"the result needs the name {dim!r}, which is in use: rename that")


def require_single_ages(data: xr.Dataset, purpose: str) -> None:
    """An error unless every closed interval is one year wide."""
    if (np.abs(np.diff(schema.age_edges(data)) - 1) > 1e-9).any():
        raise DataError(f"{purpose} need single years of age: use split_ages first")


def years(data: xr.Dataset, purpose: str) -> Array:
    """The labels of the table's years."""
    if "year" not in data.dims or "year" not in data.coords:
        raise DataError(f"{purpose} need a series of tables: give a labelled 'year' dimension")
    return np.asarray(data["year"].values, np.int64)


def varying(data: xr.Dataset, values: Any, name: str) -> xr.DataArray:
    """A number, values by age or a DataArray, with its labels in the order of the table's."""
    if not isinstance(values, xr.DataArray):
        if np.ndim(values) == 0:
            return xr.DataArray(number(values, name))
        ages = None if isinstance(values, pd.Series) else data["age"].values
        values = by_age(values, name, ages)
    if values.dtype.kind not in "biuf" or 0 in values.shape:
        raise DataError(f"{name} must be numbers")
    notes = [coord for coord in values.coords if coord not in values.xindexes]
    array = labels.normalised(numeric(values.drop_vars(notes)))
    for dim in array.dims:
        if dim in schema.DESCRIPTIONS or (dim in data.variables and dim not in data.dims):
            raise DataError(f"{name} varies by {dim} but the table does not: select its {dim}")
    return lined_up(array, data, f"the table and {name}")


def beside(data: xr.Dataset, name: str, values: xr.DataArray) -> xr.Dataset:
    """The table's variables and one more, which `varying` has lined up with them."""
    known = [coord for coord in values.coords if coord in data.coords]
    return data.assign({name: values.drop_vars(known)})


def checked(
    values: xr.DataArray, allowed: Callable[[Array], Array], problem: str, advice: str
) -> xr.DataArray:
    """The values, if all are allowed. Lazy ones are checked when they are computed."""

    def check(block: Mapping[str, Array]) -> Mapping[str, Array]:
        refuse(~allowed(block["values"]), problem, advice)
        return block

    return apply(check, values.to_dataset(name="values"), {"values": ()}, core=())["values"]


def fraction(data: xr.Dataset, values: Any, name: str) -> xr.DataArray:
    """`varying`, for values from 0 to 1."""
    return checked(
        varying(data, values, name),
        lambda share: (share >= 0) & (share <= 1),
        f"{name} missing or outside 0..1",
        "give a share, such as 0.5 for half",
    )


def in_words(values: xr.DataArray) -> str:
    """The number, or what it varies by: for the record of assumptions."""
    if values.dims:
        return f"varying by {', '.join(map(str, values.dims))}"
    return f"{values.item():g}" if values.chunks is None else "as given"
