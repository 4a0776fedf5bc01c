"""`columns=` and `labels=` for the readers that have no such options of their own."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError, MortalisError
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source, with_sheets
from mortalis.parsing import grids
from mortalis.parsing.spellings import parse_age, parse_sex, parse_year

_HEADER_ROWS = 200
_PARSERS: dict[str, Callable[[object], object]] = {
    "age": parse_age,
    "sex": parse_sex,
    "year": parse_year,
}


def _key(label: object) -> str:
    return " ".join(str(label).casefold().split()).removesuffix(".0")


def _require_mapping(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
    is_fit = isinstance(value, Mapping)
    if isinstance(value, Mapping) and field.name == "labels":
        is_fit = all(isinstance(spellings, Mapping) for spellings in value.values())
    if not is_fit:
        example = '{"sex": {1: "male"}}' if field.name == "labels" else '{"its name": "age"}'
        raise DataError(f"{field.name} must be a mapping such as {example}, not {value!r}")


@attrs.frozen
class Respelling:
    """What the user calls the columns and the labels of a file."""

    columns: Mapping[Any, str | None] = attrs.field(factory=dict, validator=_require_mapping)
    labels: Mapping[str, Mapping[Any, Any]] = attrs.field(factory=dict, validator=_require_mapping)

    def unreadable_labels(self) -> dict[str, object]:
        """The ages, sexes and years that a reader could not make out, and so must see respelt."""
        return {
            _key(old): str(new)
            for dim, parse in _PARSERS.items()
            for old, new in self.labels.get(dim, {}).items()
            if parse(old) is None and not Reader.is_number(old)
        }


def _in_cells(
    source: Source, anywhere: Mapping[str, object], headings: Mapping[str, Any]
) -> Source:
    """The source with some cells respelt, and others where they first stand as a heading."""
    if not anywhere and not headings:
        return source
    try:
        sheets = source.sheets
    except DataError:  # the reader may need no cells
        return source
    respelt = []
    for sheet in sheets:
        codes, distinct = pd.factorize(sheet.cells.ravel())
        keys = np.array([_key(cell) for cell in distinct], dtype=object)
        new = [anywhere.get(key, cell) for key, cell in zip(keys, distinct, strict=True)]
        codes = codes.reshape(sheet.shape)
        cells = np.array(new, dtype=object)[codes]
        for heading, meaning in headings.items():
            rows, columns = np.nonzero(keys[codes[:_HEADER_ROWS]] == heading)
            for column in columns[rows == rows[:1].min(initial=_HEADER_ROWS)]:
                cells[rows[0] if meaning else slice(rows[0], None), column] = meaning or ""
        respelt.append(grids.with_cells(sheet, cells))
    return with_sheets(source, respelt)


def _frames_of(reader: Reader, source: Source) -> list[pd.DataFrame]:
    returned = reader.read(source)
    is_one = isinstance(returned, pd.DataFrame) or returned is None
    frames: list[Any] = [returned] if is_one else list(returned)
    if not all(isinstance(frame, pd.DataFrame) for frame in frames):
        raise MortalisError(f"the reader {reader.name} must return a DataFrame, or several")
    return frames


def _names_in(frames: list[pd.DataFrame]) -> set[str]:
    return {_key(name) for frame in frames for name in (*frame.index.names, *frame.columns) if name}


def _names_returned(reader: Reader, source: Source) -> set[str]:
    """What the reader calls its columns; nothing if it cannot read the file as it stands."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _names_in(_frames_of(reader, source))
    except (DataError, LookupError):
        return set()


def _renamed(frame: pd.DataFrame, meanings: Mapping[str, str | None]) -> pd.DataFrame:
    levels = [name for name in frame.index.names if name is not None]
    flat = frame.reset_index(levels) if levels else frame
    new: dict[Any, str | None] = {
        name: meanings[_key(name)] for name in flat.columns if _key(name) in meanings
    }
    # What the user says wins over a column that has that name already.
    displaced = [name for name in flat.columns if name in new.values() and name not in new]
    dropped = displaced + [name for name, meaning in new.items() if meaning is None]
    flat = flat.drop(columns=dropped).rename(columns=new)
    kept = [new.get(name, name) for name in levels if name not in dropped]
    renamed = flat.set_index(kept) if kept else flat
    renamed.attrs = frame.attrs
    return renamed


def frames_from(reader: Reader, source: Source, respelling: Respelling) -> list[pd.DataFrame]:
    """Run a reader. A name in `columns` is one that it returns or, failing that, a heading."""
    meanings = {_key(name): meaning for name, meaning in respelling.columns.items()}
    source = _in_cells(source, respelling.unreadable_labels(), {})
    returned = _names_returned(reader, source) if meanings else set()
    headings = {name: meaning for name, meaning in meanings.items() if name not in returned}
    frames = _frames_of(reader, _in_cells(source, {}, headings))
    if afterwards := {name: meanings[name] for name in meanings if name in returned}:
        frames = [_renamed(frame, afterwards) for frame in frames]
    return frames


def respelt(labels: list[Any], spellings: Mapping[Any, Any]) -> list[Any]:
    """The labels as the user spells them."""
    new = {_key(old): label for old, label in spellings.items()}
    return [new.get(_key(label), label) for label in labels]
