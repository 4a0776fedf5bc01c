"""Heat maps over age and time."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.plotting import ages, draws, panels, text

Scale = Literal["linear", "log", "signed"]


def plot(values: xr.DataArray, label: str, scale: Scale, ax: Any, heading: str = "") -> Any:
    """A cell for each interval of age and period, on one scale of colour for all panels."""
    time = next((dim for dim in ("year", "cohort") if values.sizes.get(dim, 0) > 1), None)
    if time is None or "age" not in values.dims or values[time].dtype.kind not in "iuf":
        raise DataError("a Lexis map needs ages, and a year dimension with at least two years")
    if drawn := draws.dims_of_draws(values):
        panels.require_few(draws.without_draws(values, drawn), "age", time)
        values, label = draws.median(values, drawn), f"{label}: median of the draws"
    values = panels.loaded(values, "age", time).sortby(time)
    values = values.where(values > 0) if scale == "log" else values
    bounds, (periods, gaps) = ages.edges(values), _periods(values[time].values)
    style = _style(values.values[np.isfinite(values.values)], scale)
    frame = panels.Panels(values, ["age", time], ax)
    for panel, part in frame:
        cells = np.insert(part.transpose("age", time).values.astype(float), gaps, np.nan, axis=1)
        mesh = panel.pcolormesh(periods, bounds, cells, rasterized=True, **style)
        panel.grid(False)
        panel.set_facecolor("0.85")
        panel.locator_params(axis="x", integer=True, nbins=5, steps=[1, 2, 5, 10])
        ages.mark(panel.yaxis, values)
    frame.label(text.capitalised(time), "Age")
    frame.colour_bar(mesh, label)
    frame.head(heading)
    return frame.result()


def _periods(years: Array) -> tuple[Array, Array]:
    """The bounds of the periods, and where an empty one stands for years that are absent."""
    steps = np.diff(years)
    usual = np.sort(steps)[len(steps) // 2 - (len(steps) == 2)]
    gaps = np.flatnonzero(steps > usual) + 1
    return np.insert(np.append(years, years[-1] + usual), gaps, years[gaps - 1] + usual), gaps


def _style(values: Array, scale: Scale) -> dict[str, Any]:
    from matplotlib import colors

    if not values.size:
        return {"norm": colors.Normalize(0, 1)}
    if scale == "signed":
        # Infancy would otherwise leave every other age white.
        top = np.abs(values).max() or 1
        knee = 10 ** np.ceil(np.log10(max(np.median(np.abs(values)), top / 1000)))
        return {"norm": colors.SymLogNorm(knee, vmin=-top, vmax=top), "cmap": "RdBu"}
    norm = colors.LogNorm if scale == "log" else colors.Normalize
    return {"norm": norm(values.min(), values.max()), "cmap": "magma_r"}
