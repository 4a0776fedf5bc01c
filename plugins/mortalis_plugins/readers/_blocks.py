"""Find every table in a sheet: they may stand side by side, or one below another."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._header import Header, header_at, header_of, spread, wordy_ages
from mortalis_plugins.readers._headings import heading, label_named, plain, sexes_in
from mortalis_plugins.readers._layout import (
    TOP,
    Cells,
    Layout,
    each,
    is_amount,
    rise_as_ages_do,
)
from mortalis_plugins.readers._rows import Top, body_of
from mortalis_plugins.readers._sections import Section, section_labels, section_of
from mortalis_plugins.readers._told import Told

_MOST_STRAY = 4
_BY_SEX = re.compile(r"([qplLdTem])[_(]?([xy])\)?")
_SEX_OF_AGE = {"x": "male", "y": "female"}


def text_of(rows: Cells) -> str:
    """Rows of cells as lines of text."""
    return "\n".join(" ".join(str(cell) for cell in row if cell != "") for row in rows)


def _is_another_header(rows: Cells, header: Cells, told: Told) -> bool:
    """Whether some rows between two runs of ages head the columns otherwise than before."""
    known = {tuple(row) for row in header}
    return any(
        (row != "").sum() > 1
        and tuple(row) not in known
        and not section_of(row, told)
        and not any(map(is_amount, row))
        for row in rows
    )


def _end_of_table(sheet: mt.Reader.Sheet, start: int, header: Header, told: Told) -> int:
    """The row from which another table stands below, under a header of its own."""
    first = start + header.end
    ages = sheet.column(header.age, slice(first, None))
    above = sheet.rows(slice(start, first))
    names = {cell for cell in above[header.rows, header.age] if cell != ""}
    heads = first + np.flatnonzero(each(ages, lambda age: age in names or told.names_age(age)))
    aged = first + np.flatnonzero(each(ages, told.is_age))
    for row in heads.tolist():
        following = int(np.searchsorted(aged, row))
        if not 0 < following < len(aged):
            continue
        top = max(row - header.rows[-1] + header.rows[0], aged[following - 1] + 1)
        bottom = min(row + len(header.rows), aged[following])
        if _is_another_header(sheet.rows(slice(top, bottom)), above, told):
            between = sheet.rows(slice(aged[following - 1], top))
            has_amounts = np.flatnonzero(each(between, is_amount).any(axis=1))
            return int(aged[following - 1] + has_amounts.max(initial=0) + 1)
    return sheet.shape[0]


def _age_columns(cells: Cells, header: Header, names: list[list[Any]], told: Told) -> list[int]:
    """The column of ages, and those further right that begin a block as it does."""
    body, first = cells[header.end :], header.age

    def name(column: int) -> str:
        return plain(names[column][-1]).removesuffix(" 1") if names[column] else ""

    def is_ages(column: int) -> bool:
        if any(told.name_for(part) is not None for part in names[column]):
            return any(map(told.names_age, names[column]))
        if not name(column) or not name(first):
            return wordy_ages(body[:, column], told) >= 3
        follows_gap = not names[column - 1] and any(map(told.names_age, names[column]))
        is_repeated = column + 1 < len(names) and name(column + 1) == name(first + 1)
        begins_block = any(map(told.names_age, names[column])) and is_repeated
        is_named_alike = name(column) == name(first) or follows_gap or begins_block
        return is_named_alike and any(map(told.is_age, body[:, column]))

    columns = [first]
    for column in range(first + 2, cells.shape[1]):
        if is_ages(column) and each(body[:, columns[-1] + 1 : column], is_amount).any():
            columns.append(column)
    return columns


def _side_by_side(
    sheet: mt.Reader.Sheet, rows: range, ages: list[int], names: list[list[Any]]
) -> dict[int, list[int]]:
    """The columns that go with each column of ages. Those with the same ages are one table."""
    width, within = len(names), slice(rows.start, rows.stop)
    starts = [0]
    for previous, age in pairwise(ages):
        start = age
        # Labels such as the year may come before the age in each block.
        while start > previous + 1 and names[start - 1][-1:] in [n[-1:] for n in names[: ages[0]]]:
            start -= 1
        starts.append(start)
    blocks = {
        age: list(range(*ends)) for age, ends in zip(ages, pairwise([*starts, width]), strict=True)
    }
    if len(ages) == 1:
        return blocks

    def labels(age: int) -> list[list[Any]]:
        leading = [column for column in blocks[age] if column <= age and names[column]] or [age]
        return [sheet.column(column, within).tolist() for column in leading]

    merged = {ages[0]: blocks[ages[0]]}
    for age in ages[1:]:
        beyond = [column for column in blocks[age] if column > age]
        if not any(names[column] for column in beyond):
            continue  # the ages again in the right margin
        if labels(age) in (labels(ages[0]), labels(ages[0])[-1:]):
            merged[ages[0]] = merged[ages[0]] + beyond
        else:
            merged[age] = blocks[age]
    return merged


def _with_actuaries_sexes(names: list[list[Any]], told: Told) -> list[list[Any]]:
    """The names, with `qx` as the men's and `qy` as the women's if a header has such a pair."""
    lowest = [str(parts[-1]) if parts else "" for parts in names]
    symbols = [_BY_SEX.fullmatch(name) for name in lowest]
    written = {match[1] + match[2] for match in symbols if match}
    is_renamed = any(told.name_for(match[0]) is not None for match in symbols if match)
    if is_renamed or not ({"qx", "qy"} <= written or {"lx", "ly"} <= written):
        return names
    respelt = []
    for parts, name, match in zip(names, lowest, symbols, strict=True):
        if match:
            respelt.append([*parts[:-1], _SEX_OF_AGE[match[2]], f"{match[1]}x"])
        else:
            respelt.append([*parts[:-1], "x"] if name == "y" else parts)
    return respelt


def _width(cells: Cells, header: Header, names: list[list[Any]], told: Told) -> int:
    """The number of columns, less an empty one at the right and the few stray cells beyond it."""
    body = cells[header.end :]
    width = len(names)
    for column in range(width - 1, header.age, -1):
        is_told = any(told.name_for(part) is not None for part in names[column])
        is_named = (
            is_told or heading(names[column]).quantity or any(map(label_named, names[column]))
        )
        if is_named or 4 * (body[:, column] != "").sum() > len(body):
            break
        if each(body[:, column], mt.Reader.is_number).sum() > _MOST_STRAY:
            break
        if not names[column] and (body[:, column] == "").all():
            width = column
    return width


def _under_header(
    sheet: mt.Reader.Sheet, start: int, stop: int, cells: Cells, header: Header, told: Told
) -> Iterator[Layout]:
    names = _with_actuaries_sexes(spread(cells[header.rows]), told)
    top = header.rows[0] if header.rows else header.end
    above = np.delete(cells[: header.end], header.rows, axis=0)
    rows = range(start + header.end, stop)
    width = _width(cells, header, names, told) if stop - start <= len(cells) else len(names)
    names = names[:width]
    ages = _age_columns(cells[: stop - start, :width], header, names, told)
    headed: dict[int, Section] = {}
    for age, columns in _side_by_side(sheet, rows, ages, names).items():
        if (
            body := body_of(sheet, rows, columns, age, Top(above, cells[header.rows]), told)
        ) is None:
            continue
        # A section that stands over the left block alone is also that of those to its right.
        headed = body.sections or headed
        sections = section_labels(headed, [section_of(r, told) for r in above], body.rows)
        texts = [str(section.get("section", "")) for section in headed.values()]
        yield Layout(
            sheet,
            text_of(above),
            {column: names[column] for column in columns},
            age,
            body.rows,
            sections,
            range(start + top, int(body.rows[-1]) + 1),
            margin=text_of(cells[:, width:]),
            is_titled_by_block=any(map(sexes_in, texts)),
        )


def layouts_of(sheet: mt.Reader.Sheet, told: Told) -> Iterator[Layout]:
    """The tables of a sheet that have a column of ages, by its name or by their wording."""
    start = 0
    while start < sheet.shape[0]:
        cells = sheet.rows(slice(start, start + 2 * TOP))
        if (header := header_of(cells, told)) is None:
            return
        stop = _end_of_table(sheet, start, header, told)
        yield from _under_header(sheet, start, stop, cells, header, told)
        start = stop


def matrix_layouts(sheet: mt.Reader.Sheet, told: Told) -> Iterator[Layout]:
    """A matrix whose ages are bare numbers under an empty corner, as R writes one."""
    cells = sheet.rows(slice(2 * TOP))
    is_age = each(cells[:, 0], told.is_age)
    end = int(is_age.argmax())
    body = cells[is_age]
    if not end or cells[end - 1, 0] != "" or not rise_as_ages_do(body[:, 0]):
        return
    # Row numbers start at 1, or have the real ages beside them under a name that is not known.
    counts_rows = mt.Reader.parse_age(body[0, 0]) == (1, None)
    is_value = each(body[:, 1:], lambda c: mt.Reader.is_number(c) or mt.Reader.is_missing(c))
    if counts_rows or not is_value.all() or any(map(rise_as_ages_do, body[:, 1:].T)):
        return
    header = header_at(cells, end - 1, 0, told)
    yield from _under_header(sheet, 0, sheet.shape[0], cells, header, told)
