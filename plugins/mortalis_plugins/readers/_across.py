"""Sheets with a column for each age."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._headings import heading, label_named, plain
from mortalis_plugins.readers._layout import TOP, Cells, Layout, each, is_age, layout_of

_AGE = "\x1fage"  # no file has this name
_FEWEST = 4
_OLD = 60  # months, weeks and the codes of causes end below it
_CORNER = re.compile(r"(?i) ?[\\/] ?ages?$")


class Across(NamedTuple):
    """A sheet cut down to its first age, so that its labels are found as in any other."""

    first: mt.Reader.Sheet
    layout: Layout
    ages: Cells
    columns: list[int]  # of the ages, in the whole sheet


def heads_ages(row: Cells) -> bool:
    """Whether a row of cells holds the ages of the columns under it."""
    cells = row[each(row, is_age)]
    starts = np.array([span.start for span in map(mt.Reader.parse_age, cells) if span])
    if len(starts) < _FEWEST or len(set(starts)) < len(starts):
        return False
    if 2 * each(cells, mt.Reader.is_number).sum() < len(cells):
        return True
    return bool(starts[-1] >= _OLD and np.isin(np.diff(starts), (1, 4, 5, 10)).all())


def _label_name(name: Any, cells: Cells) -> str:
    """The name above a column of labels, less any word for the ages to its right."""
    name = "" if label_named(name) == "age" else _CORNER.sub("", str(name))
    if not name and all(heading([cell]).year for cell in pd.unique(cells)):
        return "year"
    return str(name)


def across_of(sheet: mt.Reader.Sheet, renamed: Mapping[str, str | None]) -> Across | None:
    """The ages across a sheet and the layout of its rows; None if no row holds ages."""
    cells = sheet.cells
    row = next((r for r, own in enumerate(cells[:TOP]) if heads_ages(own)), None)
    if row is None:
        return None
    header, aged = cells[row], each(cells[row], is_age)
    start = int(aged.argmax())
    is_header = (cells == header).all(axis=1)
    is_data = each(cells[:, aged], mt.Reader.is_number).any(axis=1) & ~is_header
    is_data[:row] = False
    for other in np.flatnonzero(~is_data & (cells[:, aged] != header[aged]).any(axis=1)):
        if heads_ages(cells[other]):
            raise mt.DataError(
                f"{sheet.place(int(other))} has other ages than {sheet.place(row)}: "
                "give all blocks the same age groups"
            )

    def holds_an_age(i: int) -> bool:
        """Numbers under a heading that is no age stay in, to be refused by name, not dropped."""
        if i < start or plain(header[i]) in renamed or label_named(header[i]):
            return False
        return bool(aged[i] or each(cells[is_data, i], mt.Reader.is_number).any())

    columns = [i for i in range(len(header)) if holds_an_age(i)]
    others = np.delete(np.arange(len(header)), columns)
    names = [_label_name(header[i], cells[is_data, i]) for i in others]
    if start and plain(header[start - 1]) not in renamed:
        _require_no_younger_age(names[start - 1], header[start], cells[is_data, start - 1])
    first = cells[:, [*others, start, start]].astype(object)
    first[:, -1] = ""
    first[is_data, -2:] = "0"  # the numbers are read from the whole sheet
    first[is_header] = [*names, "mx", _AGE]  # any quantity's name keeps it from being a label
    narrow = attrs.evolve(sheet, cells=first)
    layout = layout_of(narrow, lambda cell: cell == _AGE)
    return None if layout is None else Across(narrow, layout, header[columns], columns)


def _require_no_younger_age(name: str, first_age: Any, cells: Cells) -> None:
    span = mt.Reader.parse_age(first_age)
    if span and span.start and not label_named(name) and each(cells, mt.Reader.is_number).any():
        raise mt.DataError(
            f"the numbers under {name!r} may be for an age below {span.start:g}: respell it, "
            f"or say what it is, as in columns={{{name!r}: None}}",
            remedy={"columns": {name: None}},
        )
