"""What each age and cause contributes to a difference."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array
from mortalis.plotting import ages, bars, colours, lexis, panels, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("bars", "lexis")
_FEW_AGES = 12
_DWARFS = 2  # times the range of all other ages


def plot(
    contribution: xr.DataArray,
    groups: Sequence[Hashable],
    *,
    kind: str = "bars",
    x: str | None = None,
    hue: str | None = "auto",
    top: int | None = None,
    density: bool | None = None,
    inset: bool = True,
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """Draw contributions, which add up over the dimensions in `groups`."""
    panels.require_matplotlib()
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    if top is not None and not (isinstance(top, int | np.integer) and top >= 1):
        raise DataError(f"top must be a whole number from 1 up, not {top!r}")
    if "age" in groups and contribution["age"].dtype.kind not in "iuf":
        # The groups of a weighted mean may have any names, which give no place on an axis.
        contribution = contribution.rename(age="age group")
        groups = ["age group" if dim == "age" else dim for dim in groups]
        x, hue = ("age group" if name == "age" else name for name in (x, hue))
    elif "age" in contribution.indexes:
        contribution = contribution.sortby("age")
    if kind == "lexis":
        if (x, hue, top, density, colors) != (None, "auto", None, None, None):
            raise DataError("a Lexis map of contributions takes no other option than ax")
        return _lexis_map(contribution, groups, ax)

    along = _along(contribution, groups, x)
    layers = _layers(contribution, groups, along, hue)
    values = panels.loaded(_summed(contribution, groups, along, layers), along, layers)
    values, key = colours.keyed(values, layers, colors, _most(top, colours.MOST))
    # Names need room, so their bars lie in rows. Ages and years stand on an axis.
    is_named = along in groups or values[along].dtype.kind not in "iuf"
    in_rows = along != "age" and is_named
    if density is None:
        density = values.sizes[along] > _FEW_AGES
    layout = _Layout(along, layers, along in groups, in_rows, density and along == "age")
    return _draw(_arranged(values, layout, top), layout, key, inset, ax)


class _Layout(NamedTuple):
    """How the bars of each panel stand."""

    along: Hashable
    layers: Hashable | None  # what is stacked in a bar
    adds_up: bool  # whether the bars of a panel add up to its difference
    in_rows: bool
    density: bool  # whether a bar spans its interval, with its area as the contribution


def _lexis_map(contribution: xr.DataArray, groups: Sequence[Hashable], ax: Any) -> Any:
    values, per = _summed(contribution, groups, "age"), ""
    if "age" in values.dims:
        values, per = ages.per_year_of_age(values)
    return lexis.plot(values, text.quantity(values, per), "signed", ax)


def _arranged(values: xr.DataArray, layout: _Layout, top: int | None) -> xr.DataArray:
    """The values in the order of their bars."""
    if not layout.in_rows:
        return values.sortby(layout.along)
    if not layout.adds_up:
        return bars.in_rows(values, layout.along)
    values, lumped = colours.largest(values, layout.along, _most(top, bars.MOST_ROWS))
    return bars.in_rows(values, layout.along, lumped)


def _draw(values: xr.DataArray, layout: _Layout, key: colours.Key, inset: bool, ax: Any) -> Any:
    along, layers, adds_up, in_rows, density = layout
    per, limits = "", None
    if density:
        heights, per = ages.per_year_of_age(values)
        limits = _limits_without_first_age(heights, layers) if inset else None
    names = bars.row_names(values, along) if in_rows else []
    margin = 1.5 if in_rows else 0
    frame = panels.Panels(values, [along, layers], ax, height=bars.room(names), margin=margin)
    for panel, part in frame:
        is_known = bool(part.notnull().all())
        if adds_up and is_known:
            words = [text.population(part), f"total {_amount(part)}"]
            frame.title(panel, ": ".join(filter(None, words)))
        if limits and is_known:
            _first_age_apart(panel, part, key)
        handles, net = _draw_panel(panel, part, layout, key, names)
        if limits:
            panel.set_ylim(limits)
    if in_rows:
        frame.label(text.quantity(values), "")
    else:
        frame.label(text.capitalised(along), text.quantity(values, per))
    frame.explain(key, handles, net)
    return frame.result()


def _draw_panel(
    panel: "Axes", part: xr.DataArray, layout: _Layout, key: colours.Key, names: list[str]
) -> tuple[list[Any], dict[str, Any]]:
    """Draw one population's bars. Gives the legend's handles: the layers', and the net's."""
    if layout.density:
        part, _ = ages.per_year_of_age(part)
    heights = np.atleast_2d(part.transpose(..., layout.along).values)
    left, right = _place(panel, part, layout.along, names, layout.density)
    handles = bars.stack(panel, heights, left, right, key, across=layout.in_rows)
    draw_zero = panel.axvline if layout.in_rows else panel.axhline
    draw_zero(0, color="0.2", linewidth=0.7)
    if layout.layers is None:
        return handles, {}
    return handles, {"net": _net(panel, left, right, heights.sum(axis=0), layout.in_rows)}


def _most(top: int | None, limit: int) -> int:
    """How many labels to draw: the `top` ones and one for the rest, within the limit."""
    return limit if top is None else min(top + 1, limit)


def _along(values: xr.DataArray, groups: Sequence[Hashable], x: str | None) -> Hashable:
    if x is not None:
        return panels.dimension(values.dims, "x", x)
    if "year" in values.dims and math.prod(panels.facets(values, groups).values()) > panels.MOST:
        return "year"
    return "age" if "age" in groups else groups[0]


def _layers(
    values: xr.DataArray, groups: Sequence[Hashable], along: Hashable, hue: str | None
) -> Hashable | None:
    """The dimension to stack. Only contributions that add up may be stacked."""
    free = [dim for dim in groups if dim != along]
    if hue != "auto":
        return panels.dimension(free, "hue", hue)
    if free == ["age"] and along in groups and values.sizes["age"] > _FEW_AGES:
        return None
    return min(free, key=lambda dim: dim == "age", default=None)


def _summed(
    values: xr.DataArray, groups: Sequence[Hashable], *kept: Hashable | None
) -> xr.DataArray:
    return values.sum([dim for dim in groups if dim not in kept], skipna=False, keep_attrs=True)


def _place(
    ax: "Axes", part: xr.DataArray, along: Hashable, rows: list[str], density: bool
) -> tuple[Array, Array]:
    """Mark the axis that the bars stand on, and give the two sides of each bar."""
    if density:
        bounds = ages.edges(part)
        ages.mark(ax.xaxis, bounds)
        return bounds[:-1], bounds[1:]
    middle, step = np.arange(part.sizes[along], dtype=float), 1.0
    if rows:
        bars.mark_rows(ax, rows)
    elif along == "age":
        names, every = text.age_groups(part["age"].values), math.ceil(len(middle) / 25)
        crowded = 0.45 * len(middle) > ax.bbox.width / ax.figure.dpi
        ax.set_xticks(middle[::every], names[::every], rotation=90 * crowded)
    else:
        middle = part[along].values.astype(float)
        step = np.diff(middle).min() if len(middle) > 1 else 1.0
        every = math.ceil(len(middle) / 6)
        if every <= 2:
            ax.set_xticks(middle[::every], [f"{label:g}" for label in middle[::every]])
        else:
            ax.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])
    half = step * (0.4 if len(middle) <= 60 else 0.5)
    return middle - half, middle + half


def _net(ax: "Axes", left: Array, right: Array, net: Array, across: bool) -> Any:
    middle = (left + right) / 2
    if len(net) > 30 and not across:
        return ax.plot(middle, net, color="black", linewidth=0.8, drawstyle="steps-mid")[0]
    points = (net, middle) if across else (middle, net)
    return ax.plot(*points, "o", color="black", mec="white", mew=0.6, ms=4.5)[0]


def _amount(values: xr.DataArray) -> str:
    number = f"{float(values.sum()):+#.3g}".rstrip(".").replace("-", "−")
    return f"{number} {text.units(values)}".strip()


def _limits_without_first_age(
    heights: xr.DataArray, layers: Hashable | None
) -> tuple[float, float] | None:
    """Limits that fit the other ages, with room for an inset, if the first would dwarf them."""
    stacked = [] if layers is None else [layers]
    ends = np.stack(
        [
            part.sum(stacked).transpose(..., "age")
            for part in (heights.clip(0), heights.clip(None, 0))
        ]
    )
    low, high = ends[..., 1:].min(initial=0), ends[..., 1:].max(initial=0)
    if not 0 < _DWARFS * (high - low) < np.abs(ends[..., 0]).max():
        return None
    return low - 0.05 * (high - low), high + 0.45 * (high - low)


def _first_age_apart(ax: "Axes", part: xr.DataArray, key: colours.Key) -> None:
    first = part.isel(age=0)
    inset = ax.inset_axes((0.2, 0.82, 0.76, 0.08))
    bars.stack(inset, first.values.reshape(-1, 1), np.zeros(1), np.ones(1), key, across=True)
    inset.axvline(0, color="0.2", linewidth=0.7)
    name = text.age_groups(part["age"].values)[0]
    title = text.literal(f"Age {name}, on its own scale: {_amount(first)}")
    inset.set_title(title, fontsize="small", loc="left", pad=3)
    inset.set_yticks([])
    inset.locator_params(axis="x", nbins=5)
    inset.tick_params(labelsize="small", length=2, pad=1)
    inset.spines[["left", "top", "right"]].set_visible(False)
