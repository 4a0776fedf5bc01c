"""Numerical derivatives of a measure with respect to one column of its tables."""

from collections.abc import Callable

import numpy as np

from mortalis.kernel.arrays import Array, spans
from mortalis.kernel.columns import COVARIATE, Columns

_STEP = 2e-5  # relative; balances rounding against curvature for a central difference


def _bracket(table: Columns, name: str) -> tuple[Array, Array]:
    """Values just below and above each cell that still make a valid table."""
    values = getattr(table, name)
    if name == "ax":
        floor = np.where(np.isinf(table.width), 1, table.width)
    elif name == "exposure":
        floor = values.mean(axis=-1, keepdims=True)
    elif name.startswith(COVARIATE):
        return _covariate_bracket(values)
    else:
        # A step relative to a tiny rate drowns in rounding, but e = 1/m bends on the scale of m.
        floor = np.where(np.isinf(table.width), table.mx, 1e-3)
        floor = floor if name == "mx" else floor[..., None, :]
    step = _STEP * np.maximum(values, floor)
    below = np.maximum(values - step, 0)
    return below, below + 2 * step


def _covariate_bracket(values: Array) -> tuple[Array, Array]:
    """The same for a covariate, which may be negative but, if it is a share, has to stay one."""
    typical = np.abs(values).mean(axis=-1, keepdims=True)
    step = _STEP * np.maximum(np.abs(values), np.where(typical > 0, typical, 1))
    below = np.where(values >= 0, np.maximum(values - step, 0), values - step)
    above = np.where(values <= 1, np.minimum(values + step, 1), values + step)
    return below, above


def differentiate(
    measure: Callable[[Columns], Array], table: Columns, name: str, where: Array | None = None
) -> Array:
    """d measure / d column, by central differences at the cells in `where` and 0 elsewhere."""
    if table.mx.ndim == 1:
        return np.asarray(differentiate(measure, table[None], name, where)[0])
    values = getattr(table, name)
    below, above = _bracket(table, name)
    wanted = np.broadcast_to(True if where is None else where, values.shape)
    cells, leading = np.nonzero(wanted), table.mx.ndim - 1
    slope = np.zeros(values.shape)
    for span in spans(len(cells[0]), int(np.prod(values.shape[leading:]))):
        cell = tuple(axis[span] for axis in cells)
        copies = table[cell[:leading]]
        own = (np.arange(len(cell[0])), *cell[leading:])
        ends = []
        for end in (below, above):
            moved = np.array(getattr(copies, name))
            moved[own] = end[cell]
            ends.append(measure(copies.replace(**{name: moved})))
        slope[cell] = (ends[1] - ends[0]) / (above[cell] - below[cell])
    return slope
