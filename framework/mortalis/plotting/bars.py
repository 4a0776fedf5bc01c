"""Signed stacks, in which losses hang down from zero, and rows with names."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.plotting import draws, text
from mortalis.plotting.colours import Key

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

MOST_ROWS = 60
_MOST_GROUPS = 30  # of bars side by side
_MOST_NAMED = 300  # rows, of codes, that each get their label


def stack(
    ax: "Axes", heights: Array, left: Array, right: Array, key: Key, *, across: bool = False
) -> list["Artist"]:
    """Draw layers × bars of heights; `across` lays the bars flat. Gives each layer's artist."""
    from matplotlib.collections import PolyCollection

    heights = np.where(np.isnan(heights).any(axis=0), 0, heights)
    gains, losses = heights.clip(min=0).cumsum(axis=0), heights.clip(max=0).cumsum(axis=0)
    ends = np.where(heights >= 0, gains, losses)
    position = np.stack([left, left, right, right], axis=-1)
    layers: list[Artist] = []
    # One collection for a layer draws a hundred times faster than a patch for each bar.
    for end, start, colour in zip(ends, ends - heights, key.colours, strict=True):
        corners = [position, np.stack([start, end, end, start], axis=-1)]
        shapes = np.stack(corners[::-1] if across else corners, axis=-1)
        layer = PolyCollection(list(shapes), facecolors=[colour], linewidths=0, antialiased=False)
        if heights.min() >= 0:
            (layer.sticky_edges.x if across else layer.sticky_edges.y).append(0)
        layers.append(ax.add_collection(layer))
    ax.autoscale_view()
    ax.grid(False, axis="y" if across else "x")
    return layers


def side_by_side(
    ax: "Axes",
    heights: Array,
    left: Array,
    right: Array,
    key: Key,
    across: bool,
    limits: tuple[Array, Array] | None,
) -> tuple[list["Artist"], "Artist | None"]:
    """Draw layers × bars of heights next to one another, or as lines where they would be thin.

    Gives each layer's artist, and one of those that show the limits.
    """
    layers: list[Artist] = []
    limit, width = None, (right - left) / len(heights)
    as_lines = len(left) > _MOST_GROUPS and not across
    for i, colour in enumerate(key.colours):
        start = left + i * width
        if as_lines:
            layers += ax.plot((left + right) / 2, heights[i], color=colour, linewidth=1.5)
        else:
            layers += stack(
                ax, heights[i : i + 1], start, start + width, Key([colour]), across=across
            )
        if limits is not None and as_lines:
            limit = draws.band(ax, (left + right) / 2, limits[0][i], limits[1][i], colour)
        elif limits is not None:
            limit = draws.error_bars(ax, start + width / 2, limits[0][i], limits[1][i], across)
    if heights.min() < 0:  # one layer that is all gains must not pin the axis at zero
        ax.use_sticky_edges = False
    return layers, limit


def in_rows(values: xr.DataArray, along: Hashable, rest: bool = False) -> xr.DataArray:
    """The labels in order of their sum. With `rest`, the last one stays last."""
    is_coded = values[along].dtype.kind in "iuf"  # short labels, so there is room for any number
    if values.sizes[along] > MOST_ROWS and not is_coded:
        raise DataError(
            f"this plot would have {values.sizes[along]:,} rows, one for each {along}, "
            f"and the most is {MOST_ROWS}: select fewer populations first"
        )
    net = values.sum([dim for dim in values.dims if dim != along]).values.astype(float)
    if rest:
        net[-1] = -np.inf
    labelled = values if along in values.coords else values.assign_coords({along: values[along]})
    return labelled.isel({along: np.argsort(-net, kind="stable")})


def row_names(values: xr.DataArray, along: Hashable) -> list[str]:
    """The text beside each row."""
    return [text.literal(name, 44) for name in values.get_index(along)]


def axis_name(values: xr.DataArray, along: Hashable) -> str:
    """Names speak for themselves, but codes do not."""
    return text.capitalised(along) if values[along].dtype.kind in "iuf" else ""


def room(names: Sequence[str]) -> float:
    """The inches of height that these rows need; 0 without any."""
    lines = max((name.count("\n") + 1 for name in names), default=0)
    each = 0.1 + 0.13 * lines if len(names) <= MOST_ROWS else 0.14
    return max(1.6, 0.8 + min(len(names), _MOST_NAMED) * each) if names else 0


def mark_rows(ax: "Axes", names: Sequence[str]) -> None:
    """Name the rows at 0, 1, 2 ..., from the top down."""
    every = math.ceil(len(names) / _MOST_NAMED)
    ax.set_yticks(range(0, len(names), every), names[::every], fontsize="small")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
