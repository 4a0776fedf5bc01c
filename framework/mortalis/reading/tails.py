"""Close the populations whose rates or probabilities end before the file's last age."""

import numpy as np

from mortalis.errors import warn
from mortalis.kernel.arrays import Array, sum_onward
from mortalis.kernel.regression import fitted_line
from mortalis.reading.checks import all_causes
from mortalis.reading.cube import Cube

NOTE = "rates that end early go on along a Kannisto curve, or from age 100 stay as they are"
_EARLIEST = 85  # a table that ends younger is left missing
_ERRATIC = 100  # from here on, zeros, gaps and slopes come from a handful of people
_FITTED_YEARS = 10


def _continued(mx: Array, middle: Array, last: Array) -> Array:
    """The rates on the least-squares line of logit m through the ten years up to `last`."""
    fitted = (middle <= middle[last]) & (middle >= middle[last] - _FITTED_YEARS)
    fitted &= (mx > 0) & (mx < 1)
    logit = fitted_line(middle, np.log(mx / (1 - mx)), fitted)
    held = np.take_along_axis(mx, last, -1)
    on_line = 1 / (1 + np.exp(-logit.at(middle)))
    return np.where((logit.slope > 0) & (held < 1) & (middle[last] < _ERRATIC), on_line, held)


def carried_on(cube: Cube, quantity: str, name: str) -> Array | None:
    """`mx` or `qx` with every population's oldest ages filled in; None if none lacks them."""
    values, age = cube.arrays[quantity], cube.age
    total = all_causes(cube, values)
    ended = np.cumsum(np.isnan(total) & (age >= _ERRATIC), axis=-1) > 0
    usable = ~ended & ((total > 0) | ((total == 0) & (age < _ERRATIC)))
    last = np.maximum((sum_onward(usable * 1.0) > 0).sum(axis=-1, keepdims=True) - 1, 0)
    beyond = (np.arange(len(age)) > last) & (age[last] >= _EARLIEST)
    beyond &= np.take_along_axis(total, last, -1) > 0
    if not beyond.any():
        return None
    warn(
        f"{name}: {beyond.any(axis=-1).sum():,} population(s) have no {quantity} at the oldest "
        f"ages, the first from {cube.place(beyond)}: {NOTE}"
    )
    n = np.diff(age, append=2 * age[-1] - age[-2])
    if quantity == "qx":
        hazard = _continued(-np.log1p(-values) / n, age + n / 2, last)
        return np.where(beyond, -np.expm1(-n * hazard), values)
    rise = _continued(total, age + n / 2, last) / np.take_along_axis(total, last, -1)
    if values.ndim > total.ndim:  # the causes keep their last shares
        last, beyond, rise = (one[..., None, :] for one in (last, beyond, rise))
    return np.where(beyond, np.take_along_axis(values, last, -1) * rise, values)
