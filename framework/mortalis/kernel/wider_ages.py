"""Merge intervals of age, keeping their survivors and years lived."""

from collections.abc import Sequence

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns


def merged(
    table: Columns, rates: Array, positions: Sequence[int], stop: int
) -> tuple[Array, Array]:
    """The `rates`, (population, cause, age), and a of the groups that begin at these positions.

    The last group ends before the position `stop`.
    """
    mx, ax = [], []
    for start, end in zip(positions, [*positions[1:], stop], strict=True):
        # Each group starts afresh, so that one which nobody reaches still has a rate.
        rest, count = table.only().from_age(table.age[start]), end - start
        lived, dead = rest.Lx[:, None, :count], rest.dx[:, :count]
        mx.append((rates[..., start:end] * lived).sum(axis=-1) / lived.sum(axis=-1))
        years = (dead * (rest.age - rest.age[0] + rest.ax)[:, :count]).sum(axis=-1)
        ax.append(divide(years, dead.sum(axis=-1), rest.width[:count].sum() / 2))
    return np.stack(mx, axis=-1), np.stack(ax, axis=-1)
