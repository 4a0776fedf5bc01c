"""The labels and numbers of each sheet, with a row for each age whichever way its ages run."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._across import across_of, heads_ages
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._headings import Heading
from mortalis_plugins.readers._layout import layout_of
from mortalis_plugins.readers._roles import Roles, name_of, roles_of

AGES = "the columns of ages"

Renamed = Mapping[str, str | None]


class Contents(NamedTuple):
    """What one sheet holds."""

    sheet: str
    title: str
    roles: Roles
    columns: list[Column]


def ages_down(
    sheets: list[mt.Reader.Sheet], names_age: Callable[[object], bool], renamed: Renamed
) -> Iterator[Contents]:
    """The sheets that have a column of ages."""
    for sheet in sheets:
        layout = layout_of(sheet, names_age)
        # The word may also stand above a row of ages.
        if layout and not heads_ages(sheet.cells[layout.rows[0], layout.age :]):
            roles = roles_of(sheet, layout, renamed)
            names = [name_of(layout.header[column]) for column in roles.numbers]
            values = sheet.numbers(layout.rows, list(roles.numbers)).T
            columns = list(map(Column, names, roles.numbers.values(), values))
            yield Contents(sheet.name, layout.title, roles, columns)


def ages_across(sheets: list[mt.Reader.Sheet], renamed: Renamed) -> Iterator[Contents]:
    """The sheets that have a row of ages."""
    for sheet in sheets:
        if across := across_of(sheet, renamed):
            first, layout, ages, places = across
            roles = roles_of(first, layout, renamed)
            roles.labels = {name: cells.repeat(len(ages)) for name, cells in roles.labels.items()}
            roles.labels["age"] = np.tile(ages, len(layout.rows))
            column = Column(AGES, Heading(), sheet.numbers(layout.rows, places).ravel())
            yield Contents(sheet.name, layout.title, roles, [column])
