"""The forms in which Eurostat hands out a dataset, each brought to blocks of labelled cells."""

import re
from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import header_row
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells, each
from mortalis_plugins.readers._published import code, point_numbers

_FLAGS = r"(?<=[\d:]) *(?:[a-z]{1,4}(?: ?[@|][A-Z])?|[@|][A-Z]|\([a-z]{1,4}\))$"
_PACKED = re.compile(r"(?:\w+,)*\w+\\\w+")
_DATASET = re.compile(r"(?:ESTAT:|\[)(\w+?)(?:__custom_\d+|\$\w+)?[(\]]", re.IGNORECASE)
_STUB = re.compile(r"(?P<name>[A-Z][A-Z\d_]+) ?(?:\((?P<kind>Labels|Codes|L)\))?")
_CODED = re.compile(r"([A-Za-z\d_-]+): ?\S.*")
_NOT_DIMENSIONS = re.compile(
    r"|dataflow|structure(?:_id|_name)?|action|last_update|obs_\w+|conf_status|values?|flags?\w*"
    r"|\w+_label"
)
_NO_FACT = re.compile(r"Dataset|Data extracted|Last update|Extracted on|Source of|:$|[a-z]{1,4}$")
_NAMES = {
    "time": "year",
    "time_period": "year",
    "icd10": "cause",
    "indic_de": "indicator",
    # As the data browser's workbooks spell them out.
    "time_frequency": "freq",
    "unit_of_measure": "unit",
    "age_class": "age",
    "demographic_indicator": "indicator",
    "geopolitical_entity_reporting": "geo",
    "place_of_residence": "resid",
}


@attrs.frozen(eq=False)
class Block:
    """Cells of a sheet, with the labels of their rows and of their columns."""

    sheet: mt.Reader.Sheet
    rows: Cells
    columns: Cells
    down: dict[str, Cells]
    across: dict[str, Cells]
    has_point: bool = False
    """Whether a point is sure to be the decimal mark, as in the files made for programs."""

    def numbers(self, rows: Cells, columns: Cells) -> Cells:
        """Those of some of its rows and columns."""
        rows, positions = self.rows[rows], self.columns[columns].tolist()
        if self.has_point:
            return point_numbers(self.sheet, rows, positions, _FLAGS)
        return self.sheet.numbers(rows, positions)


def _dimension(heading: object) -> str:
    if bracketed := re.search(r"\[(\w+)\]$", str(heading)):
        heading = bracketed[1]
    name = plain(str(heading).partition(":")[0]).replace(" ", "_")
    return "cause" if "icd_10" in name else _NAMES.get(name, name)


def _is_long_header(names: list[str]) -> bool:
    firsts = {name.partition(" ")[0] for name in names}
    has_value = any(re.fullmatch("obs value.*|values?", name) for name in names)
    return has_value and {"geo", "time"} <= firsts


def _packed_header(sheet: mt.Reader.Sheet) -> tuple[int, int] | None:
    """The row and column of a heading such as `sex,age,geo\\TIME_PERIOD`."""
    top = sheet.rows(slice(10))[:, :12]
    cells = ((row, column) for row in range(top.shape[0]) for column in range(top.shape[1]))
    return next((cell for cell in cells if _PACKED.fullmatch(str(top[cell]))), None)


def _top_text(sheet: mt.Reader.Sheet) -> str:
    return " ".join(map(str, sheet.rows(slice(12))[:, :4].flat))


def dataset_in(sheets: list[mt.Reader.Sheet]) -> str | None:
    """The code of the dataset, such as `demo_pjan`, where the cells name it."""
    codes = (name for sheet in sheets[:3] for name in _DATASET.findall(_top_text(sheet)))
    return next((name.lower() for name in codes if "_" in name), None)


def is_eurostat(sheets: list[mt.Reader.Sheet]) -> bool:
    """Whether the file bears a sure mark of one of the forms."""
    sheet = sheets[0]
    if cell := _packed_header(sheet):
        return bool(
            re.search(r"(?i)\b(?:time|time_period|geo)\b", str(sheet.rows([cell[0]])[0, cell[1]]))
        )
    top = _top_text(sheet)
    if (header := header_row(sheet, _is_long_header)) is not None:
        names = [str(name) for name in sheet.rows([header])[0]]
        return "ESTAT:" in top.upper() or "Flag and Footnotes" in names or _is_export(names)
    return bool(re.search(r"\[ESTAT\]|Source of data +Eurostat", top)) or (
        sheet.name == "Summary" and dataset_in(sheets) is not None
    )


def _is_export(names: list[str]) -> bool:
    return {"TIME", "GEO", "AGE", "Value"} <= {*names} and bool({"UNIT", "INDIC_DE"} & {*names})


def _packed(sheet: mt.Reader.Sheet, header: int, last: int) -> Block:
    cells = sheet.cells
    stub, _, across = ",".join(map(str, cells[header, : last + 1])).partition("\\")
    names = stub.split(",")
    keys = cells[:, 0].astype(str).astype(object)
    for column in range(1, last + 1):
        keys = keys + "," + each(cells[:, column], code, object)
    columns = last + 1 + np.flatnonzero(cells[header, last + 1 :] != "")
    is_series = (cells[:, columns] != "").any(axis=1) & (cells[:, last] != cells[header, last])
    rows = header + 1 + np.flatnonzero(is_series[header + 1 :])
    parts = [key.split(",") for key in keys[rows]]
    if not parts:
        raise mt.DataError("it has a header but no rows of data")
    for row, own in zip(rows.tolist(), parts, strict=True):
        if len(own) != len(names):
            raise mt.DataError(f"{sheet.place(row)} does not have the header's labels: correct it")
    # Eurostat marks every lack of a number, so an empty cell at the end is a download cut short.
    if cells[rows[-1], columns[-1]] == "" and (cells[rows[:-1], columns[-1]] != "").all():
        raise mt.DataError(f"{sheet.place(rows[-1])} is cut short: download the file again")
    labels = np.char.strip(np.array(parts)).astype(object)
    down = {_dimension(name): labels[:, i] for i, name in enumerate(names) if name}
    periods = each(cells[header, columns], code, object)
    return Block(sheet, rows, columns, down, {_dimension(across): periods}, has_point=True)


def _long(sheet: mt.Reader.Sheet, header: int) -> Block:
    headings = [str(cell) for cell in sheet.rows([header])[0]]
    names = [_dimension(heading) for heading in headings]
    value = next(i for i, name in enumerate(names) if re.fullmatch("obs_value.*|values?", name))
    positions = [i for i, name in enumerate(names) if not _NOT_DIMENSIONS.fullmatch(name)]
    if "structure_name" in names:  # then each column of codes is followed by one of names
        positions = list(range(names.index("structure_name") + 1, value, 2))
    elif "obs_value" in names:
        positions = [i for i in positions if i < value]
    time = names.index("year")
    is_data = each(sheet.column(time), lambda cell: cell not in ("", headings[time]))
    rows = header + 1 + np.flatnonzero(is_data[header + 1 :])
    if not len(rows):
        raise mt.DataError("it has a header but no rows of data")
    down = {names[i]: _codes(sheet.column(i, rows)) for i in positions}
    return Block(sheet, rows, np.array([value]), down, {}, has_point="obs_value" in names)


def _codes(cells: Cells | pd.Categorical) -> Cells:
    """The labels, without the name where they come as `F:Females` or `Females [F]`."""

    def alone(cell: object) -> str:
        match = _CODED.fullmatch(str(cell)) or re.fullmatch(r".* \[([\w-]+)\]", str(cell))
        return match[1] if match else code(cell)

    return each(cells, alone, object)


def _preferring_codes(headings: list[str], labels: list[Cells]) -> dict[str, Cells]:
    """The labels by dimension; a workbook may have both the codes and the names of one."""
    by_dimension: dict[str, Cells] = {}
    for heading, own in zip(headings, labels, strict=True):
        if stub := _STUB.fullmatch(heading):
            name = _dimension(stub["name"])
            if name not in by_dimension or stub["kind"] == "Codes":
                by_dimension[name] = each(own, code, object)
    return by_dimension


def _is_stub(cell: object) -> bool:
    return all(_STUB.fullmatch(part) for part in str(cell).split("/"))


def _header_rows(cells: Cells) -> list[int]:
    """The last row of each header: `TIME | GEO/AGE | ...`, or `GEO (Labels)` with no years."""
    rows = []
    for row in np.flatnonzero(
        each(cells[:, 0], lambda cell: len(str(cell)) > 2 and _is_stub(cell))
    ):
        filled = [str(cell) for cell in cells[row] if cell != ""]
        is_older = any("/" in cell and _is_stub(cell) for cell in filled[:8])
        is_newer = all(re.fullmatch(r"TIME|\w+ \((?:Labels|Codes)\)", cell) for cell in filled)
        if is_older or is_newer:
            rows.append(int(row))
    return rows


def _carried_right(labels: Cells) -> Cells:
    return labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]


def _worksheet_block(sheet: mt.Reader.Sheet, start: int, header: int, stop: int) -> Block:
    """The table under a header, with the labels that the lines above it give to all its cells."""
    cells = sheet.cells
    headings = [str(cell) for cell in cells[header]]
    corner = next((i for i, cell in enumerate(headings) if "/" in cell and _is_stub(cell)), None)
    top = header
    if corner is None:
        width = sum(heading != "" for heading in headings)
        while top > start and _is_stub(cells[top - 1, 0]) and (cells[top - 1, width:] != "").any():
            top -= 1
        lines = {row: str(cells[row, 0]) for row in range(top, header)}
    else:
        width = corner + 1
        headings[corner], _, across_name = headings[corner].partition("/")
        while top > start and cells[top - 1, 0] == "" and cells[top - 1, corner] != "":
            top -= 1
        lines = {row: str(cells[row, corner]) for row in range(top, header)} | {header: across_name}
    if not lines:
        raise mt.DataError(f"nothing heads the columns at {sheet.place(header)}: export it again")
    # The columns without a heading hold flags.
    columns = width + np.flatnonzero(cells[max(lines), width:] != "")
    body = cells[header + 1 : stop]
    is_data = (body[:, :width] != "").all(axis=1)
    is_data &= np.cumsum(each(body[:, 0], _is_legend) | each(body[:, 0], _is_title)) == 0
    rows = header + 1 + np.flatnonzero(is_data)
    down = _preferring_codes(headings[:width], [cells[rows, i] for i in range(width)])
    labels = [_carried_right(cells[row, width:])[columns - width] for row in lines]
    across = _preferring_codes(list(lines.values()), labels)
    for name, label in _facts(cells[start:top]).items():
        if name not in down and name not in across:
            down[name] = np.full(len(rows), label, dtype=object)
    return Block(sheet, rows, columns, down, across)


def _is_legend(cell: object) -> bool:
    return bool(
        re.match(r"Special value|Available flags|Observation flags|Confidentiality", str(cell))
    )


def _is_title(cell: object) -> bool:
    """Whether a cell starts the lines above the next table of the sheet."""
    return str(cell) in ("SEX", "UNIT", "AGE", "GEO", "TIME", "INDIC_DE", "ICD10", "RESID")


def _facts(lines: Cells) -> dict[str, str]:
    """The labels in lines such as `SEX | Females`."""
    facts = {}
    for line in lines:
        heading, *labels = [cell for cell in line if cell != ""]
        if labels and not _NO_FACT.match(str(heading)):
            facts[_dimension(heading)] = str(_codes(np.array(labels[:1], dtype=object))[0])
    return facts


def blocks(sheets: list[mt.Reader.Sheet]) -> Iterator[Block]:
    """The tables of a file, in whichever form."""
    for sheet in sheets:
        if cell := _packed_header(sheet):
            yield _packed(sheet, *cell)
        elif (header := header_row(sheet, _is_long_header)) is not None:
            yield _long(sheet, header)
        elif sheet.name not in ("Summary", "Structure"):
            headers = _header_rows(sheet.cells)
            start = 0
            for header, stop in pairwise([*headers, sheet.shape[0]]):
                block = _worksheet_block(sheet, start, header, stop)
                start = int(block.rows.max(initial=header)) + 1
                yield block
