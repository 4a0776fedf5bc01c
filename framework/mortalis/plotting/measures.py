"""One number for each population."""

from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.plotting import bars, colours, draws, panels, text


def plot(
    values: xr.DataArray,
    *,
    x: str | None = None,
    hue: str | None = "auto",
    level: float = 0.95,
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """Lines along a dimension of numbers, by default `year`, or dots along one of names."""
    drawn = draws.dims_of_draws(values, shown=(x, hue))
    limits = draws.spread(values, drawn, level)
    return plot_with_limits(draws.median(values, drawn), limits, x=x, hue=hue, colors=colors, ax=ax)


def plot_with_limits(
    values: xr.DataArray,
    limits: draws.Spread | None,
    *,
    x: str | None = None,
    hue: str | None = "auto",
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """The same, with bands or error bars between these limits."""
    panels.require_matplotlib()
    several = [dim for dim in panels.facets(values, []) if values.sizes[dim] > 1]
    if x is None and not several:
        raise DataError("one number does not make a plot: select several populations or ages")
    along = panels.dimension(values.dims, "x", x) or ("year" if "year" in several else several[0])
    lines = panels.hue(values, along, hue)
    in_rows = not text.is_scale(values, along)
    values = panels.loaded(values, along, lines)
    values = bars.in_rows(values, along) if in_rows else values.sortby(along)
    key = colours.key(values, lines, colors)
    if lines == "age" and key.names:  # starting ages, not groups
        key = attrs.evolve(key, names=[f"{age:g}" for age in values["age"].values])
    names = bars.row_names(values, along) if in_rows else []
    margin = 1.5 if in_rows else 0
    frame = panels.Panels(values, [along, lines], ax, height=bars.room(names), margin=margin)
    if limits is not None:
        limits = limits.in_order_of(values, along)
    explained = {} if in_rows else draws.band_in_legend(limits)
    for (panel, part), place in zip(frame, frame.places(), strict=True):
        part = part.transpose(..., along)
        handles = _dots(panel, part, key, names) if in_rows else _lines(panel, part, key)
        if limits is None:
            continue
        for lower, upper, colour in zip(*limits.around(part, place), key.colours, strict=True):
            if in_rows:
                rows = np.arange(len(lower))
                explained[limits.name] = draws.error_bars(panel, rows, lower, upper, True, colour)
            else:
                draws.band(panel, part[along].values, lower, upper, colour)
    if in_rows:
        frame.label(text.quantity(values), bars.axis_name(values, along))
    else:
        frame.label(text.capitalised(along), text.quantity(values))
    frame.explain(key, handles, explained)
    if against := values.attrs.get("against"):
        frame.head(f"Against {against}")
    return frame.result()


def _dots(panel: Any, part: xr.DataArray, key: colours.Key, names: list[str]) -> list[Any]:
    handles = []
    for row, colour in zip(np.atleast_2d(part.values), key.colours, strict=True):
        handles += panel.plot(row, np.arange(len(row)), "o", color=colour, markersize=5)
    bars.mark_rows(panel, names)
    return handles


def _lines(panel: Any, part: xr.DataArray, key: colours.Key) -> list[Any]:
    handles = []
    for curve, colour in zip(np.atleast_2d(part.values), key.colours, strict=True):
        handles += panel.plot(part[part.dims[-1]], curve, ".-", color=colour, markersize=4)
    panel.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])
    return handles
