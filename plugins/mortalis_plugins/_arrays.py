"""Small operations along the age axis that the built-in plugins share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def following(values: Array) -> Array:
    """The value at the next age, and 0 beyond the last."""
    return np.concatenate([values[..., 1:], np.zeros_like(values[..., :1])], axis=-1)


def onward(values: Array) -> Array:
    """The sum over each age and all above it."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def closed(values: Array) -> Array:
    """The values, with 0 in the open interval."""
    return np.concatenate([values[..., :-1], np.zeros_like(values[..., :1])], axis=-1)


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: ArrayLike = 0.0) -> Array:
    """top/bottom, and `otherwise` where bottom is zero."""
    zero = np.equal(bottom, 0)
    return np.where(zero, otherwise, np.divide(top, np.where(zero, 1, bottom)))
