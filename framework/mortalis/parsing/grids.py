"""Cut text and DataFrames into sheets of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array, read_only
from mortalis.parsing import limits
from mortalis.parsing.numerals import is_number
from mortalis.parsing.sheet import Sheet

Row = tuple[int, Sequence[Any]]

LONG = 30_000
"""From this many rows on, a sheet is kept by column."""

_DELIMITERS = "\t;|, "
_NO_GRID = {
    r'\s*(?:\[\s*)?\{\s*"': "JSON, which is not read: download the data as CSV, or open it with "
    "pandas and give mt.read the DataFrame",
    r"(?s)\s*<\?xml.*urn:schemas-microsoft-com:office:spreadsheet": "an XML spreadsheet of Excel "
    "2003, which is not read: save it as .xlsx",
    r"\s*<\?xml": "XML of a kind that is not read: download the data as CSV or a workbook",
    r"\{\\rtf": "a document in RTF, which is not read: save the table as CSV",
}
_WEB_PAGE = re.compile(r"<(?:!doctype html|html|head|body|form|script)\b", re.IGNORECASE)


def require_cells(cells: int, most: int | None = None) -> None:
    """An error if rows × columns are more than `most`, by default the limit for a file."""
    most = limits.SHEET_CELLS if most is None else most
    limits.require(cells, most, "cells in rows × columns", "split the file, or clear stray cells")


def grid_of(rows: Iterable[Row], spent: int = 0) -> tuple[Array, Array]:
    """The cells of the rows that hold any, padded to one width, and their line numbers."""
    flat: list[Any] = []
    lines, widths = [], []
    widest = 0
    for line, row in rows:
        width = len(row)
        while width and row[width - 1] == "":
            width -= 1
        if width:
            flat += row[:width]
            lines.append(line)
            widths.append(width)
            widest = max(widest, width)
            if (size := len(lines) * widest) + spent > limits.SMALL:
                require_cells(size, limits.in_proportion(len(flat), limits.SHEET_CELLS - spent))
    cells = np.full((len(lines), widest), "", dtype=object)
    cells[np.arange(widest) < np.array(widths, dtype=int)[:, None]] = np.array(flat, dtype=object)
    return read_only(cells), np.array(lines)


def split(text: str, delimiter: str) -> Iterator[Row]:
    """Each row's first line, counted from 1, and its trimmed cells."""
    lines: Iterable[str] = (match[0] for match in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    seen: dict[str, str] = {}  # labels repeat, and one copy of each halves the memory
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            yield start, list(map(seen.setdefault, cells, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"line {start} has no end ({error}): look for a stray quote") from error


def delimiter_of(text: str) -> str:
    """The one that lays bare most digits; of two that do about as well, the less usual in text."""
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    scores = dict.fromkeys(_DELIMITERS, 0)
    for delimiter in scores:
        for _, row in islice(split(text[:100_000], delimiter), 300):
            numbers = [cell for cell in row[:100] if is_number(cell)]
            if len(row) > 1 and (delimiter != " " or 2 * len(numbers) >= len(row[:100])):
                scores[delimiter] += sum(map(len, numbers))
    if not any(scores.values()):
        return max(_DELIMITERS[:-1], key=text[:100_000].count)
    return next(one for one, score in scores.items() if score >= 0.7 * max(scores.values()))


def prepared(text: str) -> tuple[str, str]:
    """Text that is fit to split, and whether at tabs, semicolons, bars, commas or blanks."""
    if text[:2000].lstrip().startswith("<") and _WEB_PAGE.search(text[:2000]):
        raise DataError(
            "this is a web page, probably a login or error page saved in place of the data: "
            "sign in and download the file again"
        )
    if text.startswith("version https://git-lfs"):
        raise DataError("this is a Git LFS pointer and not the data: fetch the file itself")
    for start, what in _NO_GRID.items():
        if re.match(start, text[:2000]):
            raise DataError(f"this is {what}")
    delimiter = delimiter_of(text)
    if len(text) > limits.SHEET_CELLS:  # a cell takes at least one letter
        require_cells(0 if delimiter == " " else text.count(delimiter))
        require_cells(text.count("\n"))
    # Spreadsheets are sent ="5-9" so that they leave it alone. One letter is quicker to look for.
    if "=" in text and '="' in text:
        text = re.sub(r'"=""([^"\n]*)"""|(?<!\w)="([^"\n]*)"', r'"\1\2"', text)
    return text, delimiter


def from_text(text: str, delimiter: str, decimal: str | None) -> Sheet:
    """The one sheet of a text file."""
    return Sheet("", *grid_of(split(text, delimiter)), "line", decimal, delimiter == ",")


def cell_of(value: object) -> object:
    """A value as a cell: a number, or trimmed text."""
    if isinstance(value, Real):
        return value
    return "" if value is None else str(value).strip()


def _column(column: "pd.Series[Any]") -> pd.Categorical | Array:
    """Numbers, or else labels as categories."""
    if column.dtype.kind in "iuf":
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        if column.hasnans or column.dtype.kind == "f":
            return column.to_numpy(dtype=float, na_value=np.nan)
        return column.to_numpy(dtype=np.int64)
    codes, values = pd.factorize(column)
    cells = np.array([*(cell_of(_interval(value)) for value in values), ""], dtype=object)
    merged, distinct = pd.factorize(cells)
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, dtype=object))


def is_filled(column: pd.Categorical | Array) -> Array:
    """Which cells of a column are not empty."""
    return np.asarray(column != "" if isinstance(column, pd.Categorical) else ~pd.isna(column))


def rows_of(column: Any, kept: Array) -> pd.Categorical | Array:
    """These rows of a column of either kind."""
    part: pd.Categorical | Array = column[kept]
    return part


def ends_of(sheet: Sheet, rows: int) -> Sheet:
    """A sheet of the first and the last rows alone."""
    kept = np.r_[:rows, sheet.shape[0] - rows : sheet.shape[0]]
    cells, lines = read_only(sheet.rows(kept)), np.asarray(sheet._lines)[kept]
    return Sheet(sheet.name, cells, lines, sheet._row_word, sheet._decimal, sheet._comma_separated)


def with_cells(sheet: Sheet, cells: Array) -> Sheet:
    """The sheet with other cells in the same places."""
    cells, lines = read_only(cells), sheet._lines
    return Sheet(sheet.name, cells, lines, sheet._row_word, sheet._decimal, sheet._comma_separated)


def _interval(value: object) -> object:
    if not isinstance(value, pd.Interval):
        return value
    opening = "[" if value.closed_left else "("
    closing = "]" if value.closed_right else ")"
    return f"{opening}{value.left:g}, {value.right:g}{closing}"


def from_frame(frame: pd.DataFrame, decimal: str | None, sheet_name: str = "") -> Sheet:
    """A DataFrame as it would be saved: its column names on top, and its index at the left."""
    index, depth = frame.index, frame.columns.nlevels
    kept = [
        level
        for level, name in enumerate(index.names)
        if (index.get_level_values(level).dtype.kind not in "iu" if name is None else True)
        and (name is None or name not in frame.columns)
    ]
    require_cells(len(frame) * (frame.shape[1] + len(kept)))
    names = chain(
        ((*[""] * (depth - 1), index.names[level]) for level in kept),
        (name if depth > 1 else (name,) for name in frame.columns),
    )
    columns = chain(
        (index.get_level_values(level).to_series() for level in kept),
        (column for _, column in frame.items()),
    )
    head = np.empty((depth, len(kept) + frame.shape[1]), dtype=object)
    for position, name in enumerate(names):
        head[:, position] = [cell_of(_interval(part)) for part in name]
    body = [_column(column) for column in columns]
    if not body:
        return Sheet(sheet_name, head[:0], [], "row", decimal)
    in_head, in_body = (head != "").any(axis=1), np.logical_or.reduce([*map(is_filled, body)])
    if not in_body.all():
        body = [rows_of(column, in_body) for column in body]
    lines = np.arange(-depth, len(frame))[np.concatenate([in_head, in_body])]
    sheet = Sheet.of_columns(sheet_name, head[in_head], body, head[:0], lines, "row", decimal)
    return sheet if len(frame) >= LONG else with_cells(sheet, sheet.cells)
