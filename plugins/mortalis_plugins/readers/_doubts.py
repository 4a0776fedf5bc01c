"""Tables that can be read, but that may not mean what they are taken to."""

import re
from collections.abc import Sequence

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._contents import Contents
from mortalis_plugins.readers._headings import without_year, year_in
from mortalis_plugins.readers._layout import listed
from mortalis_plugins.readers._scales import is_head_count
from mortalis_plugins.readers._unused import resembles

_MOST_COMPARED = 50


def _is_named_as_a_cause(name: str) -> bool:
    is_a_code = re.search(r"\b[A-Z]\d\d", name) or re.fullmatch("[A-Za-z]", name)
    return bool(is_a_code) or words.mentions(name, "a_cause")


def warn_of_populations(used: Sequence[Column], source: mt.Reader.Source) -> None:
    """Warn if rates that will be added up as causes differ as little as those of countries do."""
    rates = [column for column in used if column.heading.quantity == "mx"]
    names = dict.fromkeys(column.heading.rest for column in rates)
    # A total beside them shows whether they add up.
    if len(names) < 2 or "" in names or any(map(_is_named_as_a_cause, names)):
        return
    alike = [resembles(column, rates[0]) for column in rates[1:_MOST_COMPARED]]
    if np.mean(alike) > 0.5:
        source.warn(
            f"the rates under {listed(names, 4)} are added up as causes of death, but look like "
            'those of whole populations: give across="region" or the like if they are, or '
            'across="cause" if not'
        )


def warn_of_causes(used: Sequence[Column], source: mt.Reader.Source) -> None:
    """Warn if probabilities or survivors that will each make a table are named for causes."""
    groups = dict.fromkeys(column.heading.group for column in used)
    causes = [name for name in groups if words.mentions(name, "a_cause")]
    if len(causes) > 1:
        source.warn(
            f"{listed(causes, 4)} each get a life table of their own: causes of death need deaths "
            'or rates, so give those, or give across="group" if they are populations'
        )


def warn_of_part_years(
    contents: Contents, used: Sequence[Column], source: mt.Reader.Source
) -> None:
    """Warn if the deaths of a month, a week or a quarter will be divided by a whole year lived."""
    parts = [name for name in contents.roles.labels if name in words.phrases("part_of_year")]
    has_deaths = any(column.heading.quantity == "deaths" for column in used)
    people = [column for column in used if column.heading.quantity == "exposure"]
    if parts and has_deaths and all(map(is_head_count, people)):
        source.warn(
            f"the deaths are by {parts[0]}, but a population counts as a whole year lived: sum the "
            f"deaths by year, or give each {parts[0]}'s person-years in a column named exposure"
        )


def warn_of_two_dates(contents: Contents, used: Sequence[Column], source: mt.Reader.Source) -> None:
    """Warn if a title has a period and a single year, and the table deaths and a head count."""
    title = contents.layout.title
    dates = [year_in(title), year_in(without_year(title))]
    periods = [date for date in dates if isinstance(date, str)]
    is_dated = "year" in contents.roles.labels or any(column.heading.year for column in used)
    if is_dated or len(periods) != 1 or None in dates:
        return
    year = next(date for date in dates if isinstance(date, int))
    first, last = periods[0].split("-")
    is_within = int(first) <= year <= int(first[: -len(last)] + last)
    has_deaths = any(column.heading.quantity == "deaths" for column in used)
    people = [column for column in used if column.heading.quantity == "exposure"]
    if is_within and has_deaths and people and is_head_count(people[0]):
        source.warn(
            f"its title names both {periods[0]} and {year}: if those are the years of the deaths "
            "and of the population, put them in the headings; if the population is the "
            "person-years of the deaths, name it exposure"
        )
