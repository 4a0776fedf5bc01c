"""Close the populations whose rates or probabilities end before the file's last age."""

import numpy as np

from mortalis.errors import warn
from mortalis.kernel.arrays import Array, sum_onward
from mortalis.read.checks import all_causes
from mortalis.read.cube import Cube

NOTE = "the last rate of a population that ends early holds at all older ages"
_EARLIEST = 85  # a table that ends younger is left missing
_ERRATIC = 100  # from here on, zeros and gaps come from a handful of people


def carried_on(cube: Cube, quantity: str, name: str) -> Array | None:
    """`mx` or `qx` with each population's last age as its open interval; None if all reach it."""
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
        f"ages, the first from {cube.place(beyond)}: each keeps its last rate from there on"
    )
    if values.ndim > total.ndim:
        last, beyond = last[..., None, :], beyond[..., None, :]
    held = np.take_along_axis(values, last, -1)
    if quantity == "qx":
        n = np.diff(age, append=2 * age[-1] - age[-2])
        held = 1 - (1 - held) ** (n / n[last])
    return np.where(beyond, held, values)
