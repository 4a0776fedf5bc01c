"""Summarise anything that was computed on resampled tables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real

import numpy as np
import xarray as xr

from mortalis.errors import DataError, listing, unknown, warn
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import flag
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import numeric

PARTS = ("estimate", "lower", "upper")

_LIKE_DRAWS = ("chain", "chains", "sample", "iteration", "replicate")


def checked_level(level: float) -> float:
    """The level, if it is a share."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return level


def quantiles(draws: Array, level: float) -> Array:
    """The `PARTS` along a first axis, of draws along the last. NaN where any draw is."""
    undefined = ~np.isfinite(draws)
    flag(
        (undefined.any(axis=-1) & ~undefined.all(axis=-1)).reshape(len(draws), -1).any(axis=-1),
        "some draws have no value, so the interval is NaN,",
        "leaving them out would bias it; pool populations, or extend the table",
    )
    values = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1)
    return np.where(undefined.any(axis=-1), np.nan, values)


def _one_array(values: xr.DataArray | xr.Dataset) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    if len({frozenset(variable.dims) for variable in values.data_vars.values()}) != 1:
        raise DataError(
            f"the variables ({listing(values)}) have different dimensions: pass one at a time"
        )
    return values.to_dataarray("variable").drop_attrs(deep=False)


def _dims_of_draws(sizes: Mapping[Hashable, int], dim: str | Iterable[str] | None) -> list[str]:
    if dim is None:
        if "draw" not in sizes:
            raise DataError(
                "there is no 'draw' dimension: compute these values on table.resample(), "
                "or name the dimensions of the draws with dim="
            )
        for other in (name for name in _LIKE_DRAWS if sizes.get(name, 1) > 1):
            warn(
                f"this gives an interval for each {other}: for one from all the draws, give "
                f'dim=("{other}", "draw"); to keep them apart, dim="draw"'
            )
        return ["draw"]
    dims = list(dict.fromkeys(dim if np.iterable(dim) and not isinstance(dim, str) else [dim]))
    for name in dims:
        if name not in sizes:
            raise unknown("dimension", name, sizes)
    return [str(name) for name in dims]


def interval(
    values: xr.DataArray | xr.Dataset,
    level: float = 0.95,
    *,
    dim: str | Iterable[str] | None = None,
) -> xr.Dataset:
    """The median of some draws, and the limits between which most of them lie.

    Parameters
    ----------
    values : DataArray or Dataset
        Anything computed on `table.resample()`, a forecast with draws, or a sampler's output. The
        variables of a Dataset become a dimension, `variable`.
    level : float
        The share of the draws between the limits.
    dim : str or sequence of str, optional
        The dimensions of the draws, such as `("chain", "draw")`. By default "draw", with a warning
        if that leaves an interval for each chain.

    Returns
    -------
    xarray.Dataset
        `estimate`, `lower` and `upper`. Where any draw is NaN, so are they.

    Examples
    --------
    >>> draws = xr.DataArray(np.arange(100.0).reshape(4, 25), dims=("chain", "draw"))
    >>> limits = mt.interval(draws, level=0.5, dim=("chain", "draw"))
    >>> float(limits["lower"]), float(limits["estimate"]), float(limits["upper"])
    (24.75, 49.5, 74.25)
    """
    checked_level(level)
    if not isinstance(values, xr.DataArray | xr.Dataset):
        raise DataError(
            f"expected a DataArray or Dataset, not a {type(values).__name__}: "
            "pass a result, such as a measure, a column or a fit's parameters"
        )
    dims = _dims_of_draws(values.sizes, dim)
    if np.prod([values.sizes[name] for name in dims]) < 2:
        raise DataError("an interval needs many draws: use resample(draws=1000)")
    array = numeric(_one_array(values))

    def summarise(block: Mapping[str, Array]) -> Mapping[str, Array]:
        draws = block["draws"].reshape(len(block["draws"]), -1)
        return dict(zip(PARTS, quantiles(draws, level), strict=True))

    limits = apply(summarise, array.to_dataset(name="draws"), dict.fromkeys(PARTS, ()), core=dims)
    for name in PARTS:
        limits.variables[name].attrs = dict(array.attrs)
    return limits.assign_attrs(level=level)
