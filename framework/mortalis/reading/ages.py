"""Choose age groups that neither overlap nor leave a gap."""

import math

import attrs
import numpy as np

from mortalis.errors import DataError, warn
from mortalis.labelled.labels import closed_end
from mortalis.parsing.spellings import require_contiguous
from mortalis.reading.cube import Cube, spelt
from mortalis.reading.merging import in_shared_groups
from mortalis.reading.spans import ends_of


def _merged_spellings(cube: Cube, ends: list[float]) -> list[int]:
    """Positions of the distinct groups, after moving the numbers of `<1` to `0` and the like."""
    first: dict[tuple[float, float], int] = {}
    for i, (span, end) in enumerate(zip(cube.ages, ends, strict=True)):
        if (kept := first.setdefault((span.start, end), i)) != i:
            for array in cube.arrays.values():
                if (~np.isnan(array[..., kept] + array[..., i])).any():
                    raise DataError(f"duplicate rows at age {spelt(span)}: give each age once")
                array[..., kept] = np.fmax(array[..., kept], array[..., i])
    return list(first.values())


def _without_totals(cube: Cube, ends: list[float], kept: list[int]) -> list[int]:
    """Of a group and the finer ones that make it up, the finer unless they lack numbers."""
    start, end = cube.age, np.array(ends)
    alive = np.isin(np.arange(len(start)), kept)
    for i in sorted(kept, key=lambda i: (end[i] - start[i], -start[i])):
        inside = np.flatnonzero(alive & (start >= start[i]) & (end <= end[i]))
        inside = inside[inside != i]
        if not len(inside):
            continue
        tiled = np.array_equal([*start[inside], end[i]], [start[i], *end[inside]])
        whole = [~np.isnan(array[..., i]) for array in cube.arrays.values()]
        parts = [~np.isnan(array[..., inside]) for array in cube.arrays.values()]
        if tiled and all((p.all(axis=-1) >= w).all() for w, p in zip(whole, parts, strict=True)):
            alive[i] = False
        elif tiled and all((w >= p.any(axis=-1)).all() for w, p in zip(whole, parts, strict=True)):
            alive[inside] = False
    return np.flatnonzero(alive).tolist()


def _with_open_end(cube: Cube) -> Cube:
    """The cube with a last age of `90` taken as the `90+` that other rows or files call it."""
    *_, before, last = [None, *cube.ages]
    if before and last and before == (last.start, None):
        arrays = cube.arrays.values()
        if all(np.isnan(array[..., -2] + array[..., -1]).all() for array in arrays):
            return attrs.evolve(cube, ages=[*cube.ages[:-2], last, last])
    return cube


def _doubt_jumps(cube: Cube, name: str) -> None:
    ages, n = cube.ages, np.diff(cube.age).round(9)
    for i in np.flatnonzero((n[1:-1] > n[:-2]) & (n[:-2] == n[2:]))[:1] + 1:
        if ages[i].end is None:
            warn(
                f"{name}: the ages jump from {spelt(ages[i])} to {spelt(ages[i + 1])}, which is "
                "read as one wide group: if a row is lacking there, add it"
            )


def doubt_closed_end(cube: Cube, name: str) -> None:
    """Warn if the last age group ends, and no life expectancy tells what comes after it."""
    if cube.ages[-1].end not in (None, math.inf) and "ex" not in cube.arrays:
        warn(f"{name}: {closed_end(spelt(cube.ages[-1]))}")


def on_one_grid(cube: Cube, name: str, across_years: bool = False) -> Cube:
    """The cube with each age in exactly one group.

    `across_years` says that the exposure of a period may come from those that adjoin it.
    """
    cube = _with_open_end(cube)
    ends = ends_of(cube.ages)
    distinct = _merged_spellings(cube, ends)
    kept = _without_totals(cube, ends, distinct)
    try:
        require_contiguous(
            [cube.ages[i].start for i in kept],
            [ends[i] for i in kept],
            [spelt(cube.ages[i]) for i in kept],
            advice=", alike in all populations and files",
        )
    except DataError:
        own_ends = [ends[i] for i in distinct]
        if merged := in_shared_groups(cube.at_ages(distinct), own_ends, across_years, name):
            return merged
        raise
    cube = cube.at_ages(kept)
    _doubt_jumps(cube, name)
    return cube
