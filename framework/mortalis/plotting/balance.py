"""Valkovics' balance: each cause hangs at its victims' mean age, and e is where they balance."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array
from mortalis.plotting import colours, draws, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    shares: xr.DataArray, mean_ages: xr.DataArray, *, level: float, colors: colours.Colors, ax: Any
) -> Any:
    """Hang each cause's share of the deaths, from 0 to 1, at the mean age of its victims."""
    panels.require_matplotlib()
    drawn = draws.dims_of_draws(shares)
    panels.require_few(draws.without_draws(shares, drawn), "cause")
    per_cent = 100 * shares.compute()
    limits = draws.spread(per_cent, drawn, level)
    # A cause that kills nobody in a draw has no mean age there, and no weight.
    moments = draws.mean((per_cent * mean_ages.compute()).where(per_cent != 0, 0), drawn)
    per_cent = draws.mean(per_cent, drawn)
    mean_ages = moments / per_cent.where(per_cent > 0)
    key, explained = colours.key(per_cent, "cause", colors), {}
    frame = panels.Panels(per_cent, ["cause"], ax)
    deepest = float(np.nanmax([1, *(per_cent if limits is None else limits.upper).values.flat]))
    for (panel, part), place in zip(frame, frame.places(), strict=True):
        x = mean_ages.isel(place).values
        handles = _hang(panel, x, part.values, key)
        if limits is not None:
            lower, upper = limits.around(part, place)
            explained[limits.name] = draws.error_bars(panel, x, lower[0], upper[0], False)
        if part.notnull().all():
            _support(panel, float(np.nansum(x * part.values) / 100))
        panel.set_ylim(1.08 * deepest, -0.16 * deepest)
    frame.label("Mean age at death", "Share of the deaths (%)")
    frame.explain(key, handles, explained)
    frame.head("The mean age at death as a balance of its causes")
    return frame.result()


def _hang(ax: "Axes", x: Array, weights: Array, key: colours.Key) -> list[Any]:
    ax.axhline(0, color="0.2", linewidth=2)
    ax.vlines(x, 0, weights, colors=key.colours, linewidth=1.5)
    return [
        ax.plot(age, weight, "o", color=colour, markersize=7)[0]
        for age, weight, colour in zip(x, weights, key.colours, strict=True)
    ]


def _support(ax: "Axes", age: float) -> None:
    ax.plot(age, 0, marker=7, color="black", markersize=11)  # a caret whose tip is on the beam
    ax.annotate(f"{age:.2f}", (age, 0), xytext=(0, 13), textcoords="offset points", ha="center")
