"""Tables cut off at an age, where all who are still alive count as ending their lives."""

import numpy as np

from mortalis.kernel import within
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import AGAINST, Columns, partial_columns


def until(table: Columns, end: float | None) -> Columns:
    """The tables up to the age `end`, which is above their first and may be in an interval."""
    if end is None or end == table.end:
        return table
    count = int(np.searchsorted(table.age, end))
    given = {name: values[..., :count] for name, values in table._given.items()}
    if end < table.age[count - 1] + table.width[count - 1]:
        given |= _with_last_cut(table, count, end)
        if AGAINST + "mx" in given:
            cut = _with_last_cut(table.against, count, end)
            given |= {AGAINST + name: values for name, values in cut.items()}
    return partial_columns(np.append(table.age[:count], end), given, table._causes)


def _with_last_cut(table: Columns, count: int, end: float) -> dict[str, Array]:
    """The rates and a of the first `count` intervals, with the last of them closed at `end`."""
    rest = table.from_age(table.age[count - 1])
    span, n = end - rest.age[0], rest.width[0]
    if np.isinf(n):
        q = -np.expm1(-rest.mx[..., 0] * span)
    else:
        q = rest.qx[..., 0] * within.share_dead(span / n, within.decay(rest.ax[..., 0] / n))
    lived = rest.Lx_until(end)[..., 0]
    cut = {"mx": table.mx[..., :count].copy(), "ax": table.ax[..., :count].copy()}
    cut["mx"][..., -1] = q / lived
    cut["ax"][..., -1] = divide(lived - span * (1 - q), q, span / 2)
    if table.causes:
        cut["mx_by_cause"] = table.cause_shares[..., :count] * cut["mx"][..., None, :]
    return cut
