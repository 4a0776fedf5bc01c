"""Take what a reader returns apart into columns of numbers with standard labels."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError, MortalisError, listing
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source, code_page_was_assumed
from mortalis.kernel.arrays import Array
from mortalis.parsing import limits
from mortalis.parsing.decoding import CODE_PAGE
from mortalis.parsing.spellings import (
    AgeSpan,
    is_total,
    is_unstated,
    parse_age,
    parse_sex,
    parse_year,
)

BY_CAUSE = ("deaths", "mx")
QUANTITIES = (
    *("deaths", "exposure", "mx", "qx", "ax", "lx", "Lx", "Tx", "ex"),
    *("deaths_by_cause", "mx_by_cause"),
)
_OLDEST = 150
_MONTH = "jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
_DATE = re.compile(
    rf"\d\d?[-./ ]+(?:{_MONTH})\w*\.?(?:[-./ ]\d+)?|(?:{_MONTH})\w*[-./ ]+\d+"
    r"|\d{1,4}[-./]\d\d?[-./]\d{1,4}(?:[ t][\d:]+)?|[34]\d{4}(?:\.0)?",
    re.IGNORECASE,
)


class Labels(NamedTuple):
    """A column of labels: the distinct ones, and for each row the position of its own."""

    distinct: list[Any]
    codes: Array


@attrs.frozen(eq=False)
class Piece:
    """One quantity from one frame of a reader."""

    quantity: str
    values: Array
    labels: Mapping[str, Labels]
    dimensions: frozenset[str]  # the labels that are dimensions even if they do not vary
    notes: Mapping[str, Any]
    repeats: bool = False  # given again for each cause

    def where(self, rows: Array) -> "Piece":
        """The piece with only these rows."""
        labels = {}
        for name, (distinct, codes) in self.labels.items():
            kept, used = pd.factorize(codes[rows])
            labels[name] = Labels([distinct[code] for code in used], kept)
        return attrs.evolve(self, values=self.values[rows], labels=labels)

    def having(self, name: str, test: Callable[[Any], bool]) -> Array:
        """Which rows have a label that passes the test."""
        distinct, codes = self.labels[name]
        return np.array([test(label) for label in distinct], dtype=bool)[codes]


def _age(label: object) -> AgeSpan | str:
    span = parse_age(label)
    if span is not None and span.start <= _OLDEST:
        return span
    if is_total(label):
        return "total"
    if is_unstated(label):
        return "unstated"
    if _DATE.fullmatch(str(label)):
        raise DataError(
            f"the age {label!r} is a date: a spreadsheet does that to groups such as 1-4 and 5-9. "
            "Download the file again, or retype those ages as the start of each group"
        )
    raise DataError(
        f"cannot read the age {str(label)[:60]!r}: use years up to {_OLDEST}, as the start of each "
        "interval or as labels such as <1, 1-4, 85+"
    )


def _sex(label: object) -> str:
    if sex := parse_sex(label):
        return sex
    raise DataError(
        f"cannot read the sex {label!r}: use female, male or total, "
        'or translate it, as in labels={"sex": {1: "male", 2: "female"}}',
        remedy={"labels": {"sex": {1: "male", 2: "female"}}},
    )


def _year(label: object) -> int:
    if (year := parse_year(label)) is None:
        raise DataError(f"cannot read the year {label!r}: use years or periods such as 1950-1955")
    return year


def _text(label: object) -> str:
    whole = isinstance(label, float) and label.is_integer()
    return unicodedata.normalize("NFC", " ".join(format(label, ".0f" if whole else "").split()))


_PARSERS: dict[str, Callable[[object], Any]] = {
    "age": _age,
    "sex": _sex,
    "year": _year,
    "cohort": lambda label: _text(parse_year(label) or label),
}


def _labels(name: str, column: Any, source: Source) -> Labels:
    codes, found = pd.factorize(column)
    if (codes < 0).any() or any(label == "" for label in found):
        raise DataError(f"a row has no {name}: fill it in, or remove the row")
    if name == "age":
        limits.require(len(found), limits.AGES, "age groups", "check the age column, or group them")
    distinct = [_PARSERS.get(name, _text)(label) for label in found.tolist()]
    if name not in _PARSERS and code_page_was_assumed(source):
        accented = [text for text in distinct if re.search(r"[^\x00-\x7f–—‘’“”]", text)]
        if accented:
            source.warn(
                f"the file does not tell its encoding, so {CODE_PAGE} is assumed: "
                f"if {accented[0]!r} is misspelt, give encoding="
            )
    return Labels(distinct, codes)


def _frame_pieces(frame: pd.DataFrame, reader: Reader, source: Source) -> list[Piece]:
    levels = [str(name) for name in frame.index.names if name is not None]
    columns: dict[str, Any] = {name: frame.index.get_level_values(name) for name in levels}
    columns |= {str(name): column for name, column in frame.items()}
    quantities = [name for name in columns if name in QUANTITIES]
    if "age" not in columns or not quantities:
        raise MortalisError(
            f"the reader {reader.name} must return an 'age' column and one or more of "
            f"{listing(QUANTITIES[:-2])}, not only {listing(columns)}"
        )
    labels = {n: _labels(n, column, source) for n, column in columns.items() if n not in quantities}
    notes = {"reader": reader.name, **{str(key): note for key, note in frame.attrs.items()}}
    pieces = []
    for name in quantities:
        if columns[name].dtype.kind not in "iuf":
            raise MortalisError(
                f"the reader {reader.name} must return {name} as numbers: use sheet.numbers"
            )
        values = columns[name].to_numpy(dtype=float, na_value=np.nan)
        piece = Piece(name, values, labels, frozenset(levels), notes)
        pieces += _by_cause(_with_an_age(piece, source), quantities)
    return [piece for piece in pieces if len(piece.values)]


def _with_an_age(piece: Piece, source: Source) -> Piece:
    aged = piece.having("age", lambda age: isinstance(age, AgeSpan))
    if piece.quantity == "deaths":
        unstated = piece.having("age", lambda age: age == "unstated")
        if "cause" in piece.labels and not (totals := piece.having("cause", is_total)).all():
            unstated &= ~totals
        if lost := np.nansum(piece.values[unstated]):
            share = lost / (lost + np.nansum(piece.values[aged]))
            source.warn(f"{lost:,.0f} deaths ({share:.3%}) have no stated age and are left out")
    return piece if aged.all() else piece.where(aged)


def _by_cause(piece: Piece, beside: list[str]) -> list[Piece]:
    """The rows for single causes apart from those for all causes."""
    if "cause" not in piece.labels or piece.quantity.endswith("_by_cause"):
        return [piece]

    def all_causes(part: Piece, repeats: bool) -> Piece:
        labels = {name: column for name, column in part.labels.items() if name != "cause"}
        return attrs.evolve(part, labels=labels, repeats=repeats)

    split = f"{piece.quantity}_by_cause"
    if piece.quantity not in BY_CAUSE or split in beside:
        return [all_causes(piece, True)]
    total = piece.having("cause", is_total)
    causes = attrs.evolve(piece.where(~total), quantity=split)
    return [causes, all_causes(piece.where(total), False)]


def pieces_of(reader: Reader, source: Source) -> list[Piece]:
    """Run a reader, and check and standardise what it returns."""
    found = reader.read(source)
    frames = [found] if isinstance(found, pd.DataFrame) or found is None else list(found)
    if not all(isinstance(frame, pd.DataFrame) for frame in frames):
        raise MortalisError(f"the reader {reader.name} must return a DataFrame, or several")
    pieces = [piece for frame in frames for piece in _frame_pieces(frame, reader, source)]
    if not pieces:
        raise DataError("it has no rows of data by age")
    return pieces
