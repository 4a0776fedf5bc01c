"""Give an end to the age groups whose labels leave it to their neighbours."""

import math
from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing.spellings import AgeSpan, shares_its_ends
from mortalis.reading.pieces import OPEN_END, Labels, Piece

_COUNTS = ("deaths", "deaths_by_cause", "exposure")
_OLD = 80
_FEW_ALIVE = 100
_TELLING_COUNT = 10
_FEWEST_FOR_A_PATTERN = 3


def in_order(spans: Sequence[AgeSpan]) -> list[AgeSpan]:
    """The distinct groups, by start and then by end."""
    return sorted(set(spans), key=lambda span: (span.start, span.end or span.start))


def ends_of(spans: list[AgeSpan]) -> list[float]:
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


def closed(spans: list[AgeSpan]) -> dict[AgeSpan, AgeSpan]:
    """Each group with an end. A last one that has none is as wide as the one before it."""
    ends = ends_of(spans)
    if spans[-1].end is None:
        width = ends[-2] - spans[-2].start if len(spans) > 1 else 1
        ends[-1] = spans[-1].start + (width if width < math.inf else 1)
    return {span: AgeSpan(span.start, end) for span, end in zip(spans, ends, strict=True)}


def with_open_ends(piece: Piece) -> Piece:
    """The piece with `Y_OPEN` starting after each population's last age that has a number."""
    distinct, codes = piece.labels["age"]
    if OPEN_END not in distinct:
        return piece
    is_open = piece.having("age", lambda age: age == OPEN_END)
    if not (spans := in_order([age for age in distinct if age != OPEN_END])):
        return piece.where(~is_open)
    ended = closed(spans)
    known = np.array([ended.get(age, (np.nan, np.nan)) for age in distinct])[codes]
    known[np.isnan(piece.values)] = np.nan
    start, end = known.T
    people = piece.groups(name for name in piece.labels if name not in ("age", "cause"))

    def highest(values: Array) -> Array:
        return pd.Series(values).groupby(people).transform("max").to_numpy()

    opens_at = highest(np.where(end < math.inf, end, np.nan))
    has_open_group = highest(np.where(end == math.inf, start, np.nan)) >= opens_at
    placed = is_open & ~np.isnan(opens_at) & ~has_open_group & ~np.isnan(piece.values)
    new_codes, starts = pd.factorize(opens_at[placed])
    codes = codes.astype(np.int32)
    codes[placed] = len(distinct) + new_codes
    ages = Labels([*distinct, *(AgeSpan(float(one), math.inf) for one in starts)], codes)
    piece = attrs.evolve(piece, labels={**piece.labels, "age": ages.in_use()})
    return piece.where(placed | ~is_open)


def _may_lack_rows(spans: list[AgeSpan], piece: Piece) -> bool:
    """Whether a gap between labels such as 5 and 15 may be a row left out, and no wide group."""
    if all(span.end is not None for span in spans[:-1]):
        return False
    n = np.diff([span.start for span in spans])
    if (n == 1).all():
        return False
    if "absent_deaths" in piece.notes and piece.quantity.startswith("deaths"):
        return True
    if len(n) < _FEWEST_FOR_A_PATTERN:
        return True
    stands_out = (n[1:-1] > n[:-2]) & (n[1:-1] > n[2:])
    narrows_to_one = (n[1:] == 1) & (n[:-1] > 1)
    return bool(stands_out.any() or narrows_to_one.any() or n[-2] == 1 < n[-1])


def _require_every_age(piece: Piece, grid: list[AgeSpan], known_starts: set[float]) -> None:
    """An error for a gap among single ages, which merging them into groups would hide."""
    is_deaths = piece.quantity.startswith("deaths")
    if is_deaths and "absent_deaths" in piece.notes:
        return
    n = np.diff([span.start for span in grid])
    if 2 * np.count_nonzero(n == 1) <= len(n):
        return
    for span, step in zip(grid[: np.flatnonzero(n == 1)[-1]], n, strict=False):
        if span.end is None and step > 1 and span.start + 1 not in known_starts:
            problem = f"there is no row of {piece.quantity.removesuffix('_by_cause')} for age"
            advice = "add it, or give absent_deaths=0 if nobody died" if is_deaths else "add it"
            raise DataError(
                f"{problem} {span.start + 1:g}: {advice}",
                remedy={"absent_deaths": 0} if is_deaths else None,
            )


def _last_two_counts(piece: Piece, grid: list[AgeSpan]) -> tuple[float, float]:
    """The sums over all populations at the last two ages; NaN for what is no count."""
    if len(grid) < 2 or piece.quantity not in _COUNTS:
        return math.nan, math.nan
    before, last = (np.nansum(piece.values[piece.having("age", one.__eq__)]) for one in grid[-2:])
    return before, last


def _doubt_cut_short(piece: Piece, grid: list[AgeSpan], name: str) -> None:
    """Warn of single ages that merely stop, inside a group that is open in another file."""
    before, last = _last_two_counts(piece, grid)
    age = grid[-1].start
    if "absent_deaths" in piece.notes or not (before >= _TELLING_COUNT and last < before):
        return
    if age - grid[-2].start == 1 and _OLD <= age < _FEW_ALIVE - 1:
        warn(
            f"{name}: the last age of {piece.quantity.removesuffix('_by_cause')} is taken as "
            f"{age:g}+, but has no more than a single year would: add the older ages"
        )


def _last_is_open(piece: Piece, grid: list[AgeSpan], last_of_deaths: float, name: str) -> bool:
    """Whether a last label such as 90 means 90+, though other numbers go on beyond it."""
    last = grid[-1].start
    if last < _OLD or ("absent_deaths" in piece.notes and piece.quantity != "exposure"):
        return False
    is_last_of_deaths = piece.quantity.startswith("deaths") and last == last_of_deaths
    # In old age, only an open group's count exceeds the one before it.
    count_before, last_count = _last_two_counts(piece, grid)
    if last_count > count_before and (is_last_of_deaths or piece.quantity == "exposure"):
        return True
    if is_last_of_deaths and last < _FEW_ALIVE:
        warn(
            f"{name}: the deaths end at {last:g} while the population goes on, so that age is "
            f"taken as {last:g}+: if it is, write it so; if not, add the older deaths"
        )
    is_group = len(grid) > 1 and last - grid[-2].start > 1
    if piece.quantity == "exposure" and is_group and last < last_of_deaths:
        warn(
            f"{name}: the population ends at {last:g} while the deaths go on, and that group is "
            f"taken to be as wide as the one before it: if it is {last:g}+, write it so"
        )
    return is_last_of_deaths


def on_own_grids(pieces: Sequence[Piece], end: float | None, name: str) -> list[Piece]:
    """The pieces with an end to each age label, if their labels differ.

    Among 0, 1, 2 ... the label 5 means one year, but among 0, 1, 5, 10 it means five.
    """
    grids = [in_order(piece.labels["age"].distinct) for piece in pieces]
    if all(grid == grids[0] for grid in grids):
        return list(pieces)
    with_grids = list(zip(pieces, grids, strict=True))
    every_span = [span for grid in grids for span in grid]
    if gappy := [(piece, grid) for piece, grid in with_grids if _may_lack_rows(grid, piece)]:
        for piece, grid in gappy:
            _require_every_age(piece, grid, {span.start for span in every_span})
        return list(pieces)
    oldest = max(span.start for span in every_span)
    of_deaths = [grid for piece, grid in with_grids if piece.quantity.startswith("deaths")]
    last_of_deaths = max((grid[-1].start for grid in of_deaths), default=math.nan)
    open_starts = {span.start for span in every_span if span.end == math.inf}
    last_groups = {grid[-1] for grid in grids}
    # A last label such as 74 is closed if the table, or another file's 70-74, ends at 75.
    closed_ends = {end, *(span.end for span in last_groups)} - {None, math.inf}
    ended = []
    for piece, grid in with_grids:
        meant, last = closed(grid), grid[-1]
        if last.end is None and meant[last].end not in closed_ends:
            if last.start == oldest or last.start in open_starts:
                meant[last] = last if last.start == oldest else AgeSpan(last.start, math.inf)
                if len(last_groups) > 1:
                    _doubt_cut_short(piece, grid, name)
            elif _last_is_open(piece, grid, last_of_deaths, name):
                meant[last] = AgeSpan(last.start, math.inf)
        ended.append(piece.relabelled("age", meant.__getitem__))
    return ended
