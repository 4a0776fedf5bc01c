"""Make the causes add up to the total that a file gives for them."""

import attrs
import numpy as np

from mortalis.errors import DataError, warn
from mortalis.kernel.numerals import rounding_unit
from mortalis.read.cube import Cube

REST = "all other causes"


def reconciled(cube: Cube, quantity: str, name: str) -> Cube:
    """The cube with `quantity` by cause alone, and a cause more if they fall short of the total."""
    arrays = dict(cube.arrays)
    parts, total = arrays.pop(f"{quantity}_by_cause"), arrays.pop(quantity, None)
    causes = cube.causes
    if total is not None:
        unit = rounding_unit(parts)
        slack = unit * (len(causes) + 1) / 2 + 1e-4 * total
        rest = total - np.nansum(parts, axis=-2)
        if (excess := rest < -slack).any():
            raise DataError(
                f"the causes add up to more than their total at {cube.place(excess)}: "
                "some must be part of others, so leave out the subtotals"
            )
        # Where the causes that are given use up the total, the others are known to be zero.
        parts = np.where(np.isnan(parts) & (rest == 0)[..., None, :], 0, parts)
        short = (rest > (0 if unit == 1 else slack)) & ~np.isnan(parts).any(axis=-2)
        if short.any():
            warn(
                f"{name}: the causes add up to less than their total, first at "
                f"{cube.place(short)}: the remainder is the cause {REST!r}"
            )
            rest = np.where(rest > 0, rest, 0)
            if REST in (folded := [cause.casefold() for cause in causes]):
                parts[..., folded.index(REST), :] += rest
            else:
                parts, causes = np.concatenate([parts, rest[..., None, :]], -2), [*causes, REST]
    return attrs.evolve(cube, arrays={**arrays, quantity: parts}, causes=causes)
