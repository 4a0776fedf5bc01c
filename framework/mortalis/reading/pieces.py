"""Take what a reader returns apart into columns of numbers with standard labels."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import pandas as pd

from mortalis.errors import DataError, MortalisError, listing
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source, code_page_was_assumed
from mortalis.kernel.arrays import Array
from mortalis.labelled.labels import periods
from mortalis.parsing import grids, icd, limits
from mortalis.parsing.decoding import CODE_PAGE
from mortalis.parsing.spellings import (
    AgeSpan,
    is_open_end,
    is_total,
    is_unstated,
    parse_age,
    parse_sex,
    parse_year,
    period_length,
)
from mortalis.reading.respelling import Respelling, frames_from, respelt

BY_CAUSE = ("deaths", "mx")
QUANTITIES = (
    *("deaths", "exposure", "mx", "qx", "ax", "lx", "Lx", "Tx", "ex"),
    *("deaths_by_cause", "mx_by_cause"),
)
ONE_ROW_PER_DEATH = "one_row_per_death"
OPEN_END = "open"
"""The age of a last group, such as `Y_OPEN`, that does not say where it starts."""

_UNSTATED = "unstated"
_OLDEST = 150
_MONTH = "jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
_DATE = re.compile(
    rf"\d\d?[-./ ]+(?:{_MONTH})\w*\.?(?:[-./ ]\d+)?|(?:{_MONTH})\w*[-./ ]+\d+"
    r"|\d{1,4}[-./]\d\d?[-./]\d{1,4}(?:[ t][\d:]+)?|[34]\d{4}(?:\.0)?",
    re.IGNORECASE,
)


class Period(NamedTuple):
    """A year, or several."""

    first: int
    length: int

    @property
    def end(self) -> int:
        """The first year past it."""
        return self.first + self.length

    @property
    def middle(self) -> float:
        return self.first + self.length / 2

    def __str__(self) -> str:
        return f"{self.first}-{self.end - 1}" if self.length > 1 else str(self.first)


def compact(codes: Array) -> Array:
    """Positions in the smallest type that holds them, as a long file has millions."""
    return codes.astype(np.min_scalar_type(-int(codes.max(initial=0)) - 1), copy=False)


class Labels(NamedTuple):
    """A column of labels: the distinct ones, and for each row the position of its own."""

    distinct: list[Any]
    codes: Array

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        """The rows of several columns, one after another."""
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)])
        codes = [
            part.codes.astype(np.int64) + start for part, start in zip(parts, starts, strict=False)
        ]
        distinct = [label for part in parts for label in part.distinct]
        return cls(distinct, np.concatenate(codes)).merged()

    def in_use(self) -> "Labels":
        """Without the labels that no row has."""
        is_used = np.zeros(len(self.distinct), dtype=bool)
        is_used[self.codes] = True
        used = [self.distinct[code] for code in np.flatnonzero(is_used)]
        return Labels(used, compact(np.cumsum(is_used) - 1)[self.codes])

    def merged(self) -> "Labels":
        """With one position for labels that have come to be the same."""
        position = {label: i for i, label in enumerate(dict.fromkeys(self.distinct))}
        new = compact(np.array([position[label] for label in self.distinct], dtype=int))
        return Labels(list(position), new[self.codes])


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
        if rows.dtype == bool and rows.all():
            return self
        labels = {
            name: Labels(distinct, codes[rows]).in_use()
            for name, (distinct, codes) in self.labels.items()
        }
        return attrs.evolve(self, values=self.values[rows], labels=labels)

    def relabelled(self, name: str, change: Callable[[Any], Any]) -> "Piece":
        """The piece with each of these labels changed."""
        distinct, codes = self.labels[name]
        changed = Labels([change(label) for label in distinct], codes)
        return attrs.evolve(self, labels={**self.labels, name: changed})

    def groups(self, names: Iterable[str]) -> Array:
        """For each row, a number from 0 that it shares with the rows that agree in these labels."""
        groups = np.zeros(len(self.values), dtype=np.int64)
        for distinct, codes in (self.labels[name] for name in names):
            groups = pd.factorize(groups * len(distinct) + codes)[0]
        return groups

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
        return _UNSTATED
    if is_open_end(label):
        return OPEN_END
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
    if is_unstated(label):
        return _UNSTATED
    if not Reader.is_number(label):
        raise DataError(
            f"cannot read the sex {label!r}: use female, male or total, or translate each label, "
            f'as in labels={{"sex": {{{label!r}: "female"}}}}',
            remedy={"labels": ...},
        )
    raise DataError(
        f"cannot read the sex {label!r}: use female, male or total, "
        'or translate it, as in labels={"sex": {1: "male", 2: "female"}}',
        remedy={"labels": {"sex": {1: "male", 2: "female"}}},
    )


def _year(label: object) -> Period:
    if (year := parse_year(label)) is None:
        raise DataError(f"cannot read the year {label!r}: use years or periods such as 1950-1955")
    return Period(year, period_length(label) or 1)


def _periods(spelt: list[Any]) -> list[Period]:
    """Each label as a period. In 1950-1955, 1955-1960 the last year belongs to the next."""
    parsed = [_year(label) for label in spelt]
    ranges = {one: label for one, label in zip(parsed, spelt, strict=True) if one.length > 1}
    lengths = dict(periods(np.array([*ranges.values()], dtype=object)))
    if len(lengths) < len(ranges):  # several start in one year, so they do not follow one another
        return parsed
    return [Period(one.first, lengths[one.first]) if one in ranges else one for one in parsed]


def _text(label: object) -> str:
    whole = isinstance(label, float) and label.is_integer()
    return unicodedata.normalize("NFC", " ".join(format(label, ".0f" if whole else "").split()))


_PARSERS: dict[str, Callable[[object], Any]] = {
    "age": _age,
    "sex": _sex,
    "cohort": lambda label: _text(parse_year(label) or label),
}


def _coded(column: Any) -> tuple[Array, list[Any]]:
    """The labels in the order in which they come, and each row's position; -1 if it has none."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = pd.factorize(column)
        return compact(codes), list(distinct.tolist())
    categorical = pd.Categorical(column)
    present = pd.unique(categorical.codes)
    present = present[present >= 0]
    position = np.full(len(categorical.categories) + 1, -1)
    position[present] = np.arange(len(present))
    return compact(position)[categorical.codes], list(categorical.categories[present].tolist())


def _level(index: pd.Index, name: str) -> Any:
    """A level of an index, without spelling out the label of each row."""
    if not isinstance(index, pd.MultiIndex):
        return index
    position = index.names.index(name)
    labels = index.levels[position].astype(object)
    return pd.Categorical.from_codes(index.codes[position], labels, validate=False)


def _parsed(name: str, spelt: list[Any], is_record: bool) -> list[Any]:
    if name == "year":
        return _periods(spelt)
    if name == "age" and is_record:  # an exact age counts in the year that it falls in
        ages = [_age(label) for label in spelt]
        return [
            AgeSpan(float(math.floor(age.start)), None)
            if isinstance(age, AgeSpan) and age.end is None
            else age
            for age in ages
        ]
    if name == "age":
        limits.require(len(spelt), limits.AGES, "age groups", "check the age column, or group them")
    return [_PARSERS.get(name, _text)(label) for label in spelt]


def _labels(
    name: str, column: Any, source: Source, spellings: Mapping[Any, Any], is_record: bool
) -> Labels:
    codes, spelt = _coded(column)
    if (codes < 0).any():
        codes, spelt = np.where(codes < 0, len(spelt), codes.astype(int)), [*spelt, ""]
    spelt = respelt(spelt, spellings) if spellings else spelt
    if "" in spelt and not (is_record and name != "year"):
        raise DataError(f"a row has no {name}: fill it in, or remove the row")
    distinct = _parsed(name, ["unknown" if label == "" else label for label in spelt], is_record)
    if name not in (*_PARSERS, "year") and code_page_was_assumed(source):
        accented = [text for text in distinct if re.search(r"[^\x00-\x7f–—‘’“”]", text)]
        if accented:
            source.warn(
                f"the file does not tell its encoding, so {CODE_PAGE} is assumed: "
                f"if {accented[0]!r} is misspelt, give encoding="
            )
    return Labels(distinct, codes).merged() if is_record else Labels(distinct, codes)


def _numbers(column: Any, name: str, reader: Reader, source: Source) -> Array:
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    if name not in source.covariates.values():
        raise MortalisError(
            f"the reader {reader.name} must return {name} as numbers: use sheet.numbers"
        )
    # A reader that knows nothing of covariates passes the column on as one of labels.
    cells = pd.DataFrame({"row": range(len(column)), name: np.asarray(column)})
    return grids.from_frame(cells, None).numbers(slice(1, None), [1])[:, 0]


def _frame_pieces(
    frame: pd.DataFrame, reader: Reader, source: Source, respelling: Respelling
) -> list[Piece]:
    levels = [str(name) for name in frame.index.names if name is not None]
    columns: dict[str, Any] = {name: _level(frame.index, name) for name in levels}
    for name, column in frame.items():
        columns[source.covariates.get(str(name), str(name))] = column
    quantities = [name for name in columns if name in (*QUANTITIES, *source.covariates.values())]
    if "age" not in columns or not quantities:
        raise MortalisError(
            f"the reader {reader.name} must return an 'age' column and one or more of "
            f"{listing(QUANTITIES[:-2])}, not only {listing(columns)}"
        )
    is_record = bool(frame.attrs.get(ONE_ROW_PER_DEATH))
    labels = {
        name: _labels(name, column, source, respelling.labels.get(name, {}), is_record)
        for name, column in columns.items()
        if name not in quantities
    }
    notes = {"reader": reader.name, **{str(key): note for key, note in frame.attrs.items()}}
    pieces = []
    for name in quantities:
        values = _numbers(columns[name], name, reader, source)
        piece = Piece(name, values, labels, frozenset(levels), notes)
        pieces += _by_cause(_stated(piece, source), quantities)
    return [piece for piece in pieces if len(piece.values)]


def _all_causes(piece: Piece) -> Array:
    """Which rows are for all causes, by their name or, failing any such, by their codes."""
    is_named = piece.having("cause", is_total)
    return is_named if is_named.any() else piece.having("cause", icd.covers_every_cause)


def _inside_others(piece: Piece) -> Array:
    """Which rows are for causes that, by the reader's word, lie inside others of the file."""
    names = piece.labels["cause"].distinct
    if not piece.notes.keys() & {"cause_parents", "cause_codes"}:
        return np.zeros(len(piece.values), dtype=bool)
    parents = icd.cause_parents(names, piece.notes.get("cause_codes"))
    parents |= piece.notes.get("cause_parents", {})
    return piece.having("cause", lambda cause: parents.get(cause) in names)


def _stated(piece: Piece, source: Source) -> Piece:
    """Without the totals over ages, and the rows whose age or sex is not known."""
    piece = piece.where(piece.having("age", lambda age: age != "total"))
    for name in ("age", "sex"):
        if name not in piece.labels or _UNSTATED not in piece.labels[name].distinct:
            continue
        unstated = piece.having(name, lambda label: label == _UNSTATED)
        counted = np.ones(len(unstated), dtype=bool)
        if "cause" in piece.labels and not (totals := _all_causes(piece)).all():
            counted &= ~totals & ~_inside_others(piece)
        if piece.quantity == "deaths" and (lost := np.nansum(piece.values[unstated & counted])):
            share = lost / np.nansum(piece.values[counted])
            source.warn(f"{lost:,.0f} deaths ({share:.3%}) have no stated {name} and are left out")
        piece = piece.where(~unstated)
    return piece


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
    total = _all_causes(piece)
    causes = attrs.evolve(piece.where(~total), quantity=split)
    return [causes, all_causes(piece.where(total), False)]


def pieces_of(reader: Reader, source: Source, respelling: Respelling) -> list[Piece]:
    """Run a reader, and check and standardise what it returns."""
    frames = frames_from(reader, source, respelling)
    pieces = [one for frame in frames for one in _frame_pieces(frame, reader, source, respelling)]
    if not pieces:
        raise DataError("it has no rows of data by age")
    return pieces
