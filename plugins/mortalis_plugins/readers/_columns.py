"""Settle what each column of numbers holds, in the light of the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._headings import (
    SEXES,
    Heading,
    sex_in,
    sexes_in,
    trimmed,
    without_sexes,
)
from mortalis_plugins.readers._labels import sexes_by_letter
from mortalis_plugins.readers._layout import Cells, Labels

_BY_CAUSE = ("deaths", "mx")
_OF_POPULATIONS = ("qx", "lx", "exposure")  # which no cause has a column of
_LONGEST_LIFE = 150
_CODE = re.compile(r"[A-Z]{2,3}")
# Select rates, as q[x] and q[x]+1, and columns for a later age, as l(x+2).
_NOT_AT_AGE_X = re.compile(r"(?<![^\W_])[qplmd]_?(?:\[x|[({]?x ?\+ ?\d)")
_INITIAL = re.compile(r"[A-Za-z](?: ?\(x\))?")
_LETTERS = {letter: f"{letter}x" for letter in "qlLTedmap"}


class Column(NamedTuple):
    """A column of numbers."""

    name: str
    heading: Heading
    values: Cells
    is_told: bool = False  # by the user, so that no guess may change its meaning
    place: int = 0

    def holding(self, quantity: str | None, **changes: Any) -> "Column":
        return self._replace(heading=attrs.evolve(self.heading, quantity=quantity, **changes))


Part = tuple[Mapping[str, Labels], list[Column]]
"""Rows of labels, and the columns of numbers that go with them."""


def is_second_choice(column: Column) -> bool:
    """Whether a name, such as `q[x]` or `ASMR`, may mean other rates than the table's own."""
    if column.is_told or not column.heading.quantity:
        return False
    return bool(_NOT_AT_AGE_X.search(column.name)) or words.mentions(column.name, "second_choice")


def _is_a_radix(first: float) -> bool:
    """Whether survivors could start here: at 1, 1,000, 100,000 or the like."""
    return bool(first > 0 and np.log10(first) % 1 == 0)


def _are_survivors(values: Cells) -> bool:
    return _is_a_radix(values[0]) and values[1:2].sum() <= values[0] > values[-1:].sum()


def _is_survival_from_birth(values: Cells) -> bool:
    """Whether probabilities of surviving start at 1 and only fall, until they start at 1 again."""
    rises_to = values[1:][np.diff(values) > 0]
    return bool(len(values) > 3 and values[0] == 1 > values[1] and (rises_to == 1).all())


def _fractions(column: Column) -> Cells:
    return column.values / max(column.heading.per or 1, 1)


def _are_table_deaths(deaths: Column, survivors: list[Column]) -> bool:
    """Whether deaths are the differences of the survivors, and so not observed ones."""
    return any(
        len(lx.values) > 2 and np.allclose(deaths.values[:2], -np.diff(lx.values[:3]), atol=1.01)
        for lx in survivors
    )


def _meaning(column: Column, given: Counter[str | None], survivors: list[Column]) -> str | None:
    """What a symbol stands for, beside the quantities `given`; "unused" if nothing of use."""
    quantity = column.heading.quantity
    if column.is_told and quantity not in ("nx", "dx", "sx"):
        return quantity
    if quantity == "other":
        return "unused"
    if quantity == "sx":  # survivors in French, but elsewhere a ratio of them
        return "lx" if not given["lx"] and _are_survivors(column.values) else "unused"
    if quantity in ("lx", "Lx"):
        survivors = [one for one in survivors if one.heading.rest == column.heading.rest]
        spelt_alike = len(survivors) > 1 and not (given["lx"] and given["Lx"])
        if spelt_alike:  # tables print l before L, which does not start at the radix
            return "lx" if column is survivors[0] or _are_survivors(column.values) else "Lx"
        if len(survivors) == 1 and not given["lx"] and _is_a_radix(np.fmax.reduce(column.values)):
            return "lx"
    is_dx_and_ex = column.heading.is_symbol and {*given} - {None} == {"dx", "ex"}
    if quantity == "ex" and (is_dx_and_ex or (column.values > _LONGEST_LIFE).any()):
        return "unused" if given["exposure"] else "exposure"
    if quantity in ("nx", "px"):
        if quantity == "px" and _is_survival_from_birth(column.values):
            return "unused" if given["lx"] else "lx"
        counts_people = (_fractions(column) > 1).any()
        if counts_people:
            return "unused" if given["exposure"] or given["lx"] else "exposure"
        return "px" if quantity == "px" and not given["qx"] else "unused"
    # Beside survivors, deaths are those of the life table and not observed ones.
    if quantity == "dx":
        return "unused" if given["lx"] or given["qx"] or given["deaths"] else "deaths"
    if quantity == "deaths" and given["lx"] and not (given["exposure"] or given["nx"]):
        return "unused"
    return quantity


def with_symbols_read(columns: list[Column]) -> list[Column]:
    """Tell lx from Lx, dx from deaths and ex from exposure, which letter case cannot be left to."""
    given = Counter(column.heading.quantity for column in columns)
    is_life_table = any(given[quantity] for quantity in ("qx", "lx", "Lx", "px"))
    # Actuaries' D(x), N(x), M(x) and a(x) are discounted sums and annuities.
    if is_life_table and given["nx"] and given["dx"] > 1:
        columns = [column for column in columns if column.heading.quantity not in ("mx", "ax")]
    survivors = [column for column in columns if column.heading.quantity in ("lx", "Lx")]
    deaths = [column for column in columns if column.heading.quantity == "deaths"]
    if any(not column.is_told and _are_table_deaths(column, survivors) for column in deaths):
        # Then its "population" or "person-years" are those of the life table too.
        counts = ("deaths", "exposure")
        columns = [one for one in columns if one.is_told or one.heading.quantity not in counts]
    useful = []
    for column in columns:
        quantity = _meaning(column, given, survivors)
        if quantity == "px":
            useful.append(column._replace(values=1 - _fractions(column)).holding("qx", per=None))
        elif quantity != "unused":
            useful.append(column.holding(quantity))
    return useful


def _divide_total(parts: list[Column], total: Column, said_to_be_deaths: bool) -> bool:
    """Whether columns divide a total: all of it, or part of it if they are said to be deaths."""
    if not parts:
        return False
    sum_of_parts = np.nansum([part.values for part in parts], axis=0)
    within_total = not (sum_of_parts > total.values).any()
    if said_to_be_deaths and total.heading.quantity == "deaths" and within_total:
        return True
    adds_up = np.isclose(sum_of_parts.sum(), np.nansum(total.values), rtol=0.01)
    return len(parts) > 1 and bool(adds_up)


def _named(columns: list[Column]) -> list[Column]:
    """The columns to use among those whose heading names a quantity."""
    kept = []
    qualified = defaultdict(list)  # such as "cancer deaths"
    for column in columns:
        if column.heading.quantity and column.heading.rest:
            qualified[column.heading.quantity].append(column)
        elif column.heading.quantity:
            kept.append(column)
    totals = {column.heading.quantity: column for column in kept}
    for quantity, parts in qualified.items():
        if quantity not in _BY_CAUSE:
            if quantity not in totals and len(parts) == 1:
                kept.append(parts[0].holding(quantity, rest=""))
        elif any(part.is_told for part in parts):
            kept += parts if len(parts) > 1 else [parts[0].holding(quantity, rest="")]
        elif quantity in totals:
            if _divide_total(parts, totals[quantity], said_to_be_deaths=True):
                kept += parts
        elif len(parts) > 1:  # "cancer deaths" alone are not all deaths
            kept += parts
    return kept


def _as_causes(kept: list[Column], candidates: list[Column], default: str | None) -> list[Column]:
    """The candidates as causes, if they divide the deaths or the rates among the kept columns."""
    if any(column.heading.rest for column in kept):
        return []
    said_to_be_deaths = len(candidates) > 1 and default == "deaths"
    for total in kept:
        quantity = total.heading.quantity
        if quantity in _BY_CAUSE and _divide_total(candidates, total, said_to_be_deaths):
            return [column.holding(quantity) for column in candidates]
    return []


def may_be_rates(values: Cells) -> bool:
    """Whether numbers are too small, and too far from whole, to be taken for counts."""
    return bool(np.nanmax(values, initial=0) < 2 and (values % 1 > 0).any())


def _by_default(unnamed: list[Column], default: str | None, has_exposure: bool) -> list[Column]:
    """Columns that name no quantity, where nothing else gives deaths or rates."""
    if len(unnamed) == 1 and unnamed[0].heading.rest:
        # One column alone may be anything, so it has to be named.
        return [] if has_exposure or not default else [unnamed[0].holding(default, rest="")]
    if has_exposure and default in (None, "exposure"):
        values = np.concatenate([column.values for column in unnamed])
        default = None if may_be_rates(values) else "deaths"
    if not default:
        return []
    if default in ("deaths", "exposure"):  # which a share or a rate is not
        unnamed = [column for column in unnamed if (column.heading.per or 0) <= 1]
    if default in _BY_CAUSE:
        return [column.holding(default) for column in unnamed]
    return [column.holding(default, rest="", group=column.heading.rest) for column in unnamed]


def _outnumber_deaths(columns: list[Column], people: Column) -> bool:
    """Whether counts are too many to be the deaths of these people, as their subgroups are."""
    if people.heading.per or len(people.values) < 4:
        return False
    shares = np.nansum([column.values for column in columns], axis=0) > 0.5 * people.values
    return bool(shares.mean() > 0.9)


def _without_rivals(columns: list[Column]) -> list[Column]:
    """The columns, less those that only seem to be what the user says another one is."""
    told = [column.heading for column in columns if column.is_told]
    claimed = {(meaning.quantity, meaning.rest) for meaning in told}
    return [
        column
        for column in columns
        if column.is_told or (column.heading.quantity, column.heading.rest) not in claimed
    ]


def _without_second_choices(columns: list[Column]) -> list[Column]:
    """The columns less those of doubtful names, if the others give mortality without them."""
    plainly_named = [column for column in columns if not is_second_choice(column)]
    given = {column.heading.quantity for column in plainly_named if not column.heading.rest}
    return plainly_named if given & {"mx", "qx", "lx"} else columns


def _one_population(columns: list[Column], default: str | None) -> list[Column]:
    """The columns of one sex and year, with `rest` left only where it names a cause."""
    columns = [column for column in columns if column.is_told or not column.heading.is_statistic]
    columns = [one for one in columns if one.is_told or not words.begins_with(one.name, "of_which")]
    columns = _without_second_choices(columns)
    columns = _without_rivals(with_symbols_read(_without_rivals(columns)))
    kept = _named(columns)
    unnamed = [column for column in columns if not column.heading.quantity]
    if causes := _as_causes(kept, [column for column in unnamed if column.heading.rest], default):
        return kept + causes
    given = {column.heading.quantity for column in kept}
    if given - {"exposure", "ex"} or not unnamed or default in given - {"exposure"}:
        return kept
    people = [column for column in kept if column.heading.quantity == "exposure"]
    if people and default != "deaths" and _outnumber_deaths(unnamed, people[0]):
        return kept
    return kept + _by_default(unnamed, default, has_exposure="exposure" in given)


def _may_be_a_name(column: Column) -> bool:
    """Whether what was read as a year, a sex or a quantity may be just part of a cause's name."""
    heading = column.heading
    if column.is_told:
        return False
    if heading.quantity in (None, "deaths") and heading.rest and not heading.is_statistic:
        return not heading.per and heading != Heading(rest=heading.rest)
    return len(column.name) == 1 and heading != Heading(rest=column.name)


def _with_names_of_causes(columns: list[Column]) -> list[Column]:
    """Among causes, `Influenza 1918`, `Other deaths`, `F` and `1` are causes too."""
    plain_names = sum(column.heading == Heading(rest=column.name) for column in columns)
    doubtful = sum(_may_be_a_name(column) and column.heading != Heading() for column in columns)
    is_life_table = any(column.heading.quantity in ("qx", "lx") for column in columns)
    if plain_names < doubtful or is_life_table:
        return columns
    return [
        column._replace(heading=Heading(rest=column.name)) if _may_be_a_name(column) else column
        for column in columns
    ]


def _letter_of(column: Column) -> str:
    """The name of a column less its sex and year: `q` for `q.male`."""
    letters = re.findall(r"(?<![^\W_])[A-Za-z](?![^\W_])", column.name)
    meaning = column.heading
    has_more = meaning.quantity or len(meaning.rest.strip(".")) > 1
    if column.is_told or has_more or len(letters) != 1:
        return column.name if len(column.name) > 1 else ""
    return str(letters[0])


def _has_sexes(columns: list[Column]) -> bool:
    return {*SEXES} <= {column.heading.sex for column in columns}


def _as_symbol(column: Column, letter: str) -> Column:
    # Alone, m and T have been taken for the males and the total.
    sex = column.heading.sex if len(column.name) > 1 else None
    return column.holding(_LETTERS[letter], rest="", sex=sex, is_symbol=True)


def _with_letters_read(columns: list[Column]) -> list[Column]:
    """`q`, `l`, `e` and the like as symbols, and `H` and `F` as sexes, where they come together."""
    letters = [_letter_of(column) for column in columns]
    given = {*letters} & _LETTERS.keys()
    if given & {"q", "l"} and (len(given) > 1 or {*letters} <= {"q"} or _has_sexes(columns)):
        return [
            _as_symbol(column, letter) if letter in given else column
            for column, letter in zip(columns, letters, strict=True)
        ]
    initials = [column.heading.rest or (column.heading.sex or " ")[0] for column in columns]
    sexes = sexes_by_letter(initials)
    if not sexes or any(len(initial) > 1 for initial in initials):
        return columns
    return [
        column.holding(column.heading.quantity, sex=sexes[initial.casefold()], rest="")
        if initial.casefold() in sexes
        else column
        for column, initial in zip(columns, initials, strict=True)
    ]


def _without_stray_initial(columns: list[Column]) -> list[Column]:
    """A lone `w`, `M` or `f(x)` beside named quantities as an unknown column, and not as a sex."""
    sexed = [column for column in columns if column.heading.sex in SEXES]
    if len(sexed) != 1 or sexed[0].is_told or not _INITIAL.fullmatch(sexed[0].name):
        return columns
    if not {column.heading.quantity for column in columns} & {"deaths", "mx", "qx", "lx"}:
        return columns
    return [
        one._replace(heading=Heading(rest=one.name)) if one is sexed[0] else one for one in columns
    ]


def _with_sexes_read(columns: list[Column]) -> list[Column]:
    """The sexes, in the light of those of the other columns."""
    meanings = [column.heading for column in columns]
    sexes = [one.sex or sex_in(one.rest) or min(sexes_in(one.rest), default="") for one in meanings]
    if all(sexes) and {*SEXES} <= {*sexes}:
        # As in "Canada males" and "Canada females": no list of causes has a sex in every name.
        return [
            column.holding(one.quantity, sex=sex, rest=trimmed(without_sexes(one.rest)))
            for column, one, sex in zip(columns, meanings, sexes, strict=True)
        ]
    named = {sex for sex in SEXES if any(one.sex == sex for one in meanings)}
    if not named:
        # With no other sex beside it, "total" is that of the causes.
        return [column.holding(column.heading.quantity, sex=None) for column in columns]
    if len(named) > 1 and not any(one.quantity for one in meanings):
        # A column for those of unknown sex belongs to no table.
        return [column for column in columns if column.heading.sex or not column.heading.rest]
    quantities = Counter(one.quantity for one in meanings)
    if len(named) == 1 and quantities["qx"] == quantities["lx"] == 1:
        # One life table, in which only some headings say whose it is.
        return [column.holding(column.heading.quantity, sex=min(named)) for column in columns]
    return columns


def _with_groups(columns: list[Column]) -> list[Column]:
    """With `Urban` and `Rural` as populations, if each has its own q, survivors or exposure."""
    named = [c.heading for c in columns if c.heading.quantity and not c.heading.is_statistic]
    for quantity in _OF_POPULATIONS:
        groups = {meaning.rest for meaning in named if meaning.quantity == quantity}
        if len(groups) > 1 and "" not in groups and all(one.rest in groups for one in named):
            # Beside a sex or a year that tells them apart, "Table 1" and "Table 2" add nothing.
            told_apart = {(one.sex, one.year) for one in named}
            is_needed = len({(one.sex, one.year, one.rest) for one in named}) > len(told_apart)
            return [
                column.holding(
                    column.heading.quantity, rest="", group=column.heading.rest if is_needed else ""
                )
                if column.heading.rest in groups
                else column
                for column in columns
            ]
    return columns


def _with_codes_read(columns: list[Column]) -> list[Column]:
    """`SE`, `CI` and `ESP` as places and not as statistics, where other such codes stand beside."""
    named = [column.heading for column in columns if column.heading.rest]
    codes = [meaning for meaning in named if _CODE.fullmatch(meaning.rest)]
    if 2 * len(codes) <= len(named) or all(meaning.is_statistic for meaning in codes):
        return columns
    return [
        column.holding(column.heading.quantity, is_code=True) if column.heading in codes else column
        for column in columns
    ]


def _without_total_of_years(columns: list[Column]) -> list[Column]:
    """The columns less a `Total` or an `Average` that stands beside those of single years."""
    if sum(bool(column.heading.year) and not column.heading.quantity for column in columns) < 2:
        return columns
    return [column for column in columns if column.is_told or column.heading != Heading()]


def columns_to_use(columns: list[Column], default: str | None) -> list[Column]:
    """The columns to use, each with its quantity, which is `default` where nothing names one."""
    columns = _with_codes_read(_without_stray_initial(_with_letters_read(columns)))
    columns = _with_groups(_with_sexes_read(_with_names_of_causes(columns)))
    populations = defaultdict(list)
    for column in _without_total_of_years(columns):
        populations[column.heading.sex, column.heading.year, column.heading.group].append(column)
    return [column for own in populations.values() for column in _one_population(own, default)]
