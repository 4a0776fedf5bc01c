"""Small operations along the age axis."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

BLOCK = 48_000
"""Numbers in one working array: a dozen such arrays stay in the processor's cache."""

_ONE_TABLE = 1000  # numbers, for which setting up a reduction takes most of its time


def widths(age: Array) -> Array:
    """Width of each interval; the last is open."""
    width = np.empty(len(age))
    np.subtract(age[1:], age[:-1], out=width[:-1])
    width[-1] = np.inf
    return width


def with_one_more(values: Array, last: ArrayLike) -> Array:
    """The values, and `last` at one more age."""
    longer = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    longer[..., :-1] = values
    longer[..., -1:] = last
    return longer


def following(values: Array) -> Array:
    """The value at the next age, and 0 beyond the last."""
    shifted = np.empty(values.shape)
    shifted[..., :-1] = values[..., 1:]
    shifted[..., -1] = 0
    return shifted


def accumulate(operation: np.ufunc, values: Array, out: Array) -> None:
    """`operation.accumulate` along age: the same bits, and sooner for a block of many tables."""
    if values.ndim != 2 or not 400 < len(values) < 4000:
        operation.accumulate(values, axis=-1, out=out)
        return
    # NumPy accumulates one number at a time; an age at a time, it can use vector instructions.
    by_age = values.T.astype(float, order="C")
    for before, here in pairwise(by_age):
        operation(before, here, here)
    out[...] = by_age.T


def sum_onward(values: Array, out: Array | None = None) -> Array:
    """The sum over each age and all above it."""
    total = np.empty(values.shape) if out is None else out
    accumulate(np.add, values[..., ::-1], total[..., ::-1])
    return total


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: ArrayLike = 0.0) -> Array:
    """top / bottom, and `otherwise` where bottom is zero. NaN passes through."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.asarray(np.divide(top, bottom))
    zero = np.equal(bottom, 0)
    return np.where(zero, otherwise, ratio) if zero.any() else ratio


def largest(values: Array) -> float:
    """The largest of values that are not negative: 0 if there are none, and NaN if any is."""
    if 0 < values.size < _ONE_TABLE:
        return float(values.item(values.argmax()))
    return float(values.max(initial=0))


def smallest(values: Array) -> float:
    """The smallest of some values, and NaN if any is; as quick for one table as `largest`."""
    return float(values.item(values.argmin()) if values.size < _ONE_TABLE else values.min())


def read_only(values: Array) -> Array:
    """A view that cannot be written to."""
    view = values.view()
    view.setflags(write=False)
    return view


def spans(count: int, cells_each: int) -> Iterator[slice]:
    """Cut `count` items of `cells_each` numbers into runs that fit the working block."""
    step = max(1, BLOCK // max(1, cells_each))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def missing_where(missing: Array, values: ArrayLike) -> Array:
    """The values, with NaN throughout each population that `missing` marks on the leading axes."""
    trailing = tuple(range(missing.ndim, np.ndim(values)))
    return np.where(np.expand_dims(missing, trailing), np.nan, values)
