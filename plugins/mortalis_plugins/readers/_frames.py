"""From the contents of a table to the long frames that a reader returns."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _advice, _doubts, _unused
from mortalis_plugins.readers._blocks import text_of
from mortalis_plugins.readers._columns import Column, Part, columns_to_use, may_be_rates
from mortalis_plugins.readers._contents import Contents
from mortalis_plugins.readers._headings import Heading, heading, quantity_in, unit_in
from mortalis_plugins.readers._layout import constant, each, is_amount
from mortalis_plugins.readers._measures import by_measure, measures_of, scale_in
from mortalis_plugins.readers._rows import is_note
from mortalis_plugins.readers._scales import (
    day_counted,
    is_head_count,
    scale_of,
    shown_by_notes,
    shown_by_survivors,
    shown_by_title,
    units_of_counts,
)
from mortalis_plugins.readers._stated import as_expectancy, merged, stated_around


class _Unsaid(str):
    """A default that can be told from the same word given by the user."""

    __slots__ = ()


UNSAID: str = _Unsaid("cause")


class Options(NamedTuple):
    """Those of the reader that say what the numbers are."""

    quantity: str | None
    per: float | None
    across: str


class UnknownNumbersError(mt.DataError):
    """Nothing says what a table's numbers are."""


def _require_enough(
    contents: Contents, used: list[Column], unused: list[Column], across: str, is_first: bool
) -> None:
    given = {column.heading.quantity for column in used}
    unknown = [c for c in unused if not c.heading.is_statistic and c.heading.quantity != "other"]
    if contents.covariates or given - {"exposure", "ex"}:
        return
    # Other numbers beside a population are no fault if its deaths are in a second file.
    if unknown and not all(column.is_told for column in used or unknown):
        error = _advice.unknown_numbers(unknown, "exposure" in given, across)
        more = "" if is_first else _advice.as_covariate(unknown)
        raise UnknownNumbersError(f"{error}{more}", remedy=error.remedy)
    if not used and "n" in contents.roles.ignored:
        raise mt.DataError(
            'nothing says what the numbers under \'n\' are: say so, as in columns={"n": "deaths"}',
            remedy={"columns": {"n": "deaths"}},
        )
    if not used:
        raise UnknownNumbersError("it has ages but no column of deaths, exposure, mx, qx or lx")


def _by_file_name(columns: list[Column], source: mt.Reader.Source) -> str | None:
    """The quantity in the name of the file, unless that is a count and the numbers are rates."""
    quantity = quantity_in(source.name)
    are_rates = bool(columns) and all(may_be_rates(column.values) for column in columns)
    return None if quantity in ("deaths", "exposure") and are_rates else quantity


def _is_a_bare_total(column: Column) -> bool:
    says_nothing = heading([column.name]) in (Heading(), Heading(sex="total"))
    return says_nothing and not column.is_told and not column.heading.sex


def _with_totals_named(used: list[Column], across: str) -> list[Column]:
    """`Total` or `Central` as one more population, where the other columns are populations."""
    are_groups = any(c.heading.group or (c.heading.rest and across != "cause") for c in used)
    if not are_groups:
        return used
    return [
        column.holding(column.heading.quantity, group=column.name)
        if _is_a_bare_total(column)
        else column
        for column in used
    ]


def _parts(
    contents: Contents, options: Options, source: mt.Reader.Source
) -> tuple[list[Part], list[str]]:
    """What is used of a table, and the names of what is not."""
    labels, columns, title = contents.roles.labels, contents.columns, contents.layout.title
    if measures := measures_of(labels, columns, bool(options.quantity)):
        _unused.warn_of_measures(measures, source)
        return list(by_measure(measures, labels, columns)), list(map(str, measures.unused))
    stated = [as_expectancy(column, labels["age"]) for column in columns]
    columns = [column for column, own in zip(columns, stated, strict=True) if own is None]
    titled = quantity_in(title) or quantity_in(contents.sheet) or _by_file_name(columns, source)
    # Names repeat, so the columns are followed by their positions.
    placed = [column._replace(place=place) for place, column in enumerate(columns)]
    used = columns_to_use(placed, options.quantity or titled)
    used = _with_totals_named(used, options.across)
    places = {column.place for column in used}
    unused = [column for column in placed if column.place not in places]
    _require_enough(contents, used, unused, options.across, is_first=not source.position)
    _unused.warn_of_columns(unused, used, source)
    # A scale that is given once for the table can be meant only for its one quantity.
    if len({column.heading.quantity for column in used}) == 1:
        scale = scale_in(labels) or unit_in(title)
        used = [one.holding(one.heading.quantity, per=one.heading.per or scale) for one in used]
    has_ex = any(column.heading.quantity == "ex" for column in used)
    checks = [] if has_ex else merged([column for column in stated if column], used)
    return [(labels, used + checks)], [column.name for column in unused]


def _facts_of(column: Column, across: str) -> tuple[tuple[str, Any], ...]:
    meaning = column.heading
    facts = {"sex": meaning.sex, "year": meaning.year}
    if meaning.rest:
        facts[across] = meaning.rest
    if meaning.group:
        facts["group" if across == "cause" else across] = meaning.group
    return tuple((name, label) for name, label in facts.items() if label)


def _long(
    part: Part, contents: Contents, options: Options, shown: dict[str, float]
) -> Iterator[pd.DataFrame]:
    """A frame for each sex, year or cause across the columns."""
    labels, used = part
    groups: dict[tuple[tuple[str, Any], ...], dict[str, Any]] = {}
    for column in used:
        group = groups.setdefault(_facts_of(column, options.across), {})
        if column.heading.quantity in group:
            raise _given_twice(column, used)
        scale = scale_of(column, contents.layout.title, options.per, shown)
        group[str(column.heading.quantity)] = column.values if scale == 1 else column.values / scale
    size = len(labels["age"])
    for facts, numbers in groups.items():
        for name, label in facts:
            if name in labels and len(labels[name].categories) > 1:
                raise _labelled_twice(name, label, used, options.across)
        whole = {**labels, **{name: constant(label, size) for name, label in facts}}
        incidental = {name: whole.pop(name) for name in labels if name in contents.roles.incidental}
        levels: list[Any] = [own.categories for own in whole.values()]
        codes: list[Any] = [own.codes for own in whole.values()]
        index = pd.MultiIndex(levels, codes, names=list(whole), verify_integrity=False)
        yield pd.DataFrame(incidental | numbers, index=index, copy=False)


def _given_twice(column: Column, used: list[Column]) -> mt.DataError:
    problem = f"{column.name!r} and another column both give {column.heading.quantity}"
    if sum(other.name == column.name for other in used) > 1:
        return mt.DataError(f"{problem}: rename one, or put its sex or year in a row above each")
    return mt.DataError(
        f"{problem}: rename one, or leave it out with columns={{{column.name!r}: None}}",
        remedy={"columns": {column.name: None}},
    )


def _labelled_twice(name: str, label: Any, used: list[Column], across: str) -> mt.DataError:
    names = [column.name for column in used if name in dict(_facts_of(column, across))]
    problem = f"it has the {name} both in a column and across the columns ({label})"
    if name == across:
        return mt.DataError(
            f'{problem}: say what the columns are, as in across="group"', remedy={"across": "group"}
        )
    if len(names) == len(used):
        return mt.DataError(f"{problem}: leave one out with columns=", remedy={"columns": ...})
    return mt.DataError(
        f"{problem}: leave those out, as in columns={{{names[0]!r}: None}}",
        remedy={"columns": dict.fromkeys(names)},
    )


def _covariates(contents: Contents) -> list[Part]:
    columns = contents.covariates
    if {column.heading.sex for column in columns} <= {None, "total"}:
        columns = [one._replace(heading=attrs.evolve(one.heading, sex=None)) for one in columns]
    return [(contents.roles.labels, columns)] if columns else []


def _population_at(contents: Contents, used: list[Column]) -> str | None:
    """The end of the year at which the file says that its population was counted."""
    people = [column for column in used if column.heading.quantity == "exposure"]
    if days := {day_counted([column.name]) for column in people} - {None}:
        return days.pop() if len(days) == 1 else None
    if len(people) < len(used):
        return None
    years = contents.roles.labels.get("year")
    return day_counted([contents.layout.title, *([] if years is None else years.categories[:50])])


def _scales_shown(contents: Contents, parts: list[Part]) -> dict[str, float]:
    """What each quantity is per, by anything but its heading."""
    title, below = contents.layout.title, contents.layout.below()
    # The next table's title, which has numbers under it, is no note of this one.
    has_rows = each(below, is_amount).any()
    notes = text_of(below[[is_note(text_of(row[None])) for row in below]] if has_rows else below)
    return (
        units_of_counts(title, notes)
        | shown_by_notes(notes, parts)
        | shown_by_title(title, parts[0][0]["age"])
        | shown_by_survivors(parts)
    )


def frames_of(contents: Contents, options: Options, source: mt.Reader.Source) -> list[pd.DataFrame]:
    """The long frames of one table, with notes for the framework in their `attrs`."""
    parts, unused = _parts(contents, options, source)
    used = [column for _, columns in parts for column in columns]
    _doubts.warn_of_part_years(contents, used, source)
    _doubts.warn_of_two_dates(contents, used, source)
    if isinstance(options.across, _Unsaid):
        _doubts.warn_of_populations(used, source)
        _doubts.warn_of_causes(used, source)
    labels = parts[0][0]
    parts.append((labels, stated_around(contents.layout, labels, used)))
    parts += _covariates(contents)
    shown = _scales_shown(contents, parts)
    frames = [frame for part in parts for frame in _long(part, contents, options, shown)]
    notes: dict[Any, Any] = {}
    if day := _population_at(contents, used):
        notes["population_at"] = day
    people = [one for one in used if one.heading.quantity == "exposure" and not one.is_told]
    if any(map(is_head_count, people)):
        notes["counts_heads"] = True
    if left_out := dict.fromkeys(contents.roles.ignored + unused):
        notes["unused_columns"] = ", ".join(left_out)
    if contents.is_by_death:
        notes["one_row_per_death"] = True
    for frame in frames:
        frame.attrs = dict(notes)
    return frames
