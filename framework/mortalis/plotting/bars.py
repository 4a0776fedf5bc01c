"""Signed stacks: gains pile up from zero, and losses hang down from it."""

from typing import TYPE_CHECKING

import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.plotting.colours import Key

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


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
