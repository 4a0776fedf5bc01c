"""Values that were computed on draws, as a centre and the limits around it."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array

BAND_ALPHA = 0.22


class Spread(NamedTuple):
    """The limits that hold the central `level` of the draws."""

    lower: xr.DataArray
    upper: xr.DataArray
    level: float

    @property
    def name(self) -> str:
        """What a legend calls it."""
        return f"{100 * self.level:g}% interval"

    def in_order_of(self, values: xr.DataArray, dim: Hashable) -> "Spread":
        """The limits with the labels of a dimension in the order that the values have them."""
        order = {dim: self.lower.get_index(dim).get_indexer(values.get_index(dim))}
        return self._replace(lower=self.lower.isel(order), upper=self.upper.isel(order))

    def around(self, part: xr.DataArray, place: dict[Hashable, int]) -> tuple[Array, Array]:
        """The limits for one panel's values, with their axes, and at least two of those."""
        lower, upper = (
            np.atleast_2d(limit.isel(place).transpose(*part.dims).values)
            for limit in (self.lower, self.upper)
        )
        return lower, upper


def dims_of_draws(values: xr.DataArray, shown: Iterable[Any] = ()) -> list[str]:
    """The dimensions to summarise: none if the caller asks to see the draws themselves."""
    dims: list[str] = [dim for dim in ("chain", "draw") if dim in values.dims]
    if "draw" not in dims or set(dims) & set(shown):
        return []
    return dims


def without_draws(values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """One draw of the values, which has the shape of their summary and costs nothing."""
    return values.isel(dict.fromkeys(dims, 0), drop=True)


def median(values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """The middle of the draws; NaN where any is."""
    return values.compute().median(dims, skipna=False, keep_attrs=True) if dims else values


def mean(values: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """The mean of the draws, for a stack: unlike medians, means add up."""
    return values.mean(dims, skipna=False, keep_attrs=True) if dims else values


def spread(values: xr.DataArray, dims: list[str], level: float) -> Spread | None:
    """The limits of the draws, if there are any."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    if not dims:
        return None
    limits = values.compute().quantile([(1 - level) / 2, (1 + level) / 2], dims, skipna=False)
    lower, upper = (limits.isel(quantile=i, drop=True).assign_attrs(values.attrs) for i in (0, 1))
    return Spread(lower, upper, level)


def band(ax: Any, x: Array, lower: Array, upper: Array, colour: Any, **style: Any) -> Any:
    """Shade between the limits."""
    return ax.fill_between(x, lower, upper, color=colour, alpha=BAND_ALPHA, linewidth=0, **style)


def band_in_legend(limits: Spread | None) -> dict[str, Any]:
    """The legend's entry for bands, if there are any."""
    from matplotlib.patches import Patch

    if limits is None:
        return {}
    return {limits.name: Patch(color="0.3", alpha=BAND_ALPHA, linewidth=0)}


def error_bars(
    ax: Any, position: Array, lower: Array, upper: Array, across: bool, colour: Any = "black"
) -> Any:
    """A line from each lower limit to its upper one; `across` lays them flat."""
    lines = ax.hlines if across else ax.vlines
    return lines(position, lower, upper, color=colour, linewidth=1.1, zorder=3)
