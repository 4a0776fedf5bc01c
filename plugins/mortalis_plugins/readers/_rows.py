"""Sort the rows under a header into data, sections, notes and the start of another table."""

import re
from typing import NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._headings import heading, plain, sexes_in
from mortalis_plugins.readers._layout import Cells, each, is_amount, is_value
from mortalis_plugins.readers._sections import (
    Section,
    is_subtotal_heading,
    section_of,
    sex_and_year,
)
from mortalis_plugins.readers._told import Told

_NOTE_MARK = re.compile(r"[*#†‡©\[(]|\w\) ")
_MOST_NOTES = 50


class Body(NamedTuple):
    """The rows of data, and the sections by their rows."""

    rows: Cells
    sections: dict[int, Section]


class Top(NamedTuple):
    """The cells above the data."""

    titles: Cells
    header: Cells


def is_note(cell: object) -> bool:
    """Whether the first cell of a row starts as a footnote does."""
    first_word = plain(str(cell)[:40]).partition(" ")[0]
    return bool(_NOTE_MARK.match(str(cell))) or first_word in words.phrases("note")


def states_expectancy(cell: object) -> bool:
    """Whether a cell announces a life expectancy, as one under a table may."""
    return bool(re.fullmatch(r"e ?\d\d?", plain(cell))) or heading([cell]).quantity == "ex"


def _without_footnotes(sheet: mt.Reader.Sheet, aged: Cells, age: int) -> Cells:
    """The rows with ages, less notes at the end such as `1 Provisional`."""
    last = sheet.rows(aged[-_MOST_NOTES:])
    has_values = np.asarray(each(np.delete(last, age, axis=1), is_value).any(axis=1))
    if not has_values.any():
        return aged
    ends = len(last) - int(has_values[::-1].argmax())
    oldest = mt.Reader.parse_age(last[ends - 1, age])
    # An older age without numbers is no note.
    for cell in last[ends:, age]:
        span = mt.Reader.parse_age(cell)
        if oldest and span and span.start < oldest.start:
            break
        ends += 1
    return aged[: len(aged) - len(last) + ends]


def _subtotal_headings(others: Cells, cells: Cells, aged: Cells, age: int) -> dict[int, Section]:
    """Sexes or years in the column of ages, with the totals of the block below beside them."""
    is_heading = each(cells[:, age], is_subtotal_heading)
    is_heading &= each(np.delete(cells, age, axis=1), mt.Reader.is_number).any(axis=1)
    if not is_heading.any() or others[is_heading][-1] > aged[-1]:
        return {}
    sections = {}
    headings = zip(others[is_heading].tolist(), cells[is_heading, age], strict=True)
    labelled = {row: sex_and_year(cell) for row, cell in headings}
    is_by_sex = any("sex" in section for section in labelled.values())
    for row, cell in zip(others.tolist(), cells[:, age], strict=True):
        if row in labelled:
            sections[row] = labelled[row]
        elif is_by_sex and mt.Reader.parse_sex(cell) and "sex" not in labelled.get(row - 1, {}):
            sections[row] = {"sex": "total"}
    return sections


def _go_on_without_age(cells: Cells, usual: Cells, age: int) -> Cells:
    """Which rows have no age, but a label and numbers just where the `usual` row of data has."""
    is_filled, are_values = cells != "", each(cells, is_value)
    is_as_usual = (usual != "") & (are_values == each(usual, is_value))
    has_two = (is_filled.sum(axis=1) > 1) & are_values.any(axis=1)
    return np.asarray(~is_filled[:, age] & has_two & (is_as_usual | ~is_filled).all(axis=1))


def _without_labels(others: Cells, cells: Cells, aged: Cells, age: int, go_on: Cells) -> Cells:
    """Which of the rows with nothing in the column of ages are rows of data all the same."""
    is_blank = cells[:, age] == ""
    has_amounts = each(cells, is_amount).any(axis=1)
    has_label = each(cells, lambda cell: cell != "" and not is_value(cell)).any(axis=1)
    has_number = each(cells, mt.Reader.is_number).any(axis=1)
    is_like_data = is_blank & (has_amounts | ((has_label | go_on) & has_number))
    is_inside: Cells = is_like_data & (others < aged[-1])
    if not is_inside.any():
        return is_inside
    # Where ages are given once for several rows, the last has rows after it too.
    after = others > aged[-1]
    return np.asarray(is_inside | (after & np.logical_and.accumulate(is_like_data | ~after)))


def _may_be_data(others: Cells, cells: Cells, aged: Cells, age: int) -> Cells:
    """Which rows are totals or have an age that cannot be read, for later steps to judge."""
    beside = np.delete(cells, age, axis=1)
    has_amounts = each(beside, is_amount).any(axis=1)
    has_values = each(beside, is_value).any(axis=1) & (others < aged[-1])
    return np.asarray((cells[:, age] != "") & (has_amounts | has_values))


def _without_page_titles(sections: dict[int, Section], titled: set[int]) -> dict[int, Section]:
    """The sections in order, less the title if it only comes again at the top of each page."""
    has_others = any("section" in one for row, one in sections.items() if row not in titled)
    return {row: sections[row] for row in sorted(sections) if has_others or row not in titled}


def body_of(
    sheet: mt.Reader.Sheet, rows: range, columns: list[int], age: int, top: Top, told: Told
) -> Body | None:
    """The data among some rows × columns; None if no row has an age."""
    ages = sheet.column(age, slice(rows.start, rows.stop))
    aged = rows.start + np.flatnonzero(each(ages, told.is_age)).astype(np.int32)
    if not len(aged):
        return None
    aged = _without_footnotes(sheet, aged, age)
    is_data = np.zeros(len(rows), dtype=bool)
    is_data[aged - rows.start] = True
    others = rows.start + np.flatnonzero(~is_data)
    cells, own_age = sheet.rows(others)[:, columns], columns.index(age)
    for names in top.header[:, columns]:
        is_new = (cells != names).any(axis=1)
        others, cells = others[is_new], cells[is_new]
    sections = _subtotal_headings(others, cells, aged, own_age)
    go_on = _go_on_without_age(cells, sheet.rows(aged[:1])[0, columns], own_age)
    lack_age = _without_labels(others, cells, aged, own_age, go_on)
    may_be_data = lack_age | _may_be_data(others, cells, aged, own_age)
    is_data[others[lack_age & go_on] - rows.start] = True
    titles = {tuple(row) for row in top.titles[:, columns]}
    first_age, titled = ages.codes[aged[0] - rows.start], set()
    for place in np.flatnonzero((cells != "").any(axis=1) & ~(lack_age & go_on)):
        row, own = int(others[place]), cells[place]
        first, is_after = own[(own != "").argmax()], row > aged[-1]
        if row in sections or (is_after and states_expectancy(first)):
            continue
        section = section_of(own, told)
        if is_note(first) and (is_after or section or str(first)[0] == "#"):
            continue
        if not section:
            is_data[row - rows.start] = may_be_data[place] and tuple(own) not in titles
        elif not is_after:
            opens_block = ages.codes[aged[np.searchsorted(aged, row)] - rows.start] == first_age
            if opens_block or "section" not in section:
                sections[row] = section
            if "section" in section and tuple(own) in titles and not sexes_in(str(first)):
                titled.add(row)
    data = rows.start + np.flatnonzero(is_data).astype(np.int32)
    return Body(data, _without_page_titles(sections, titled))
