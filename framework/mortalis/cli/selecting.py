"""The labels of a table that the words of a command line stand for."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mortalis.cli.arguments import Pairs, value
from mortalis.errors import DataError, unknown
from mortalis.parsing.spellings import parse_sex, parse_year
from mortalis.tables.life_table import LifeTable


def _matches(known: Iterable[Any], dim: str, text: str) -> list[Any]:
    """The labels that a word can mean: as it is written or, failing that, more loosely."""
    if exact := [label for label in known if str(label) == text]:
        return exact
    parse = {"sex": parse_sex, "year": parse_year}.get(dim, value)
    meant = parse(text)
    return [label for label in known if label == meant or str(label).casefold() == text.casefold()]


def _known(table: LifeTable, dim: str) -> list[Any]:
    data = table.data
    dims = [*data.dims, *(name for name in data.coords if not data[name].ndim)]
    if dim not in dims:
        raise unknown("dimension", dim, dims)
    return list(np.atleast_1d(data[dim].values).tolist())


def label(table: LifeTable, dim: str, text: str) -> Any:
    """The one label of a dimension that a word stands for."""
    known = _known(table, dim)
    matches = _matches(known, dim, text)
    if len(matches) != 1:
        raise unknown(dim, value(text) if text.isdecimal() else text, known)
    return matches[0]


def labels(table: LifeTable, dim: str, text: str) -> list[Any]:
    """One label, several with commas between, or the numbers in a range such as `1950:1980`."""
    known = _known(table, dim)
    if _matches(known, dim, text):
        return [label(table, dim, text)]
    if "," in text:
        return [one for item in text.split(",") for one in labels(table, dim, item.strip())]
    low, colon, high = text.partition(":")
    ends = [value(low) if low else -np.inf, value(high) if high else np.inf]
    is_range = colon and all(isinstance(number, int | float) for number in [*ends, *known])
    if not is_range:
        return [label(table, dim, text)]
    within = [one for one in known if ends[0] <= one <= ends[1]]
    if not within:
        raise DataError(f"no {dim} lies in {text}: they run from {min(known)} to {max(known)}")
    return within


def selected(table: LifeTable, select: Pairs, pool: Iterable[str]) -> LifeTable:
    """The populations that DIM=LABELS pairs name, pooled along some dimensions."""
    for dim in dict.fromkeys(dim for dim, _ in select):
        table = _along(table, dim, [text for name, text in select if name == dim])
    for dim in pool:
        table = table.pool(dim)
    return table


def _along(table: LifeTable, dim: str, texts: list[str]) -> LifeTable:
    wanted = list(dict.fromkeys(one for text in texts for one in labels(table, dim, text)))
    if dim not in table.data.dims:
        return table
    if dim == "cause":
        raise DataError("some of the causes do not make a life table: use --group-causes")
    if dim == "age" and wanted != _known(table, dim)[-len(wanted) :]:
        raise DataError(
            f"a life table needs every age from its first on: write age={min(wanted)}: "
            "with the colon, to start it there, and stop a measure with -O until=AGE"
        )
    return table.sel({dim: wanted[0] if len(wanted) == 1 and dim != "age" else wanted})
