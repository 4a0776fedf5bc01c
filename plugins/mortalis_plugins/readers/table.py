"""Any table with a column, or a row, of ages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _advice
from mortalis_plugins.readers._across import across_of
from mortalis_plugins.readers._contents import (
    Contents,
    ages_across,
    ages_as_row_names,
    ages_down,
    with_labels_respelt,
)
from mortalis_plugins.readers._facts import add_facts, require_alike
from mortalis_plugins.readers._frames import UNSAID, Options, UnknownNumbersError, frames_of
from mortalis_plugins.readers._headings import chosen_quantity, quantity_in
from mortalis_plugins.readers._layout import listed
from mortalis_plugins.readers._mending import mended
from mortalis_plugins.readers._told import Told, told_of
from mortalis_plugins.readers._unused import warn_of_blocks

_optional = attrs.validators.optional
_text = attrs.validators.instance_of(str)
_mapping: Any = _optional(attrs.validators.instance_of((Mapping,)))


@attrs.frozen(kw_only=True)
class Table(mt.Reader):
    """Any CSV, TSV, workbook or DataFrame of numbers by age.

    It may be long, or have causes, sexes, years or ages across its columns, in blocks side by side
    or one below another, under titles and above footnotes. It may also have a row for each death.
    `mt.read` passes these options on.

    Source: Wickham (2014), on the long and wide forms of a table.

    Parameters
    ----------
    columns : mapping, optional
        The meanings of headings, such as `{"D": "deaths"}`; None leaves a column out.
    labels : mapping, optional
        New spellings by dimension, such as `{"sex": {1: "male"}}`; None leaves its rows out.
    quantity : str or sequence of str, optional
        What the numbers are where no heading says: one name, or one for each file.
    per : float, optional
        What rates and probabilities are per, such as 1000.
    across : str, default "cause"
        The dimension that the names of the columns are labels of. Unless it is given, rates that
        look like those of whole populations get a warning.
    sheet : str or sequence of str, optional
        The worksheets to read; by default all that have ages.
    absent_deaths : float, optional
        The deaths where a row is left out; by default they are missing.

    Examples
    --------
    >>> import io
    >>> text = "Âge;Hommes;Femmes\\nMoins de 1 an;4,0;3,2\\n1 an ou plus;12,5;11,7"
    >>> table = mt.read(io.StringIO(text), quantity="mx", per=1000)
    >>> table.mx.sel(sex="female").values.round(4).tolist()
    [0.0032, 0.0117]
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
    across: str = UNSAID
    sheet: str | Sequence[str] | None = None
    absent_deaths: float | None = attrs.field(
        default=None, validator=_optional(attrs.validators.ge(0))
    )

    def recognises(self, source: mt.Reader.Source) -> bool:
        return True

    def read(self, source: mt.Reader.Source) -> Iterator[pd.DataFrame]:
        sheets = [mended(sheet) for sheet in self._sheets_to_read(source.sheets)]
        told = told_of(self.columns, self.labels, source)
        options = Options(chosen_quantity(self.quantity, source), self.per, self.across)
        errors: dict[str, mt.DataError] = {}
        tables = _tables_in(sheets, told, options, source, errors)
        if not tables and not errors:
            raise _advice.no_ages(sheets)
        needed = _without_summaries(tables)
        add_facts(needed, told)
        frames = _frames_by_sheet(needed, options, source, errors)
        for name, error in errors.items():
            if len(sheets) == 1:
                raise error
            # A sheet of other numbers by age is usual beside the life tables of a workbook.
            if not (isinstance(error, UnknownNumbersError) and _hold_mortality(frames)):
                raise _advice.in_sheet(error, name, list(frames)) from error
            source.warn(f"left out: {_advice.in_sheet(error, name, list(frames))}")
        require_alike({name: own[0] for name, own in frames.items()})
        for sheet in sheets:
            if sheet.name not in errors:
                warn_of_blocks(sheet, [t.layout for t in tables if t.sheet == sheet.name], source)
        for frame in (frame for own in frames.values() for frame in own):
            if self.absent_deaths is not None:
                frame.attrs["absent_deaths"] = self.absent_deaths
            yield frame

    def _sheets_to_read(self, sheets: list[mt.Reader.Sheet]) -> list[mt.Reader.Sheet]:
        named = {sheet.name: sheet for sheet in sheets}
        # A text file, given beside a workbook, has no sheets to choose from.
        if self.sheet is None or list(named) == [""]:
            return sheets
        asked = [self.sheet] if isinstance(self.sheet, str | int) else self.sheet
        if lacking := [name for name in asked if str(name) not in named]:
            raise mt.DataError(
                f"it has no sheet {lacking[0]!r}: choose from {listed(named)}",
                remedy={"sheet": ...},
            )
        return [named[str(name)] for name in asked]


def _tables_in(
    sheets: list[mt.Reader.Sheet],
    told: Told,
    options: Options,
    source: mt.Reader.Source,
    errors: dict[str, mt.DataError],
) -> list[Contents]:
    """The tables of all sheets. A sheet that cannot be read goes into `errors`."""
    quantity = options.quantity or quantity_in(source.name)
    tables = []
    for sheet in sheets:
        try:
            own = list(ages_down(sheet, told, quantity))
            if not own and (across := across_of(sheet, told)):
                own = list(ages_across(sheet, across, told))
            own = own or list(ages_as_row_names(sheet, told))
            tables += [with_labels_respelt(contents, told, source) for contents in own]
        except mt.DataError as error:
            errors[sheet.name] = error
    return tables


def _frames_by_sheet(
    tables: list[Contents],
    options: Options,
    source: mt.Reader.Source,
    errors: dict[str, mt.DataError],
) -> dict[str, list[pd.DataFrame]]:
    """The frames of each sheet. A sheet that cannot be read goes into `errors`."""
    frames: dict[str, list[pd.DataFrame]] = {}
    for contents in tables:
        try:
            own = frames_of(contents, options, source)
        except mt.DataError as error:
            errors.setdefault(contents.sheet, error)
        else:
            frames.setdefault(contents.sheet, []).extend(own)
    return {name: own for name, own in frames.items() if own and name not in errors}


def _without_summaries(tables: list[Contents]) -> list[Contents]:
    """The tables less those of sheets that only repeat the life expectancies of the others."""
    given: dict[str, set[str | None]] = {}
    for contents in tables:
        titled = quantity_in(contents.layout.title)
        own = {column.heading.quantity or titled for column in contents.columns}
        given[contents.sheet] = given.get(contents.sheet, set()) | own
    full = {sheet for sheet, quantities in given.items() if quantities != {"ex"}}
    if not full or not all("ex" in given[sheet] for sheet in full):
        return tables
    return [contents for contents in tables if contents.sheet in full]


def _hold_mortality(frames: Mapping[str, list[pd.DataFrame]]) -> bool:
    given = {name for own in frames.values() for frame in own for name in frame}
    return bool(given & {"mx", "qx", "lx"}) or {"deaths", "exposure"} <= given
