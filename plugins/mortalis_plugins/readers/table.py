"""Any table with a column, or a row, of ages."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._columns import Column, columns_to_use
from mortalis_plugins.readers._contents import AGES, Contents, ages_across, ages_down
from mortalis_plugins.readers._headings import (
    LABELS,
    Heading,
    chosen_quantity,
    heading,
    label_named,
    per_in,
    plain,
    quantity_in,
    sex_in,
)
from mortalis_plugins.readers._icd import overlaps
from mortalis_plugins.readers._layout import TOP, Cells, each
from mortalis_plugins.readers._measures import by_measure, measures_of
from mortalis_plugins.readers._roles import QUANTITIES

_optional = attrs.validators.optional
_text = attrs.validators.instance_of(str)
_mapping: Any = _optional(attrs.validators.instance_of((Mapping,)))


@attrs.frozen(kw_only=True)
class Table(mt.Reader):
    """Any CSV, TSV, workbook or DataFrame of numbers by age.

    It may be long, or have causes, sexes, years or ages across its columns, under titles and above
    footnotes. `columns` gives the meaning of names that are not recognised, and None leaves a
    column out. `labels` respells those of a dimension. `quantity` says what the numbers are where
    no heading does, `per` what rates are per, and `across` what the columns are if not causes.
    `sheet` picks worksheets. `absent_deaths` is the number of deaths where a row is left out.

    Source: Wickham (2014), on the long and wide forms of a table.
    """

    name = "table"
    reference = "Wickham, H. (2014). Tidy data. Journal of Statistical Software 59(10)."
    fallback = True
    sample = (
        "Year,Sex,Age,Population,Cancer,Other\n"
        "2020,Female,<1,1000.5,0,4\n2020,Female,1-64,60000,45,70\n2020,Female,65+,16000,210,590\n"
        "2020,Male,<1,1050.5,1,5\n2020,Male,1-64,61000,55,130\n2020,Male,65+,13000,240,530\n"
    )

    columns: Mapping[Any, str | None] | None = attrs.field(default=None, validator=_mapping)
    labels: Mapping[str, Mapping[Any, Any]] | None = attrs.field(
        default=None,
        validator=_optional(attrs.validators.deep_mapping(_text, _mapping, _mapping)),
    )
    quantity: str | Sequence[str] | None = None
    per: float | None = attrs.field(default=None, validator=_optional(attrs.validators.gt(0)))
    across: str = "cause"
    sheet: str | Sequence[str] | None = None
    absent_deaths: float | None = attrs.field(
        default=None, validator=_optional(attrs.validators.ge(0))
    )

    def recognises(self, source: mt.Reader.Source) -> bool:
        return True

    def read(self, source: mt.Reader.Source) -> Iterator[pd.DataFrame]:
        sheets = self._chosen(source.sheets)
        renamed = self._renamed(sheets)
        ages = [name for name, meaning in renamed.items() if label_named(meaning) == "age"]

        def names_age(cell: object) -> bool:
            if ages or (renamed and plain(cell) in renamed):
                return plain(cell) in ages
            return label_named(cell) == "age"

        found = list(ages_down(sheets, names_age, renamed)) or list(ages_across(sheets, renamed))
        if not found:
            cells = sheets[0].cells[:20]
            names = _listed(cells[(cells != "").sum(axis=1).argmax()])
            raise mt.DataError(
                f"it has no column of ages with rows under it, among {names}: a life table needs "
                'numbers by age. If one of them is the age, give columns={"its name": "age"}',
                remedy={"columns": {"its name": "age"}},
            )
        for contents in found:
            _add_facts(contents, several=len(found) > 1)
            yield from self._frames(source, contents)

    def _chosen(self, sheets: list[mt.Reader.Sheet]) -> list[mt.Reader.Sheet]:
        if self.sheet is None:
            return sheets
        asked = [self.sheet] if isinstance(self.sheet, str | int) else self.sheet
        named = {sheet.name: sheet for sheet in sheets}
        if lacking := [name for name in asked if str(name) not in named]:
            raise mt.DataError(f"it has no sheet {lacking[0]!r}: choose from {_listed(named)}")
        return [named[str(name)] for name in asked]

    def _renamed(self, sheets: list[mt.Reader.Sheet]) -> dict[str, str | None]:
        """`columns` by plain names, whichever way round it was written."""
        if not self.columns:
            return {}
        present = {plain(cell) for sheet in sheets for cell in sheet.cells[:TOP].flat}
        renamed: dict[str, str | None] = {}
        for name, meaning in self.columns.items():
            if name in (*LABELS, *QUANTITIES) and plain(name) not in present and meaning:
                name, meaning = meaning, name
            if plain(name) in present:
                renamed[plain(name)] = meaning
        return renamed

    def _frames(self, source: mt.Reader.Source, contents: Contents) -> Iterator[pd.DataFrame]:
        sheet, title, roles, columns = contents
        spellings = self.labels or {}
        labels = {
            name: _respelt(cells, spellings[name]) if name in spellings else cells
            for name, cells in roles.labels.items()
        }
        told = chosen_quantity(self.quantity, source)
        default = told or quantity_in(title) or quantity_in(sheet) or quantity_in(source.name)
        if measures := measures_of(labels, columns, bool(told)):
            used, unused = columns, measures.unused
            parts = list(by_measure(measures, pd.DataFrame(labels), columns))
        else:
            used = columns_to_use(columns, default)
            parts, unused = [(pd.DataFrame(labels), used)], _unused(columns, used, source)
        _warn_of_nesting(labels.get("cause", [column.heading.rest for column in used]), source)
        notes: dict[Any, Any] = {}
        if unused or roles.ignored:
            notes["unused_columns"] = ", ".join(dict.fromkeys(roles.ignored + unused))
        if self.absent_deaths is not None:
            notes["absent_deaths"] = self.absent_deaths
        for frame in (frame for part in parts for frame in self._long(*part, title)):
            named = [name for name in frame if name in labels or name in (*LABELS, self.across)]
            frame = frame.set_index([name for name in named if name not in roles.incidental])
            frame.attrs = notes
            yield frame

    def _long(self, labels: pd.DataFrame, used: list[Column], title: str) -> Iterator[pd.DataFrame]:
        """A frame for each sex, year or cause across the columns."""
        groups: dict[tuple[Any, ...], dict[str, Any]] = {}
        for column in used:
            found = column.heading
            group = groups.setdefault((found.sex, found.year, found.rest), {})
            if found.quantity in group:
                raise mt.DataError(
                    f"{column.name!r} and another column both give {found.quantity}: "
                    f"rename one, or leave it out with columns={{{column.name!r}: None}}",
                    remedy={"columns": {column.name: None}},
                )
            group[str(found.quantity)] = column.values / self._scale(column, title)
        for key, numbers in groups.items():
            facts = {n: v for n, v in zip(("sex", "year", self.across), key, strict=True) if v}
            for name in facts.keys() & {*labels}:
                if labels[name].nunique() > 1:
                    raise mt.DataError(
                        f"it has the {name} both in a column and across the columns "
                        f"({facts[name]}): leave one out with columns=",
                        remedy={"columns": ...},
                    )
            yield labels.assign(**facts, **numbers)

    def _scale(self, column: Column, title: str) -> float:
        quantity, per = column.heading.quantity, column.heading.per
        if quantity not in ("mx", "qx"):
            return per if per and per < 1 and quantity in ("deaths", "exposure") else 1
        titled = per_in(title) if (column.values > 1).any() or column.heading.rest else None
        return self.per or per or titled or 1


def _respelt(cells: Cells, spellings: Mapping[Any, Any]) -> Cells:
    def key(label: object) -> str:
        return str(label).casefold().removesuffix(".0")

    new = {key(old): label for old, label in spellings.items()}
    return each(cells, lambda cell: new.get(key(cell), cell), object)


def _unused(columns: list[Column], used: list[Column], source: mt.Reader.Source) -> list[str]:
    """The names of the columns left out, after an error or a warning if they may be needed."""
    taken = {column.name for column in used}
    unused = [column.name for column in columns if column.name not in taken]
    if unused and not {column.heading.quantity for column in used} - {"exposure", "ex"}:
        if unused == [AGES]:
            raise mt.DataError(
                'nothing says what its numbers are: say so, as in quantity="mx"',
                remedy={"quantity": "mx"},
            )
        raise mt.DataError(
            f"nothing says what the numbers under {_listed(unused)} are: name a column, as in "
            f'columns={{{unused[0]!r}: "deaths"}}, or all of them, as in quantity="mx"',
            remedy={"columns": {unused[0]: "deaths"}, "quantity": "mx"},
        )
    if not used:
        raise mt.DataError("it has ages but no column of deaths, exposure, mx, qx or lx")
    doubtful = [c.name for c in columns if c.name not in taken and _may_be_a_cause(c.heading)]
    if doubtful and any(column.heading.rest for column in used):
        source.warn(
            f"{_listed(doubtful)} not counted among the causes: if it is one, give it a plain "
            f"name; if not, give columns={{{doubtful[0]!r}: None}}"
        )
    return unused


def _warn_of_nesting(causes: Any, source: mt.Reader.Source) -> None:
    names = [str(cause) for cause in dict.fromkeys(causes)]
    coded = [n for n in names if re.search(r"[A-Z]\d\d", n) and not re.match("(?i)all|total", n)]
    for name, wider, _ in islice(overlaps(coded), 1):
        source.warn(
            f"by their ICD codes {name!r} and {wider!r} overlap: unless one is net of the other, "
            "those deaths count twice, so leave one out"
        )


def _may_be_a_cause(found: Heading) -> bool:
    return bool(found.rest) and not (found.quantity and found.is_statistic)


def _add_facts(contents: Contents, several: bool) -> None:
    """Add the labels that only the title or the name of the sheet gives."""
    sheet, title, roles, _ = contents
    named = heading([sheet])
    across = roles.numbers.values()
    facts: dict[str, Any] = {}
    if not any(found.sex in ("female", "male") for found in across):
        facts["sex"] = (not named.rest and named.sex) or sex_in(sheet) or sex_in(title)
    if not any(found.year for found in across):
        facts["year"] = named.year
    unnamed = re.fullmatch(r"(?i)(?:sheet|tabelle|feuil|hoja|blad) ?\d+", sheet)
    if several and named.rest and not unnamed and not any(facts.values()):
        facts["sheet"] = sheet
    for name, label in facts.items():
        if label and name not in roles.labels:
            roles.labels[name] = np.full(len(roles.labels["age"]), label, dtype=object)
            roles.incidental.add(name)


def _listed(names: Any) -> str:
    shown = [repr(str(name)[:30]) for name in names if name != ""]
    return ", ".join(shown if len(shown) <= 12 else [*shown[:12], "..."])
