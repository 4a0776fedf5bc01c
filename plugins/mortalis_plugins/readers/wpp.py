"""The United Nations' World Population Prospects."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._fixed import data_rows, header_row
from mortalis_plugins.readers._headings import chosen_quantity, plain, sex_in
from mortalis_plugins.readers._layout import Cells, each
from mortalis_plugins.readers._published import (
    Select,
    Selection,
    code,
    finished,
    headings_of,
    listed,
    long_frame,
    point_numbers,
    require_select,
    require_whole_lines,
    texts,
    told_apart,
)

_LIFE_TABLE = ("mx", "qx", "ax", "lx", "Lx", "Tx", "ex")
_SYMBOL = re.compile(r"(?:^|\s)([mqalte])(?:x|\(x(?:, ?n)?\))$", re.IGNORECASE)
_BY_SEX = re.compile(r"(pop|deaths?)(male|female|total)")
_PLACE = re.compile(r"location|.*country or area")
_TIME = re.compile(r"time|year|period|reference date.*")
_CODES = ("locid", "country code", "location code", "iso3 code", "iso3 alpha code")
_TITLES = {
    r"percent|ratio|growth|migra|birth|fertil": None,
    r"survivors": "lx",
    r"life expectancy|expectation of life": "ex",
    r"deaths": "deaths",
    r"population": "exposure",
}
_THOUSAND = 1000
_PERIOD = 5
_FEW_THOUSANDS = 500


def _is_csv_header(names: list[str]) -> bool:
    return {"locid", "time", "agegrp"} <= {*names} or {"locid", "time", "agegrpstart"} <= {*names}


def _is_header(names: list[str]) -> bool:
    of_workbook = "variant" in names and any(name.endswith("country or area") for name in names)
    return of_workbook or _is_csv_header(names)


def _variant(cell: object) -> str:
    # The UN's own CSV files call the estimates and the main projection alike.
    name = re.sub(r"(?i) variant$", "", str(cell))
    return "Medium" if name.lower() in ("estimates", "medium") else name


def _inclusive(time: str) -> str:
    """The UN's 2010-2015 is five years long."""
    if (period := re.fullmatch(r"(\d{4}) ?[-–] ?(\d{4})", time)) is None:
        return time
    return f"{period[1]}-{int(period[2]) - 1}"


def _explicit_ages(headings: Sequence[object]) -> Cells:
    """Groups headed by their start alone, as ranges: beside `80+`, a bare `80` is 80-84."""
    spans = [mt.Reader.parse_age(heading) for heading in headings]
    starts = sorted({int(span.start) for span in spans if span})
    following = dict(pairwise(starts))
    labels = []
    for heading, span in zip(headings, spans, strict=True):
        if span and span.end is None and span.start in following:
            heading = f"{span.start:g}-{following[int(span.start)] - 1}"
        elif span and span.end is None:
            heading = f"{span.start:g}+"
        labels.append(heading)
    return np.array(labels, dtype=object)


@attrs.frozen(eq=False)
class _Block:
    """The rows of one sheet that the user keeps."""

    sheet: mt.Reader.Sheet
    header: int
    time: int
    """The column of the years, which is the last of the labels."""

    rows: Cells
    labels: dict[str, Cells]

    @property
    def headings(self) -> list[str]:
        return [code(cell) for cell in self.sheet.rows([self.header])[0]]

    def numbers(self, columns: Sequence[int]) -> Cells:
        return point_numbers(self.sheet, self.rows, columns)


def _life_table_columns(headings: list[str]) -> dict[str, int]:
    """Where each is. If the headings have lost their case, lx is the l that comes before Lx."""
    letters = {i: match[1] for i, one in enumerate(headings) if (match := _SYMBOL.search(one))}
    columns: dict[str, int] = {}
    for position, letter in letters.items():
        name = "Tx" if letter in "tT" else f"{letter.lower()}x"
        is_lived = letter == "L" and "X" not in headings[position]
        if name == "lx" and (is_lived or name in columns):
            name = "Lx"
        columns[name] = position
    return columns


def _title(sheet: mt.Reader.Sheet, header: int) -> str:
    """The line that says what the file holds, or else the one above the columns."""
    lines = [" ".join(map(str, row)).strip() for row in sheet.rows(slice(header))]
    return next((line for line in lines if line.startswith("File ")), lines[-1] if lines else "")


def _block(sheet: mt.Reader.Sheet, header: int, selection: Selection) -> _Block:
    names = headings_of(sheet, header)
    time = next((column for column, name in enumerate(names) if _TIME.fullmatch(name)), None)
    if time is None:
        raise mt.DataError("it has no column of years or periods: keep all the UN's columns")
    place = next((i for i, name in enumerate(names) if _PLACE.fullmatch(name)), None)
    is_data = each(sheet.column(time), mt.Reader.parse_year)
    if "type" in names:
        is_data &= ~each(sheet.column(names.index("type")), lambda c: "Label" in str(c))
    rows = header + 1 + np.flatnonzero(is_data[header + 1 :])
    if _is_csv_header(names):
        rows = data_rows(sheet, header, is_data)
    if not len(rows):
        raise mt.DataError("it has a header but no rows of data")
    require_whole_lines(sheet, rows, max(i for i, name in enumerate(names) if name))
    codes = [texts(sheet, names.index(n), rows) for n in _CODES if n in names]
    if place is None and not codes:
        raise mt.DataError("it has no column of locations: keep all the UN's columns")
    places = codes[0] if place is None else texts(sheet, place, rows)
    labels = {
        "location": told_apart(places, codes[0]) if codes else places,
        "year": texts(sheet, time, rows),
    }
    if "variant" in names:
        labels["variant"] = each(sheet.column(names.index("variant"), rows), _variant, object)
    if "sex" in names:
        labels["sex"] = texts(sheet, names.index("sex"), rows)
    selection.require_known(labels, ["sex"])
    kept = selection.keeps("location", labels["location"], places, *codes)
    # A workbook has years and variants on sheets of their own.
    kept &= selection.among({n: own for n, own in labels.items() if n != "location"}, len(rows))
    return _Block(
        sheet, header, time, rows[kept], {name: own[kept] for name, own in labels.items()}
    )


@attrs.frozen(kw_only=True)
class WPP(mt.Reader):
    """The UN's World Population Prospects: life tables, or deaths with populations.

    It reads the CSV files and the workbooks. Deaths and populations are published in thousands.

    Source: United Nations, Department of Economic and Social Affairs, World Population Prospects.

    Parameters
    ----------
    select : mapping, optional
        The labels to keep of `location` (names, the UN's numbers or ISO codes), `year`, `sex` or
        `variant`.
    quantity : str or sequence of str, optional
        What the numbers are in a workbook that has lost its title; one, or one for each file.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import WPP
    >>> table = mt.read(io.StringIO(WPP.sample), select={"location": "Utopia"})
    >>> round(table.ex.values.flat[0].item(), 1)
    79.0
    """

    name = "wpp"
    reference = "United Nations, Population Division. World Population Prospects."
    sample = (
        "LocID,Location,VarID,Variant,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,"
        "mx,qx,lx,ex,ax\n"
        "999,Utopia,2,Medium,2020,2020.5,2,Female,0,0,1,0.004014,0.004,100000,79.03,0.1\n"
        "999,Utopia,2,Medium,2020,2020.5,2,Female,1-64,1,64,0.001601,0.1,99600,78.35,48.5\n"
        "999,Utopia,2,Medium,2020,2020.5,2,Female,65+,65,-1,0.05660,1,89640,17.667,17.667\n"
    )

    select: Select = attrs.field(default=None, validator=require_select)
    quantity: str | Sequence[str] | None = None

    def recognises(self, source: mt.Reader.Source) -> bool:
        return header_row(source.sheets[0], _is_header) is not None

    def read(self, source: mt.Reader.Source) -> list[pd.DataFrame]:
        headers = [(sheet, header_row(sheet, _is_header)) for sheet in source.sheets]
        sheets = [(sheet, header) for sheet, header in headers if header is not None]
        if not sheets:
            raise mt.DataError("it lacks the UN's header: LocID, Time and AgeGrp, or Variant")
        title = _title(*sheets[0]) or re.sub(r"[_.]", " ", source.name)
        sheet, header = sheets[0]
        about = f"{title} {' '.join(headings_of(sheet, header))} {source.name}"
        stock = "start" if re.search(r"(?i)(?<!\d)1 ?January", about) else None
        selection = Selection.of(self.select, source, stock)
        if "reference date" in about:
            # Revisions with this heading give deaths by period, which takes six populations.
            selection = attrs.evolve(selection, adjoining=range(1, _PERIOD + 1))
        blocks = [_block(sheet, header, selection) for sheet, header in sheets]
        frames = [
            frame
            for block in blocks
            if len(block.rows)
            for frame in self._frames(block, title, source)
        ]
        if not frames:
            raise mt.DataError("no row has all the labels of select=: choose others")
        frame = pd.concat(frames, ignore_index=True)
        quantities = [name for name in frame if name in ("deaths", "exposure", *_LIFE_TABLE)]
        # The first year of a projection repeats the last of the estimates.
        frame = frame.drop_duplicates() if len(sheets) > 1 else frame
        if "sex" in frame:
            frame = frame[selection.keeps("sex", frame["sex"].to_numpy())]
        if "deaths" in quantities:
            _doubt_rounding(frame, source)
        years = each(frame["year"].to_numpy(), _inclusive, object)
        is_by_period = (years != frame["year"].to_numpy()).any()
        frame = frame.assign(year=years)
        notes = {
            "population_at": stock if "exposure" in quantities else None,
            "periods_from_midyear": True if is_by_period and "deaths" in quantities else None,
        }
        return [finished(frame, None, **notes)]

    def _frames(
        self, block: _Block, title: str, source: mt.Reader.Source
    ) -> Iterator[pd.DataFrame]:
        names = [plain(heading) for heading in block.headings]
        facts = {"sex": sex_in(title) or ("total" if "both sexes" in plain(title) else None)}
        facts = {name: label for name, label in facts.items() if label and name not in names}
        age = next((names.index(n) for n in ("agegrpstart", "agegrp", "age x") if n in names), None)
        if age is None:
            yield self._ages_across(block, title, source).assign(**facts)
            return
        # The starts are safe from spreadsheets, which turn 1-4 into a date.
        labels = pd.DataFrame({**block.labels, "age": texts(block.sheet, age, block.rows)})
        if columns := _life_table_columns(block.headings):
            numbers = block.numbers(list(columns.values()))
            yield labels.assign(**facts, **dict(zip(columns, numbers.T, strict=True)))
            return
        counts = {i: match for i, name in enumerate(names) if (match := _BY_SEX.fullmatch(name))}
        if not counts or "percent" in title.lower():
            raise mt.DataError(
                f"it has no life table, deaths or population, only {listed(block.headings[age:])}"
                if not counts
                else "it holds percentages: download the numbers of deaths or people"
            )
        numbers = block.numbers(list(counts)) * _THOUSAND
        by_sex: dict[str, dict[str, Cells]] = {}
        for match, column in zip(counts.values(), numbers.T, strict=True):
            by_sex.setdefault(match[2], {})["exposure" if match[1] == "pop" else "deaths"] = column
        for sex, quantities in by_sex.items():
            yield labels.assign(sex=sex, **quantities)

    def _ages_across(self, block: _Block, title: str, source: mt.Reader.Source) -> pd.DataFrame:
        headings = block.sheet.rows([block.header])[0]
        columns = [i for i, heading in enumerate(headings) if self.parse_age(heading) is not None]
        if len(columns) < 3 or any((self.parse_year(headings[i]) or 0) > 1900 for i in columns):
            raise mt.DataError("it is not by age: download a life table, or numbers by age")
        # A heading that is no age stays, for the framework to explain, unless all ages are past.
        is_complete = "+" in str(headings[columns[-1]])
        stop = columns[-1] + 1 if is_complete else len(headings)
        columns = [i for i in range(min(block.time + 1, columns[0]), stop) if headings[i] != ""]
        quantity = chosen_quantity(self.quantity, source) or _quantity_in(title)
        values = block.numbers(columns) * (_THOUSAND if quantity in ("deaths", "exposure") else 1)
        ages = _explicit_ages(headings[columns].tolist())
        has_numbers = ~np.isnan(values).all(axis=1)
        down = {name: labels[has_numbers] for name, labels in block.labels.items()}
        frame = long_frame(down, {"age": ages}, values[has_numbers])
        return frame.rename(columns={"value": quantity})


def _doubt_rounding(frame: pd.DataFrame, source: mt.Reader.Source) -> None:
    """A workbook shows whole thousands, and a CSV that is saved from it keeps no more."""
    deaths = frame["deaths"].dropna()
    if (deaths % _THOUSAND != 0).any():
        return
    populations = [frame[name] for name in ("location", "year", "sex", "variant") if name in frame]
    totals = deaths.groupby(populations, observed=True).sum()
    few = totals[totals < _FEW_THOUSANDS * _THOUSAND].index.get_level_values("location")
    if len(few):
        source.warn(
            f"its deaths are rounded to thousands, which is too coarse for {listed(few, 3)}: "
            "read the UN's own file, or select= larger populations"
        )


def _quantity_in(title: str) -> str:
    named = next((own for words, own in _TITLES.items() if re.search(words, title.lower())), None)
    if named is None:
        raise mt.DataError(
            "its title names no deaths, population or survivors: if it holds one of these, give "
            'quantity= as "deaths", "exposure" or "lx"',
            remedy={"quantity": ...},
        )
    return named
