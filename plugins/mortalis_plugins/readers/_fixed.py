"""What the readers of fixed layouts share."""

from collections.abc import Callable

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells


def header_row(sheet: mt.Reader.Sheet, fits: Callable[[list[str]], object]) -> int | None:
    """The first of the top rows whose plain names pass the test."""
    rows = enumerate(sheet.rows(slice(30))[:, :300])
    return next((i for i, row in rows if fits([plain(cell) for cell in row])), None)


def data_rows(sheet: mt.Reader.Sheet, header: int, is_data: Cells) -> Cells:
    """The rows under a header that are data; an error if one of the others holds numbers."""
    cells = sheet.cells
    rows = header + 1 + np.flatnonzero(is_data[header + 1 :])
    if not len(rows):
        raise mt.DataError("it has a header but no rows of data")
    for row in header + 1 + np.flatnonzero(~is_data[header + 1 : rows[-1] + 2]):
        filled = cells[row][cells[row] != ""]
        if len(filled) > 2 and 2 * sum(map(mt.Reader.is_number, filled)) > len(filled):
            raise mt.DataError(f"cannot read the labels on {sheet.place(int(row))}: correct them")
    named = cells[header] != ""
    uneven = (cells[rows][:, ~named] != "").any(axis=1) if named[0] else np.zeros(1, dtype=bool)
    if uneven.any():
        place = sheet.place(rows[uneven.argmax()])
        raise mt.DataError(f"{place} has more cells than the header has names: correct it")
    return rows
