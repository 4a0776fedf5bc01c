"""Merge age groups that differ, between deaths and population or between populations."""

from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np

from mortalis.errors import listing, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing.spellings import AgeSpan
from mortalis.reading.cube import Cube, spelt

_COUNTS = ("deaths", "deaths_by_cause", "exposure")
_AT_THE_START = ("lx", "Tx", "ex")
_MEANS = ("mx", "mx_by_cause", "ax")
_FEWEST_GROUPS = 3
_WIDE = 10


@attrs.frozen(eq=False)
class _Groups:
    """Age groups that may overlap, in the order of their starts."""

    start: Array
    end: Array

    def _are_filled_by(self, group: int, others: list[int], exactly: bool) -> bool:
        """Whether other groups hold all its ages; if `exactly`, those and no more, each once."""
        start, end = self.start[group], self.end[group]
        touching = np.array(others, dtype=int)
        touching = touching[(self.start[touching] < end) & (self.end[touching] > start)]
        reached = {start}
        for other in touching:
            if self.start[other] in reached or (not exactly and self.start[other] < max(reached)):
                reached.add(self.end[other])
        return bool(end in reached if exactly else max(reached) >= end)

    def finest(self, given: Array) -> list[int] | None:
        """Those of the given groups that leave no age in two; None if there are none such."""
        kept: list[int] = np.flatnonzero(given).tolist()
        start, end = self.start, self.end
        if (end[kept[:-1]] <= start[kept[1:]]).all():
            return kept
        widest_first = sorted(kept, key=lambda i: (start[i] - end[i], start[i]))
        rank = {group: place for place, group in enumerate(widest_first)}
        for exactly in (True, False):
            for group in [one for one in widest_first if one in kept]:
                others = [one for one in kept if one != group]
                narrower = [one for one in others if rank[one] > rank[group]]
                if self._are_filled_by(group, narrower, exactly):
                    kept = others
        for group in [one for one in widest_first if one in kept]:
            if group in kept:  # a part that does not make up its whole is of no use
                inside = (start >= start[group]) & (end <= end[group])
                kept = [one for one in kept if one == group or not inside[one]]
        return kept if (end[kept[:-1]] <= start[kept[1:]]).all() else None


def _patterns(values: Array) -> Iterator[tuple[Array, Array]]:
    """Each set of age groups that some rows have numbers for, with the positions of those rows."""
    given = ~np.isnan(values)
    packed = np.ascontiguousarray(np.packbits(given, axis=-1))
    kinds = np.unique(packed.view(f"V{packed.shape[-1]}").ravel(), return_inverse=True)[1].ravel()
    order = np.argsort(kinds, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        if len(rows) and given[rows[0]].any():
            yield given[rows[0]], rows


def _defining(cube: Cube) -> list[str]:
    """The quantities that the table is built from, whose groups it therefore has to respect."""
    counts = [quantity for quantity in _COUNTS if quantity in cube.arrays]
    if "exposure" in counts and len(counts) > 1:
        return counts
    return [q for q in ("mx_by_cause", "qx", "lx", "mx") if q in cube.arrays][:1] + counts


def _paired(cube: Cube, across_years: bool) -> Array:
    """The populations that have all that a table needs. Only their groups matter."""
    if "exposure" not in cube.arrays or len(cube.arrays) == 1:
        return np.ones([len(axis) for axis in cube.populations.values()], dtype=bool)
    exposed = cube.has_numbers("exposure")
    dying = np.logical_or.reduce([cube.has_numbers(q) for q in cube.arrays if q != "exposure"])
    if not (across_years and "year" in cube.populations):
        return np.asarray(exposed & dying)
    axis = list(cube.populations).index("year")
    periods = cube.periods
    adjoin = np.array([[a.first <= b.end and b.first <= a.end for a in periods] for b in periods])

    def nearby(has: Array) -> Array:
        return np.asarray(np.moveaxis(np.moveaxis(has, axis, -1) @ adjoin, -1, axis))

    return np.asarray((exposed & nearby(dying)) | (dying & nearby(exposed)))


def _grids(cube: Cube, groups: _Groups, paired: Array) -> list[list[int]] | None:
    """Each set of groups in which a population has one of its numbers."""
    grids = []
    for quantity in _defining(cube):
        for given, _ in _patterns(cube.arrays[quantity][paired].reshape(-1, len(cube.ages))):
            if (finest := groups.finest(given)) is None:
                return None
            grids.append(finest)
    return grids


def _regrouped(quantity: str, values: Array, groups: _Groups, bounds: Array) -> Array:
    """The numbers in the groups between `bounds`; NaN where a row's own do not make one up."""
    rows_by_age = values.reshape(-1, values.shape[-1])
    merged = np.full((len(rows_by_age), len(bounds) - 1), np.nan)
    for given, rows in _patterns(rows_by_age):
        finest = np.array(groups.finest(given) or [], dtype=int)
        for place, (start, end) in enumerate(pairwise(bounds)):
            parts = finest[(groups.start[finest] >= start) & (groups.start[finest] < end)]
            own = rows_by_age[np.ix_(rows, parts)]
            if not len(parts) or groups.start[parts[0]] != start:
                continue
            if quantity in _AT_THE_START:
                merged[rows, place] = own[:, 0]
            elif not np.array_equal([*groups.start[parts[1:]], end], groups.end[parts]):
                continue
            elif len(parts) == 1:
                merged[rows, place] = own[:, 0]
            elif quantity == "qx":
                merged[rows, place] = 1 - (1 - own).prod(axis=1)
            elif quantity not in _MEANS:
                merged[rows, place] = own.sum(axis=1)
    return merged.reshape(*values.shape[:-1], -1)


def _with_deaths(cube: Cube) -> Cube:
    """Deaths can be added up and rates cannot, so rates become deaths where they have exposure."""
    arrays = dict(cube.arrays)
    if {*arrays} - {"mx", "mx_by_cause"} != {"exposure"}:
        return cube
    for rates, deaths in (("mx", "deaths"), ("mx_by_cause", "deaths_by_cause")):
        if rates in arrays:
            exposure = arrays["exposure"] if rates == "mx" else arrays["exposure"][..., None, :]
            arrays[deaths] = arrays.pop(rates) * exposure
            is_lost = np.isnan(arrays[deaths]) & ~np.isnan(cube.arrays[rates])
            if (is_lost & ~np.isnan(exposure).all(axis=-1, keepdims=True)).any():
                return cube
    return attrs.evolve(cube, arrays=arrays)


def _doubt_coarseness(
    cube: Cube, merged: Cube, groups: _Groups, grids: list[list[int]], name: str
) -> None:
    """Warn if the shared groups are much coarser than a user has reason to expect."""
    own = {(groups.start[i], groups.end[i]) for grid in grids for i in grid}
    wide = [
        one for one in merged.ages[:-1] if one not in own and (one.end or 0) - one.start > _WIDE
    ]
    if wide:
        warn(
            f"{name}: its age groups have so few bounds in common that they merge into "
            f"{listing(map(spelt, wide), 4)}: get deaths and population in the same groups"
        )
    below_open = max(np.sum(groups.start[grid] < merged.age[-1]) for grid in grids)
    if "exposure" not in cube.arrays and below_open >= len(merged.ages):
        advice = "pick them with sheet=" if "sheet" in cube.populations else "read them apart"
        warn(
            f"{name}: its populations have different age groups, so all are merged into the "
            f"{len(merged.ages)} that they share: to keep the finer ones, {advice}"
        )


def in_shared_groups(cube: Cube, ends: list[float], across_years: bool, name: str) -> Cube | None:
    """The cube in the finest groups that all its numbers can be given in; None if there are none.

    `across_years` says that the exposure of a period may come from those that adjoin it.
    """
    cube = _with_deaths(cube)
    groups = _Groups(cube.age, np.array(ends))
    grids = _grids(cube, groups, _paired(cube, across_years))
    if not grids:
        return None
    used = sorted({group for grid in grids for group in grid})
    start, end = groups.start[used], groups.end[used]
    if (np.maximum.accumulate(end)[:-1] < start[1:]).any():  # ages that nothing covers
        return None
    bounds = np.array([x for x in np.unique([start, end]) if not ((start < x) & (x < end)).any()])
    if len(bounds) <= _FEWEST_GROUPS:
        return None
    defining = _defining(cube)
    is_merged = [
        len(np.unique(np.searchsorted(bounds, groups.start[g], "right"))) < len(g) for g in grids
    ]
    arrays = {q: _regrouped(q, values, groups, bounds) for q, values in cube.arrays.items()}
    for quantity in (q for q in _MEANS if q in arrays):
        was_given = ~np.isnan(cube.arrays[quantity]).all(axis=-1)
        if any(is_merged) and (was_given & np.isnan(arrays[quantity]).any(axis=-1)).any():
            if quantity in defining:
                return None
            del arrays[quantity]
    knows_old_ages = "exposure" in arrays or {"ex", "Tx", "Lx"} & {*arrays}
    if start[-1] > bounds[-2] and not knows_old_ages:
        return None
    ages = [AgeSpan(float(a), float(b)) for a, b in pairwise(bounds)]
    merged = attrs.evolve(cube, arrays=arrays, ages=ages)
    if not any(is_merged):
        return merged
    _doubt_coarseness(cube, merged, groups, grids, name)
    note = f"merged into the groups that all share: {listing(map(spelt, ages), 6)}"
    return merged.noted(ages=note)
