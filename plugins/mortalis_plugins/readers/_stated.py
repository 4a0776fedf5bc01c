"""Life expectancies at one age, which a file states in a title, a note, a row or a column."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._blocks import text_of
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._headings import Heading, heading, without_year
from mortalis_plugins.readers._layout import Cells, Labels, Layout, each

_SYMBOL = re.compile(r"(?i)(?<![^\W_])e ?[_(]?(\d\d?)(?![^\W_]|[.,]\d)")
_AGE = re.compile(r"(?<![\w.,+])\d\d?(?![\w-]|[.,]\d)")
_YEARS_OF_LIFE = re.compile(r"(?<![\d.,])\d\d?[.,]\d+(?![\d.,]*\d)")


def age_stated(text: str) -> int | None:
    """The age of a life expectancy that is named as `e0` or `Life expectancy at 65` are."""
    # E10 is a cause of death.
    if (symbol := _SYMBOL.search(text)) and (symbol[1] == "0" or symbol[0][0] == "e"):
        return int(symbol[1])
    if heading([text]).quantity != "ex" or heading([text]).is_symbol:
        return None
    if words.mentions(text, "at_birth"):
        return 0
    age = re.search(rf"\b(?:at|age|à|a|mit|im Alter)\D{{0,5}} ({_AGE.pattern})", without_year(text))
    return int(age[1]) if age else None


def _at_age(values: Cells | float, age: int, ages: Labels) -> Cells:
    """The values in the rows of one age, and nothing in the others."""
    is_there = each(ages, lambda label: (mt.Reader.parse_age(label) or [None])[0] == age)
    return np.where(is_there, values, np.nan)


def as_expectancy(column: Column, ages: Labels) -> Column | None:
    """A column such as `e0` as the life expectancy at that age alone; None for any other."""
    if column.is_told or column.heading.is_statistic or (age := age_stated(column.name)) is None:
        return None
    named = heading([_SYMBOL.sub(" ", column.name)])
    return Column(
        column.name, Heading("ex", named.sex, named.year), _at_age(column.values, age, ages)
    )


def merged(stated: Sequence[Column], used: Sequence[Column]) -> list[Column]:
    """One column of the stated life expectancies for each population that the table has."""
    populations = {Heading("ex", one.heading.sex, one.heading.year) for one in used}
    if any(column.heading.group for column in used):
        return []
    columns: dict[Heading, Cells] = {}
    for _, meaning, values, *_ in stated:
        if meaning in populations and not np.isnan(values).all():
            columns[meaning] = np.fmax(columns.get(meaning, values), values)
    return [Column("ex", meaning, values) for meaning, values in columns.items()]


def _in_sentences(lines: Sequence[str]) -> Iterator[tuple[int, Heading, float]]:
    for line in lines:
        numbers = _YEARS_OF_LIFE.findall(line)
        if len(numbers) == 1 and (age := age_stated(line)) is not None:
            yield age, Heading("ex"), float(numbers[0].replace(",", "."))


def _in_rows(rows: Cells, layout: Layout) -> Iterator[tuple[int, Heading, float]]:
    """Those that stand under the columns of several populations."""
    for row in rows:
        places = [c for c in layout.header if c != layout.age and mt.Reader.is_number(row[c])]
        if len(places) > 1 and (age := age_stated(str(row[layout.age]))) is not None:
            for place in places:
                above = heading(layout.header[place])
                years = _YEARS_OF_LIFE.fullmatch(str(row[place]))
                if years and (above.sex or above.year) and not above.rest:
                    yield (
                        age,
                        Heading("ex", above.sex, above.year),
                        float(years[0].replace(",", ".")),
                    )


def stated_around(
    layout: Layout, labels: Mapping[str, Labels], used: Sequence[Column]
) -> list[Column]:
    """The life expectancies above, beside and below a table, where it is clear whose they are."""
    down = (own for name, own in labels.items() if name not in ("age", "cause"))
    if any(len(own.categories) > 1 for own in down):
        return []
    if any(column.heading.quantity == "ex" for column in used):
        return []
    below = layout.below()
    populations = {(column.heading.sex, column.heading.year) for column in used}
    stated = list(_in_rows(below, layout))
    if len(populations) == 1:
        sex, year = next(iter(populations))
        lines = f"{layout.title}\n{layout.margin}\n{text_of(below)}".splitlines()
        stated = [
            (age, attrs.evolve(e, sex=sex, year=year), v) for age, e, v in _in_sentences(lines)
        ]
    # Two figures for one age are those of different people.
    figures = Counter((age, meaning) for age, meaning, _ in {*stated})
    columns = [
        Column("ex", meaning, _at_age(years, age, labels["age"]))
        for age, meaning, years in stated
        if figures[age, meaning] == 1
    ]
    return merged(columns, used)
