"""Where intervals of age lie on an axis."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array
from mortalis.plotting import text

if TYPE_CHECKING:
    from matplotlib.axis import Axis


def edges(values: xr.DataArray) -> Array:
    """The bounds of the intervals. An open one is drawn as wide as the one before it."""
    age = values["age"].values.astype(float)
    if (end := text.end_of(values)) is not None:
        return np.append(age, end)
    return np.append(age, 2 * age[-1] - age[-2] if len(age) > 1 else age[-1] + 1)


def per_year_of_age(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Amounts as heights whose areas are comparable, and the words to add to their units."""
    width = np.diff(edges(values))
    if np.allclose(width, width[0]):
        return values, ""
    return values.copy(data=(values / xr.Variable("age", width)).data), "per year of age"


def mark(axis: "Axis", values: xr.DataArray, *, exact: bool = False) -> None:
    """Put round ages on an axis. An open last one gets a plus sign, unless ages are `exact`."""
    from matplotlib.ticker import MaxNLocator

    bounds, is_partial = edges(values), text.end_of(values) is not None
    first, last = bounds[0], bounds[-1 if is_partial else -2]
    steps = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(first, bounds[-1])
    clear = last - 0.11 * (bounds[-1] - first)
    ticks = [tick for tick in steps if first <= tick < clear]
    axis.set_ticks(
        [*ticks, last],
        [*(f"{tick:g}" for tick in ticks), f"{last:g}" if exact or is_partial else f"{last:g}+"],
    )
