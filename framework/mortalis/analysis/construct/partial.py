"""Check the age at which a partial table ends against the ages that it is built from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.errors import DataError, warn
from mortalis.kernel import construction
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments
from mortalis.labelled.apply import apply


def checked_end(end: Any) -> float | None:
    """The age as a plain number, and a whole one if it is whole."""
    if end is None:
        return None
    age = arguments.number(end, "end")
    return int(age) if age.is_integer() else age


def require_fitting_end(age: Array, spelt_end: float | None, end: float) -> None:
    """An error unless an interval ends at `end`. `spelt_end` is the last label's own end."""
    if end <= age[0]:
        raise DataError(f"end={end:g} leaves no ages: the first is {age[0]:g}")
    if end <= age[-1]:
        if end not in age:
            raise DataError(
                f"end={end:g} lies inside an interval: end where one starts, "
                f"or build the whole table and measure it with until={end:g}"
            )
        return
    if spelt_end is not None and spelt_end != end:
        fitting_end = age[-1] if np.isinf(spelt_end) else spelt_end
        how = "is open" if np.isinf(spelt_end) else f"ends at {spelt_end:g}"
        raise DataError(
            f"the last age group {how}, so it cannot end at {end:g}: give end={fitting_end:g}",
            remedy={"end": checked_end(fitting_end)},
        )
    widths = np.diff(age)[-3:]
    is_regular = len(widths) == 3 and (widths == widths[0]).all()
    if spelt_end is None and is_regular and end - age[-1] != widths[0]:
        warn(
            f"end={end:g} makes the last interval {end - age[-1]:g} years wide, unlike those "
            f"before it: if it is as wide as they are, give end={age[-1] + widths[0]:g}"
        )


def probabilities_before(lx: xr.DataArray, end: float) -> xr.DataArray:
    """q of each interval before `end`. It is a placeholder from there on."""
    age = lx["age"].values
    if end not in age[1:]:
        raise DataError(
            f"end={end:g} needs the survivors at that age: end at one of the ages of lx"
        )

    def probabilities(block: Mapping[str, Array]) -> Mapping[str, Array]:
        return {"qx": construction.probabilities_from_survivors(block["lx"])}

    return apply(probabilities, lx.to_dataset(name="lx"), {"qx": ("age",)})["qx"]
