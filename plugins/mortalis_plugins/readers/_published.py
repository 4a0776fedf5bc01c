"""What the readers of publishers' bulk files share: a choice of rows, and long frames."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._headings import plain
from mortalis_plugins.readers._layout import Cells, each

Select = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
"""The labels to keep of each dimension: one mapping, or one for each file."""

MOST_CELLS = 50_000_000
"""The limit on a sheet, for the formats that are not read as sheets."""

SMALL, SPARSENESS = 2_000_000, 50
"""A cube of more than `SMALL` cells may have `SPARSENESS` for each that the file gives."""

ONLY_SOME_CAUSES = (
    "it has only some causes and no total, so this is a life table for those alone, as if nobody "
    "died of any other: download all causes too"
)


def require_select(reader: object, field: object, select: Select) -> None:
    """The validator of the option `select`."""
    each_file = select if isinstance(select, list | tuple) else [select]
    if select is not None and not all(isinstance(one, Mapping) for one in each_file):
        raise mt.DataError('select must give labels by dimension, as in select={"year": [2020]}')


def head(source: mt.Reader.Source) -> str:
    """The first ASCII characters of a file in any usual encoding, without decoding it all."""
    return source.data[:8000].replace(b"\x00", b"").decode("ascii", "ignore")


def listed(names: Iterable[object], most: int = 8) -> str:
    """A few names, cut short, for a message."""
    shown = [repr(str(name)[:40]) for name in dict.fromkeys(names)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])


def code(cell: object) -> str:
    """A label as text, without the `.0` that a spreadsheet gives to whole numbers."""
    return str(cell).removesuffix(".0")


def texts(sheet: mt.Reader.Sheet, column: int, rows: Cells | slice = slice(None)) -> Cells:
    """The labels of one column, without making the cells of the others."""
    return each(sheet.column(column, rows), code, object)


def headings_of(sheet: mt.Reader.Sheet, header: int) -> list[str]:
    """The plain names of the columns."""
    return [plain(cell) for cell in sheet.rows([header])[0]]


def told_apart(places: Cells, numbers: Cells) -> Cells:
    """The names of places, with the number of those that share a name, as the two Georgias do."""
    pairs = pd.DataFrame({"place": places, "number": numbers}).drop_duplicates()
    shared = {*pairs["place"][pairs["place"].duplicated()]}
    is_shared = each(places, shared.__contains__)
    places = places.copy()
    places[is_shared] += " (" + numbers[is_shared] + ")"
    return places


def _key(dimension: str, label: object) -> object:
    """What two spellings of one label have in common."""
    if dimension == "sex":
        return mt.Reader.parse_sex(label) or code(label).casefold()
    if dimension == "year":
        return mt.Reader.parse_year(label) or code(label).casefold()
    return code(label).casefold()


@attrs.frozen
class Selection:
    """The labels that the user keeps of one file."""

    wanted: Mapping[str, list[Any]]
    adjoining: Sequence[int] = ()
    """For head counts, the steps to the other years that an exposure needs."""

    @classmethod
    def of(cls, select: Select, source: mt.Reader.Source, stock: str | None = None) -> "Selection":
        if select is not None and not isinstance(select, Mapping):
            if source.position >= len(select):
                raise mt.DataError("select= has fewer entries than there are files: give one each")
            select = select[source.position]
        wanted = {
            name: list(one) if isinstance(one, Iterable) and not isinstance(one, str) else [one]
            for name, one in (select or {}).items()
        }
        return cls(wanted, {"start": [1], "end": [-1]}.get(stock or "", []))

    def require_known(self, dimensions: Collection[str], optional: Collection[str] = ()) -> None:
        """An error for a dimension that the file lacks, unless others of its format have it."""
        for name in self.wanted:
            if name not in dimensions and name not in optional:
                raise mt.DataError(
                    f"it has no {name!r} to select by, only {listed(dimensions)}: correct that, "
                    "or give select= as a list with one entry for each file"
                )

    def among(self, labels: Mapping[str, Cells], size: int) -> Cells:
        """Which rows are kept of one part of a file, which need not have every label."""
        kept = np.ones(size, dtype=bool)
        for name in labels.keys() & self.wanted.keys():
            keys = each(labels[name], partial(_key, name), object)
            kept &= each(keys, self._keys(name).__contains__)
        return kept

    def _keys(self, dimension: str) -> set[object]:
        keys = {_key(dimension, label) for label in self.wanted[dimension]}
        years = [key for key in keys if isinstance(key, int)]
        return keys | {year + step for year in years for step in self.adjoining}

    def keeps(self, dimension: str, *spellings: Sequence[Any] | Cells) -> Cells:
        """Which labels are kept, given one or more ways to spell them; an error if none is."""
        if dimension not in self.wanted:
            return np.ones(len(spellings[0]), dtype=bool)
        given = [
            each(np.asarray(labels, dtype=object), partial(_key, dimension), object)
            for labels in spellings
        ]
        present = {key for labels in given for key in pd.unique(labels)}
        kept = self._keys(dimension)
        lacking = [one for one in self.wanted[dimension] if _key(dimension, one) not in present]
        # A range of years may reach past the file's.
        if lacking and not (dimension == "year" and kept & present):
            raise mt.DataError(
                f"it has no {dimension} {lacking[0]!r}: select from {listed(spellings[0])}"
            )
        return np.asarray(np.any([each(labels, kept.__contains__) for labels in given], axis=0))

    def rows(self, labels: Mapping[str, Cells]) -> Cells:
        """Which rows are kept, by the dimensions that they have."""
        kept = np.all([self.keeps(name, column) for name, column in labels.items()], axis=0)
        if not np.any(kept):
            raise mt.DataError("no row has all the labels of select=: choose others")
        return np.asarray(kept)


def long_frame(
    down: Mapping[str, Cells], across: Mapping[str, Cells], values: Cells
) -> pd.DataFrame:
    """A row for each cell of `values`, with the labels of its row and column and its `value`."""
    rows, columns = values.shape
    frame: dict[str, Any] = {}
    for name, labels in down.items():
        codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
        frame[name] = pd.Categorical.from_codes(np.repeat(codes, columns), pd.Index(distinct))
    for name, labels in across.items():
        codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
        frame[name] = pd.Categorical.from_codes(np.tile(codes, rows), pd.Index(distinct))
    return pd.DataFrame({**frame, "value": values.ravel()})


def finished(frame: pd.DataFrame, quantity: str | None = None, **notes: Any) -> pd.DataFrame:
    """A frame as `read` returns it: `value` named, and sex and year dimensions even if single."""
    frame = frame.rename(columns={"value": quantity}) if quantity else frame
    if dimensions := [name for name in ("sex", "year", "cohort") if name in frame]:
        frame = frame.set_index(dimensions)
    frame.attrs = {name: note for name, note in notes.items() if note is not None}
    return frame


def without_unknown_sex(
    frame: pd.DataFrame, is_unknown: Cells, quantity: str, source: mt.Reader.Source
) -> pd.DataFrame:
    """The other rows, with a warning if deaths are lost."""
    if quantity == "deaths" and (frame["value"].to_numpy()[is_unknown] > 0).any():
        source.warn("some deaths have no stated sex, and are left out of both sexes' tables")
    return frame[~is_unknown]


def point_numbers(
    sheet: mt.Reader.Sheet, rows: Cells, columns: Sequence[int], flag: str | None = None
) -> Cells:
    """Numbers of a format that is published with decimal points, and perhaps with flags."""

    def as_published(cell: object) -> float:
        text = re.sub(flag, "", str(cell)) if flag else str(cell)
        return np.nan if mt.Reader.is_missing(text) else float(text)

    try:
        return sheet.numbers(rows, columns)
    except mt.DataError as error:
        try:
            return each(sheet.rows(rows)[:, columns], as_published, float)
        except ValueError:
            raise error from None


def require_whole_lines(sheet: mt.Reader.Sheet, rows: Cells, column: int) -> None:
    """An error if the last row stops before a column that the format always fills."""
    if sheet.rows(rows[-1:])[0, column] == "" and (texts(sheet, column, rows[:-1]) != "").all():
        raise mt.DataError(f"{sheet.place(rows[-1])} is cut short: download the file again")
