"""A column of a life table, by age."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array
from mortalis.plotting import ages, bars, colours, draws, lexis, panels, text

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_KINDS = ("line", "stack", "lexis", "balance")
_AT_EXACT_AGES = ("lx", "Tx", "ex")
_AMOUNTS = ("dx", "Lx", "deaths", "exposure")  # grow with the width of an interval
_RATES = ("mx", "qx")
_MOST_CURVES = 5000


def plot(
    values: xr.DataArray,
    *,
    kind: str | None,
    hue: str | None,
    log: bool | None,
    level: float,
    colors: colours.Colors,
    ax: Any,
) -> Any:
    """Draw the column that `values` is named for."""
    panels.require_matplotlib()
    column = str(values.name).removesuffix("_by_cause")
    adds_up = "cause" in values.dims and column != "ex"
    can_stack = adds_up and not log and hue in ("auto", "cause")
    kind = _checked_kind(kind, column, can_stack)
    if log is None:
        log = column in _RATES and kind != "stack"
    per = ""
    if column in _AMOUNTS:
        values, per = ages.per_year_of_age(values)
    label = text.quantity(values, per)
    if kind == "lexis":
        if colors or hue != "auto":
            raise DataError("a Lexis map colours the values themselves: leave out hue and colors")
        return lexis.plot(values, label, "log" if log else "linear", ax)

    drawn = draws.dims_of_draws(values, shown=[hue])
    one_draw = draws.without_draws(values, drawn)
    dim = panels.hue(one_draw, "age", hue)
    if kind == "line":
        _require_few_curves(one_draw)
    panels.require_few(one_draw, "age", dim)
    values = values.compute()
    if dim == "cause" and adds_up:  # so the smallest causes can be merged into one
        values, key = colours.keyed(values, dim, colors, colours.MOST)
    else:
        key = colours.key(values, dim, colors)
    if kind == "stack":
        limits = draws.spread(values.sum("cause", skipna=False), drawn, level)
        values = draws.mean(values, drawn)
    else:
        limits = draws.spread(values, drawn, level)
        values = draws.median(values, drawn)
    frame = panels.Panels(values, ["age", dim], ax)
    for (panel, part), place in zip(frame, frame.places(), strict=True):
        part = part.transpose(..., "age")
        if kind == "stack":
            handles = _stack(panel, part, key, column)
        else:
            handles = _lines(panel, part.where(part > 0) if log else part, key, column)
        if limits is not None and kind == "stack":
            _bands(panel, part, limits.around(part.isel(cause=0), place), ["black"], column)
        elif limits is not None:
            _bands(panel, part, limits.around(part, place), key.colours, column)
        ages.mark(panel.xaxis, part, exact=column in _AT_EXACT_AGES)
    _set_scale(frame.axes, values, log)
    frame.label("Age", label)
    frame.explain(key, handles, draws.band_in_legend(limits))
    return frame.result()


def _positions(part: xr.DataArray, column: str) -> tuple[Array, bool]:
    """Where each value stands on the axis of age, and whether the last joins the curve."""
    bounds = ages.edges(part)
    if column in _AT_EXACT_AGES:
        return bounds[:-1], True
    return (bounds[:-1] + bounds[1:]) / 2, text.end_of(part) is not None


def _bands(
    ax: "Axes", part: xr.DataArray, limits: tuple[Array, Array], shades: list[Any], column: str
) -> None:
    x, last_joins = _positions(part, column)
    joined = slice(None if last_joins else -1)
    for lower, upper, colour in zip(*limits, shades, strict=True):
        draws.band(ax, x[joined], lower[joined], upper[joined], colour)
        if not last_joins and column != "qx":
            draws.error_bars(ax, x[-1:], lower[-1:], upper[-1:], False, colour)


def _checked_kind(kind: str | None, column: str, can_stack: bool) -> str:
    """The kind asked for or, by default, a stack for amounts by cause and otherwise lines."""
    if kind is None:
        return "stack" if can_stack and column not in _RATES else "line"
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    if kind == "stack" and not can_stack:
        raise DataError(
            "a stack needs a column that adds up over causes, such as dx_by_cause, "
            "with neither log nor hue: use kind='line'"
        )
    return kind


def _require_few_curves(values: xr.DataArray) -> None:
    count = values.size // values.sizes["age"]
    if count > _MOST_CURVES:
        raise DataError(
            f"this plot would have {count:,} curves and the most is {_MOST_CURVES:,}: "
            "select fewer populations first"
        )


def _set_scale(axes: Iterable["Axes"], values: xr.DataArray, log: bool) -> None:
    """A log scale if asked for and possible, and otherwise a linear one that shows zero."""
    for panel in axes:
        if log and (values > 0).any():
            panel.set_yscale("log")
        else:
            panel.update_datalim([(values["age"].values[0], 0)])
            panel.autoscale_view()


def _lines(ax: "Axes", part: xr.DataArray, key: colours.Key, column: str) -> list["Artist"]:
    curves = np.atleast_2d(part.values)
    x, last_joins = _positions(part, column)
    width = 1.6 if len(curves) <= 4 else 1.1 if key.names else 0.7
    lines: list[Artist] = []
    dots: list[tuple[float, float, Any]] = []
    for place, (curve, colour) in enumerate(zip(curves, key.colours, strict=True)):
        # The open interval is no part of the curve, and neither is a value between two gaps.
        joined = curve if last_joins else np.append(curve[:-1], np.nan)
        gap = np.pad(np.isnan(joined), 1, constant_values=True)
        alone = gap[:-2] & gap[2:]
        alone[-1] = alone[-1] if last_joins else column != "qx"
        dashed = bool(key.names) and len(curves) > 12 and place >= 10  # hue alone no longer tells
        lines += ax.plot(x, joined, "--" if dashed else "-", color=colour, linewidth=width)
        dots += [(x[at], curve[at], colour) for at in np.flatnonzero(alone & ~np.isnan(curve))]
    if dots:
        across, up, fills = zip(*dots, strict=True)
        ax.scatter(across, up, s=5 * width**2, facecolors=list(fills), linewidths=0)
    return lines


def _stack(ax: "Axes", part: xr.DataArray, key: colours.Key, column: str) -> list["Artist"]:
    bounds = ages.edges(part)
    if column in _AT_EXACT_AGES:
        return [*ax.stackplot(bounds[:-1], part.values, colors=key.colours, linewidth=0)]
    return bars.stack(ax, part.values, bounds[:-1], bounds[1:], key)
