"""Sheets with a column for each age."""

import re
from collections import defaultdict
from itertools import groupby
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._blocks import layouts_of
from mortalis_plugins.readers._header import spread, spread_rows
from mortalis_plugins.readers._headings import heading, label_named, mentions_age, plain
from mortalis_plugins.readers._layout import (
    TOP,
    Cells,
    Layout,
    each,
    is_value,
    is_year,
    rise_as_ages_do,
)
from mortalis_plugins.readers._told import Told

_AGE = "\x01age"  # no file has this name
_FEWEST = 4
_CORNER = re.compile(r"(?i) ?[\\/] ?ages?$")
_PREFIXED = re.compile(r"(?i)(?P<name>[^\d<]*?[^\W\d_])[ _.,:-]*(?P<age>(?:<|under|lt)?[ _]?\d.*)")
_SUFFIXED = re.compile(r"(?P<age><?\d[\d_+-]*?)[ _](?P<name>[^\W\d_]\D*)")


class Run(NamedTuple):
    """Columns that differ only in their ages."""

    parts: tuple[Any, ...]  # what else their headings say
    ages: list[Any]
    columns: list[int]


class Across(NamedTuple):
    """The layout of a sheet cut down to one age, so that its labels are found as in any other."""

    layout: Layout
    told: Told
    runs: list[Run]


def _are_ages(cells: list[Any], told: Told) -> bool:
    """Whether a run of headings are ages, each given once."""
    ages = [told.label("age", cell) for cell in cells if told.is_age(cell)]
    spans = [span for span in map(mt.Reader.parse_age, ages) if span]
    if len(ages) < _FEWEST or len(set(ages)) < len(ages):
        return False
    # A total such as 80+ may stand among bare numbers.
    bare = [span.start for span in spans if span.end is None]
    is_wordy = 2 * sum(map(mt.Reader.is_number, ages)) < len(ages)
    return is_wordy or rise_as_ages_do(bare) or rise_as_ages_do(ages)


def heads_ages(row: Cells, told: Told) -> bool:
    """Whether a row of cells holds the ages of the columns under it, once or several times."""
    ages = row[each(row, told.is_age)].tolist()
    once = list(dict.fromkeys(ages))
    if not _are_ages(once, told):
        return False
    in_turn = [age for age, _ in groupby(ages)]
    return in_turn == once * (len(in_turn) // len(once))


def _parted(cell: object) -> tuple[str, str] | None:
    """`deaths` and `1-4` for `deaths_1_4` or `1-4_deaths`, and `X` and `85+` for R's `X85.`."""
    match = _PREFIXED.fullmatch(str(cell)) or _SUFFIXED.fullmatch(str(cell))
    if not match:
        return None
    age = re.sub(r"(?<=\d)[_.](?=\d)", "-", re.sub(r"\.0$", "", match["age"]))
    return match["name"], re.sub(r"(?<=\d)[_.]$", "+", age)


def _prefixed_runs(row: Cells, told: Told) -> list[Run]:
    runs: dict[str, Run] = {}
    for column, cell in enumerate(row):
        if told.name_for(cell) is None and (parted := _parted(cell)):
            run = runs.setdefault(parted[0], Run((parted[0],), [], []))
            run.ages.append(parted[1])
            run.columns.append(column)
    aged = [run for run in runs.values() if _are_ages(run.ages, told)]
    # One letter alone, as in X0 or m0, is just what makes a name of a number.
    if len(aged) == 1 and (len(prefix := aged[0].parts[0]) == 1 or label_named(prefix)):
        return [aged[0]._replace(parts=())]
    return aged


def _rows_above(cells: Cells, row: int, start: int, told: Told) -> list[int]:
    """The rows that name the blocks, where the ages are repeated."""
    ages = cells[row][each(cells[row], told.is_age)]
    if len(set(ages)) == len(ages):
        return []
    return [one for one in range(max(row - 4, 0), row) if (cells[one, start:] != "").sum() > 1]


def _plain_runs(cells: Cells, row: int, upper: list[int], is_data: Cells, told: Told) -> list[Run]:
    header = cells[row]
    start = int(each(header, told.is_age).argmax())
    above = dict(enumerate(spread(cells[[*upper, row], start:]), start))
    runs: dict[tuple[Any, ...], Run] = defaultdict(lambda: Run((), [], []))
    for column, name in enumerate(header):
        holds_labels = label_named(name) and not told.is_age(name)
        if column < start or told.name_for(name) is not None or holds_labels:
            continue
        # Numbers under a heading that is no age stay in, to be refused by name and not dropped.
        if told.is_age(name) or each(cells[is_data, column], mt.Reader.is_number).any():
            run = runs[tuple(above[column][:-1])]
            run.ages.append(name)
            run.columns.append(column)
    return [run._replace(parts=parts) for parts, run in runs.items()]


def _label_name(name: Any, cells: Cells) -> str:
    """The name above a column of labels, less any word for the ages to its right."""
    if heading([name]).sex == "total" or plain(name) == "all ages":
        return str(name)
    is_age = label_named(name) == "age" or (mentions_age(name) and not _CORNER.search(name))
    name = "" if is_age else _CORNER.sub("", str(name))
    return "year" if not name and all(map(is_year, pd.unique(cells))) else str(name)


def _require_no_younger_age(name: str, first_age: Any, cells: Cells) -> None:
    span = mt.Reader.parse_age(first_age)
    is_known = label_named(name) or heading([name]).sex == "total" or plain(name) == "all ages"
    if span and span.start and not is_known and each(cells, mt.Reader.is_number).any():
        raise mt.DataError(
            f"the numbers under {name!r} may be for an age below {span.start:g}: respell it, as "
            f'in labels={{"age": {{{name!r}: "<{span.start:g}"}}}}, or leave it out with '
            f"columns={{{name!r}: None}}",
            remedy={"labels": {"age": {name: f"<{span.start:g}"}}},
        )


def _require_same_ages(sheet: mt.Reader.Sheet, row: int, others: Cells, told: Told) -> None:
    aged = each(sheet.cells[row], told.is_age)
    for other in others[(sheet.cells[others][:, aged] != sheet.cells[row, aged]).any(axis=1)]:
        if heads_ages(sheet.cells[other], told):
            raise mt.DataError(
                f"{sheet.place(int(other))} has other ages than {sheet.place(row)}: "
                "give all blocks the same age groups"
            )


def _row_of_ages(sheet: mt.Reader.Sheet, told: Told) -> int | None:
    rows = enumerate(sheet.rows(slice(TOP)))
    return next((i for i, row in rows if heads_ages(row, told) or _prefixed_runs(row, told)), None)


def _rows_below(sheet: mt.Reader.Sheet, row: int, start: int) -> int:
    """How many rows under the ages divide each of them, as `Male` and `Female` may."""
    count = 0
    for below in sheet.rows(slice(row + 1, min(row + 4, sheet.shape[0] - 1)))[:, start:]:
        names = below[below != ""]
        are_names = not each(names, lambda cell: is_value(cell) and not is_year(cell)).any()
        if not are_names or len(names) < _FEWEST or len({*names}) > len(names) / _FEWEST:
            break
        count += 1
    return count


def _with_ages_lowest(sheet: mt.Reader.Sheet, row: int, told: Told) -> tuple[mt.Reader.Sheet, int]:
    """The sheet with the ages in the last row of its header, and that row."""
    start = int(each(sheet.rows([row])[0], told.is_age).argmax())
    if not (count := _rows_below(sheet, row, start)):
        return sheet, row
    written = sheet.cells[row : row + count + 1]
    header = spread_rows(written)
    while start > 1 and header[0, start - 1] == header[0, start]:
        start -= 1
    names = [next(filter(None, column[::-1]), "") for column in header[:, :start].T]
    header = np.roll(header, -1, axis=0)
    header[:-1, :start], header[-1, :start] = "", names
    cells = sheet.cells.copy()
    for top in np.flatnonzero((cells == written[0]).all(axis=1)):
        if np.array_equal(cells[top : top + count + 1], written):
            cells[top : top + count + 1] = header
    return attrs.evolve(sheet, cells=cells), row + count


def _rows_like(cells: Cells, rows: list[int]) -> Cells:
    """Which rows are one of these, or repeat one."""
    is_like = np.zeros(len(cells), dtype=bool)
    for row in rows:
        is_like |= (cells == cells[row]).all(axis=1)
    return is_like


def _narrowed(cells: Cells, labels: Cells, start: int, is_data: Cells) -> Cells:
    """The columns of labels, then one that stands for all the numbers, and one for an age."""
    narrow = cells[:, [*labels, start, start]].astype(object)
    narrow[:, -1] = ""
    # A title or a section may stand over any of the ages.
    for lone in np.flatnonzero(~is_data & ((cells != "").sum(axis=1) == 1)):
        narrow[lone] = [*cells[lone][cells[lone] != ""], *[""] * (narrow.shape[1] - 1)]
    narrow[is_data, -2:] = "0"  # the numbers are read from the whole sheet
    return narrow


def across_of(sheet: mt.Reader.Sheet, told: Told) -> Across | None:
    """The ages across a sheet and the layout of its rows; None if no row holds ages."""
    if (row := _row_of_ages(sheet, told)) is None:
        return None
    if are_bare := heads_ages(sheet.rows([row])[0], told):
        sheet, row = _with_ages_lowest(sheet, row, told)
    cells = sheet.cells
    header = cells[row]
    runs = [] if are_bare else _prefixed_runs(header, told)
    aged = [c for run in runs for c in run.columns] or np.flatnonzero(each(header, told.is_age))
    start = int(min(aged))
    upper = _rows_above(cells, row, start, told) if are_bare else []
    is_header, is_upper = _rows_like(cells, [row]), _rows_like(cells, upper)
    is_data = each(cells[:, aged], is_value).any(axis=1) & ~is_header & ~is_upper
    is_data[:row] = False
    _require_same_ages(sheet, row, np.flatnonzero(~is_data), told)
    runs = runs or _plain_runs(cells, row, upper, is_data, told)
    if not runs or not is_data.any():
        return None
    others = np.delete(np.arange(len(header)), [c for run in runs for c in run.columns])
    # The names of the labels may stand a row higher than the ages do.
    given = np.where(header != "", header, cells[row - 1] if upper else header)
    names = [_label_name(given[column], cells[is_data, column]) for column in others]
    if start and told.name_for(header[start - 1]) is None:
        _require_no_younger_age(names[start - 1], runs[0].ages[0], cells[is_data, start - 1])
    narrow = _narrowed(cells, others, start, is_data)
    narrow[is_upper] = ""
    narrow[is_header] = [*names, "mx", _AGE]  # any quantity's name keeps it from being a label
    columns = {name: one for name, one in told.columns.items() if label_named(one) != "age"}
    labels = {name: own for name, own in told.labels.items() if name != "age"}
    by_row = Told(columns | {_AGE: "age"}, labels)
    layout = next(layouts_of(attrs.evolve(sheet, cells=narrow), by_row), None)
    return None if layout is None else Across(layout, by_row, runs)
