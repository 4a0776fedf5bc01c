"""What the readers of fixed layouts share."""

from collections.abc import Callable

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells, each


def header_row(sheet: mt.Reader.Sheet, fits: Callable[[list[str]], object]) -> int | None:
    """The first of the top rows whose plain names pass the test."""
    rows = enumerate(sheet.rows(slice(30))[:, :300])
    return next((i for i, row in rows if fits([plain(cell) for cell in row])), None)


def data_rows(sheet: mt.Reader.Sheet, header: int, is_data: Cells) -> Cells:
    """The rows under a header that are data; an error if one of the others holds numbers."""
    rows = header + 1 + np.flatnonzero(is_data[header + 1 :])
    if not len(rows):
        raise mt.DataError("it has a header but no rows of data")
    others = header + 1 + np.flatnonzero(~is_data[header + 1 : rows[-1] + 2])
    for row, cells in zip(others, sheet.rows(others), strict=True):
        filled = cells[cells != ""]
        if len(filled) > 2 and 2 * sum(map(mt.Reader.is_number, filled)) > len(filled):
            raise mt.DataError(f"cannot read the labels on {sheet.place(int(row))}: correct them")
    is_named = sheet.rows([header])[0] != ""
    for column in np.flatnonzero(~is_named) if is_named[0] else ():
        if (is_filled := each(sheet.column(int(column), rows), lambda cell: cell != "")).any():
            place = sheet.place(rows[is_filled.argmax()])
            raise mt.DataError(f"{place} has more cells than the header has names: correct it")
    return rows
