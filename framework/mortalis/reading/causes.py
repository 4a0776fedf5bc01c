"""Make the causes add up to the total that a file gives for them."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortalis.errors import DataError, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing.numerals import rounding_unit
from mortalis.reading import nesting
from mortalis.reading.cube import Cube
from mortalis.reading.pieces import BY_CAUSE

REST = nesting.OTHERS


def _unnamed_total(parts: Array) -> int | None:
    """The cause, if any, that is the sum of two or more others at every age."""
    sums = np.nansum(np.moveaxis(parts, -2, 0).reshape(parts.shape[-2], -1), axis=1)
    largest = int(sums.argmax())
    if (sums > 0).sum() < 3 or not np.isclose(2 * sums[largest], sums.sum(), rtol=0.01):
        return None
    twice, everything = 2 * parts[..., largest, :], parts.sum(axis=-2)
    unit = rounding_unit(parts) % 1  # whole counts add up exactly
    apart = np.abs(twice - everything) > unit * len(sums) / 2 + 1e-4 * everything
    return None if apart.any() else largest


def _without_unnamed_total(
    parts: Array, total: Array | None, causes: list[str], name: str
) -> tuple[Array, list[str]]:
    # A cause may be just half of all deaths, which the file's own total then shows.
    if total is not None and np.nansum(parts) < 1.5 * np.nansum(total):
        return parts, causes
    if (at := _unnamed_total(parts)) is None:
        return parts, causes
    warn(f"{name}: the cause {causes[at]!r} is the sum of the others, so it is left out")
    return np.delete(parts, at, axis=-2), causes[:at] + causes[at + 1 :]


def _reconciled(
    cube: Cube, quantity: str, choice: nesting.Choice, notes: Mapping[str, Any], name: str
) -> Cube:
    """The cube with `quantity` by cause alone, and a cause more if they fall short of the total."""
    arrays = dict(cube.arrays)
    parts, total = arrays.pop(f"{quantity}_by_cause"), arrays.pop(quantity, None)
    causes = cube.causes
    # Grouping would hide a total among the rest, and nesting may explain one.
    is_vouched = any(key in notes for key in nesting.DECLARATIONS)
    if choice.causes is not None and not is_vouched:
        parts, causes = _without_unnamed_total(parts, total, causes, name)
    parts, causes, record = nesting.resolved(parts, total, causes, choice, notes, name)
    if choice.causes is None and not is_vouched:
        parts, causes = _without_unnamed_total(parts, total, causes, name)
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
            rest = np.maximum(rest, 0)  # and missing where the total is
            if REST in (folded := [cause.casefold() for cause in causes]):
                parts[..., folded.index(REST), :] += rest
            else:
                parts, causes = np.concatenate([parts, rest[..., None, :]], -2), [*causes, REST]
    return attrs.evolve(cube, arrays={**arrays, quantity: parts}, causes=causes).noted(**record)


def with_causes_complete(
    cube: Cube, choice: nesting.Choice, notes: Mapping[str, Any], name: str
) -> Cube:
    """The cube with `deaths` and `mx` by cause wherever they are given so."""
    split = [quantity for quantity in BY_CAUSE if f"{quantity}_by_cause" in cube.arrays]
    if len(split) > 1:
        if {"ax", "exposure"} <= {*cube.arrays}:  # a whole table, in which both are complete
            unused = split
        else:
            left_out = split.pop(split.index("mx" if "exposure" in cube.arrays else "deaths"))
            unused = [left_out, f"{left_out}_by_cause"]
        cube = attrs.evolve(cube, arrays={k: v for k, v in cube.arrays.items() if k not in unused})
    if not split and choice.causes is not None:
        raise DataError("it has no causes of death: leave causes= out", remedy={"causes": None})
    listed = cube.causes
    for quantity in split:
        cube = _reconciled(attrs.evolve(cube, causes=listed), quantity, choice, notes, name)
    return cube
