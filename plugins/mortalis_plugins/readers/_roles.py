"""Decide which columns of a sheet hold labels and which hold numbers."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers._headings import Heading, heading, label_named, plain
from mortalis_plugins.readers._layout import Cells, Layout, carried_down, each

QUANTITIES = ("deaths", "exposure", "mx", "qx", "ax", "lx", "Lx", "Tx", "ex")

_REMARKS = re.compile(
    r"(?:\w+ )?(?:notes?|footnotes?|comments?|remarks?|flags?)|width|age (?:end|to)"
)
_CODE = re.compile(r"(?:.* )?(?:code|id|fips|iso\w*|locid|draw|region|country|area|state|county)")
_MOST_LABELS = 100
_FULL = {"mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"}


@attrs.define
class Roles:
    """The columns of one sheet."""

    labels: dict[str, Cells] = attrs.Factory(dict)
    incidental: set[str] = attrs.Factory(set)  # labels that are no dimension unless they vary
    numbers: dict[int, Heading] = attrs.Factory(dict)
    ignored: list[str] = attrs.Factory(list)


def name_of(parts: list[Any]) -> str:
    """A column's name as a whole."""
    return re.sub(r"^Unnamed: \d+.*", "", " ".join(map(str, parts)))


def _is_numeric(cells: Cells) -> bool:
    known = [cell for cell in pd.unique(cells)[:200] if not mt.Reader.is_missing(cell)]
    return 2 * sum(map(mt.Reader.is_number, known)) >= len(known)


def _counts_rows(cells: Cells) -> bool:
    return all(re.fullmatch(r"\d+", str(cell)) for cell in cells[:50]) and pd.Index(cells).is_unique


def _unnamed_label(cells: Cells) -> str | None:
    distinct = [cell for cell in pd.unique(cells)[:500] if cell != ""]
    if all(mt.Reader.parse_sex(cell) for cell in distinct):
        return "sex"
    if _counts_rows(cells):
        return None
    if all(1600 <= (mt.Reader.parse_year(cell) or 0) <= 2200 for cell in distinct):
        return "year"
    return "group"


def _holds_both_sexes(cells: Cells) -> bool:
    sexes = {mt.Reader.parse_sex(cell) for cell in pd.unique(cells)[:5] if cell != ""}
    return sexes - {"total"} == {"female", "male"}


def _groups(columns: list[Cells], size: int) -> Cells:
    """For each row, a number that it shares with the rows that have the same labels."""
    groups = np.zeros(size, dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups


def _count(columns: list[Cells], size: int) -> int:
    return int(_groups(columns, size).max()) + 1


def _adopt_codes(roles: Roles, body: Cells, layout: Layout) -> None:
    """Take as labels the unknown columns of numbers that tell apart rows otherwise the same."""
    size, ages = len(body), roles.labels["age"]
    groups = _groups(list(roles.labels.values()), size)
    for column, found in list(roles.numbers.items()):
        if found != Heading(rest=found.rest):
            continue
        cells, name = body[:, column], name_of(layout.header[column])
        distinct = _count([cells], size)
        is_fixed = distinct == 1 and (column < layout.age or _unnamed_label(cells) == "year")
        is_code = is_fixed or bool(_CODE.fullmatch(plain(name)))
        if not is_code and groups.max() + 1 < size and distinct > 1:
            at_every_age = _count([cells, ages], size) >= 0.9 * distinct * _count([ages], size)
            is_code = at_every_age and _count([groups, cells], size) > groups.max() + 1
        if is_code:
            del roles.numbers[column]
            if not _counts_rows(cells):
                roles.labels[name.casefold()] = cells
                roles.incidental.add(name.casefold())
                groups = _groups([groups, cells], size)


def _drop_remarks(roles: Roles, size: int) -> None:
    """Leave out unknown columns that tell no rows apart, and have gaps or change with age."""
    for name in [name for name in reversed(roles.labels) if name in roles.incidental]:
        own = roles.labels[name]
        others = {key: cells for key, cells in roles.labels.items() if key != name}
        if _count([own], size) > 1 and _count([*others.values()], size) == size:
            people = [cells for key, cells in others.items() if key not in ("age", "cause")]
            if (own == "").any() or _count([*people, own], size) > _count(people, size):
                del roles.labels[name]
                roles.ignored.append(name)


def _filled_in(name: str, cells: Cells, sheet: mt.Reader.Sheet, layout: Layout) -> Cells:
    """Labels in every row, where the file gives each only on the first row of its block."""
    empty = cells == ""
    if not empty.any():
        return cells
    if name != "age" and not empty[0]:
        ages = pd.factorize(sheet.cells[layout.rows, layout.age])[0]
        if len(set(ages[~empty])) == 1:
            return carried_down(cells)
    place = sheet.place(layout.rows[empty.argmax()])
    raise mt.DataError(f"{place} has numbers but no {name}: fill it in, or remove the row")


def _is_our_own(names: list[str]) -> bool:
    """Whether these are the columns of `table.to_dataframe()`, spelt just as it spells them."""
    others = [name for name in names if name.removesuffix("_by_cause") not in {*_FULL, *QUANTITIES}]
    return (
        {"age", *_FULL} <= {*names}
        and len({*names}) == len(names)
        and all(label_named(name) in (None, name) or name.islower() for name in others)
        and not any(heading([name]).quantity for name in others)
    )


def _own_roles(names: list[str], body: Cells) -> Roles:
    """The columns of what `table.to_dataframe()` gives, where the index ends with age and cause."""
    roles = Roles()
    for column, name in enumerate(names):
        if name in (*QUANTITIES, "mx_by_cause", "deaths_by_cause"):
            roles.numbers[column] = Heading(name)
        elif name and name.removesuffix("_by_cause") not in _FULL:
            roles.labels[name] = body[:, column]
            if column > names.index("age") and name != "cause":
                roles.incidental.add(name)
    return roles


def _require_no_numbers(cells: Cells, sheet: mt.Reader.Sheet, layout: Layout) -> None:
    if (stray := each(cells, mt.Reader.is_number)).any():
        raise mt.DataError(
            f"{sheet.place(layout.rows[stray.argmax()])} has a number, {cells[stray][0]}, in a "
            "column without a name: name the column, or put quotes around numbers and labels "
            "that hold the separator"
        )


def _add_label(roles: Roles, label: str, cells: Cells, name: str, is_twin: bool) -> None:
    """A label given again must agree: as a code, or to the letter if for a table alongside."""
    own, size = roles.labels.setdefault(label, cells), len(cells)
    if not ((own == cells).all() if is_twin else _count([own, cells], size) == _count([own], size)):
        raise mt.DataError(
            f"two columns give the {label}, and differ: leave one out, "
            f"as in columns={{{name!r}: None}}",
            remedy={"columns": {name: None}},
        )


def _renamed(parts: list[Any], renamed: Mapping[str, str | None]) -> list[Any] | None:
    """The cells above a column as the user calls them; None if the user has not named it."""
    if (whole := plain(name_of(parts))) in renamed:
        return [renamed[whole]]
    if any(plain(part) in renamed for part in parts):
        return [renamed.get(plain(part), part) for part in parts]
    return None


def roles_of(sheet: mt.Reader.Sheet, layout: Layout, renamed: Mapping[str, str | None]) -> Roles:
    """The role of each column; `renamed` gives some by their plain names."""
    body = sheet.cells[layout.rows]
    names = [name_of(parts) for parts in layout.header]
    if not renamed and _is_our_own(names):
        return _own_roles(names, body)
    roles = Roles({"age": body[:, layout.age], **layout.sections})
    for column, name in enumerate(names):
        cells, told = body[:, column], _renamed(layout.header[column], renamed)
        parts = told or layout.header[column]
        found = heading(parts)
        if column == layout.age or ((cells == "").all() and not found.quantity):
            continue
        label = next(filter(None, map(label_named, reversed(parts))), None)
        if None in parts or (not told and (name == "n" or _REMARKS.fullmatch(plain(name)))):
            roles.ignored.append(name)
        elif not name and column > layout.age:
            _require_no_numbers(cells, sheet, layout)
        elif label or not name:
            if label := label or _unnamed_label(cells):
                _add_label(roles, label, cells, name, name == names[layout.age])
        elif (found.quantity and not found.rest) or (
            found != Heading(rest=found.rest) if told else _is_numeric(cells)
        ):
            roles.numbers[column] = found
        elif told:
            roles.labels[str(parts[-1])] = cells
        elif "sex" not in roles.labels and _holds_both_sexes(cells):
            roles.labels["sex"] = cells
        else:
            _add_label(roles, name.casefold(), cells, name, True)
            roles.incidental.add(name.casefold())
    if len(roles.labels) > _MOST_LABELS:
        raise mt.DataError(f"more than {_MOST_LABELS} columns hold text: leave some out")
    for name in roles.labels.keys() - roles.incidental:
        roles.labels[name] = _filled_in(name, roles.labels[name], sheet, layout)
    _adopt_codes(roles, body, layout)
    _drop_remarks(roles, len(body))
    for name in roles.incidental & {*roles.labels}:
        roles.labels[name] = _filled_in(name, roles.labels[name], sheet, layout)
    return roles
