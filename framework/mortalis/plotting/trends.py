"""The parameters of a trend, and the fan chart of a forecast."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.plotting import colours, panels, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES = "population"  # all dimensions of populations as one
_MOST_LINES = 5000
_INNER_BANDS = (0.8, 0.5)
_MOST_FANS = 3  # in one panel
_OPACITY = 0.17  # of one band; those inside it lie on top


def parameters(values: xr.Dataset, *, colors: colours.Colors = None, ax: Any = None) -> Any:
    """A panel for each parameter that varies by age or by year, with a line for each population."""
    pyplot = panels.require_matplotlib()
    curves = {
        name: one for name, one in values.items() if ("age" in one.dims) != ("year" in one.dims)
    }
    if not curves:
        raise DataError("this trend has no parameter by age or by year: plot its residuals")
    dims = [dim for dim in values.dims if dim not in ("age", "year")]
    if math.prod(values.sizes[dim] for dim in dims) > _MOST_LINES:
        raise DataError(f"the most lines in a panel is {_MOST_LINES:,}: select populations first")
    lines = {name: _by_population(curve, values, dims) for name, curve in curves.items()}
    hue = None if not dims else dims[0] if len(dims) == 1 else _LINES
    key = colours.key(next(iter(lines.values())), hue, colors)

    axes = np.ravel(ax) if ax is not None else _new_axes(pyplot, len(curves), bool(key.names))
    frame = panels.Panels(xr.DataArray(np.zeros(len(curves))), [], axes)
    handles: list[Any] = []
    for panel, (name, curve) in zip(frame.axes, curves.items(), strict=True):
        along = "age" if "age" in curve.dims else "year"
        # What all groups share belongs to none of their colours.
        is_common = len(dims) == 1 and curve.ndim == 1
        rows = np.atleast_2d((curve if is_common else lines[name]).values)
        shades = ["0.2"] if is_common else key.colours
        drawn = [
            panel.plot(curve[along], row, color=shade, linewidth=1.4)[0]
            for row, shade in zip(rows, shades, strict=True)
        ]
        handles = handles if is_common else drawn
        panels.tidy(panel)
        frame.title(panel, str(name))
        panel.set_xlabel(text.capitalised(along))
        _mark_whole_numbers(panel)
    frame.explain(key, handles)
    return frame.result()


def _by_population(curve: xr.DataArray, model: xr.Dataset, dims: list[Hashable]) -> xr.DataArray:
    """The curve of each population, along one dimension that has their labels as words."""
    lacking = {dim: model.get_index(dim) for dim in dims if dim not in curve.dims}
    curve = curve.expand_dims(lacking).transpose(*dims, ...)
    if len(dims) < 2:
        return curve
    places = np.ndindex(curve.shape[:-1])
    indexes = [model.get_index(dim) for dim in dims]
    names = [", ".join(str(ix[i]) for ix, i in zip(indexes, at, strict=True)) for at in places]
    return xr.DataArray(curve.values.reshape(len(names), -1), {_LINES: names}, [_LINES, "along"])


def _new_axes(pyplot: Any, count: int, has_legend: bool) -> Any:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    size = (3.3 * columns + 1.2 * has_legend, 2.9 * rows + 0.2)
    figure = pyplot.figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    return np.array(axes, dtype=object)


def _mark_whole_numbers(ax: "Axes") -> None:
    ax.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])


def fan(
    observed: xr.DataArray,
    central: xr.DataArray,
    paths: xr.DataArray | None,
    level: float,
    *,
    hue: str | None = "auto",
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """A measure by year: as observed, as forecast, and bands that hold shares of the draws."""
    panels.require_matplotlib()
    if hue == "auto":
        sizes = panels.facets(observed, ["year"])
        hue = next((str(dim) for dim in reversed(sizes) if 1 < sizes[dim] <= _MOST_FANS), None)
    dim = panels.hue(observed, "year", hue)
    observed, central = panels.loaded(observed, "year", dim), central.compute()
    levels = [] if paths is None else [level, *(inner for inner in _INNER_BANDS if inner < level)]
    bands = [] if paths is None else [_band(paths.compute(), share) for share in levels]
    key = colours.key(observed, dim, colors)
    frame = panels.Panels(observed, ["year", dim], ax)
    for (panel, past), place in zip(frame, frame.places(), strict=True):
        handles = []
        for position, colour in enumerate(key.colours):
            line = {} if dim is None else {dim: position}
            handles += panel.plot(past["year"], past.isel(line), ".-", color=colour, markersize=4)
            future = central.isel(place | line)
            marker = "." if future.size == 1 else ""
            panel.plot(future["year"], future, "--", color=colour, marker=marker)
            for band in bands:
                lower, upper = band.isel(place | line).values
                style: dict[str, Any] = {"color": colour, "alpha": _OPACITY, "linewidth": 0}
                panel.fill_between(future["year"], lower, upper, **style)
        _mark_whole_numbers(panel)
    frame.label("Year", text.quantity(observed))
    frame.explain(key, handles)
    # Apart from the key to the colours, which has a title of its own.
    _explain_fan(frame.axes[0], levels, "0.25" if dim else key.colours[0])
    return frame.result()


def _band(paths: xr.DataArray, level: float) -> xr.DataArray:
    return paths.quantile([(1 - level) / 2, (1 + level) / 2], "draw", skipna=False)


def _explain_fan(ax: "Axes", levels: list[float], colour: Any) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    entries: list[Any] = [
        Line2D([], [], color=colour, marker=".", markersize=4, label="observed"),
        Line2D([], [], color=colour, linestyle="--", label="forecast"),
    ]
    for layers, level in enumerate(levels, start=1):
        opacity = 1 - (1 - _OPACITY) ** layers
        entries.append(Patch(color=colour, alpha=opacity, linewidth=0, label=f"{100 * level:g}%"))
    if (earlier := ax.get_legend()) is not None:
        ax.add_artist(earlier)
    ax.legend(handles=entries, frameon=False, fontsize="small")
