"""A grid of cells, and the numbers in it."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.parsing.numerals import is_missing, parse_number

_SETTLE = 'give decimal="." or decimal=","'


@attrs.frozen(eq=False)
class Sheet:
    """The cells of a text file, a worksheet or a DataFrame, less the rows that are empty."""

    name: str
    """That of the worksheet; empty for anything else."""

    cells: Array = attrs.field(repr=False)
    """Rows × columns of trimmed text, "" where empty. Numbers that were never text stay numbers."""

    _lines: Array = attrs.field(repr=False)
    _row_word: str = "line"
    _decimal: str | None = None
    _comma_separated: bool = False

    def place(self, row: int) -> str:
        """Where a row of `cells` is in the file, in words for a message."""
        sheet = f"sheet {self.name!r}, " if self.name else ""
        return f"{sheet}{self._row_word} {self._lines[row]}"

    def numbers(self, rows: Sequence[int] | Array | slice, columns: Sequence[int]) -> Array:
        """These rows × columns as floats, with NaN for marks such as `.`, `NA` or `Suppressed`.

        The decimal mark is found from all of them together, so ask for all columns in one call.
        """
        positions = np.arange(len(self.cells))[rows]
        block = self.cells[np.ix_(positions, np.asarray(columns, dtype=int))]
        codes, found = pd.factorize(block.ravel())
        distinct: list[Any] = found.tolist()

        def shown(code: Any) -> str:
            row = positions[(codes == code).argmax() // len(columns)]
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
                for code in np.flatnonzero(np.abs(values - other) > 0):
                    if not (self._comma_separated and "," in distinct[code]):
                        raise DataError(
                            f"the mark in {shown(code)} may be a decimal mark or separate "
                            f"thousands, and no other number tells which: {_SETTLE}",
                            remedy={"decimal": ...},
                        )
        if unread:
            raise DataError(
                f"{shown(unread[0])} is not a number: correct it, or leave it empty if unknown"
            )
        return np.asarray(values[codes].reshape(block.shape))
