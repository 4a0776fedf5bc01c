"""A fitted law against its data, above its residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.plotting import colours, draws, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE = "#d6402f"
_DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 3, "markeredgewidth": 0}


def plot(
    observed: xr.DataArray,
    fitted: xr.DataArray,
    residuals: xr.DataArray,
    *,
    law: str,
    level: float = 0.95,
    ax: Any = None,
) -> Any:
    """Draw death rates by age. `fitted` and `residuals` may cover fewer ages than `observed`.

    Draws are shown by their medians, and a band that holds `level` of the curves. Gives the Axes
    of the rates; those of the residuals are cut from below each.
    """
    panels.require_matplotlib()
    drawn = draws.dims_of_draws(fitted)
    panels.require_few(draws.without_draws(observed, drawn), "age")
    limits = draws.spread(fitted, drawn, level)
    observed, fitted, residuals = (
        draws.median(values, drawn).compute() for values in (observed, fitted, residuals)
    )
    is_single = observed.size == observed.sizes["age"]
    frame = panels.Panels(observed, ["age"], ax, height=4.4 if is_single else 3.4)
    strips = []
    for (panel, rates), place in zip(frame, frame.places(), strict=True):
        curve, misses = (one.isel(place, missing_dims="ignore") for one in (fitted, residuals))
        handles = _draw_observed(panel, rates, misses["age"][misses.notnull()])
        (handles[law],) = panel.plot(curve["age"], curve, c=_CURVE, linewidth=1.5)
        if limits is not None:
            lower, upper = (limit[0] for limit in limits.around(curve, place))
            handles[limits.name] = draws.band(panel, curve["age"].values, lower, upper, _CURVE)
        strip = _strip_below(panel)
        strip.axhline(0, color=_CURVE, linewidth=0.8)
        strip.plot(misses["age"], misses, color=colours.MAIN, **_DOTS)
        strips.append(strip)
        if not any(place.values()):
            frame.explain(colours.Key([]), [], handles)
    frame.label("Age", "Death rate (per year)")
    reach = 1.15 * np.abs(residuals.values[np.isfinite(residuals.values)]).max(initial=0) or 1
    for panel, strip in zip(frame.axes, strips, strict=True):
        strip.set(xlabel=panel.get_xlabel(), ylim=(-reach, reach))
        if panel.yaxis.get_tick_params().get("labelleft", True):
            strip.set_ylabel("Residual")
        else:
            strip.tick_params(labelleft=False)
        if (observed > 0).any():
            panel.set_yscale("log")
        panel.set_xlabel("")
        panel.tick_params(labelbottom=False)
    return frame.result()


def _draw_observed(panel: "Axes", rates: xr.DataArray, fitted_ages: xr.DataArray) -> dict[str, Any]:
    """Draw the rates, and give the legend's entries for them."""
    age, values = rates["age"].values, rates.values
    is_fitted = np.isin(age, fitted_ages)
    used, spare = is_fitted & (values > 0), ~is_fitted & (values > 0)
    handles = {}
    (handles["observed"],) = panel.plot(age[used], values[used], c=colours.MAIN, **_DOTS)
    if spare.any():
        (handles["not fitted"],) = panel.plot(age[spare], values[spare], c=colours.GREY, **_DOTS)
    # A log scale has no place for zeros, and without them a town's curve would look too low.
    if (zeros := age[is_fitted & (values == 0)]).size:
        style: dict[str, Any] = {**_DOTS, "marker": "v", "markersize": 4, "c": colours.MAIN}
        foot = np.full(len(zeros), 0.015)
        on_axis = panel.get_xaxis_transform()
        (handles["no deaths"],) = panel.plot(zeros, foot, transform=on_axis, **style)
    return handles


def _strip_below(ax: "Axes") -> "Axes":
    place = ax.get_subplotspec()
    if place is None:
        raise DataError("the residuals need room below ax=: make it with subplots or add_subplot")
    halves = place.subgridspec(2, 1, height_ratios=(3, 1), hspace=0.05)
    ax.set_subplotspec(halves[0])
    strip: Axes = ax.figure.add_subplot(halves[1], sharex=ax)
    panels.tidy(strip)
    return strip
