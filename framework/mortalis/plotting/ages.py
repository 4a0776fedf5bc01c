"""Where intervals of age lie on an axis."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axis import Axis


def edges(values: xr.DataArray) -> Array:
    """The bounds of the intervals. The open one is drawn as wide as the one before it."""
    age = values["age"].values.astype(float)
    return np.append(age, 2 * age[-1] - age[-2] if len(age) > 1 else age[-1] + 1)


def per_year_of_age(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Amounts as heights whose areas are comparable, and the words to add to their units."""
    width = np.diff(edges(values))
    if np.allclose(width, width[0]):
        return values, ""
    return values.copy(data=(values / xr.Variable("age", width)).data), "per year of age"


def mark(axis: "Axis", bounds: Array, *, exact: bool = False) -> None:
    """Put round ages on an axis, and unless they are `exact` ages a plus sign on the last."""
    from matplotlib.ticker import MaxNLocator

    first, last = bounds[0], bounds[-2]
    steps = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(first, bounds[-1])
    clear = last - 0.11 * (bounds[-1] - first)
    ticks = [tick for tick in steps if first <= tick < clear]
    axis.set_ticks(
        [*ticks, last], [*(f"{tick:g}" for tick in ticks), f"{last:g}" if exact else f"{last:g}+"]
    )
