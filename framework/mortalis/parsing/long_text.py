"""Read a long, regular text file column by column, with no Python object for each cell."""

import io
import os
import re
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mortalis.kernel.arrays import Array
from mortalis.parsing import grids, limits
from mortalis.parsing.numerals import parse_number
from mortalis.parsing.sheet import Sheet

_MARGIN = 500  # lines at each end that may be titles, headers or notes
_SAMPLED = 1_000
_MANY = 200  # a column with fewer distinct cells in the sample is quicker to read as labels
_NO_VALUE = ("", "NA", "NaN", "nan", ".", "..", ":")
_NO_MARK = "\x1f"  # while the decimal mark is unknown, a column with 1.250 must stay text
_LETTERS_FOR_A_THREAD, _MOST_THREADS = 2_000_000, 4
_EXACT_DIGITS = 16  # beyond these, the quick parser of pandas before 3.1 is off in the last places
_PANDAS_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)

Column = pd.Categorical | Array


@attrs.frozen(eq=False, slots=False)
class _LongSheet(Sheet):
    """A reader that asks for all its cells gets them as text, just as from a short file."""

    _all_cells: Callable[[], Array] = attrs.field(kw_only=True, repr=False)

    @cached_property
    def cells(self) -> Array:
        return self._all_cells()


class _Stretch(io.TextIOBase):
    """A line and part of a text as a file. `io.StringIO` would copy it, at 4 bytes a letter."""

    def __init__(self, first_line: str, text: str, start: int, end: int) -> None:
        self._first_line, self._text, self._position, self._end = first_line, text, start, end

    def read(self, size: int | None = -1) -> str:
        start = self._position
        self._position = self._end if size is None or size < 0 else min(start + size, self._end)
        first_line, self._first_line = self._first_line, ""
        return first_line + self._text[start : self._position]


def _line_starts(text: str, backwards: bool) -> list[int]:
    """Where the first lines start, or the last lines, with the end of the last of them."""
    places = [len(text) if backwards else 0]
    for _ in range(_MARGIN):
        before = places[-1]
        places.append(
            1 + (text.rfind("\n", 0, before - 1) if backwards else text.find("\n", before))
        )
    return sorted(places)


def _sample(text: str, delimiter: str, start: int, end: int) -> list[Sequence[str]]:
    """Rows from all over the text."""
    rows = []
    for place in np.random.default_rng(0).integers(start, end, _SAMPLED).tolist():
        first = text.rfind("\n", 0, place) + 1
        rows += [row for _, row in grids.split(text[first : text.find("\n", place)], delimiter)]
    return rows


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark, if some of these numbers can be read with it alone and none with the other."""
    marks = {
        mark
        for cell in set(cells)
        for mark, other in (".,", ",.")
        if mark in cell and parse_number(cell, other) is None
        if parse_number(cell, mark) is not None
    }
    return marks.pop() if len(marks) == 1 else None


def _plain_number(decimal: str | None) -> re.Pattern[str]:
    """A number without separators or the leading zero of a code, or the lack of one."""
    fraction = rf"(?:[{decimal}]\d+)?(?:[eE][-+]?\d+)?" if decimal else ""
    return re.compile("|".join([rf"-?(?:0|[1-9]\d*){fraction}", *map(re.escape, _NO_VALUE)]))


def _as_labels(parts: "list[pd.Series[Any]]") -> pd.Categorical:
    """One column of trimmed labels, from its stretches."""
    trimmed = [[*(str(text).strip() for text in part.cat.categories), ""] for part in parts]
    merged, distinct = pd.factorize(np.array([text for own in trimmed for text in own], object))
    merged = merged.astype(np.min_scalar_type(-len(distinct)))
    by_part = np.split(merged, np.cumsum([len(own) for own in trimmed[:-1]], dtype=int))
    codes = [own[part.cat.codes.to_numpy()] for own, part in zip(by_part, parts, strict=True)]
    categories = pd.Index(distinct, dtype=object)
    return pd.Categorical.from_codes(np.concatenate(codes), categories, validate=False)


def _is_plain(values: Array) -> bool:
    return values.dtype.kind in "if" and not np.isinf(values).any()


@attrs.frozen
class _Body:
    """The lines between the header and the notes."""

    text: str
    start: int
    end: int
    delimiter: str
    decimal: str | None
    width: int
    needs_slow_parser: bool

    def _stretches(self) -> list[tuple[int, int]]:
        """Whole lines for each thread. A cut inside quotes fails to parse, and so does no harm."""
        length = self.end - self.start
        count = max(min(length // _LETTERS_FOR_A_THREAD, os.cpu_count() or 1, _MOST_THREADS), 1)
        places = (self.start + i * length // count for i in range(1, count))
        cuts = [self.text.rfind("\n", self.start, place) + 1 or self.start for place in places]
        return list(pairwise(sorted({self.start, *cuts, self.end})))

    def _frame(self, numeric: list[int], stretch: tuple[int, int]) -> pd.DataFrame:
        options: dict[str, Any] = {
            "sep": self.delimiter,
            "decimal": self.decimal or _NO_MARK,
            "names": range(self.width),
            "dtype": {i: "category" for i in range(self.width) if i not in numeric},
            "na_values": dict.fromkeys(numeric, _NO_VALUE),
            "float_precision": "round_trip" if self.needs_slow_parser else None,
        }
        # From 3.1 on, pandas makes numbers of categories such as 007 unless one is a word.
        row = self.delimiter.join("0" if i in numeric else "a" for i in range(self.width))
        stream: Any = _Stretch(f"{row}\n", self.text, *stretch)
        frame: pd.DataFrame = pd.read_csv(
            stream,
            header=None,
            index_col=False,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            **options,
        )
        return frame.iloc[1:]

    def _parsed(self, numeric: list[int]) -> list[pd.DataFrame]:
        stretches, parse = self._stretches(), partial(self._frame, numeric)
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # of a row that is too long
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            if len(stretches) == 1:
                return [parse(stretches[0])]
            with ThreadPoolExecutor(len(stretches)) as threads:
                return list(threads.map(parse, stretches))

    def columns(self, numeric: list[int]) -> list[Column]:
        """As numbers those of `numeric` that prove to hold nothing else, and the rest as labels."""
        frames = self._parsed(numeric)
        proven = [i for i in numeric if all(_is_plain(frame[i].to_numpy()) for frame in frames)]
        if proven != numeric:
            del frames
            frames = self._parsed(proven)
        by_column = ([frame[i] for frame in frames] for i in range(self.width))
        return [
            np.concatenate(parts) if i in proven else _as_labels(parts)
            for i, parts in enumerate(by_column)
        ]


def _padded(cells: Array, width: int) -> Array:
    padded = np.full((len(cells), width), "", dtype=object)
    padded[:, : cells.shape[1]] = cells
    return padded


def _long_sheet(text: str, all_lines: int, delimiter: str, decimal: str | None) -> Sheet | None:
    """The sheet of a text of many lines; None if its rows are not regular enough."""
    top, bottom = _line_starts(text, False), _line_starts(text, True)
    sample = _sample(text, delimiter, top[-1], bottom[0])
    width = max(map(len, sample), default=0)
    by_column = [[row[i] for row in sample if i < len(row)] for i in range(width)]
    varied = [i for i, cells in enumerate(by_column) if len(set(cells)) >= _MANY]
    cells = [cell for i in varied for cell in by_column[i]]
    decimal = decimal or _decimal_mark(cells)
    if decimal == delimiter or not width or 2 * sum(map(len, sample)) < width * len(sample):
        return None
    plain = _plain_number(decimal)
    numeric = [i for i in varied if all(map(plain.fullmatch, by_column[i]))]

    def misfits(starts: list[int]) -> list[int]:
        """The positions among these lines of those that are no row of the body."""
        return [
            line - 1
            for line, row in grids.split(text[starts[0] : starts[-1]], delimiter)
            if len(row) > width or not all(plain.fullmatch(row[i]) for i in numeric if i < len(row))
        ]

    head_lines = max(misfits(top), default=0) + 1
    fitting_at_bottom = min(misfits(bottom), default=_MARGIN)
    start, end = top[head_lines], bottom[fitting_at_bottom]
    body_lines = all_lines - head_lines - (_MARGIN - fitting_at_bottom)
    head, head_numbers = grids.grid_of(grids.split(text[:start], delimiter))
    tail, tail_numbers = grids.grid_of(grids.split(text[end:], delimiter))
    widest = max(width, head.shape[1], tail.shape[1])
    if widest > 2 * width or body_lines * widest > limits.SHEET_CELLS:
        return None
    has_many_digits = any(len(cell) > _EXACT_DIGITS for i in numeric for cell in by_column[i])
    body = _Body(
        text, start, end, delimiter, decimal, widest, has_many_digits and not _PANDAS_IS_EXACT
    )
    try:
        columns = body.columns(numeric)
    except (ValueError, pd.errors.ParserWarning):
        return None
    filled = [grids.is_filled(column) for column in columns]
    if len(columns[0]) != body_lines:  # a quoted cell has a line break
        return None
    used = [i + 1 for i, own in enumerate(filled) if own.any()]
    widest = max([*used, head.shape[1], tail.shape[1]])
    lines = np.arange(head_lines + 1, head_lines + 1 + body_lines, dtype=np.int32)
    if not (kept := np.logical_or.reduce(filled)).all():
        columns, lines = [grids.rows_of(column, kept) for column in columns], lines[kept]
    numbers = [head_numbers, lines, tail_numbers + head_lines + body_lines]
    return Sheet.of_columns(
        "",
        _padded(head, widest),
        columns[:widest],
        _padded(tail, widest),
        np.concatenate(numbers, dtype=np.int32, casting="unsafe"),
        "line",
        decimal,
        delimiter == ",",
    )


def _as_text(text: str, sheet: Sheet) -> Array:
    cells = grids.grid_of(grids.split(*grids.prepared(text)))[0]
    # A row of nothing but marks for no value is a row only here.
    return cells if cells.shape == sheet.shape else sheet.cells


def sheet_of(text: str, decimal: str | None, text_again: Callable[[], str]) -> Sheet:
    """The one sheet of a text file, of any length. A long one does not keep the text."""
    text, delimiter = grids.prepared(text)
    lines = text.count("\n") + (not text.endswith("\n"))
    # Between blanks an empty cell cannot be seen, so only the general way can judge such rows.
    is_long = delimiter != " " and lines >= grids.LONG
    if not is_long or (sheet := _long_sheet(text, lines, delimiter, decimal)) is None:
        return grids.from_text(text, delimiter, decimal)
    own_fields = {str(one.alias): getattr(sheet, one.name) for one in attrs.fields(Sheet)}
    return _LongSheet(**own_fields, all_cells=lambda: _as_text(text_again(), sheet))
