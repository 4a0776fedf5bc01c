"""Share each age's contribution among the causes of death."""

from collections.abc import Callable

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns

Contributions = Callable[[Columns, Columns], Array]


def midway(first: Columns, second: Columns) -> Columns:
    """The all-cause tables of mean rates, with an a that is possible at either table's rate."""
    mean, least = (first.ax + second.ax) / 2, np.minimum(first.ax, second.ax)
    held = np.where(mean * np.maximum(first.mx, second.mx) < 1, mean, least)
    return Columns(first.age, mx=(first.mx + second.mx) / 2, ax=held)


def _apart(start: Array, end: Array) -> tuple[Array, Array]:
    """`end`, nudged wherever it is too near `start` to divide by the gap; and where that is."""
    nudge = 1e-6 * np.maximum(start, 1e-3)
    near = np.abs(end - start) < nudge
    return np.where(near, start + nudge, end), near


def probed_slope(
    method: Contributions, first: Columns, second: Columns, found: Array, reads_exposure: bool
) -> Array:
    """Contribution per unit of Δm at each age, with a, and exposure if it matters, held fixed.

    That is `found`/Δm wherever only m differs; elsewhere the method is run once more.
    """
    end, doubtful = _apart(first.mx, second.mx)
    doubtful[..., :-1] |= first.ax[..., :-1] != second.ax[..., :-1]
    held = {"ax": midway(first, second).ax}
    if reads_exposure:
        doubtful |= first.exposure != second.exposure
        held["exposure"] = (first.exposure + second.exposure) / 2
    if doubtful.any():
        probe = method(first.replace(**held), second.replace(mx=end, **held))
        found = np.where(doubtful, probe, found)
    return np.asarray(found / (end - first.mx))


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


def proportional_slope(first: Columns, second: Columns, found: Array, stable: Array) -> Array:
    """The textbook slope, contribution/Δm; `stable` where Δm is zero but for rounding."""
    change = second.mx - first.mx
    return np.where(np.abs(change) > 1e-14 * first.mx, divide(found, change), stable)


def by_cause(first: Columns, second: Columns, found: Array, slope: Array) -> Array:
    """s·Δm_i for each cause, and what is left of `found` by the cause's mean share of m."""
    before, after = first.mx_by_cause, second.mx_by_cause
    if slope.ndim == before.ndim:
        direct = slope * (after - before)
        return np.asarray(direct + by_cause(first, second, found - direct.sum(axis=-2), 0 * found))
    rest = found - slope * (second.mx - first.mx)
    # A zero rate has no shares, so the other table's count twice.
    each = divide(rest, (first.mx > 0) * 1.0 + (second.mx > 0))
    shared = before * (divide(each, first.mx) - slope)[..., None, :]
    shared += after * (divide(each, second.mx) + slope)[..., None, :]
    nobody_dies = (first.mx == 0) & (second.mx == 0) & (rest != 0)
    if nobody_dies.any():
        shared += (nobody_dies * rest)[..., None, :] / before.shape[-2]
    return np.asarray(shared)
