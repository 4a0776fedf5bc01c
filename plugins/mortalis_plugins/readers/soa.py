"""The tables of the Society of Actuaries."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._headings import plain, sex_in
from mortalis_plugins.readers._published import MOST_CELLS, finished, head, listed

_NEGLIGIBLE_YEARS = 0.5
_OLDEST = 150
_MOST_TAGS = MOST_CELLS // 10  # an element takes ten times the memory of a cell
_OF_DEATH = re.compile(r"mortality|cso|life", re.IGNORECASE)
_NO_RATES = re.compile(r"\bfactors\b|\bimprovement (?:scale|rates)|monthly", re.IGNORECASE)
_BY_COHORT = re.compile(r"generation table|cohort|year of birth|birth year", re.IGNORECASE)
_BLENDED = re.compile(r"blend|unisex|% ?(?:fe)?male", re.IGNORECASE)
_BASIS = re.compile(r"age (?:nearest|last|next) birthday", re.IGNORECASE)
_ABBREVIATED = {"ANB": "age nearest birthday", "ALB": "age last birthday"}


@attrs.frozen(eq=False)
class _Table:
    """One of the tables of a file."""

    description: str
    axes: list[str]
    scaling: str
    last_label: str
    """Where the file says that its first axis ends."""

    rows: pd.DataFrame
    """`first` and `second`, the labels on the axes, and `value`."""

    @property
    def is_select(self) -> bool:
        # An ultimate table may have a second axis with one duration.
        has_durations = not {*self.axes} <= {"age", "year", "years"}
        return has_durations and self.rows["second"].nunique() > 1

    @property
    def ages(self) -> "pd.Series[float]":
        return self.rows["second" if self.axes.index("age") else "first"]


@attrs.frozen
class _File:
    name: str
    content: str
    tables: list[_Table]


def _is_xml(source: mt.Reader.Source) -> bool:
    return bool(re.search(r"<(?:!DOCTYPE\s+|\w+:)?XTbML\b", head(source), re.IGNORECASE))


def _number(text: str | None) -> float:
    try:
        return float(text) if text and text.strip() else np.nan
    except ValueError:
        raise mt.DataError(f"{str(text)[:30]!r} is not a number: correct it") from None


def _root(text: str) -> ElementTree.Element:
    if re.search(r"<!(?:DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise mt.DataError(
            "it declares a document type or entities, which XTbML has no use for and which are "
            "not expanded: remove the DOCTYPE"
        )
    if text.count("<") > _MOST_TAGS:
        raise mt.DataError(f"more than {_MOST_TAGS:,} XML tags, which is the limit: split the file")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise mt.DataError(f"its XML is broken ({error}): download the file again") from error


def _xml_table(table: ElementTree.Element) -> _Table:
    rows = []
    for axis in table.findall("{*}Values/{*}Axis"):
        for cell in axis.findall(".//{*}Y"):
            labels = [axis.get("t"), cell.get("t")] if axis.get("t") else [cell.get("t"), "1"]
            rows.append([*map(_number, labels), _number(cell.text)])
    axes = table.findall(".//{*}AxisDef")
    names = [plain(axis.findtext("{*}AxisName") or axis.get("id", "")) for axis in axes]
    if names == ["year", "age"] and rows and rows[0][0] < _OLDEST < rows[0][1]:
        names.reverse()  # some files name their axes the wrong way round
    return _Table(
        table.findtext(".//{*}TableDescription", ""),
        names,
        table.findtext(".//{*}ScalingFactor", "").strip(),
        "",  # XML that is cut short does not parse
        pd.DataFrame(rows, columns=["first", "second", "value"], dtype=float),
    )


def _from_xml(text: str) -> _File:
    root = _root(text)
    return _File(
        root.findtext(".//{*}TableName", ""),
        root.findtext(".//{*}ContentType", ""),
        [_xml_table(table) for table in root.findall("{*}Table")],
    )


def _facts(sheet: mt.Reader.Sheet, rows: range) -> dict[str, list[str]]:
    """The cells beside each name, such as `Scaling Factor:`."""
    return {
        plain(str(sheet.cells[row, 0]).rpartition("->")[2]): list(map(str, sheet.cells[row, 1:]))
        for row in rows
    }


def _csv_table(sheet: mt.Reader.Sheet, rows: range) -> _Table:
    header = next((row for row in rows if plain(sheet.cells[row, 0]) == "row column"), None)
    if header is None:
        raise mt.DataError(f"the table at {sheet.place(rows[0])} has no rates: download it again")
    facts = _facts(sheet, range(rows.start, header))
    columns = np.flatnonzero(sheet.cells[header] != "").tolist()
    body = [row for row in range(header + 1, rows.stop) if mt.Reader.is_number(sheet.cells[row, 0])]
    numbers = sheet.numbers(body, columns)
    across = sheet.numbers([header], columns[1:])[0]
    long = {
        "first": numbers[:, 0].repeat(len(across)),
        "second": np.tile(across, len(body)),
        "value": numbers[:, 1:].ravel(),
    }
    return _Table(
        facts.get("table description", [""])[0],
        [plain(axis) for axis in facts.get("axisname", []) if axis],
        facts.get("scaling factor", [""])[0],
        facts.get("maxscalevalue", [""])[0],
        pd.DataFrame(long),
    )


def _from_sheet(sheet: mt.Reader.Sheet) -> _File:
    starts = [row for row, cell in enumerate(sheet.cells[:, 0]) if str(cell).startswith("Table #")]
    starts = starts or [row for row, cell in enumerate(sheet.cells[:, 0]) if plain(cell) == "table"]
    if not starts or sheet.shape[1] < 2:
        raise mt.DataError("it is neither XTbML nor the SOA's CSV, which has a line 'Table # ,1'")
    facts = _facts(sheet, range(starts[0]))
    return _File(
        facts.get("table name", [""])[0],
        facts.get("content type", [""])[0],
        [_csv_table(sheet, range(*ends)) for ends in pairwise([*starts, sheet.shape[0]])],
    )


def _are_parts_of_one(tables: list[_Table]) -> bool:
    """Whether the tables are one whose ages widen, as those of an abridged table do."""
    if any(table.axes != ["age"] for table in tables):
        return False
    steps = [table.ages.diff().max() for table in tables]
    follow = all(young.ages.max() <= old.ages.min() for young, old in pairwise(tables))
    return follow and all(narrow < wide for narrow, wide in pairwise(steps))


@attrs.frozen(kw_only=True)
class SOA(mt.Reader):
    """The Society of Actuaries' mortality tables, as XTbML or CSV.

    The rates are probabilities of dying, by age or by age and year. A select table, whose rates
    depend on the time since issue too, is refused, as are lapse rates, improvement scales and the
    like.

    Source: the XTbML standard of ACORD and the Society of Actuaries.

    Parameters
    ----------
    table : int, optional
        Which of the file's tables to read, from 1.
    per : float, optional
        What the rates are per, in a file with a scaling factor.

    Examples
    --------
    >>> import io
    >>> from mortalis_plugins.readers import SOA
    >>> mt.read(io.StringIO(SOA.sample)).qx.values.round(2).tolist()
    [0.3, 0.4, 1.0]
    """

    name = "soa"
    reference = "Society of Actuaries. Mortality and Other Rate Tables, in the XTbML standard."
    sample = (
        '<?xml version="1.0" encoding="utf-8"?>\n<XTbML><ContentClassification>\n'
        "<ContentType>Population Mortality</ContentType><TableName>Utopia, ANB</TableName>\n"
        "</ContentClassification><Table><MetaData><ScalingFactor>0</ScalingFactor>\n"
        '<AxisDef id="Age"><AxisName>Age</AxisName></AxisDef></MetaData><Values><Axis>\n'
        '<Y t="98">0.3</Y><Y t="99">0.4</Y><Y t="100">1</Y>\n</Axis></Values></Table></XTbML>\n'
    )

    table: int | None = attrs.field(
        default=None,
        validator=attrs.validators.optional(
            [attrs.validators.instance_of(int), attrs.validators.ge(1)]
        ),
    )
    per: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.gt(0))
    )

    def recognises(self, source: mt.Reader.Source) -> bool:
        if _is_xml(source):
            return True
        openings = {plain(cell) for cell in source.sheets[0].rows(slice(30))[:, 0]}
        return {"table name", "table identity"} <= openings

    def read(self, source: mt.Reader.Source) -> pd.DataFrame:
        file = _from_xml(source.text) if _is_xml(source) else _from_sheet(source.sheets[0])
        if (file.content and not _OF_DEATH.search(file.content)) or _NO_RATES.search(file.name):
            kind = file.name if _OF_DEATH.search(file.content) else file.content
            raise mt.DataError(f"it holds {kind[:60]!r}, not yearly probabilities of dying")
        tables = self._tables(file)
        frame = pd.concat([self._frame(table, file.name) for table in tables]).drop_duplicates()
        about = f"{file.name} {tables[0].description}"
        is_survivors = "life table" in file.content.lower() and frame["value"].max() > 1
        if not is_survivors:
            _require_yearly_rates(frame, about, is_scaled=self.per is not None)
            frame = _with_last_age_closed(frame)
        if not _BLENDED.search(about) and (sex := _sex(file, tables[0], source)):
            frame["sex"] = sex
        quantity = "lx" if is_survivors else "qx"
        return finished(frame, quantity, table_name=file.name or None, age_basis=_basis(about))

    def _tables(self, file: _File) -> list[_Table]:
        """The one table to read, or the parts of it."""
        tables = file.tables
        if not tables or any(table.rows.empty for table in tables):
            raise mt.DataError("it has no table of rates: download the file again")
        if self.table is not None and self.table > len(tables):
            raise mt.DataError(f"it has {len(tables)} table(s): give table= from 1 to that")
        asked = tables if self.table is None else [tables[self.table - 1]]
        if any(table.is_select for table in asked):
            problem = "it is a select table, by duration since issue as well as by age"
            ultimate = [number for number, one in enumerate(tables, 1) if not one.is_select]
            if not ultimate:
                raise mt.DataError(f"{problem}, and has no ultimate rates to make a life table of")
            raise mt.DataError(
                f"{problem}: for its ultimate rates alone, give table={ultimate[-1]}",
                remedy={"table": ultimate[-1]},
            )
        if len(asked) > 1 and not _are_parts_of_one(asked):
            ends = (f"{number}: ...{one.description[-30:]}" for number, one in enumerate(asked, 1))
            raise mt.DataError(
                f"it has {len(asked)} tables ({listed(ends)}): choose one with table=",
                remedy={"table": ...},
            )
        return asked

    def _frame(self, table: _Table, name: str) -> pd.DataFrame:
        if "age" not in table.axes[:2]:
            raise mt.DataError(f"its rates are by {listed(table.axes)}, and not by age")
        if self.per is None and table.scaling not in ("", "0", "0.0"):
            raise mt.DataError(
                f"its scaling factor is {table.scaling[:10]}, not 0: say what its rates are per, "
                "as in per=1000",
                remedy={"per": ...},
            )
        rows = table.rows.dropna(subset="value")
        if table.last_label.isdigit() and not rows["first"].max() >= int(table.last_label):
            raise mt.DataError(
                f"its rates stop before {table.last_label}, where it says that they end: "
                "download the file again"
            )
        frame = pd.DataFrame({"age": table.ages, "value": rows["value"] / (self.per or 1)})
        if {"year", "years"} & {*table.axes}:
            time = "cohort" if _BY_COHORT.search(name) else "year"
            frame[time] = table.rows["first" if table.axes.index("age") else "second"]
        return frame.loc[rows.index]


def _require_yearly_rates(frame: pd.DataFrame, about: str, is_scaled: bool) -> None:
    if frame["value"].max() > 1 and not is_scaled:
        raise mt.DataError(
            "its numbers go above 1, so they are no probabilities: if they are rates, say what "
            "they are per, as in per=1000",
            remedy={"per": ...},
        )
    if (np.diff(np.unique(frame["age"])) > 1).any() and "abridged" not in about.lower():
        raise mt.DataError(
            "it has rates at only some ages and is not called abridged, so they may be for one "
            "year or for the whole interval: interpolate them, and use LifeTable.from_probabilities"
        )


def _with_last_age_closed(frame: pd.DataFrame) -> pd.DataFrame:
    """With an end to the last age if many outlive it, as in tables of children or employees."""
    ages = np.unique(frame["age"])
    qx = frame.groupby("age")["value"].min().to_numpy()
    if len(ages) < 2 or qx.max() >= 1:
        return frame
    # The years that a constant rate beyond the last age would add to life expectancy.
    if np.prod(1 - qx) <= _NEGLIGIBLE_YEARS * qx[-1]:
        return frame
    ends = [*ages[1:], 2 * ages[-1] - ages[-2]]
    labels = {age: f"{age:g}-{end - 1:g}" for age, end in zip(ages, ends, strict=True)}
    return frame.assign(age=frame["age"].map(labels))


def _sex(file: _File, table: _Table, source: mt.Reader.Source) -> str | None:
    named, described = (sex_in(text.replace("_", " ")) for text in (file.name, table.description))
    if named and described and named != described:
        source.warn(f"its name says {named} but its description {described}: {named} is taken")
        return named
    return described or named


def _basis(about: str) -> str | None:
    if match := _BASIS.search(about):
        return match[0].lower()
    return next((basis for short, basis in _ABBREVIATED.items() if short in about.split()), None)
