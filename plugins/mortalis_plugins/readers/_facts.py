"""The labels that only a title or the name of a sheet gives, and what tells the tables apart."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._contents import Contents
from mortalis_plugins.readers._headings import (
    SEXES,
    heading,
    plain,
    quantity_in,
    sex_in,
    sexes_in,
    trimmed,
    without_sexes,
    without_year,
    year_in,
)
from mortalis_plugins.readers._labels import sexes_by_letter
from mortalis_plugins.readers._layout import constant, listed
from mortalis_plugins.readers._told import Told

_MOST_COMPARED = 100
_INITIAL = re.compile(r"(?<![^\W_])[A-Za-z](?![^\W_])")


def _has_sex(contents: Contents) -> bool:
    across = (column.heading.sex in SEXES for column in contents.columns)
    return "sex" in contents.roles.labels or any(across)


def _has_year(contents: Contents) -> bool:
    across = (column.heading.year for column in contents.columns)
    return bool({"year", "cohort"} & {*contents.roles.labels}) or any(across)


def _add(contents: Contents, name: str, label: Any) -> None:
    roles = contents.roles
    if label and name not in roles.labels:
        roles.labels[name] = constant(label, len(roles.labels["age"]))
        roles.incidental.add(name)


def _is_unnamed(sheet: str) -> bool:
    return not sheet or re.sub(r" ?\d+$", "", plain(sheet)) in words.phrases("blank_sheet")


def _sex_of(contents: Contents, sheet: str) -> str | None:
    """That of the sheet's name or else of the title. One that names both sexes names none."""
    named, sexes = heading([sheet]), sexes_in(sheet)
    titled = None if contents.layout.is_titled_by_block else sex_in(contents.layout.title)
    if sexes & {*SEXES}:
        return sex_in(sheet) or (None if named.rest else "total")
    if named.rest or not named.sex:
        return titled
    # "Total" may be that of the regions and "M" the *mulheres*, so the title has the last word.
    return titled or ("total" if sexes else named.sex)


def _with_initials_spelt(names: list[str]) -> list[str]:
    """The names of sheets, with a pair of initials such as H and M written out as sexes."""
    initials = [letter for name in names for letter in _INITIAL.findall(name)]
    sexes = sexes_by_letter(initials)
    return [_INITIAL.sub(lambda m: sexes.get(m[0].casefold(), m[0]), name) for name in names]


def _add_sexes(tables: Sequence[Contents], names: Sequence[str]) -> None:
    lacking = [(one, name) for one, name in zip(tables, names, strict=True) if not _has_sex(one)]
    sexes = [_sex_of(one, name) for one, name in lacking]
    if {*sexes} == {"total", None}:  # as with the sheets Total, North and South
        return
    above: dict[str, str | None] = {}
    for (contents, name), sex in zip(lacking, sexes, strict=True):
        # Beside tables for one sex, "both sexes" or "total population" is the total.
        if not sex and any(sexes) and sexes_in(f"{name}\n{contents.layout.title}"):
            sex = "total"
        above[name] = sex or above.get(name)
        _add(contents, "sex", above[name])


def _add_year(contents: Contents, year: Any) -> None:
    if not _has_year(contents):
        is_by_cohort = words.mentions(f"{contents.sheet}\n{contents.layout.title}", "by_cohort")
        _add(contents, "cohort" if is_by_cohort else "year", year)


def _period_of_deaths(contents: Contents) -> str | None:
    """The period in the title of a table of deaths alone, which their population has to match."""
    title = contents.layout.title
    named = {column.heading.quantity for column in contents.columns} - {None}
    period = year_in(title)
    is_the_only_one = isinstance(period, str) and not year_in(without_year(title))
    holds_deaths = (named or {quantity_in(title) or quantity_in(contents.sheet)}) == {"deaths"}
    return str(period) if is_the_only_one and holds_deaths else None


def _coverage(contents: Contents, sheet: str) -> dict[str, set[Any]]:
    """The labels that a table has numbers for, and under "" what those numbers are."""
    covered = {name: {*own.categories} for name, own in contents.roles.labels.items()}
    covered["age"] = {span.start for span in map(mt.Reader.parse_age, covered["age"]) if span}
    meanings = [column.heading for column in contents.columns]
    for name, parse in (("sex", mt.Reader.parse_sex), ("year", mt.Reader.parse_year)):
        if name in covered:
            covered[name] = {parse(label) or label for label in covered[name]}
        if across := {getattr(meaning, name) for meaning in meanings} - {None}:
            covered.setdefault(name, {parse(label) for label in across})
    default = quantity_in(contents.layout.title) or quantity_in(sheet)
    named = {(one.quantity, one.rest) for one in meanings if one.quantity}
    covered[""] = named or {(default, one.rest) for one in meanings}
    return covered


def _clash(tables: Sequence[Contents], names: Sequence[str]) -> tuple[Contents, Contents] | None:
    """Two tables that give the same numbers for the same people, if there are such."""
    pairs = list(zip(tables, names, strict=True))[:_MOST_COMPARED]
    covered = [(one, _coverage(one, name)) for one, name in pairs if not one.is_by_death]
    for (first, ours), (second, theirs) in combinations(covered, 2):
        is_beside = first.layout.span.start == second.layout.span.start
        if first.sheet == second.sheet and is_beside:
            continue
        if all(ours[name] & theirs[name] for name in ours.keys() & theirs.keys()):
            return first, second
    return None


def _place_in(sheet: str, are_by_sex: bool) -> str:
    """A sheet's name less its sex, year and quantity: `Canada` for `Canada - Males`."""
    if _is_unnamed(sheet):
        return ""
    if (named := heading([sheet])).quantity:
        return named.rest
    if not year_in(sheet) and (not sexes_in(sheet) or not are_by_sex):
        return sheet
    return trimmed(words.without(without_sexes(without_year(sheet)), "sex")).rstrip("_")


def add_facts(tables: Sequence[Contents], told: Told) -> None:
    """Add to each table the labels that its title and the name of its sheet give."""
    names = [str(told.heading(contents.sheet) or contents.sheet) for contents in tables]
    names = _with_initials_spelt(names)
    _add_sexes(tables, names)
    for contents, name in zip(tables, names, strict=True):
        _add_year(contents, heading([name]).year or _period_of_deaths(contents))
    if len(tables) == 1 or not _clash(tables, names):
        return
    are_by_sex = any(sexes_in(name) & {*SEXES} for name in names)
    places = [_place_in(name, are_by_sex) for name in names]
    years = [year_in(contents.layout.title) for contents in tables]
    if all(places) and len({*places}) > 1:
        for contents, place in zip(tables, places, strict=True):
            _add(contents, "sheet", place)
    if _clash(tables, names) and all(years) and len({*years}) > 1:
        for contents, year in zip(tables, years, strict=True):
            _add_year(contents, year)
    if clash := _clash(tables, names):
        raise _same_numbers(*clash)


def _same_numbers(first: Contents, second: Contents) -> mt.DataError:
    if first.sheet == second.sheet:
        places = [one.layout.sheet.place(one.layout.span.start) for one in (first, second)]
        return mt.DataError(
            f"the tables from {places[0]} and from {places[1]} give the same ages, and nothing "
            "tells them apart: put a sex or a year above each, or save them as two files"
        )
    sheet = second.sheet if _is_unnamed(first.sheet) else first.sheet
    return mt.DataError(
        f"the sheets {first.sheet!r} and {second.sheet!r} give the same ages, and nothing tells "
        f"them apart: choose one, as in sheet={sheet!r}",
        remedy={"sheet": sheet},
    )


def require_alike(frames: Mapping[str, pd.DataFrame]) -> None:
    """An error if only some sheets have a sex, or a year."""
    for name in ("sex", "year"):
        having = [sheet for sheet, own in frames.items() if name in own or name in own.index.names]
        lacking = [sheet for sheet in frames if sheet not in having]
        if lacking and len(having) > (name == "year"):
            raise mt.DataError(
                f"the sheet {lacking[0]!r} gives no {name}, but others do: say which in its name, "
                f"or choose the others with sheet=[{listed(having)}]",
                remedy={"sheet": having},
            )
