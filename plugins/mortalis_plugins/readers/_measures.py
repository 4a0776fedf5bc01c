"""A column of labels, such as `Indicator`, that says for each row what its numbers are."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._columns import Column, with_symbols_read
from mortalis_plugins.readers._headings import (
    LABELS,
    QUANTITIES,
    SEXES,
    Heading,
    heading,
    per_in,
    plain,
    unit_in,
)
from mortalis_plugins.readers._layout import Labels, count_of, each, taken

_MOST = 30


class Measures(NamedTuple):
    """The name of that column, and the meanings of its labels."""

    column: str
    used: dict[Any, Heading]
    unused: dict[Any, Heading]

    @property
    def is_life_table(self) -> bool:
        return any(meaning.quantity in ("qx", "lx") for meaning in self.used.values())


def _meanings(labels: Labels, values: Column) -> dict[Any, Heading]:
    """The quantities among the labels, with symbols such as Dx and lx read as in a header."""
    columns = [
        Column(str(position), heading([label]), values.values[labels.codes == position])
        for position, label in enumerate(labels.categories)
    ]
    named = [c for c in columns if c.heading.quantity not in (None, "px")]
    read = with_symbols_read([column for column in named if not column.heading.is_statistic])
    return {labels.categories[int(column.name)]: column.heading for column in read}


def _measures(name: str, labels: Labels, values: Column) -> Measures | None:
    if len(labels.categories) > _MOST or not any(each(labels, lambda c: heading([c]).quantity)):
        return None
    used = {
        label: meaning
        for label, meaning in _meanings(labels, values).items()
        if meaning.quantity in QUANTITIES
    }
    given = {meaning.quantity for meaning in used.values()}
    keys = {(meaning.quantity, meaning.sex, meaning.year) for meaning in used.values()}
    # A life table's names come with explanations, and among rows that it does not need.
    is_life_table = len(keys) == len(used) and len(given) > 1 and given & {"qx", "lx"}
    if not is_life_table:
        used = {label: meaning for label, meaning in used.items() if not meaning.rest}
    unused = {label: heading([label]) for label in labels.categories if label not in used}
    is_clear = not unused or is_life_table or {"deaths", "exposure"} <= given
    return Measures(name, used, unused) if used and is_clear else None


def measures_of(labels: Mapping[str, Labels], columns: list[Column], told: bool) -> Measures | None:
    """The column that names the quantities, if any. One label alone yields to what is `told`."""
    if len(columns) > 1 and any(c.heading.rest or c.heading.quantity for c in columns):
        return None
    if not columns or any(column.is_told and column.heading.quantity for column in columns):
        return None
    named = (_measures(n, own, columns[0]) for n, own in labels.items() if n not in LABELS)
    candidates = [one for one in named if one]
    if varied := [one for one in candidates if len(one.used) > 1]:
        return varied[0]
    # "Deaths" in one column and "Rate" in another settle nothing.
    said = {meaning.quantity for one in candidates for meaning in one.used.values()}
    is_named = told or any(column.heading.quantity for column in columns)
    return candidates[0] if len(said) == 1 and not is_named else None


def scale_in(labels: Mapping[str, Labels]) -> float | None:
    """What a column such as `Unit` says all these numbers are per."""
    for name, own in labels.items():
        if len(own.categories) == 1 and words.mentions(name, "describes"):
            unit = str(own.categories[0])
            if scale := per_in(unit) or unit_in(unit):
                return scale
    return None


def by_measure(
    measures: Measures, labels: Mapping[str, Labels], columns: list[Column]
) -> Iterator[tuple[dict[str, Labels], list[Column]]]:
    """The rows of each quantity, without the labels that only describe it, as a unit does."""
    indicator = labels[measures.column]

    def only_describes(name: str) -> bool:
        own = labels[name]
        if name in LABELS or len(own.categories) == 1:
            return False
        is_a_code = plain(name).endswith(("code", " id")) or len(own.categories) > 2
        may_describe = is_a_code or words.mentions(name, "describes")
        return may_describe and count_of([indicator, own], len(own)) == len(indicator.categories)

    kept = [name for name in labels if name != measures.column and not only_describes(name)]
    has_sexes = any(column.heading.sex in SEXES for column in columns)
    for label, meaning in measures.used.items():
        rows = np.flatnonzero(indicator.codes == indicator.categories.get_loc(label))
        own = {name: taken(one, rows) for name, one in labels.items() if name != measures.column}
        parts = []
        for column in columns:
            above = column.heading
            sex = meaning.sex or (above.sex if has_sexes else None)
            if sex == "total" and "sex" in labels:
                sex = None
            per = meaning.per or above.per or scale_in(own)
            whole = Heading(meaning.quantity, sex, meaning.year or above.year, per)
            parts.append(Column(str(label), whole, column.values[rows]))
        yield {name: own[name] for name in kept}, parts
