"""Choose age groups that neither overlap nor leave a gap."""

import math
from itertools import pairwise

import attrs
import numpy as np

from mortalis.errors import DataError, warn
from mortalis.labelled.labels import closed_end
from mortalis.parsing.spellings import AgeSpan, require_contiguous, shares_its_ends
from mortalis.reading.cube import Cube, spelt


def _ends(spans: list[AgeSpan]) -> list[float]:
    """Where each group ends, for those too whose label gives only a start."""
    ranges = [span for span in spans if span.end not in (None, math.inf) and span.end != 1]
    starts = sorted({span.start for span in spans})
    following = dict(pairwise(starts))
    inner = [(end, following[start]) for start, end in ranges if end and start in following]
    shared = shares_its_ends(inner)
    singles = sum(span.end is None for span in spans)
    ends = []
    for span in spans:
        if span.end is not None:
            ends.append(span.end - (shared and span.end != 1))
        elif span.start not in following:
            ends.append(span.start + 1 if spans[-1] != span else math.inf)
        elif ranges and (singles <= len(ranges) or span.start + 1 in starts):
            ends.append(span.start + 1)
        else:
            ends.append(following[span.start])
    return ends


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


def on_one_grid(cube: Cube, name: str) -> Cube:
    """The cube with each age in exactly one group."""
    cube = _with_open_end(cube)
    ends = _ends(cube.ages)
    kept = _without_totals(cube, ends, _merged_spellings(cube, ends))
    ages = [cube.ages[i] for i in kept]
    require_contiguous(
        [span.start for span in ages],
        [ends[i] for i in kept],
        [spelt(span) for span in ages],
        advice=", alike in all populations and files",
    )
    n = np.diff([span.start for span in ages]).round(9)
    for i in np.flatnonzero((n[1:-1] > n[:-2]) & (n[:-2] == n[2:]))[:1] + 1:
        if ages[i].end is None:
            warn(
                f"{name}: the ages jump from {spelt(ages[i])} to {spelt(ages[i + 1])}, which is "
                "read as one wide group: if a row is lacking there, add it"
            )
    if ages[-1].end not in (None, math.inf) and "ex" not in cube.arrays:
        warn(f"{name}: {closed_end(spelt(ages[-1]))}")
    if len(kept) == len(cube.ages):
        return cube
    arrays = {quantity: array[..., kept] for quantity, array in cube.arrays.items()}
    return attrs.evolve(cube, arrays=arrays, ages=ages)
