"""What the user says of a file with `columns=` and `labels=`. It goes before every guess."""

import math
import re
from collections.abc import Mapping
from typing import Any

import attrs

import mortalis as mt
from mortalis_plugins.readers._headings import LABELS, QUANTITIES, label_named, plain
from mortalis_plugins.readers._layout import OLDEST, TOP

# As `pandas.cut` and R's `cut` write a group that includes its upper end.
_CLOSED_ABOVE = re.compile(
    r"([(\]\[])(-?[\d.]+|-inf), ?(\d+)(?:\.0)?\]|[(\]](\d+)(?:\.0)?, ?inf[\])]"
)


def _key(label: object) -> str:
    return " ".join(str(label).casefold().split()).removesuffix(".0")


def whole_ages(label: object) -> str | None:
    """`1-5` for `(0, 5]`: the whole ages in a group that includes its upper end."""
    match = _CLOSED_ABOVE.fullmatch(label.casefold()) if isinstance(label, str) else None
    if not match or (match[2] and not (match[2] == "-inf" or mt.Reader.is_number(match[2]))):
        return None
    if match[4]:
        return f"{int(match[4]) + 1}+"
    lower = max(float(match[2]), -1)
    first = math.ceil(lower) if match[1] == "[" else math.floor(lower) + 1
    return f"{first}-{match[3]}"


@attrs.frozen
class Told:
    """The meanings of columns by their names in the file, and new spellings by dimension."""

    columns: Mapping[str, str | None] = attrs.Factory(dict)
    labels: Mapping[str, Mapping[str, Any]] = attrs.Factory(dict)
    covariates: Mapping[str, str] = attrs.Factory(dict)  # by their plain headings

    def name_for(self, cell: object) -> str | None:
        """The name by which the user speaks of the column under this cell, if by any."""
        name = _spelt(cell) if self.columns else None
        return name if name in self.columns else None

    def names_age(self, cell: object) -> bool:
        if (name := self.name_for(cell)) is not None:
            return label_named(self.columns[name]) == "age"
        return not self.knows_age and label_named(cell) == "age"

    @property
    def knows_age(self) -> bool:
        return any(label_named(meaning) == "age" for meaning in self.columns.values())

    def label(self, dimension: str, cell: object) -> Any:
        """A label as the user spells it; None if its rows are to be left out."""
        spellings = self.labels.get(dimension)
        return spellings.get(_key(cell), cell) if spellings else cell

    def heading(self, cell: object) -> Any:
        """A heading, a section or a sheet's name, which may be a label of any dimension."""
        for dimension, spellings in self.labels.items():
            if dimension != "age" and _key(cell) in spellings:
                return spellings[_key(cell)]
        return cell

    def is_age(self, cell: object) -> bool:
        """Whether a cell can be the label of an age."""
        label = self.label("age", cell)
        span = mt.Reader.parse_age(whole_ages(label) or label)
        return label is None or (span is not None and span.start <= OLDEST)


def _spelt(cell: object) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).split())


def _names_meant(name: object, present: set[str]) -> list[str]:
    """The headings that a name stands for. Letter case matters only if it tells some apart."""
    if _spelt(name) in present:
        return [_spelt(name)]
    return [cell for cell in present if plain(name) and plain(cell) == plain(name)]


def _headings_in(sheets: list[mt.Reader.Sheet]) -> set[str]:
    """Every cell that may be a heading."""
    return {_spelt(cell) for sheet in sheets for cell in sheet.rows(slice(TOP)).flat}


def told_of(
    columns: Mapping[Any, str | None] | None,
    labels: Mapping[str, Mapping[Any, Any]] | None,
    source: mt.Reader.Source,
) -> Told:
    """The options as they apply to one file, whichever way round `columns` was written."""
    present = _headings_in(source.sheets) if columns else set()
    meanings: dict[str, str | None] = {}
    for name, meaning in (columns or {}).items():
        if name in (*LABELS, *QUANTITIES) and meaning and not _names_meant(name, present):
            name, meaning = meaning, name
        cells = _names_meant(name, present)
        # The name of a column under several rows is in no one cell.
        if not cells and label_named(meaning) != "age":
            cells = [_spelt(name)]
        meanings |= dict.fromkeys(cells, meaning)
    spellings = {}
    for name, own in (labels or {}).items():
        dimension = meanings.get(name) or label_named(name) or name
        spellings[dimension.casefold()] = {_key(old): new for old, new in own.items()}
    covariates = {plain(name): own for name, own in source.covariates.items()}
    return Told(meanings, spellings, covariates)
