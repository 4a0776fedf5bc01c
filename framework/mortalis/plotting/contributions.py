"""What each age and cause contributes to a difference."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array
from mortalis.plotting import ages, bars, colours, draws, lexis, panels, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("bars", "lexis")
_COMPONENT = "component"
_FEW_AGES = 12
_DWARFS = 2  # times the range of all other ages


def plot(
    contribution: xr.DataArray,
    groups: Sequence[Hashable],
    components: Callable[[], xr.Dataset] | None = None,
    *,
    kind: str = "bars",
    x: str | None = None,
    hue: str | None = "auto",
    top: int | None = None,
    density: bool | None = None,
    inset: bool = True,
    level: float = 0.95,
    colors: colours.Colors = None,
    ax: Any = None,
) -> Any:
    """Draw contributions, which add up over the dimensions in `groups`."""
    panels.require_matplotlib()
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    if top is not None and not (isinstance(top, int | np.integer) and top >= 1):
        raise DataError(f"top must be a whole number from 1 up, not {top!r}")
    if hue == _COMPONENT and components is not None:
        contribution, groups = _by_component(contribution, components()), [*groups, _COMPONENT]
    if "age" in groups and contribution["age"].dtype.kind not in "iuf":
        # The groups of a weighted mean may have any names, which give no place on an axis.
        contribution = contribution.rename(age="age group")
        groups = ["age group" if dim == "age" else dim for dim in groups]
        x, hue = ("age group" if name == "age" else name for name in (x, hue))
    elif "age" in contribution.indexes:
        contribution = _without_idle_ages(contribution.sortby("age"))
    if kind == "lexis":
        if (x, hue, top, density, colors) != (None, "auto", None, None, None):
            raise DataError("a Lexis map of contributions takes no other option than ax")
        return _lexis_map(contribution, groups, ax)

    drawn = draws.dims_of_draws(contribution, shown=[x])
    one_draw = draws.without_draws(contribution, drawn)
    along = _along(one_draw, groups, x)
    layers = _layers(one_draw, groups, along, hue)
    panels.require_few(_summed(one_draw, groups, along, layers), along, layers)
    values = _summed(contribution, groups, along, layers).compute()
    values, key = colours.keyed(values, layers, colors, _most(top, colours.MOST))
    # Names and codes need room, so their bars lie in rows. Ages and years stand on an axis.
    in_rows = along != "age" and (along in groups or not text.is_scale(values, along))
    if density is None:
        density = values.sizes[along] > _FEW_AGES
    density = density and along == "age"
    layout = _Layout(along, layers, along in groups, in_rows, density, drawn, level)
    frame = _draw(_arranged(values, layout, top), layout, key, inset, ax)
    frame.head(text.comparison(contribution))
    return frame.result()


class _Layout(NamedTuple):
    """How the bars of each panel stand."""

    along: Hashable
    layers: Hashable | None  # what is stacked in a bar or, for components, set side by side
    adds_up: bool  # whether the bars of a panel add up to its difference
    in_rows: bool
    density: bool  # whether a bar spans its interval, with its area as the contribution
    drawn: list[str]  # the dimensions of draws
    level: float


def _without_idle_ages(contribution: xr.DataArray) -> xr.DataArray:
    """A metric with an `until` of its own is decomposed over all ages, with zeros past that one."""
    until = contribution.attrs.get("until", np.inf)
    is_past = contribution["age"].values >= until
    if contribution.chunks is not None or not is_past.any() or is_past.all():
        return contribution
    is_idle = not (abs(contribution.isel(age=is_past)) > 1e-9 * abs(contribution).max()).any()
    return contribution.isel(age=~is_past) if is_idle else contribution


def _by_component(contribution: xr.DataArray, components: xr.Dataset) -> xr.DataArray:
    names = [str(name).replace("_", " ") for name in components]
    stacked = components.to_dataarray(_COMPONENT).assign_coords({_COMPONENT: names})
    return stacked.assign_attrs(contribution.attrs)


def _lexis_map(contribution: xr.DataArray, groups: Sequence[Hashable], ax: Any) -> Any:
    values, per = _summed(contribution, groups, "age"), ""
    if "age" in values.dims:
        values, per = ages.per_year_of_age(values)
    return lexis.plot(values, text.quantity(values, per), "signed", ax, text.comparison(values))


def _arranged(values: xr.DataArray, layout: _Layout, top: int | None) -> xr.DataArray:
    """The values in the order of their bars."""
    if not layout.in_rows:
        return values.sortby(layout.along)
    if not layout.adds_up:
        return bars.in_rows(values, layout.along)
    values, lumped = colours.largest(values, layout.along, _most(top, bars.MOST_ROWS))
    return bars.in_rows(values, layout.along, lumped)


def _draw(
    values: xr.DataArray, layout: _Layout, key: colours.Key, inset: bool, ax: Any
) -> panels.Panels:
    along, layers = layout.along, layout.layers
    centre = draws.mean(values, layout.drawn)
    per, limits = "", None
    if layout.density:
        heights, per = ages.per_year_of_age(centre)
        limits = _limits_without_first_age(heights, layers) if inset else None
    names = bars.row_names(centre, along) if layout.in_rows else []
    margin = 1.5 if layout.in_rows else 0
    frame = panels.Panels(centre, [along, layers], ax, height=bars.room(names), margin=margin)
    for (panel, part), place in zip(frame, frame.places(), strict=True):
        is_known, own_draws = bool(part.notnull().all()), values.isel(place)
        if layout.adds_up and is_known:
            words = [text.population(part), f"total {_total(own_draws, layout)}"]
            frame.title(panel, ": ".join(filter(None, words)))
        if limits and is_known:
            _first_age_apart(panel, own_draws, layout, key)
        handles, explained = _draw_panel(panel, own_draws, layout, key, names)
        if limits:
            panel.set_ylim(limits)
    if layout.in_rows:
        frame.label(text.quantity(centre), bars.axis_name(centre, along))
    else:
        frame.label(text.capitalised(along), text.quantity(centre, per))
    frame.explain(key, handles, explained)
    return frame


def _draw_panel(
    panel: "Axes", part: xr.DataArray, layout: _Layout, key: colours.Key, names: list[str]
) -> tuple[list[Any], dict[str, Any]]:
    """Draw one population's bars. Gives the legend's handles: the layers', and any others."""
    if layout.density:
        part, _ = ages.per_year_of_age(part)
    centre = draws.mean(part, layout.drawn).transpose(..., layout.along)
    heights = np.atleast_2d(centre.values)
    left, right = _place(panel, centre, layout.along, names, layout.density)
    draw_zero = panel.axvline if layout.in_rows else panel.axhline
    draw_zero(0, color="0.2", linewidth=0.7)
    explained = {}
    if layout.layers == _COMPONENT:
        limits = draws.spread(part, layout.drawn, layout.level)
        around = None if limits is None else limits.around(centre, {})
        handles, bar = bars.side_by_side(panel, heights, left, right, key, layout.in_rows, around)
    else:
        handles = bars.stack(panel, heights, left, right, key, across=layout.in_rows)
        net = part if layout.layers is None else part.sum([layout.layers], skipna=False)
        limits = draws.spread(net, layout.drawn, layout.level)
        if limits is not None:
            ends = limits.lower.values, limits.upper.values
            bar = draws.error_bars(panel, (left + right) / 2, *ends, layout.in_rows)
    if layout.layers is not None:
        explained["net"] = _net(panel, left, right, heights.sum(axis=0), layout.in_rows)
    if limits is not None:
        explained[limits.name] = bar
    return handles, explained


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
        ages.mark(ax.xaxis, part)
        return bounds[:-1], bounds[1:]
    middle, step = np.arange(part.sizes[along], dtype=float), 1.0
    if rows:
        bars.mark_rows(ax, rows)
    elif along == "age":
        names, every = text.age_groups(part), math.ceil(len(middle) / 25)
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


def _signed(number: xr.DataArray) -> str:
    return f"{float(number):+#.3g}".rstrip(".").replace("-", "−")


def _total(values: xr.DataArray, layout: _Layout) -> str:
    """The sum of one population's values with its units and, if it has draws, its limits."""
    total = values.sum([dim for dim in values.dims if dim not in layout.drawn])
    words = f"{_signed(total.mean())} {text.units(values)}".strip()
    limits = draws.spread(total, layout.drawn, layout.level)
    if limits is None:
        return words
    return f"{words} ({_signed(limits.lower)} to {_signed(limits.upper)})"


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


def _first_age_apart(ax: "Axes", part: xr.DataArray, layout: _Layout, key: colours.Key) -> None:
    first = part.isel(age=0)
    heights = draws.mean(first, layout.drawn).values.reshape(-1, 1)
    inset = ax.inset_axes((0.2, 0.82, 0.76, 0.08))
    bars.stack(inset, heights, np.zeros(1), np.ones(1), key, across=True)
    inset.axvline(0, color="0.2", linewidth=0.7)
    name = text.age_groups(part)[0]
    title = text.literal(f"Age {name}, on its own scale: {_total(first, layout)}")
    inset.set_title(title, fontsize="small", loc="left", pad=3)
    inset.set_yticks([])
    inset.locator_params(axis="x", nbins=5)
    inset.tick_params(labelsize="small", length=2, pad=1)
    inset.spines[["left", "top", "right"]].set_visible(False)
