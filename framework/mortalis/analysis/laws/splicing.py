"""Put new all-cause rates into a table, at some of its ages and among its causes."""

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array, divide
from mortalis.labelled.apply import apply


def _cause_shares(rates: Array, age: Array) -> Array:
    """m_i/m at each age; where m is zero, mostly those of the nearest ages that have deaths."""
    total = rates.sum(axis=-2, keepdims=True)
    shares = divide(rates, total)
    if (total == 0).any():
        around = shares @ (1 + np.abs(age - age[:, None])) ** -3.0
        shares = np.where(total == 0, around / around.sum(axis=-2, keepdims=True), shares)
    return shares


def shared_among_causes(data: xr.Dataset, mx: xr.DataArray) -> xr.DataArray:
    """All-cause rates, shared among the table's causes as in the interval that holds each age."""
    if "cause" not in data.dims:
        return mx.transpose(*data["mx"].dims)
    age = data["age"].values.astype(float)
    source = np.searchsorted(age, mx["age"].values, side="right") - 1
    shares = apply(
        lambda block: {"shares": _cause_shares(block["mx_by_cause"], age)[..., source]},
        data[["mx_by_cause"]],
        {"shares": ("cause", "age")},
        coords={"age": mx["age"].values},
    )["shares"]
    return shares * mx.variable


def spliced(old: xr.DataArray, new: xr.DataArray, stop: int | None = None) -> xr.DataArray:
    """`old` up to the first age of `new`, then `new`, then `old` again from the position `stop`."""
    first = int(np.searchsorted(old["age"].values, new["age"].values[0]))
    parts = [old.isel(age=slice(first)), new, old.isel(age=slice(stop, None if stop else 0))]
    parts = [part for part in parts if part.sizes["age"]]
    joined = xr.concat(parts, "age", coords="minimal", compat="override", join="exact")
    return joined.transpose(*old.dims)


def fit_in_words(fit: xr.Dataset) -> str:
    """The law, loss and ages of a fit, for a table's notes."""
    age = fit["age"].values
    return f"{fit.attrs['law']} ({fit.attrs['loss']} loss, ages {age[0]:g} to {age[-1]:g})"
