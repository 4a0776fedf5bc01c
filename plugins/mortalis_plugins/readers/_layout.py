"""Find the title, the header and the rows of data in a sheet."""

import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import mortalis as mt
from mortalis_plugins.readers._headings import heading, label_named

Cells = NDArray[Any]

TOP = 200  # rows in which the header is sought
_NOTE = re.compile(r"[*#†‡©\[(]|\w\) |(?:foot)?notes?\b|sources?\b|quelle|stand\b|last ", re.I)


@attrs.frozen(eq=False)
class Layout:
    """Where things are in a sheet."""

    title: str
    header: list[list[Any]]  # for each column, the cells above it
    age: int
    rows: Cells
    sections: dict[str, Cells]  # for each row, the labels that stand on rows of their own above it


def each(cells: Cells, function: Callable[[Any], Any], dtype: type = bool) -> Cells:
    """A function of every cell, worked out once for each distinct one."""
    codes, distinct = pd.factorize(cells.ravel())
    found: Cells = np.array([function(cell) for cell in distinct.tolist()], dtype=dtype)
    return found[codes].reshape(cells.shape)


def carried_down(cells: Cells) -> Cells:
    """Each empty cell with the value above it."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def is_age(cell: object) -> bool:
    """Whether a cell can be the label of an age."""
    span = mt.Reader.parse_age(cell)
    return span is not None and span.start <= 150


def _is_wordy_age(cell: object) -> bool:
    return is_age(cell) and not mt.Reader.is_number(cell)


def _section(row: Cells) -> tuple[str, Any] | None:
    """The label, if that is all the row holds."""
    filled = row[row != ""]
    if len(filled) != 1 or is_age(filled[0]):
        return None
    found = heading(filled)
    if not found.rest and not found.quantity and bool(found.year) != bool(found.sex):
        return ("year", found.year) if found.year else ("sex", found.sex)
    return ("section", filled[0])


def _age_cell(cells: Cells, names_age: Callable[[object], bool]) -> tuple[int | None, int] | None:
    """The row that names the age column, if one does, and that column."""
    top = cells[:TOP]
    named = [
        (row, column)
        for row, column in np.argwhere(each(top, names_age)).tolist()
        if (top[row : row + 2] != "").sum(axis=1).max() > 1
        and each(cells[row + 1 : row + 1 + TOP, column], is_age).any()
    ]
    if named:
        # A title may hold the word too, so take the last one before the ages begin.
        def distance(cell: tuple[int, int]) -> tuple[int, bool]:
            below = each(cells[cell[0] + 1 : cell[0] + 1 + TOP, cell[1]], is_age).argmax()
            return cell[0] + int(below), bool((top[cell[0]] != "").sum() < 2)

        return min(named, key=distance)
    wordy = each(top[:, :10], _is_wordy_age).sum(axis=0)
    return (None, int(wordy.argmax())) if wordy.max() >= 3 else None


def _spread(rows: Cells) -> list[list[Any]]:
    """The cells above each column, where an upper one also covers the empty ones to its right."""
    rows = rows.copy()
    for depth in range(len(rows) - 1):
        spread = carried_down(rows[depth])
        covers = (rows[depth + 1 :] != "").any(axis=0) & ~each(spread, label_named)
        rows[depth] = np.where(covers, spread, rows[depth])
    return [[cell for cell in column if cell != ""] for column in rows.T]


def _tops_header(above: Cells, header: Cells, age: int) -> bool:
    """Whether the row above a header is part of it, as `Males` and `Females` may be."""
    filled = [cell for cell in above if cell != "" and not label_named(cell)]
    if not filled or (above[age + 1 :] == "").all():
        return False
    if len(filled) > 1 and all(not (h := heading([c])).rest and h != heading([]) for c in filled):
        return True

    def repeats(rows: Cells) -> int:
        names = [tuple(column) for column in _spread(rows)[age + 1 :]]
        return len(names) - len(set(names))

    wordy = len(filled) > 1 and all(re.search(r"\w\w", str(cell)) for cell in filled)
    return wordy and repeats(np.vstack([above, header])) < repeats(header)


def _header_rows(cells: Cells, named: int | None, age: int) -> tuple[int, int]:
    """The first row of the header, and the first row after it."""
    start = 0 if named is None else named + 1
    test = _is_wordy_age if named is None else is_age
    end = start + int(each(cells[start : start + TOP, age], test).argmax())
    if named is not None:
        # Rows of totals, or with ages that cannot be read, may come before the first age.
        for row in range(start, end):
            if cells[row, age] != "" and each(cells[row], mt.Reader.is_number).any():
                end = row
                break
    else:
        while end > 1 and cells[end - 1, age] != "" and _has_amounts(cells[end - 1, age + 1 :]):
            end -= 1
    while end > start and (cells[end - 1, 1:] == "").all() and _section(cells[end - 1]):
        end -= 1
    top = max(end - 1, 0) if named is None else named
    while top > 0 and (
        _tops_header(cells[top - 1], cells[top:end], age)
        or (named is None and (cells[top - 1, : age + 1] == "").all())
        or (cells[top:end] != "").any(axis=0).sum() == 1
    ):
        top -= 1
    return top, end


def _has_amounts(row: Cells) -> bool:
    return any(mt.Reader.is_number(cell) and not heading([cell]).year for cell in row)


def layout_of(sheet: mt.Reader.Sheet, names_age: Callable[[object], bool]) -> Layout | None:
    """The layout of a sheet; None if it has no column of ages."""
    cells = sheet.cells
    if (found := _age_cell(cells, names_age)) is None:
        return None
    named, age = found
    top, end = _header_rows(cells, named, age)
    is_data = each(cells[:, age], is_age)
    is_data[:end] = False
    if not is_data.any():
        return None
    last = np.flatnonzero(is_data)[-1]
    headers = {tuple(row) for row in cells[:end]}
    aged = np.flatnonzero(is_data)

    def opens_a_block(row: int) -> bool:
        following = aged[np.searchsorted(aged, row)]
        return tuple(cells[row]) not in headers and cells[following, age] == cells[aged[0], age]

    sections: dict[str, Cells] = {}
    for row in (end + np.flatnonzero(~is_data[end:])).tolist():
        filled = cells[row][cells[row] != ""]
        section = _section(cells[row])
        if _NOTE.match(str(filled[0])) and (row > last or section or filled[0][0] == "#"):
            continue
        if section and row < last and (section[0] != "section" or opens_a_block(row)):
            kind, label = section
            sections.setdefault(kind, np.full(len(cells), "", dtype=object))[row] = label
        elif not section and tuple(cells[row]) not in headers:
            others = np.delete(cells[row], age)
            is_data[row] = _has_amounts(others) and (cells[row, age] != "" or row < last)
    rows = np.flatnonzero(is_data)
    # The first section's label may stand above the header.
    for kind, labels in sections.items():
        for row in range(top):
            if (section := _section(cells[row])) and section[0] == kind:
                labels[row] = section[1]
    title = "\n".join(" ".join(str(cell) for cell in row if cell != "") for row in cells[:top])
    labelled = {kind: carried_down(labels)[rows] for kind, labels in sections.items()}
    return Layout(title, _spread(cells[top:end]), age, rows, labelled)
