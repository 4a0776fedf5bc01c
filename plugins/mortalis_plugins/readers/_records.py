"""Files with one row for each death."""

import re
from typing import Any

import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._headings import heading, label_named, plain
from mortalis_plugins.readers._labels import holds_both_sexes
from mortalis_plugins.readers._layout import (
    Cells,
    Labels,
    Layout,
    count_of,
    each,
    respelt,
)
from mortalis_plugins.readers._roles import Roles, is_numeric, name_of, parts_as_told
from mortalis_plugins.readers._rows import is_note
from mortalis_plugins.readers._told import Told

_ICD = re.compile(r"[A-Za-z]\d\d(?:\.?[\dXx]{1,2})?")
_OF_ONE_DEATH = re.compile(r"(?:.* )?(?:id|nr|record|certificate|month|day|week|quarter|hour)|")
# With these, some rows are of the living, or their ages are not in years.
_NOT_JUST_DEATHS = re.compile(r".*\b(?:status|event|dead|died|alive|censor\w*|age (?:unit|type)).*")
_YEAR_OF_DATE = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)|^(?:19|20)\d\d(?=[01]\d[0-3]\d$)")
_CODES_FOR_NO_AGE = (999, 9999, -1)
_MOST_PLACES = 5000


def _year_of(date: object) -> Any:
    match = _YEAR_OF_DATE.search(str(date).removesuffix(".0"))
    return int(match[0]) if match else date


def _age_of(label: object) -> Any:
    is_coded = str(label).removesuffix(".0") in map(str, _CODES_FOR_NO_AGE)
    return "unknown" if is_coded or mt.Reader.is_missing(label) else label


def _label_held(name: str, cells: Cells) -> str | None:
    """Which of sex, year and cause a column of the records gives."""
    known = [cell for cell in pd.unique(cells) if not mt.Reader.is_missing(cell)]
    if label := label_named(name) or label_named(plain(name).removesuffix(" code")):
        return label
    if plain(name) in words.phrases("date"):
        return "year"
    if known and 10 * sum(bool(_ICD.fullmatch(str(cell))) for cell in known) >= 9 * len(known):
        return None if _OF_ONE_DEATH.fullmatch(plain(name)) else "cause"
    return "sex" if holds_both_sexes(known) else None


def _holds_amounts(name: str, cells: Cells) -> bool:
    """Whether a column may be the numbers of a table, or shows that not every row is a death."""
    meaning = heading([name])
    if plain(name) in words.phrases("count") or _NOT_JUST_DEATHS.fullmatch(plain(name)):
        return True
    is_named = meaning.quantity or meaning.year or meaning.sex
    return bool(is_named) and is_numeric(cells)


def _rows_of(layout: Layout) -> Cells:
    """All rows under the header, those without an age too."""
    sheet = layout.sheet
    is_data = np.zeros(sheet.shape[0], dtype=bool)
    is_data[layout.rows] = True
    others = layout.span.start + 1 + np.flatnonzero(~is_data[layout.span.start + 1 :])
    names = {part for parts in layout.header.values() for part in parts}
    for row, cells in zip(others.tolist(), sheet.rows(others), strict=True):
        filled = cells[cells != ""]
        is_data[row] = len(filled) > 1 and not is_note(filled[0]) and not {*filled} <= names
    return np.flatnonzero(is_data)


def _are_single_deaths(labels: list[Labels], numbers: list[Labels]) -> bool:
    """Whether rows repeat, or come more often at some ages, as those of a table do not."""
    size, ages = len(labels[0]), labels[0]
    if numbers:
        # An unknown number may be the count, unless rows that share all their labels abound.
        return count_of([*labels, *numbers], size) < 0.9 * size
    per_age = np.bincount(ages.codes)
    return count_of(labels, size) < size or per_age.max() > 2 * per_age.min()


def records_of(layout: Layout, told: Told) -> Roles | None:
    """The labels of each death; None if the rows are not single deaths."""
    sample = layout.sample()
    columns, others = {"age": layout.age}, {}
    named = {column: parts_as_told(parts, told) for column, parts in layout.header.items()}
    # The user's columns come first, and of two causes the first is the underlying one.
    for column in sorted(named, key=lambda column: named[column] is None):
        parts = named[column] or layout.header[column]
        if column == layout.age or None in parts:
            continue
        name, cells = name_of(parts), sample[:, column]
        if label := _label_held(name, cells):
            columns.setdefault(label, column)
        elif _holds_amounts(name, cells):
            return None
        elif not _OF_ONE_DEATH.fullmatch(plain(name)):
            others[name.casefold()] = column
    columns.pop("cohort", None)
    rows = _rows_of(layout)
    labels = {name: layout.sheet.column(one, rows) for name, one in (columns | others).items()}
    numbers = [labels[name] for name in others if is_numeric(sample[:, others[name]])]
    texts = [own for own in labels.values() if not any(own is one for one in numbers)]
    is_one_column = len(layout.header) == 1
    if layout.sections or is_one_column or not _are_single_deaths(texts, numbers):
        return None
    if not numbers and any(_looks_like_counts(labels[name]) for name in others):
        return None
    return _with_labels_whole(labels, set(others))


def _looks_like_counts(labels: Labels) -> bool:
    """Whether text is numbers with something added, such as `12 (3.4%)`."""
    return bool(each(labels, lambda cell: re.match(r"[\d.,]+ ?[(\[±]", str(cell))).mean() > 0.5)


def _with_labels_whole(labels: dict[str, Labels], others: set[str]) -> Roles:
    roles = Roles({"age": respelt(labels["age"], _age_of)})
    for name, own in labels.items():
        if name == "year":
            roles.labels[name] = respelt(own, _year_of)
        elif name in others and len(own.categories) > min(_MOST_PLACES, len(own) // 2):
            roles.ignored.append(name)
        elif name != "age":
            roles.labels[name] = respelt(own, lambda label: "unknown" if label == "" else label)
    roles.incidental = others & {*roles.labels}
    return roles
