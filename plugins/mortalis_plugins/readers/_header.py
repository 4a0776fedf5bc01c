"""Find the column of ages and the rows of the header among the top rows of a table."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._headings import Heading, heading, label_named, mentions_age
from mortalis_plugins.readers._layout import TOP, Cells, each, is_amount, is_value, last_given
from mortalis_plugins.readers._sections import section_of
from mortalis_plugins.readers._told import Told

_REACH = 6  # rows above a header in which the names of its blocks are sought


class Header(NamedTuple):
    """Positions among the top rows."""

    rows: list[int]
    end: int  # the first row after it
    age: int  # the column of ages


def _is_wordy_age(cell: object, told: Told) -> bool:
    return isinstance(cell, str) and not mt.Reader.is_number(cell) and told.is_age(cell)


def _named_age(cells: Cells, names_age: Callable[[Any], bool], told: Told) -> list[tuple[int, int]]:
    """The cells that name an age and have ages below, the one nearest above the first age first."""
    places = {}
    for row, column in np.argwhere(each(cells[:TOP], names_age)).tolist()[:TOP]:
        under = cells[row + 1 : row + 1 + TOP]
        below = each(under[:, column], told.is_age) & ((under != "").sum(axis=1) > 1)
        filled = (cells[row : row + 2] != "").sum(axis=1)
        # A title may hold the word too, but then it is alone in its row.
        if filled.max() > 1 and below.any():
            places[row, column] = (row + int(below.argmax()), bool(filled[0] < 2))
    return sorted(places, key=places.__getitem__)


def _holds_ages(cells: Cells, told: Told) -> bool:
    """Whether a column has several ages in it, and not amounts that only happen to be as small."""
    spans = [mt.Reader.parse_age(cell) for cell in cells if told.is_age(cell)]
    whole = {span for span in spans if span is None or span.start % 1 == 0}
    fractions = sum(span is not None and span.start % 1 > 0 for span in spans)
    return len(whole) >= 3 and 2 * len(spans) > len(cells) and 10 * fractions <= len(spans)


def wordy_ages(cells: Cells, told: Told) -> int:
    """How many different ages a column has in one wording, which `01 Oslo`, `02 Viken` lack."""
    ages = {cell for cell in cells if _is_wordy_age(cell, told)}
    wordings = Counter(re.sub(r"[\W\d]", "", cell) for cell in ages)
    return len(ages) if ages and 2 * len(wordings) <= len(ages) + 3 else 0


def _finest(cells: Cells, places: list[tuple[int, int]], told: Told) -> tuple[int, int]:
    """The first place, or one beside it that has finer ages, or ages and not just their codes."""
    row, first = places[0]

    def merit(column: int) -> tuple[int, bool, float]:
        ages = {cell for cell in cells[row + 1 :, column] if told.is_age(cell)}
        starts = [span.start for span in map(mt.Reader.parse_age, ages) if span] or [0]
        is_wordy = 2 * sum(_is_wordy_age(cell, told) for cell in ages) > len(ages)
        return len(ages), is_wordy, max(starts) - 2 * min(starts)

    # Further right, beyond some numbers, a second table may begin.
    beside = [first]
    for column in sorted(column for own_row, column in places if own_row == row):
        between = cells[row + 1 :, beside[-1] + 1 : column]
        if column > first and not each(between, is_amount).any():
            beside.append(column)
    return row, max(beside, key=merit)


def _age_cell(cells: Cells, told: Told) -> tuple[int | None, int] | None:
    """The row that names the age column, if one does, and that column."""
    if named := _named_age(cells, told.names_age, told):
        return _finest(cells, named, told)

    def may_name_age(cell: object) -> bool:
        return told.name_for(cell) is None and mentions_age(cell)

    rows = cells[:TOP][(cells[:TOP] != "").sum(axis=1) > 1]
    wordy = [wordy_ages(column, told) for column in rows[:, :30].T]
    for row, column in _named_age(cells, may_name_age, told):
        is_outdone = max(wordy) >= 3 and column != np.argmax(wordy)
        is_header = (cells[row] != "").sum() > 1 and each(cells[row], told.is_age).sum() < 4
        if is_header and not is_outdone and _holds_ages(cells[row + 1 :, column], told):
            return row, column
    return (None, int(np.argmax(wordy))) if max(wordy) >= 3 else None


def _names_labels(cell: object) -> bool:
    return bool(label_named(cell)) or (mentions_age(cell) and not heading([cell]).quantity)


def _by_block(row: Cells, below: Cells) -> Cells | None:
    """Each cell over the whole of its block, if they stand in the middle of blocks that repeat."""
    places = np.flatnonzero((row != "") & ~each(row, _names_labels))
    names = [tuple(column) for column in below.T]
    counts = Counter(names)
    repeated = [
        column
        for column, name in enumerate(names)
        if counts[name] == len(places) and name[-1] != "" and not label_named(name[-1])
    ]
    if len(places) < 2 or not repeated:
        return None
    blocks = np.array(repeated).reshape(len(places), -1)
    are_alike = len({tuple(names[column] for column in block) for block in blocks}) == 1
    is_inside = (places <= blocks[:, -1]).all() and (places[1:] > blocks[:-1, -1]).all()
    if not are_alike or not is_inside or (places <= blocks[:, 0]).all():
        return None
    covered: Cells = row.copy()
    for place, block in zip(places, blocks, strict=True):
        covered[block[0] : block[-1] + 1] = row[place]
    return covered


def _rightwards(rows: Cells, depth: int, first: int) -> Cells:
    """A row with each cell reaching to the next one in it, or in a row above from `first` on."""
    row = rows[depth][last_given((rows[first : depth + 1] != "").any(axis=0))]
    reaches = (rows[depth + 1 :] != "").any(axis=0) & ~each(row, _names_labels)
    return np.asarray(np.where(reaches, row, rows[depth]))


def spread_rows(rows: Cells) -> Cells:
    """The rows of a header, with each upper cell also in the empty ones that it covers."""
    covered = rows.copy()
    for depth in reversed(range(len(rows) - 1)):
        row = _by_block(rows[depth], covered[depth + 1 :])
        if row is None:
            # A cell above starts a new block, unless it stands in the middle of one.
            row = _rightwards(rows, depth, first=depth)
            if depth and _by_block(rows[depth - 1], np.vstack([row, covered[depth + 1 :]])) is None:
                row = _rightwards(rows, depth, first=0)
        covered[depth] = row
    return covered


def spread(rows: Cells) -> list[list[Any]]:
    """The cells above each column, among them those that reach over it from the side."""
    return [[cell for cell in column if cell != ""] for column in spread_rows(rows).T]


def _repeats(rows: Cells, age: int) -> int:
    names = [tuple(column) for column in spread(rows)[age + 1 :] if column]
    return len(names) - len(set(names))


def _is_understood(cell: object) -> bool:
    meaning = heading([cell])
    return not meaning.rest and meaning != Heading()


def _parts_blocks(above: Cells, header: Cells, age: int) -> bool:
    """Whether a row tells apart columns that have the same name, as `Males` and `Females` may."""
    filled = [cell for cell in above if cell != "" and not label_named(cell)]
    is_wordy = all(re.search(r"\w\w", str(cell)) or _is_understood(cell) for cell in filled)
    if len(filled) < 2 or not is_wordy:
        return False
    return _repeats(np.vstack([above, header]), age) < _repeats(header, age)


def _tops_header(above: Cells, header: Cells, age: int) -> bool:
    """Whether the row just above a header is part of it."""
    filled = [cell for cell in above if cell != "" and not _names_labels(cell)]
    if not filled or (above[age + 1 :] == "").all():
        return False
    if len(filled) > 1 and all(map(_is_understood, filled)):
        return True
    return _parts_blocks(above, header, age)


def _numbers_columns(row: Cells, below: Cells, age: int) -> bool:
    """Whether a row is the 1, 2, 3 ... that some offices print under the header."""
    texts = [re.sub(r"^[(-]|\)$|\.0$", "", str(cell)) for cell in row[age:] if cell != ""]
    if len(texts) < 3 or not all(text.isdecimal() for text in texts[1:]):
        return False
    steps = np.diff([float(text) for text in texts[1:]])
    starts_anew = mt.Reader.parse_age(below[age])
    return texts[1] in "1234" and (steps == 1).all() and not (starts_anew and starts_anew.start)


def _first_row_of_data(cells: Cells, named: int | None, age: int, told: Told) -> int:
    start = 0 if named is None else named + 1
    column = cells[start : start + TOP, age]
    is_age = each(column, told.is_age)
    if named is None and (is_wordy := each(column, lambda c: _is_wordy_age(c, told))).any():
        is_age = is_wordy
    end = start + int(is_age.argmax())
    # Rows of totals, or with ages that cannot be read, may come before the first age.
    if named is None:
        while end > 1 and cells[end - 1, age] != "" and any(map(is_amount, cells[end - 1, 1:])):
            end -= 1
    else:
        has_number = each(cells[start:end], mt.Reader.is_number).any(axis=1)
        has_amounts = each(cells[start:end], is_amount).any(axis=1)
        is_data = (column[: end - start] != "") & has_number & (has_amounts | (end - start == 1))
        end = start + int(is_data.argmax()) if is_data.any() else end
    while end > start and _opens_section(cells[end - 1], cells[end], age, told):
        end -= 1
    return end


def _opens_section(row: Cells, below: Cells, age: int, told: Told) -> bool:
    """Whether a row under a header labels the rows below it, and not a column."""
    section = section_of(row, told)
    if not section or (row[1:] == "").all():
        return bool(section)
    is_alone = (row != "").sum() == 1 and each(below[age + 1 :], is_value).sum() > 1
    return "section" not in section and (is_alone or (row[age + 1 :] == "").all())


def header_at(cells: Cells, named: int | None, age: int, told: Told) -> Header:
    """The header around a column of ages, whose name is in the row `named` if it has one."""
    end = _first_row_of_data(cells, named, age, told)
    top = max(end - 1, 0) if named is None else named
    while top > 0 and (
        _tops_header(cells[top - 1], cells[top:end], age)
        or (named is None and (cells[top - 1, : age + 1] == "").all())
        or (cells[top:end] != "").any(axis=0).sum() == 1
    ):
        top -= 1
    rows = list(range(top, end))
    # Rows that explain the columns may stand between their symbols and the names of their blocks.
    for row in range(top - 1, max(top - 1 - _REACH, -1), -1):
        if rows and _parts_blocks(cells[row], cells[rows], age):
            between = [one for one in range(row + 1, rows[0]) if (cells[one] != "").sum() > 1]
            rows = [row, *between, *rows]
    if end + 1 < len(cells) and _numbers_columns(cells[end], cells[end + 1], age):
        end += 1
    elif len(rows) > 1 and _numbers_columns(cells[rows[-1]], cells[end], age):
        rows.pop()
    return Header(rows, end, age)


def header_of(cells: Cells, told: Told) -> Header | None:
    """The header among the top rows of a table; None if they show no column of ages."""
    place = _age_cell(cells, told)
    return None if place is None else header_at(cells, *place, told)
