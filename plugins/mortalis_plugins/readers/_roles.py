"""Decide which columns of a table hold labels and which hold numbers."""

import difflib
import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._headings import (
    QUANTITIES,
    SEXES,
    Heading,
    heading,
    label_named,
    plain,
)
from mortalis_plugins.readers._labels import filled_in, holds_both_sexes, sexes_of_indicator
from mortalis_plugins.readers._layout import (
    Cells,
    Labels,
    Layout,
    constant,
    count_of,
    each,
    is_empty,
    is_year,
)
from mortalis_plugins.readers._told import Told

_WIDTH = re.compile(r"width|age ?(?:end|to|max|upper|high|int|span)|(?:end|max|upper) age")
_CODE = re.compile(r"(?:.* )?(?:code|id|fips|iso\w*|locid|draw|region|country|area|state|county)")
_MOST_LABELS = 100
_MOST_JUDGED = 400
_FULL = {"mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"}


@attrs.define
class Roles:
    """The columns of one table."""

    labels: dict[str, Labels] = attrs.Factory(dict)
    incidental: set[str] = attrs.Factory(set)  # labels that are no dimension unless they vary
    numbers: dict[int, Heading] = attrs.Factory(dict)
    told: set[int] = attrs.Factory(set)  # the numbers whose meaning the user gave
    covariates: dict[int, Heading] = attrs.Factory(dict)
    ignored: list[str] = attrs.Factory(list)


def name_of(parts: list[Any]) -> str:
    """A column's name as a whole."""
    texts = (f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
    return re.sub(r"^Unnamed: \d+.*", "", " ".join(" ".join(texts).split()))


def _known(cells: Cells) -> list[Any]:
    return [cell for cell in pd.unique(cells)[:_MOST_JUDGED] if not mt.Reader.is_missing(cell)]


def is_numeric(cells: Cells) -> bool:
    """Whether most of the different cells that hold anything hold numbers."""
    known = _known(cells)
    return 2 * sum(map(mt.Reader.is_number, known)) >= len(known)


def _counts_rows(sample: Cells) -> bool:
    are_whole = all(re.fullmatch(r"\d+(?:\.0)?", str(cell)) for cell in sample[:50])
    return are_whole and pd.Index(sample).is_unique


def _unnamed_label(sample: Cells) -> str | None:
    distinct = [cell for cell in pd.unique(sample) if cell != ""]
    if all(map(mt.Reader.parse_sex, distinct)):
        return "sex"
    if _counts_rows(sample):
        return None
    return "year" if all(map(is_year, distinct)) else "group"


def _add_incidental(roles: Roles, name: str, labels: Labels) -> None:
    roles.labels[name.casefold()] = labels
    roles.incidental.add(name.casefold())


def _tells_rows_apart(codes: Labels, roles: Roles, groups: int) -> bool:
    """Whether each of these numbers comes with every age, and they part rows otherwise the same."""
    size, ages = len(codes), roles.labels["age"]
    at_every_age = count_of([codes, ages], size) >= 0.9 * (
        len(codes.categories) * len(ages.categories)
    )
    return at_every_age and count_of([*roles.labels.values(), codes], size) > groups


def _adopt_codes(roles: Roles, sample: Cells, layout: Layout) -> None:
    """Take as labels the unknown columns of numbers that tell apart rows otherwise the same."""
    size = len(layout.rows)
    unknown = [c for c, meaning in roles.numbers.items() if meaning == Heading(rest=meaning.rest)]
    groups = count_of(roles.labels.values(), size) if unknown else size
    for column in unknown:
        cells, name = sample[:, column], name_of(layout.header[column])
        may_be_fixed = column < layout.age or is_year(cells[0])
        is_given_once = column < layout.age and cells[0] != "" and np.mean(cells == "") > 0.5
        is_code = is_given_once or bool(_CODE.fullmatch(plain(name)))
        if not is_code and may_be_fixed and len(pd.unique(cells)) == 1:
            is_code = len(layout.labels(column).categories) == 1
        if not is_code and groups < size:
            is_code = _tells_rows_apart(layout.labels(column), roles, groups)
        if is_code:
            del roles.numbers[column]
            if not _counts_rows(cells):
                _add_incidental(roles, name, layout.labels(column))
                groups = count_of(roles.labels.values(), size)


def _drop_codes_beside_value(roles: Roles, layout: Layout) -> None:
    """Beside a column named `Value`, leave out unknown numbers that just stand for some label."""
    names = {column: name_of(layout.header[column]) for column in roles.numbers}
    values = [column for column, name in names.items() if plain(name) in words.phrases("value")]
    if len(values) != 1:
        return
    size = len(layout.rows)
    repeated = [own for own in roles.labels.values() if 2 * len(own.categories) <= size]
    for column, meaning in list(roles.numbers.items()):
        if column in values or column in roles.told or meaning.quantity:
            continue
        codes = layout.labels(column)
        if any(count_of([own, codes], size) == len(own.categories) for own in repeated):
            del roles.numbers[column]
            roles.ignored.append(names[column])


def _is_said_once(labels: Labels) -> bool:
    """Whether a column has one label, which holds for the empty cells below it too."""
    if len(labels.categories) != 2 or labels.categories[1] != "":
        return False
    return bool(heading([labels[0]]).quantity or is_empty(labels)[1:].all())


def _numbers_series(name: str, labels: dict[str, Labels]) -> bool:
    """Whether each label of a column goes with one age alone, and no rows need it to differ."""
    own, ages = labels[name], labels["age"]
    size = len(own)
    if len(ages.categories) == 1:
        return False
    if len(own.categories) == size:
        return True
    spans_ages = count_of([own, ages], size) > len(own.categories)
    if spans_ages or len(own.categories) <= len(ages.categories):
        return False
    return count_of([one for one in labels.values() if one is not own], size) == size


def _drop_remarks(roles: Roles, size: int) -> None:
    """Leave out unknown columns that tell no rows apart, unless they describe one other label."""
    unknown = [name for name in reversed(roles.labels) if name in roles.incidental]
    for name in unknown:
        own = roles.labels[name]
        if _numbers_series(name, roles.labels):
            del roles.labels[name]
            roles.ignored.append(name)
        elif _is_said_once(own):
            roles.labels[name] = constant(own[0], size)
    for name in [name for name in unknown if name in roles.labels]:
        own = roles.labels[name]
        others = {key: labels for key, labels in roles.labels.items() if key != name}
        if len(own.categories) > 1 and count_of(others.values(), size) == size:
            people = [labels for key, labels in others.items() if key not in ("age", "cause")]
            changes_with_age = count_of([*people, own], size) > count_of(people, size)
            # The title of each table, say, has more labels than the sexes or the years have.
            is_finest = all(len(own.categories) > len(labels.categories) for labels in people)
            if is_empty(own).any() or changes_with_age or is_finest:
                del roles.labels[name]
                roles.ignored.append(name)


def _is_our_own(names: list[str]) -> bool:
    """Whether these are the columns of `table.to_dataframe()`, spelt just as it spells them."""
    others = [name for name in names if name.removesuffix("_by_cause") not in {*_FULL, *QUANTITIES}]
    return (
        {"age", *_FULL} <= {*names}
        and len({*names}) == len(names)
        and all(label_named(name) in (None, name) or name.islower() for name in others)
        and not any(heading([name]).quantity for name in others)
    )


def _own_roles(names: dict[int, str], layout: Layout) -> Roles:
    """The columns of what `table.to_dataframe()` gives, where the index ends with age and cause."""
    roles = Roles(dict(layout.sections))
    for column, name in names.items():
        if name in (*QUANTITIES, "mx_by_cause", "deaths_by_cause"):
            roles.numbers[column] = Heading(name)
        elif name and name.removesuffix("_by_cause") not in _FULL:
            roles.labels[name] = layout.labels(column)
            if column > layout.age and name != "cause":
                roles.incidental.add(name)
    return roles


def _require_no_numbers(column: int, layout: Layout) -> None:
    if (stray := each(layout.labels(column), mt.Reader.is_number)).any():
        raise mt.DataError(
            f"{layout.sheet.place(layout.rows[stray.argmax()])} has a number in a column without "
            "a name: name the column, or put quotes around numbers and labels that hold the "
            "separator"
        )


def _are_readable(label: str, labels: Labels) -> bool:
    parse = {"sex": mt.Reader.parse_sex, "year": is_year}.get(label)
    return parse is None or any(map(parse, labels.categories))


def _add_label(roles: Roles, label: str, labels: Labels, name: str) -> None:
    """A label given again must agree with the first, as a code does with a name."""
    own, size = roles.labels.setdefault(label, labels), len(labels)
    if own is labels:
        return
    pairs = count_of([own, labels], size)
    is_clearer = _are_readable(label, labels) and not _are_readable(label, own)
    if is_clearer and pairs == len(labels.categories):
        roles.labels[label] = labels
    if roles.labels[label] is labels or pairs == len(own.categories):
        return
    if not name:
        raise mt.DataError(f"two columns give the {label}, and one has no name: name it")
    raise mt.DataError(
        f"two columns give the {label}, and differ: leave one out, "
        f"as in columns={{{name!r}: None}}",
        remedy={"columns": {name: None}},
    )


def parts_as_told(parts: list[Any], told: Told) -> list[Any] | None:
    """The cells above a column as the user calls them; None if the user has not named it."""
    if (whole := told.name_for(name_of(parts))) is not None:
        return [told.columns[whole]]
    names = [told.name_for(part) for part in parts]
    if all(name is None for name in names):
        return None
    pairs = zip(parts, names, strict=True)
    return [part if name is None else told.columns[name] for part, name in pairs]


def _cannot_hold(label: str, name: str, sample: Cells) -> bool:
    """Whether cells belie their name, as Argentina's rates do under `AR`, the Swedish for year."""
    if label not in ("sex", "year") or plain(name) == label:
        return False
    if not (known := _known(sample)):
        return False
    if not is_numeric(sample):
        return label == "year" and not any(re.search(r"\d", str(cell)) for cell in known)
    are_years = label == "year" and 2 * sum(map(is_year, known)) > len(known)
    return not are_years and 2 * len(known) > max(min(len(sample), _MOST_JUDGED), 8)


def label_above(parts: list[Any], sample: Cells) -> str | None:
    """The label that a column holds, by its name."""
    label = next(filter(None, map(label_named, reversed(parts))), None)
    if label is None or len(parts) == 1 or not is_numeric(sample):
        return label
    # "Year" may also be the unit under a life expectancy, or stand above a row of years.
    if label in ("year", "cohort"):
        return label if all(map(is_year, _known(sample))) else None
    return label if label_named(parts[-1]) and not heading(parts[:-1]).quantity else None


def is_remark(name: str) -> bool:
    """Whether a column holds notes or the widths of the ages, by its name."""
    own = plain(name).split()
    is_note = 0 < len(own) <= 3 and own[-1] in words.phrases("remark")
    return is_note or bool(_WIDTH.fullmatch(plain(name)))


def _require_no_slip(meaning: str, name: str, sample: Cells) -> None:
    """An error if numbers are to become a dimension whose name is a quantity's, misspelt."""
    meant = difflib.get_close_matches(meaning, ["deaths", "exposure", "population"], 1, 0.8)
    if meant and is_numeric(sample):
        raise mt.DataError(
            f"{meaning!r} is no quantity: did you mean columns={{{name!r}: {meant[0]!r}}}?",
            remedy={"columns": {name: meant[0]}},
        )


def _add_told(roles: Roles, column: int, parts: list[Any], sample: Cells, layout: Layout) -> None:
    """A column that the user has named. It replaces any other that seemed to be the same."""
    meaning = heading(parts)
    named = [part for part in parts if part in QUANTITIES]
    if named:
        meaning = attrs.evolve(meaning, quantity=named[-1])
    if label := label_above(parts, sample):
        roles.labels[label] = layout.labels(column)
    elif meaning != Heading(rest=meaning.rest):
        roles.numbers[column] = meaning
        roles.told.add(column)
    else:
        _require_no_slip(str(parts[-1]), name_of(layout.header[column]), sample)
        roles.labels[str(parts[-1])] = layout.labels(column)


def _add_guessed(
    roles: Roles, column: int, parts: list[Any], sample: Cells, layout: Layout
) -> None:
    name, meaning = name_of(layout.header[column]), heading(parts)
    label = label_above(parts, sample)
    if label and _cannot_hold(label, name, sample):
        label, meaning = None, Heading(rest=name)
    names_a_sex = meaning.sex in SEXES and meaning == Heading(sex=meaning.sex)
    if not name and column > layout.age and is_numeric(sample):
        _require_no_numbers(column, layout)
    elif not name and column > layout.age and not holds_both_sexes(pd.unique(sample)):
        if (sample != "").all():
            _add_incidental(roles, f"column {column + 1}", layout.labels(column))
    elif label or not name:
        if label := label or _unnamed_label(sample):
            is_another_group = label == "group" and label in roles.labels
            label = f"group {column + 1}" if is_another_group else label
            _add_label(roles, label, layout.labels(column), name)
    elif (
        names_a_sex and (sexes := _indicated(column, str(meaning.sex), sample, layout)) is not None
    ):
        _add_label(roles, "sex", sexes, name)
    elif (meaning.quantity not in (None, "other", "sx") and not meaning.rest) or is_numeric(sample):
        roles.numbers[column] = meaning
    elif "sex" not in roles.labels and holds_both_sexes(pd.unique(sample)):
        roles.labels["sex"] = layout.labels(column)
    else:
        _add_label(roles, name.casefold(), layout.labels(column), name)
        roles.incidental.add(name.casefold())


def _indicated(column: int, sex: str, sample: Cells, layout: Layout) -> Labels | None:
    """The sexes, if a column named for one holds 0 and 1 beside numbers that are for neither."""
    others = [heading(parts) for parts in layout.header.values()]
    has_shared_numbers = any(one.sex is None and (one.quantity or one.rest) for one in others)
    if len(pd.unique(sample)) > 2 or not has_shared_numbers:
        return None
    return sexes_of_indicator(layout.labels(column), sex)


def _cells_to_judge(column: int, sample: Cells, layout: Layout) -> Cells:
    """The sample of a column or, if that shows nothing, each of its different cells."""
    cells: Cells = sample[:, column]
    if len(cells) < len(layout.rows) and not _known(cells):
        return layout.labels(column).categories.to_numpy(dtype=object)
    return cells


def _sort_columns(roles: Roles, sample: Cells, layout: Layout, told: Told) -> None:
    renamed = {column: parts_as_told(parts, told) for column, parts in layout.header.items()}
    given = {part for parts in renamed.values() for part in parts or []}
    for column, own in layout.header.items():
        name, cells = name_of(own), _cells_to_judge(column, sample, layout)
        parts = renamed[column] or [told.heading(part) for part in own]
        is_told = renamed[column] is not None
        is_unfilled = (cells == "").all() and not heading(parts).quantity
        if column == layout.age or is_unfilled:
            continue
        if None in parts or (not is_told and (name == "n" or is_remark(name))):
            roles.ignored.append(name)
        elif is_told:
            _add_told(roles, column, parts, cells, layout)
        elif label_above(parts, cells) in given - {None}:
            roles.ignored.append(name)
        else:
            _add_guessed(roles, column, parts, cells, layout)


def _covariate(parts: list[Any], told: Told) -> Heading | None:
    """The covariate in a column, with the sex and the year that stand beside its name."""
    meaning = heading(parts)
    if name := told.covariates.get(plain(name_of(parts))):
        return Heading(name)
    names = (told.covariates.get(plain(text)) for text in [*parts, meaning.rest])
    name = next(filter(None, names), None)
    return Heading(name, meaning.sex, meaning.year) if name else None


def roles_of(layout: Layout, told: Told) -> Roles:
    """The role of each column."""
    meanings = {column: _covariate(parts, told) for column, parts in layout.header.items()}
    covariates = {column: meaning for column, meaning in meanings.items() if meaning}
    header = {column: parts for column, parts in layout.header.items() if column not in covariates}
    roles = _roles_of(attrs.evolve(layout, header=header), told)
    return attrs.evolve(roles, covariates=covariates)


def _roles_of(layout: Layout, told: Told) -> Roles:
    names = {column: name_of(parts) for column, parts in layout.header.items()}
    is_renamed = any(told.name_for(name) is not None for name in names.values())
    if not is_renamed and _is_our_own(list(names.values())):
        return _own_roles(names, layout)
    roles, sample = Roles({"age": layout.labels(layout.age), **layout.sections}), layout.sample()
    _sort_columns(roles, sample, layout, told)
    if len(roles.labels) > _MOST_LABELS:
        raise mt.DataError(f"more than {_MOST_LABELS} columns hold text: leave some out")
    for name in [name for name in roles.labels if name not in roles.incidental]:
        roles.labels[name] = filled_in(name, roles.labels, layout)
    _adopt_codes(roles, sample, layout)
    _drop_codes_beside_value(roles, layout)
    _drop_remarks(roles, len(layout.rows))
    for name in [name for name in roles.labels if name in roles.incidental]:
        roles.labels[name] = filled_in(name, roles.labels, layout)
    return roles
