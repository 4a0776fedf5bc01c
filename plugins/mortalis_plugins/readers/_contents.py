"""The labels and numbers of each table, with a row for each age whichever way its ages run."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _ages
from mortalis_plugins.readers._across import Across, Run, heads_ages
from mortalis_plugins.readers._blocks import layouts_of, matrix_layouts
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._headings import Heading, heading
from mortalis_plugins.readers._labels import (
    doubt_lone_initial,
    parts_of_causes,
    with_sexes_spelt,
    with_whole_ages,
)
from mortalis_plugins.readers._layout import Layout, labels_of, taken
from mortalis_plugins.readers._records import records_of
from mortalis_plugins.readers._roles import Roles, name_of, parts_as_told, roles_of
from mortalis_plugins.readers._told import Told

AGES = "the columns of ages"


@attrs.frozen(eq=False)
class Contents:
    """What one table holds."""

    layout: Layout
    roles: Roles
    columns: list[Column]
    covariates: list[Column] = attrs.Factory(list)
    is_by_death: bool = False  # a row for each

    @property
    def sheet(self) -> str:
        return self.layout.sheet.name


def _of_layout(layout: Layout, told: Told) -> Contents:
    roles = roles_of(layout, told)
    if not told.knows_age and "age" not in told.labels:
        _ages.require_years(name_of(layout.header[layout.age]), roles.labels["age"])
    meanings = roles.numbers | roles.covariates
    values = layout.sheet.numbers(layout.rows, list(meanings)).T
    columns = [
        Column(name_of(layout.header[column]), meanings[column], own, column in roles.told)
        for column, own in zip(meanings, values, strict=True)
    ]
    return Contents(layout, roles, columns[: len(roles.numbers)], columns[len(roles.numbers) :])


def _names_no_quantity(layout: Layout, told: Told) -> bool:
    texts = [layout.title, layout.sheet.name, *map(name_of, layout.header.values())]
    return not told.columns and not any(heading([text]).quantity for text in texts)


def _is_one_of_many_ages(layout: Layout, told: Told) -> bool:
    """Whether the name of the column of ages is itself an age in a row of them, as `Age 0` is."""
    lowest = {column: parts[-1] for column, parts in layout.header.items() if parts}
    if not told.is_age(lowest.get(layout.age, "")) or told.knows_age:
        return False
    return heads_ages(np.array([*lowest.values()], dtype=object), told)


def ages_down(sheet: mt.Reader.Sheet, told: Told, quantity: str | None) -> Iterator[Contents]:
    """The tables of a sheet that have a column of ages; `quantity` is that of the whole file."""
    for layout in layouts_of(sheet, told):
        # The word may also stand above a row of ages.
        if heads_ages(sheet.rows(layout.rows[:1])[0, layout.age :], told):
            continue
        if _is_one_of_many_ages(layout, told):
            continue
        if quantity in (None, "deaths") and (roles := records_of(layout, told)):
            deaths = Column("deaths", Heading("deaths"), np.ones(len(roles.labels["age"])), True)
            yield Contents(layout, roles, [deaths], is_by_death=True)
            continue
        try:
            yield _of_layout(layout, told)
        except mt.DataError as error:
            if quantity or not _names_no_quantity(layout, told):
                raise
            # Mending the rows is wasted work if the file holds something else altogether.
            more = "No heading says that it holds deaths, exposure or rates, either"
            raise mt.DataError(f"{error}. {more}", remedy=error.remedy) from error


def ages_as_row_names(sheet: mt.Reader.Sheet, told: Told) -> Iterator[Contents]:
    """The table of a sheet that is a matrix of numbers."""
    return (_of_layout(layout, told) for layout in matrix_layouts(sheet, told))


def _column_of(run: Run, values: Any, told: Told) -> Column | None:
    renamed = parts_as_told(list(run.parts), told) if run.parts else None
    parts = renamed or [told.heading(part) for part in run.parts]
    if None in parts:
        return None
    return Column(name_of(list(run.parts)) or AGES, heading(parts), values, bool(renamed))


def ages_across(sheet: mt.Reader.Sheet, across: Across, told: Told) -> Iterator[Contents]:
    """The table of a sheet that has a row of ages: in parts, if its blocks differ in their ages."""
    layout = across.layout
    by_row = roles_of(layout, across.told)
    others = [name_of(layout.header[c]) for c in by_row.numbers if c != layout.age - 1]
    places = [column for run in across.runs for column in run.columns]
    numbers = dict(zip(places, sheet.numbers(layout.rows, places).T, strict=True))
    alike = defaultdict(list)
    for run in across.runs:
        values = np.column_stack([numbers[column] for column in run.columns]).ravel()
        if column := _column_of(run, values, told):
            alike[tuple(run.ages)].append(column)
    for ages, columns in alike.items():
        rows, places_of_ages = np.indices((len(layout.rows), len(ages))).reshape(2, -1)
        labels = {name: own[rows] for name, own in by_row.labels.items()}
        labels["age"] = labels_of(ages, places_of_ages)
        roles = Roles(labels, {*by_row.incidental}, ignored=by_row.ignored + others)
        yield Contents(layout, roles, columns)


def with_labels_respelt(contents: Contents, told: Told, source: mt.Reader.Source) -> Contents:
    """The labels as the user spells them, and without the rows that the user leaves out."""
    labels = dict(contents.roles.labels)
    is_kept = np.ones(len(labels["age"]), dtype=bool)
    for name, own in labels.items():
        if name.casefold() in told.labels:
            spelt = [told.label(name.casefold(), label) for label in own.categories]
            is_kept &= np.array([label is not None for label in spelt])[own.codes]
            labels[name] = labels_of(("" if one is None else one for one in spelt), own.codes)
    columns, covariates = contents.columns, contents.covariates
    is_kept &= ~_ages.summaries(labels["age"])
    if "cause" in labels:
        is_kept &= ~parts_of_causes(labels["cause"], source)
    if any(column.heading.quantity in ("qx", "lx") for column in columns):
        is_kept &= ~_ages.parts_of_infancy(labels["age"])
    if not is_kept.any():
        raise mt.DataError("labels= leaves out every row: give None only for those to leave out")
    if not is_kept.all():
        labels = {name: taken(own, is_kept) for name, own in labels.items()}
        columns = [column._replace(values=column.values[is_kept]) for column in columns]
        covariates = [column._replace(values=column.values[is_kept]) for column in covariates]
    labels["age"] = with_whole_ages(labels["age"], source)
    if "sex" in labels:
        if "sex" not in told.labels:
            doubt_lone_initial(labels["sex"], contents.layout, source)
        labels["sex"] = with_sexes_spelt(labels["sex"], contents.layout)
    roles = attrs.evolve(contents.roles, labels=labels)
    return attrs.evolve(contents, roles=roles, columns=columns, covariates=covariates)
