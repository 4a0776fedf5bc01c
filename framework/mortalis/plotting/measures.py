"""One number for each population."""

from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.plotting import bars, colours, panels, text


def plot(
    values: xr.DataArray,
    *,
    x: str | None = None,
    hue: str | None = "auto",
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """Lines along a dimension of numbers, by default `year`, or dots along one of names."""
    panels.require_matplotlib()
    several = [dim for dim in panels.facets(values, []) if values.sizes[dim] > 1]
    if x is None and not several:
        raise DataError("one number does not make a plot: select several populations or ages")
    along = panels.dimension(values.dims, "x", x) or ("year" if "year" in several else several[0])
    lines = panels.hue(values, along, hue)
    across = values[along].dtype.kind not in "iuf"
    values = panels.loaded(values, along, lines)
    values = bars.in_rows(values, along) if across else values.sortby(along)
    key = colours.key(values, lines, colors)
    if lines == "age" and key.names:  # starting ages, not groups
        key = attrs.evolve(key, names=[f"{age:g}" for age in values["age"].values])
    names = bars.row_names(values, along) if across else []
    frame = panels.Panels(values, [along, lines], ax, height=bars.room(names), margin=1.5 * across)
    for panel, part in frame:
        handles = []
        curves = np.atleast_2d(part.transpose(..., along).values)
        for curve, colour in zip(curves, key.colours, strict=True):
            if across:
                handles += panel.plot(curve, np.arange(len(curve)), "o", color=colour)
            else:
                handles += panel.plot(part[along], curve, ".-", color=colour, markersize=4)
        if across:
            bars.mark_rows(panel, names)
        else:
            panel.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])
    quantity = text.quantity(values)
    frame.label(*((quantity, "") if across else (text.capitalised(along), quantity)))
    frame.explain(key, handles)
    return frame.result()
