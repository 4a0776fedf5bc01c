"""Cut Excel and OpenDocument workbooks into sheets of cells."""

import datetime
import importlib.util
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from mortalis.errors import DataError, MortalisError, import_extra, listing
from mortalis.parsing import grids, limits
from mortalis.parsing.decoding import OLE, ZIP
from mortalis.parsing.numerals import is_number
from mortalis.parsing.sheet import Sheet
from mortalis.parsing.spellings import parse_age, parse_year

Merge = tuple[int, int, int]
"""The first row, the last row and the column of a merged cell, each counted from 0."""

_FIRST_YEAR = 1600
_XLSX_FILLED = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br=["\']([A-Za-z]+)(\d+)["\'][^>]*(?<!/)>')
_XLSX_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\b[^>]*?ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_XLSX_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*|/)?>")
_ODS_REPEATED = re.compile(rb'number-(?:rows|columns)-repeated=["\'](\d{1,18})')
_ODS_SPANNED = re.compile(rb'number-rows-spanned=["\'](\d{1,18})')


class _Worksheet(NamedTuple):
    name: str
    rows: Iterable[Iterable[object]]
    merges: list[Merge]


class Workbook(NamedTuple):
    """The visible worksheets, and what may explain a lack of numbers in them."""

    sheets: list[Sheet]
    hints: list[str]


def is_workbook(data: bytes) -> bool:
    """Whether unpacked bytes are those of a workbook. No other zip archive stays packed."""
    return data.startswith((ZIP, OLE))


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _xlsx_extent(xml: bytes) -> int:
    """Rows × columns, out to the last cell that holds anything."""
    rows, columns = 0, set()
    for cell in _XLSX_FILLED.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    return rows * (max(map(_column, columns), default=0) + 1)


def _count(pattern: re.Pattern[bytes], attributes: bytes) -> int:
    match = pattern.search(attributes)
    return int(match[1]) if match else 1


def _ods_outline(xml: bytes) -> tuple[int, list[list[Merge]]]:
    """The cells that all sheets spread over, and the merged ones of each."""
    extents: list[int] = []
    merges: list[list[Merge]] = []
    row = rows = column = width = 0
    for tag in _ODS_TAG.finditer(xml):
        kind, attributes = tag[1], tag[2] or b""
        repeats = _count(_ODS_REPEATED, attributes)
        if kind == b"table":
            extents.append(0)
            merges.append([])
            rows = width = 0
        elif kind == b"table-row":
            row, rows, column = rows, rows + repeats, 0
        else:
            if b"value" in attributes or b"formula" in attributes:
                width = max(width, column + repeats)
                extents[-1] = rows * width
            if (spanned := _count(_ODS_SPANNED, attributes)) > 1:
                merges[-1].append((row, row + spanned - 1, column))
            column += repeats
    return sum(extents), merges


def _by_calamine(
    data: bytes, hidden: list[str], ods_merges: list[list[Merge]] | None = None
) -> Iterator[_Worksheet]:
    calamine = import_extra("python_calamine", "python-calamine")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    for position, about in enumerate(book.sheets_metadata):
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        if about.visible != calamine.SheetVisibleEnum.Visible:
            hidden.append(about.name)
            continue
        sheet = book.get_sheet_by_index(position)
        grids.require_cells((sheet.total_height + 1) * (sheet.total_width + 1))
        if ods_merges is None:
            ranges = sheet.merged_cell_ranges or []
            merges = [(top, bottom, left) for (top, left), (bottom, _) in ranges]
        else:
            merges = ods_merges[position]
        yield _Worksheet(about.name, sheet.to_python(skip_empty_area=False), merges)


def _by_openpyxl(data: bytes, hidden: list[str]) -> Iterator[_Worksheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    worksheet: Any
    for worksheet in book.worksheets:
        if worksheet.sheet_state != "visible":
            hidden.append(worksheet.title)
            continue
        worksheet.reset_dimensions()  # the declared size is often wrong
        # A workbook that is read row by row does not tell its merged cells.
        with worksheet._get_source() as part:
            ranges = _XLSX_MERGE.findall(part.read())
        merges = [(int(top) - 1, int(bottom) - 1, _column(left)) for left, top, bottom in ranges]
        yield _Worksheet(worksheet.title, worksheet.values, merges)


def _is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def _worksheets(data: bytes, hidden: list[str], hints: list[str]) -> Iterator[_Worksheet]:
    """The visible worksheets, from the library that can read them within the limits."""
    if data.startswith(OLE):
        return _by_calamine(data, hidden)
    extent, ods_merges, is_uncalculated = 0, None, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            xml = archive.read(name) if name.endswith((".xml", ".rels")) else b""
            if b"<!ENTITY" in xml:
                raise DataError("it declares XML entities, which are not expanded: save it again")
            if name == "content.xml":
                extent, ods_merges = _ods_outline(xml)
            elif b"sheetData" in xml:
                extent += _xlsx_extent(xml)
                is_uncalculated |= bool(_XLSX_UNCALCULATED.search(xml))
    if is_uncalculated:
        hints.append("Its formulas have no stored values: open it in a spreadsheet and save it")
    # calamine takes memory for every cell out to the last, and openpyxl for one row at a time.
    most = limits.in_proportion(len(data), limits.SHEET_CELLS)
    suits_calamine = extent <= most and _is_installed("python_calamine")
    if ods_merges is None and not suits_calamine and _is_installed("openpyxl"):
        return _by_openpyxl(data, hidden)
    grids.require_cells(extent, most)
    return _by_calamine(data, hidden, ods_merges)


def _cell(value: object) -> object:
    """A cell, alike from either library."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return grids.cell_of(value)


def _is_age_or_amount(cell: object) -> bool:
    is_year = (parse_year(cell) or 0) >= _FIRST_YEAR
    return not is_year and (is_number(cell) or parse_age(cell) is not None)


def _holds_label(row: list[object], column: int) -> bool:
    """Whether a cell is text, or a whole number that leads its row as an age or a year does."""
    if not any(map(is_number, row[column + 1 :])):
        return False
    if not is_number(row[column]):
        return True
    # A count that is merged over several ages is their sum, and must not be repeated.
    return not isinstance(row[column], float) and not any(map(_is_age_or_amount, row[:column]))


def _rows(worksheet: _Worksheet) -> Iterator[grids.Row]:
    """The rows, with a label that is merged down beside numbers given in each of them."""
    starting: dict[int, list[Merge]] = {}
    for merge in worksheet.merges:
        starting.setdefault(merge[0], []).append(merge)
    carried: dict[int, tuple[int, object]] = {}  # by column: the last row, and the label
    seen = 0
    for position, values in enumerate(worksheet.rows):
        row = [_cell(value) for value in values]
        grids.require_cells(seen := seen + len(row) + 1)
        carried = {column: merged for column, merged in carried.items() if merged[0] >= position}
        # In a header, a cell that is merged down is one heading.
        if carried and any(is_number(cell) for cell in row):
            for column, (_, label) in carried.items():
                if column < len(row) and row[column] == "":
                    row[column] = label
        for _, last, column in starting.get(position, ()):
            if _holds_label(row, column):
                carried[column] = (last, row[column])
        yield position + 1, row


def from_workbook(data: bytes, decimal: str | None) -> Workbook:
    """The visible worksheets, with the values that their formulas last had."""
    sheets: list[Sheet] = []
    hidden: list[str] = []
    hints: list[str] = []
    spent = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and drawings, which we skip
            for worksheet in _worksheets(data, hidden, hints):
                cells, lines = grids.grid_of(_rows(worksheet), spent)
                sheets.append(Sheet(worksheet.name.strip(), cells, lines, "row", decimal))
                spent += cells.size
    except (MortalisError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise DataError(
            f"cannot be opened as a workbook ({str(error)[:100]}): "
            "save it as .xlsx again, without a password"
        ) from error
    if hidden:
        hints.append(f"Hidden sheets are not read: unhide {listing(map(repr, hidden), 4)}")
    return Workbook(sheets, hints)
