"""Put cells back under their headings, where the way a table was written has shifted them."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins.readers._headings import heading, label_named
from mortalis_plugins.readers._layout import TOP, Cells, each, is_amount, rise_as_ages_do
from mortalis_plugins.readers._told import Told

_MOST_ROW_NAMES = 20_000


def _with_corner(sheet: mt.Reader.Sheet) -> mt.Reader.Sheet:
    """The sheet with its header one cell further right, if R's `write.table` left that one out."""
    cells = sheet.rows(slice(TOP))
    names, body = cells[0], cells[1:]
    is_one_short = len(names) > 2 and names[-1] == "" and (names[:-1] != "").all()
    if not is_one_short or len(body) < 4 or (body[:, -1] == "").any():
        return sheet
    if sheet.shape[0] > _MOST_ROW_NAMES:
        return sheet
    counts_rows = [str(cell) for cell in body[:, 0]] == [str(i + 1) for i in range(len(body))]
    names_age = [label_named(name) == "age" for name in names]
    if any(names_age):
        shifted = body[:, names_age.index(True) + 1]
        fits = counts_rows and all(map(Told().is_age, shifted))
    else:
        fits = all(heading([name]).year for name in names[:-1]) and rise_as_ages_do(body[:, 0])
    if not fits:
        return sheet
    return attrs.evolve(sheet, cells=np.vstack([np.roll(names, 1), sheet.cells[1:]]))


def _widths(cells: Cells) -> Cells:
    """The number of cells in each row, up to its last that holds anything."""
    return np.asarray(cells.shape[1] - (cells[:, ::-1] != "").argmax(axis=1))


def _with_ages_in_one_cell(sheet: mt.Reader.Sheet) -> mt.Reader.Sheet:
    """The sheet with `100 and over` whole, where blanks part its words as they do the cells."""
    if sheet.name:  # a worksheet, and no text
        return sheet
    top = sheet.rows(slice(TOP))
    is_above_data = each(top[1:], is_amount).any(axis=1, keepdims=True)
    named = np.argwhere(each(top[:-1], lambda cell: label_named(cell) == "age") & is_above_data)
    if not len(named):
        return sheet
    header, age = named[0].tolist()
    width = int(_widths(top)[header])
    # Text that is parted at blanks has none inside a cell, and no gaps.
    has_blanks = each(top, lambda cell: " " in str(cell)).any()
    if width == sheet.shape[1] or has_blanks or (top[header, :width] == "").any():
        return sheet
    cells, widths = sheet.cells.copy(), _widths(sheet.cells)
    spans = []
    for row in header + 1 + np.flatnonzero(widths[header + 1 :] > width):
        stop = age + 1 + widths[row] - width
        label = " ".join(map(str, cells[row, age:stop]))
        has_words = not all(map(mt.Reader.is_number, cells[row, age:stop]))
        if has_words and (span := mt.Reader.parse_age(label)):
            cells[row, age:] = [label, *cells[row, stop:], *[""] * (stop - age - 1)]
            spans.append(span)
    for row in np.flatnonzero(widths[:header] > width):  # the words of a title head no columns
        cells[row] = [" ".join(map(str, cells[row])).strip(), *[""] * (cells.shape[1] - 1)]
    # Any word passes for a unit, so only a range or an open group shows that these are ages.
    return attrs.evolve(sheet, cells=cells) if any(span.end for span in spans) else sheet


def mended(sheet: mt.Reader.Sheet) -> mt.Reader.Sheet:
    """The sheet with each cell under its own heading."""
    return _with_ages_in_one_cell(_with_corner(sheet))
