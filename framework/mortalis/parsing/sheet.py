"""A grid of cells, and the numbers in it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array, read_only
from mortalis.parsing.numerals import is_missing, parse_number

Rows = Sequence[int] | Array | slice

_SETTLE = 'give decimal="." or decimal=","'


def _coded(cells: Array) -> pd.Categorical:
    codes, distinct = pd.factorize(cells)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


def _as_cells(part: pd.Categorical | Array) -> Array:
    if isinstance(part, pd.Categorical):
        return np.asarray(part.categories.to_numpy(dtype=object)[part.codes])
    return np.where(pd.isna(part), "", part.astype(object))


def _starts_of_runs(codes: Array) -> Array:
    """The codes without those that repeat the one before, as most labels do."""
    return np.concatenate([codes[:1], codes[1:][codes[1:] != codes[:-1]]])


@attrs.frozen(eq=False)
class _ByColumn:
    """A long table kept column by column, which needs no Python object for each cell."""

    head: Array
    columns: Sequence[pd.Categorical | Array]
    tail: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.head) + len(self.columns[0]) + len(self.tail), len(self.columns)

    def _in_one_run(self, positions: Array) -> slice | None:
        """The place in the body of rows that follow one another there, as most do."""
        if not len(positions):
            return None
        start, stop = positions[0] - len(self.head), positions[-1] - len(self.head) + 1
        fits = start >= 0 and stop <= len(self.columns[0]) and stop - start == len(positions)
        return slice(start, stop) if fits and (positions[1:] > positions[:-1]).all() else None

    def split(self, positions: Array) -> tuple[Array, Array | slice, Array]:
        """Which of these rows are in the body, their places in it, and the cells of the others."""
        if run := self._in_one_run(positions):
            return np.ones(len(positions), dtype=bool), run, self.head[:0]
        start, length = len(self.head), len(self.columns[0])
        inside = (positions >= start) & (positions < start + length)
        outside = positions[~inside]
        margins = np.vstack([self.head, self.tail])
        others = margins[np.where(outside < start, outside, outside - length)]
        return inside, positions[inside] - start, others

    def rows(self, positions: Array) -> Array:
        inside, in_body, others = self.split(positions)
        cells = np.empty((len(positions), len(self.columns)), dtype=object)
        cells[~inside] = others
        for index, column in enumerate(self.columns):
            cells[inside, index] = _as_cells(column[in_body])
        return cells

    def column(self, index: int, positions: Array) -> pd.Categorical:
        inside, in_body, others = self.split(positions)
        body = self.columns[index][in_body]
        if isinstance(body, pd.Categorical):
            body_codes, body_cells = body.codes, body.categories.to_numpy(dtype=object)
        else:
            body_codes, numbers = pd.factorize(body, use_na_sentinel=False)
            body_cells = _as_cells(numbers)
        merged, distinct = pd.factorize(np.concatenate([body_cells, others[:, index]]))
        merged = merged.astype(np.min_scalar_type(-len(distinct) - 1))
        codes = merged.take(body_codes)
        if len(others):
            of_body, codes = codes, np.empty(len(positions), dtype=merged.dtype)
            codes[inside] = of_body
            codes[~inside] = merged[len(body_cells) :]
        # As in any other sheet: only the cells of these rows, in the order in which they come.
        present = pd.unique(_starts_of_runs(codes))
        renumbered = np.zeros(len(distinct), dtype=merged.dtype)
        renumbered[present] = np.arange(len(present))
        categories = pd.Index(distinct[present], dtype=object)
        return pd.Categorical.from_codes(renumbered.take(codes), categories, validate=False)

    def parsed(self, index: int, positions: Array) -> Array | None:
        """These rows of a column, if they are numbers already."""
        column = self.columns[index]
        if isinstance(column, pd.Categorical) or not len(positions):
            return None
        inside, in_body, _ = self.split(positions)
        return column[in_body] if inside.all() else None


@attrs.frozen(eq=False, slots=False)
class Sheet:
    """The cells of a text file, a worksheet or a DataFrame, less the rows that are empty.

    A cell is trimmed text, "" where empty. Numbers that were never text stay numbers, and so may
    those of a long file.

    Attributes
    ----------
    name : str
        That of the worksheet or the R object; empty for anything else.
    shape : tuple of int
        The number of rows and of columns.
    cells : numpy.ndarray
        All rows × columns. In a long file, `rows` and `column` are much quicker.

    Examples
    --------
    >>> import io
    >>> class Rates(mt.Reader):
    ...     name = "rates"
    ...     def read(self, source):
    ...         sheet = source.sheets[0]
    ...         print(sheet.shape, sheet.rows([0]).tolist(), sheet.numbers([1], [1]).tolist())
    ...         return pd.DataFrame({"age": sheet.column(0, [1]), "mx": 0.02})
    >>> import pandas as pd
    >>> table = mt.read(io.StringIO("from;rate\\n0+;0,02"), format=Rates())
    (2, 2) [['from', 'rate']] [[0.02]]
    """

    name: str
    _cells: Array | _ByColumn = attrs.field(repr=False)
    _lines: Array | Sequence[int] = attrs.field(repr=False)
    _row_word: str = "line"
    _decimal: str | None = None
    _comma_separated: bool = False

    @classmethod
    def of_columns(
        cls,
        name: str,
        head: Array,
        columns: Sequence[pd.Categorical | Array],
        tail: Array,
        lines: Array | Sequence[int],
        row_word: str = "line",
        decimal: str | None = None,
        comma_separated: bool = False,
    ) -> "Sheet":
        """For mortalis itself: a sheet of long columns, between rows of cells above and below."""
        return cls(name, _ByColumn(head, columns, tail), lines, row_word, decimal, comma_separated)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and of columns."""
        rows, columns = self._cells.shape
        return rows, columns

    @cached_property
    def cells(self) -> Array:
        """All rows × columns. In a long file, `rows` and `column` are much quicker."""
        if isinstance(self._cells, _ByColumn):
            return read_only(self.rows(slice(None)))
        return self._cells

    def _positions(self, rows: Rows) -> Array:
        if isinstance(rows, slice):
            return np.arange(*rows.indices(self.shape[0]), dtype=np.int32)
        return np.asarray(np.arange(self.shape[0], dtype=np.int32)[rows])

    def rows(self, rows: Rows) -> Array:
        """Some rows of `cells`.

        Parameters
        ----------
        rows : slice, or sequence of int
            Their positions.

        Returns
        -------
        numpy.ndarray
            Those rows × all columns.
        """
        if isinstance(self._cells, _ByColumn):
            return self._cells.rows(self._positions(rows))
        return np.asarray(self._cells[rows])

    def column(self, column: int, rows: Rows = slice(None)) -> pd.Categorical:
        """One column of `cells`, so that each distinct label need be looked at only once.

        Parameters
        ----------
        column : int
            Its position.
        rows : slice, or sequence of int, optional
            The rows to take; by default all.

        Returns
        -------
        pandas.Categorical
            Its categories are the distinct cells of those rows, in the order in which they come.
        """
        if isinstance(self._cells, _ByColumn):
            return self._cells.column(column, self._positions(rows))
        return _coded(self._cells[rows, column])

    def place(self, row: int) -> str:
        """Where a row of `cells` is in the file, in words for a message.

        Parameters
        ----------
        row : int
            Its position.

        Returns
        -------
        str
            Such as "line 7" or "sheet 'Males', row 7".
        """
        sheet = f"sheet {self.name!r}, " if self.name else ""
        return f"{sheet}{self._row_word} {self._lines[row]}"

    def numbers(self, rows: Rows, columns: Sequence[int]) -> Array:
        """These rows × columns as floats, with NaN for marks such as `.`, `NA` or `Suppressed`.

        The decimal mark is found from all of them together, so ask for all columns in one call.

        Parameters
        ----------
        rows : slice, or sequence of int
            The positions of the rows.
        columns : sequence of int
            The positions of the columns.

        Returns
        -------
        numpy.ndarray
            Rows × columns. A cell that is neither a number nor such a mark is a `DataError`.
        """
        positions = self._positions(rows)
        if not isinstance(self._cells, _ByColumn):
            block = self._cells[np.ix_(positions, np.asarray(columns, dtype=int))]
            codes, distinct = pd.factorize(block.ravel())
            codes = codes.reshape(block.shape)
            return np.asarray(self._values(distinct.tolist(), codes, positions)[codes])
        numbers = np.empty((len(positions), len(columns)), order="F")
        texts = {}
        for index, column in enumerate(columns):
            if (parsed := self._cells.parsed(column, positions)) is None:
                texts[index] = self.column(column, positions)
            else:
                numbers[:, index] = parsed
        if texts:
            cells = [cell for text in texts.values() for cell in text.categories.tolist()]
            starts = np.cumsum([0, *(len(text.categories) for text in texts.values())])
            own_codes = [text.codes.astype(np.int32) for text in texts.values()]
            codes = np.stack(own_codes, axis=1) + starts[:-1].astype(np.int32)
            values = self._values(cells, codes, positions)
            for place, index in enumerate(texts):
                numbers[:, index] = values[codes[:, place]]
        return numbers

    def _values(self, distinct: list[Any], codes: Array, positions: Array) -> Array:
        """The number in each distinct cell; `codes` and `positions` place it for a message."""

        def shown(code: Any) -> str:
            row = positions[(codes == code).any(axis=1).argmax()]
            return f"{str(distinct[code])[:60]!r} ({self.place(row)})"

        def read_with(decimal: str) -> Array:
            return np.array([parse_number(cell, decimal) for cell in distinct], dtype=float)

        values = read_with(self._decimal or ".")
        failed = np.flatnonzero(np.isnan(values))
        unread = [code for code in failed if not is_missing(distinct[code])]
        # One number that only a decimal point explains settles the matter, and most files have one.
        for_point = (
            code
            for code in np.flatnonzero(~np.isnan(values))
            if parse_number(distinct[code], ",") is None
        )
        point = next(for_point, None)
        if self._decimal is None and (unread or point is None):
            other = read_with(",")
            comma = next((code for code in unread if not np.isnan(other[code])), None)
            if point is not None and comma is not None:
                raise DataError(
                    f"{shown(point)} has a decimal point but {shown(comma)} a decimal comma: "
                    "write all numbers one way"
                )
            if comma is not None:
                values, unread = other, [code for code in unread if np.isnan(other[code])]
            elif not unread:
                ambiguous = [
                    code
                    for code in np.flatnonzero((values < other) | (values > other))
                    if not (self._comma_separated and "," in distinct[code])
                ]
                if ambiguous and _separates_thousands(".", distinct):
                    values = other
                elif ambiguous and not _separates_thousands(",", distinct):
                    raise DataError(
                        f"the mark in {shown(ambiguous[0])} may be a decimal mark or separate "
                        f"thousands, and no other number tells which: {_SETTLE}",
                        remedy={"decimal": ...},
                    )
        if unread:
            raise DataError(
                f"{shown(unread[0])} is not a number: correct it, or leave it empty if unknown"
            )
        return values


def _separates_thousands(mark: str, cells: list[Any]) -> bool:
    """Whether many numbers have this mark before three digits, and many others no mark at all.

    A decimal mark would be before three digits in all numbers, or before fewer in some.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    marked = sum(mark in text for text in texts)
    unmarked = [len(text) for text in texts if text.isdecimal()]
    has_other_mark = any({".": ",", ",": "."}[mark] in text for text in texts if text[:1].isdigit())
    return marked >= 10 and unmarked.count(3) >= 5 and max(unmarked) == 3 and not has_other_mark
