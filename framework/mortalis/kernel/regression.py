"""The straight line through weighted points, for many sets of points at once."""

from typing import NamedTuple

import numpy as np

from mortalis.kernel.arrays import Array, divide


def weighted_mean(values: Array, weight: Array) -> Array:
    """Along the last axis, which stays with length 1. A value without weight may be anything."""
    total = np.where(weight > 0, weight * values, 0).sum(axis=-1, keepdims=True)
    return divide(total, weight.sum(axis=-1, keepdims=True), np.nan)


class Line(NamedTuple):
    """y = mean_y + slope·(x − mean_x). Each field has a last axis of length 1."""

    mean_x: Array
    mean_y: Array
    slope: Array

    def at(self, x: Array | float) -> Array:
        """The line's y at x."""
        return np.asarray(self.mean_y + self.slope * (x - self.mean_x))


def fitted_line(x: Array, y: Array, weight: Array) -> Line:
    """The least-squares line along the last axis: level through one point, NaN through none."""
    mean_x = weighted_mean(x, weight)
    spread = x - mean_x
    slope = divide(weighted_mean(spread * y, weight), weighted_mean(spread**2, weight))
    return Line(mean_x, weighted_mean(y, weight), slope)
