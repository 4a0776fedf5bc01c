"""Where a table is in its sheet, and the handling of cells that all steps share."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import mortalis as mt

Cells = NDArray[Any]
Labels = pd.Categorical

TOP = 200  # rows in which the header is sought
OLDEST = 150
_MOST_NOTES = 10
_OLD = 60  # months, weeks and the codes of causes end below it


@attrs.frozen(eq=False)
class Layout:
    """One table of a sheet, which may hold others beside or below it."""

    sheet: mt.Reader.Sheet
    title: str
    header: dict[int, list[Any]]  # for each of its columns, the cells above it
    age: int
    rows: Cells
    sections: dict[str, Labels]  # for each row, the labels that stand on rows of their own above it
    span: range  # the rows that it accounts for, from its header on
    margin: str = ""  # the text of stray cells to its right
    is_titled_by_block: bool = False  # so that the title speaks for the first block alone

    def sample(self) -> Cells:
        """The first rows of data, and others evenly spread: enough to tell text from numbers."""
        spread = np.linspace(0, len(self.rows) - 1, TOP).astype(int)
        first = np.arange(min(TOP, len(self.rows)))
        return self.sheet.rows(self.rows[np.union1d(first, spread)])

    def below(self) -> Cells:
        """The first rows under the table, where its notes are."""
        return self.sheet.rows(slice(self.span.stop, self.span.stop + _MOST_NOTES))

    def labels(self, column: int) -> Labels:
        return self.sheet.column(column, self.rows)


def each(cells: Cells | Labels, function: Callable[[Any], Any], dtype: type = bool) -> Cells:
    """A function of every cell, worked out once for each distinct one."""
    if isinstance(cells, pd.Categorical):
        codes, distinct = cells.codes, cells.categories.tolist()
    else:
        codes, unique = pd.factorize(cells.ravel())
        distinct = unique.tolist()
    results: Cells = np.array([function(cell) for cell in distinct], dtype=dtype)
    return np.asarray(results[codes]).reshape(cells.shape)


def labels_of(cells: Iterable[Any], positions: Cells | slice = slice(None)) -> Labels:
    """The cells at these positions, as labels."""
    codes, distinct = pd.factorize(pd.Series(list(cells), dtype=object).to_numpy())
    categories = pd.Index(distinct, dtype=object)
    return pd.Categorical.from_codes(codes.astype(np.int32)[positions], categories, validate=False)


def constant(label: object, size: int) -> Labels:
    """One label for all rows."""
    return labels_of([label], np.zeros(size, dtype=np.int8))


def respelt(labels: Labels, function: Callable[[Any], Any]) -> Labels:
    """The labels with each distinct one replaced."""
    return labels_of(map(function, labels.categories.tolist()), labels.codes)


def taken(labels: Labels, rows: Cells) -> Labels:
    """The labels of some rows, without those that no longer occur."""
    codes, present = pd.factorize(labels.codes[rows])
    return labels_of(labels.categories[present].tolist(), codes)


def last_given(is_given: Cells) -> Cells:
    """For each position, the nearest one up to it that is given."""
    return np.maximum.accumulate(np.where(is_given, np.arange(len(is_given)), 0))


def is_empty(labels: Labels) -> Cells:
    """Which rows have no label."""
    return each(labels, lambda label: label == "")


def groups_of(columns: Iterable[Labels], size: int) -> Cells:
    """For each row, a number from 0 up that it shares with the rows that have the same labels."""
    groups, bound = np.zeros(size, dtype=np.int64), 1
    for labels in columns:
        if bound * len(labels.categories) > 2**62:
            groups, bound = pd.factorize(groups)[0], size
        groups *= len(labels.categories)
        groups += labels.codes
        bound *= len(labels.categories)
    if bound > 4 * size:
        return pd.factorize(groups)[0]
    # With few possible groups, marking them needs far less memory than a hash table does.
    occurs = np.zeros(bound, dtype=bool)
    occurs[groups] = True
    return np.asarray(np.cumsum(occurs, dtype=np.int32)[groups] - 1)


def count_of(columns: Iterable[Labels], size: int) -> int:
    """How many different combinations of labels the rows have."""
    return int(groups_of(columns, size).max()) + 1


def is_year(cell: object) -> bool:
    """Whether a cell can be a calendar year or a period."""
    return 1600 <= (mt.Reader.parse_year(cell) or 0) < 2200


def is_amount(cell: object) -> bool:
    """Whether a cell holds a number that cannot be a year."""
    return mt.Reader.is_number(cell) and not is_year(cell)


def is_value(cell: object) -> bool:
    """Whether a cell holds a number, or a mark that stands in for one."""
    return cell != "" and (mt.Reader.is_number(cell) or mt.Reader.is_missing(cell))


def rise_as_ages_do(cells: Iterable[Any]) -> bool:
    """Whether these go up to old age in the usual steps, as bare numbers must to pass for ages."""
    spans = [mt.Reader.parse_age(cell) for cell in cells]
    starts = np.array([span.start for span in spans if span])
    if len(starts) < max(4, len(spans) - 2):
        return False
    return bool(_OLD <= starts[-1] <= OLDEST and np.isin(np.diff(starts), (1, 4, 5, 10)).all())


def listed(names: Iterable[Any], most: int = 12) -> str:
    """Some names, quoted and cut short, for a message."""
    shown = [repr(" ".join(str(name).split())[:30]) for name in names if name != ""]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])
