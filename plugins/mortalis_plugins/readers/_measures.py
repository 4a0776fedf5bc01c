"""A column of labels, such as `Indicator`, that says for each row what its numbers are."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._headings import LABELS, Heading, heading, plain
from mortalis_plugins.readers._roles import QUANTITIES

_MOST = 30
_DESCRIBES = re.compile(r"\b(?:units?|uom|source|indicator|indic|measure|variable|series)\b")


class Measures(NamedTuple):
    """The name of that column, and the meaning of those of its labels that are used."""

    column: str
    used: dict[Any, Heading]
    unused: list[str]


def _measures(name: str, cells: Any) -> Measures | None:
    if len(distinct := pd.unique(cells)) > _MOST:
        return None
    found = {cell: heading([cell]) for cell in distinct}
    used = {
        cell: one
        for cell, one in found.items()
        if one.quantity in QUANTITIES and not one.is_statistic
    }
    given = {one.quantity for one in used.values()}
    # A life table's names come with explanations, and among rows that it does not need.
    is_life_table = len(given) == len(used) > 1 and given & {"qx", "lx"}
    if not is_life_table and (len(used) < len(found) or any(one.rest for one in used.values())):
        return None
    return Measures(name, used, [str(cell) for cell in found if cell not in used])


def measures_of(labels: Mapping[str, Any], columns: list[Column], told: bool) -> Measures | None:
    """The column that names the quantities, if any. One label alone yields to what is `told`."""
    if len(columns) > 1 and any(c.heading.rest or c.heading.quantity for c in columns):
        return None
    candidates = (_measures(name, cells) for name, cells in labels.items() if name not in LABELS)
    found = [one for one in candidates if one]
    if varied := [one for one in found if len(one.used) > 1]:
        return varied[0]
    # "Deaths" in one column and "Rate" in another settle nothing.
    said = {meaning.quantity for one in found for meaning in one.used.values()}
    named = told or any(column.heading.quantity for column in columns)
    return found[0] if len(said) == 1 and not named else None


def by_measure(
    measures: Measures, labels: pd.DataFrame, columns: list[Column]
) -> Iterator[tuple[pd.DataFrame, list[Column]]]:
    """The rows of each quantity, without the labels that only describe it, as a unit does."""
    groups = labels.groupby(measures.column, sort=False)
    describing = [
        name
        for name in map(str, labels)
        if _DESCRIBES.search(plain(name))
        and groups[name].nunique().max() == 1 < labels[name].nunique()
    ]
    kept = labels.drop(columns=[measures.column, *describing])
    has_sexes = any(column.heading.sex in ("female", "male") for column in columns)
    for label, meaning in measures.used.items():
        rows, own = groups.indices[label], []
        for _, above, values in columns:
            sex, year = (
                meaning.sex or (above.sex if has_sexes else None),
                meaning.year or above.year,
            )
            found = Heading(meaning.quantity, sex, year, meaning.per or above.per)
            own.append(Column(str(label), found, values[rows]))
        yield kept.iloc[rows], own
