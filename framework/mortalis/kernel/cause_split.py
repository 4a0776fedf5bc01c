"""Share each age's contribution among the causes of death."""

from collections.abc import Callable, Sequence

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns

Contributions = Callable[[Columns, Columns], Array]

_NOISE = 1e-6  # of a slope that was found numerically, beside the steepest


def midway(first: Columns, second: Columns) -> Columns:
    """The all-cause tables of mean rates, with an a that is possible at either table's rate."""
    mean, least = (first.ax + second.ax) / 2, np.minimum(first.ax, second.ax)
    held = np.where(mean * np.maximum(first.mx, second.mx) < 1, mean, least)
    return first.only().replace(mx=(first.mx + second.mx) / 2, ax=held)


def _apart(start: Array, end: Array) -> tuple[Array, Array]:
    """`end`, nudged wherever it is too near `start` to divide by the gap; and where that is."""
    nudge = 1e-6 * np.maximum(start, 1e-3)
    near = np.abs(end - start) < nudge
    return np.where(near, start + nudge, end), near


def probed_slope(
    method: Contributions, first: Columns, second: Columns, credited: Array, others: Sequence[str]
) -> Array:
    """Contribution per unit of Δm at each age, with a and the `others` that matter held fixed.

    That is `credited`/Δm wherever only m differs; elsewhere the method is run once more.
    """
    end, doubtful = _apart(first.mx, second.mx)
    doubtful[..., :-1] |= first.ax[..., :-1] != second.ax[..., :-1]
    held = {"ax": midway(first, second).ax}
    for name in others:
        before, after = getattr(first, name), getattr(second, name)
        doubtful |= before != after
        held[name] = (before + after) / 2
    if doubtful.any():
        probe = method(first.replace(**held), second.replace(mx=end, **held))
        credited = np.where(doubtful, probe, credited)
    return np.asarray(credited / (end - first.mx))


def probed_slope_by_cause(method: Contributions, first: Columns, second: Columns) -> Array:
    """The same for a measure that tells causes apart: one run a cause, the others held midway."""
    start = first.mx_by_cause
    end, _ = _apart(start, second.mx_by_cause)
    middle, base = (start + end) / 2, first.replace(ax=midway(first, second).ax)
    slopes = []
    for own in np.eye(start.shape[-2], dtype=bool)[:, :, None]:
        pair = (base.replace(mx_by_cause=np.where(own, rates, middle)) for rates in (start, end))
        slopes.append(method(*pair))
    return np.asarray(np.stack(slopes, axis=-2) / (end - start))


def proportional_slope(first: Columns, second: Columns, credited: Array, stable: Array) -> Array:
    """The textbook slope, contribution/Δm; `stable` where Δm is zero but for rounding."""
    change = second.mx - first.mx
    return np.where(np.abs(change) > 1e-14 * first.mx, divide(credited, change), stable)


def by_cause(
    first: Columns, second: Columns, credited: Array, slope: Array, out: Array | None = None
) -> Array:
    """s·Δm_i for each cause, and what is left of `credited` by the cause's mean share of m.

    The tables have one leading axis.
    """
    before, after = first.mx_by_cause, second.mx_by_cause
    shared: Array = np.subtract(after, before, out=out)
    own_slopes = slope.ndim == 3
    shared *= slope if own_slopes else slope[:, None]
    rest = credited - (shared.sum(axis=1) if own_slopes else slope * (second.mx - first.mx))
    # Beyond rounding, something is left only where a differs: often at age 0 alone.
    rest[np.abs(rest) <= 1e-13 * np.abs(credited).max(axis=-1, keepdims=True)] = 0
    left = np.flatnonzero(rest.any(axis=0))
    if len(left):
        ages = slice(left[0], left[-1] + 1)
        shares = _mean_shares(before[..., ages].copy(), after[..., ages].copy())
        if own_slopes:
            shares = _among_those_read(shares, slope)
        shared[..., ages] += rest[:, None, ages] * shares
    return shared


def _mean_shares(before: Array, after: Array) -> Array:
    """Each cause's mean share of the two rates; a zero rate has no shares to count."""
    shares = sum(divide(rates, rates.sum(axis=-2, keepdims=True)) for rates in (before, after))
    return divide(shares, np.sum(shares, axis=-2, keepdims=True), 1 / before.shape[-2])


def _among_those_read(shares: Array, slope: Array) -> Array:
    """The shares, with none for a cause that moves the measure at no age."""
    steepest = np.abs(slope).max(axis=-1, keepdims=True)
    is_read = ~(steepest < _NOISE * steepest.max(axis=-2, keepdims=True))
    kept = shares * is_read
    equal = is_read / is_read.sum(axis=-2, keepdims=True)
    return divide(kept, kept.sum(axis=-2, keepdims=True), equal)
