"""Join the rows of all files into one cube, with common ages, years and causes."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortalis.errors import DataError, listing
from mortalis.reading import nesting, periods, records, spans
from mortalis.reading.ages import on_one_grid
from mortalis.reading.causes import with_causes_complete
from mortalis.reading.cube import Cube, cube_of
from mortalis.reading.pieces import Piece

_FOR_MORTALIS = (*nesting.DECLARATIONS, "population_at", "periods_from_midyear", "counts_heads")


def _notes_of(pieces: Sequence[Piece]) -> dict[str, Any]:
    """What the readers say, with what each declares of the causes put together."""
    notes = {key: note for piece in pieces for key, note in piece.notes.items()}
    for key in notes.keys() & nesting.DECLARATIONS:
        notes[key] = {k: v for piece in pieces for k, v in piece.notes.get(key, {}).items()}
    lists = dict.fromkeys(p.notes["cause_list"] for p in pieces if "cause_list" in p.notes)
    if len(lists) > 1:
        raise DataError(
            f"its causes come from different lists ({listing(lists)}), in which one label means "
            "different causes: read one list at a time"
        )
    return notes


def _without_empty_columns(cube: Cube) -> Cube:
    filled = {name: array for name, array in cube.arrays.items() if not np.isnan(array).all()}
    if not filled:
        raise DataError("all its numbers are missing")
    by_cause = any(name.endswith("_by_cause") for name in filled)
    return attrs.evolve(cube, arrays=filled, causes=cube.causes if by_cause else [])


def _without_the_deathless(cube: Cube) -> Cube:
    """Without the places and years that only a file of populations has."""
    others = [quantity for quantity in cube.arrays if quantity != "exposure"]
    left_out = []
    for dim, labels in cube.populations.items():
        dying = np.logical_or.reduce([cube.has_numbers(quantity) for quantity in others])
        axis = list(cube.populations).index(dim)
        has_deaths = np.moveaxis(dying, axis, 0).reshape(len(labels), -1).any(axis=1)
        if has_deaths.any() and not has_deaths.all():
            left_out.append(f"{dim} {listing(labels[~has_deaths], 4)}")
            cube = cube.selected(dim, np.flatnonzero(has_deaths).tolist())
    return cube.noted(without_deaths="; ".join(left_out)) if left_out else cube


def joined(
    pieces: list[Piece],
    population_at: str | None,
    end: float | None,
    choice: nesting.Choice,
    name: str,
) -> Cube:
    """The cube of all pieces. The list is emptied, as its rows may be most of the memory in use."""
    if not pieces:
        raise DataError("it has only covariates: add a file of rates, or of deaths and exposure")
    pieces[:] = [spans.with_open_ends(piece) for piece in pieces]
    pieces[:], choice = records.tallied([p for p in pieces if len(p.values)], choice, name)
    notes, timing = _notes_of(pieces), periods.Timing.of(pieces, population_at)
    periods.doubt_undated_population(pieces, timing, name)
    pieces[:] = spans.on_own_grids(pieces, end, name)
    cube = _without_empty_columns(cube_of(pieces))
    pieces.clear()
    cube = on_one_grid(cube, name, periods.needs_joining(cube, timing))
    cube = periods.in_person_years(cube, timing, name)
    # Files that had to be fitted together are seldom for just the same years and places.
    was_fitted = bool(cube.notes) or "absent_deaths" in notes
    if was_fitted and "exposure" in cube.arrays and len(cube.arrays) > 1:
        cube = _without_the_deathless(cube)
    cube = with_causes_complete(cube, choice, notes, name)
    has_periods = any(period.length > 1 for period in cube.periods)
    if notes.get("counts_heads") and has_periods and "exposure" not in cube.notes:
        cube = cube.noted(population="taken as the person-years of its whole period")
    kept = {key: note for key, note in notes.items() if key not in _FOR_MORTALIS}
    return attrs.evolve(cube, notes={**kept, **cube.notes})
