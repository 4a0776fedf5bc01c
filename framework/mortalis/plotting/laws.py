"""A fitted law against its data, above its residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.plotting import colours, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE = "#d6402f"


def plot(
    observed: xr.DataArray,
    fitted: xr.DataArray,
    residuals: xr.DataArray,
    *,
    law: str,
    ax: Any = None,
) -> Any:
    """Draw death rates by age. `fitted` and `residuals` may cover fewer ages than `observed`.

    Gives the Axes of the rates; those of the residuals are cut from below each.
    """
    panels.require_matplotlib()
    observed = panels.loaded(observed, "age")
    fitted, residuals = fitted.compute(), residuals.compute()
    frame = panels.Panels(
        observed, ["age"], ax, height=4.4 if observed.size == observed.sizes["age"] else 3.4
    )
    strips = []
    for (panel, part), place in zip(frame, frame.places(), strict=True):
        rates = part.where(part > 0)
        curve, left = (one.isel(place, missing_dims="ignore") for one in (fitted, residuals))
        used = np.isin(rates["age"], left["age"][left.notnull()])
        dots: dict[str, Any] = {
            "linestyle": "none",
            "marker": "o",
            "markersize": 3,
            "markeredgewidth": 0,
        }
        handles: dict[str, Any] = {}
        (handles["observed"],) = panel.plot(rates["age"][used], rates[used], c=colours.MAIN, **dots)
        if rates[~used].notnull().any():
            spare = rates[~used]
            (handles["not fitted"],) = panel.plot(spare["age"], spare, c=colours.GREY, **dots)
        (handles[law.replace("_", " ").title()],) = panel.plot(
            curve["age"], curve, c=_CURVE, linewidth=1.5
        )
        strip = _strip_below(panel)
        strip.axhline(0, color=_CURVE, linewidth=0.8)
        strip.plot(left["age"], left, color=colours.MAIN, **dots)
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


def _strip_below(ax: "Axes") -> "Axes":
    place = ax.get_subplotspec()
    if place is None:
        raise DataError("the residuals need room below ax=: make it with subplots or add_subplot")
    halves = place.subgridspec(2, 1, height_ratios=(3, 1), hspace=0.05)
    ax.set_subplotspec(halves[0])
    strip: Axes = ax.figure.add_subplot(halves[1], sharex=ax)
    panels.tidy(strip)
    return strip
