"""Share among the causes what is credited to the age at which years are lived."""

from collections.abc import Callable, Sequence

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.cause_split import midway
from mortalis.kernel.columns import Columns


def by_cause(
    method: Callable[[Columns, Columns], Array],
    first: Columns,
    second: Columns,
    credited: Array,
    inputs: Sequence[str],
) -> Array:
    """What the method credits when one cause alone changes, with the other `inputs` held midway.

    The years lived at an age depend on the rates at all younger ones, so no slope at that age can
    split them. What is left of `credited` goes to the causes by the size of their parts.
    """
    others = [name for name in inputs if name not in ("mx", "ax", "mx_by_cause")]
    held = {name: (getattr(first, name) + getattr(second, name)) / 2 for name in others}
    base = first.replace(ax=midway(first, second).ax, **held)
    ends = first.mx_by_cause, second.mx_by_cause
    middle = (ends[0] + ends[1]) / 2
    runs = []
    for own in np.eye(len(first.causes), dtype=bool)[:, :, None]:
        pair = (base.replace(mx_by_cause=np.where(own, rates, middle)) for rates in ends)
        runs.append(method(*pair))
    parts = np.stack(runs, axis=-2)
    rest = credited - parts.sum(axis=-2)
    sizes = np.abs(parts)
    shares = divide(sizes, sizes.sum(axis=-2, keepdims=True), base.cause_shares)
    return np.asarray(parts + rest[..., None, :] * shares)
