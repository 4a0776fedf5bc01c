"""The table that a command works on: which files, how to read them, and which part."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import click
import numpy as np

from mortalis import datasets
from mortalis.cli.arguments import bundle, keywords, pair_option, value
from mortalis.errors import DataError, unknown
from mortalis.parsing.spellings import parse_sex, parse_year
from mortalis.reading import read
from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.life_table import LifeTable

_EXAMPLE = "example:"

Pairs = list[tuple[str, str]]


@attrs.frozen
class Source:
    """The options that all commands with files share."""

    files: tuple[str, ...]
    select: Pairs
    pool: tuple[str, ...]
    group_causes: Pairs
    all_causes: bool
    format: str | None
    close: str | None
    columns: Pairs
    read_options: Pairs

    def table(self) -> LifeTable:
        """Read, select, pool and group, in that order."""
        table = self._read()
        for dim in dict.fromkeys(dim for dim, _ in self.select):
            table = _selected(table, dim, [text for name, text in self.select if name == dim])
        for dim in self.pool:
            table = table.pool(dim)
        if self.group_causes:
            if not isinstance(table, CauseLifeTable):
                raise DataError("these data have no causes of death: leave out --group-causes")
            groups: dict[str, list[str]] = {}
            for name, text in self.group_causes:
                groups.setdefault(name, []).extend(_labels(table, "cause", text))
            table = table.group_causes(groups)
        return (
            table.all_causes() if self.all_causes and isinstance(table, CauseLifeTable) else table
        )

    def _read(self) -> LifeTable:
        columns = {name: None if text.lower() == "none" else text for name, text in self.columns}
        flags = {"format": self.format, "close": self.close, "columns": columns or None}
        given = keywords(self.read_options, **flags)
        example = next((file for file in self.files if file.startswith(_EXAMPLE)), None)
        if example is None:
            try:
                return read(*self.files, **given)
            except DataError as error:
                raise DataError(f"{error}{_as_flags(error.remedy)}") from error
        if given or len(self.files) > 1:
            raise DataError(f"{example} is a finished table: give it alone, with no reading option")
        if (name := example.removeprefix(_EXAMPLE)) not in datasets.__all__:
            raise unknown("example", name, datasets.__all__)
        table: LifeTable = getattr(datasets, name)()
        return table


def _as_flags(remedy: Mapping[str, Any]) -> str:
    """How to write the keywords that an error advises, if it advises any."""
    flags = []
    for name, value_advised in remedy.items():
        word = "VALUE" if value_advised is ... else str(value_advised)
        if name == "columns":
            columns = {"NAME": "MEANING"} if value_advised is ... else value_advised
            flags += [f"--columns {shlex.quote(f'{key}={role}')}" for key, role in columns.items()]
        elif name in ("format", "close"):
            flags.append(f"--{name} {word}")
        else:
            flags.append(f"-R {shlex.quote(f'{name}={word}')}")
    return f" (on the command line: {'; '.join(flags)})" if flags else ""


def _find(known: Iterable[Any], dim: str, text: str) -> list[Any]:
    """The labels that a word can mean: as it is written or, failing that, more loosely."""
    parse = {"sex": parse_sex, "year": parse_year}.get(dim)
    meant = parse(text) if parse else value(text)
    return [label for label in known if str(label) == text] or [
        label for label in known if label == meant or str(label).casefold() == text.casefold()
    ]


def _known(table: LifeTable, dim: str) -> list[Any]:
    data = table.data
    dims = [*data.dims, *(name for name in data.coords if not data[name].ndim)]
    if dim not in dims:
        raise unknown("dimension", dim, dims)
    return list(np.atleast_1d(data[dim].values).tolist())


def label(table: LifeTable, dim: str, text: str) -> Any:
    """The one label of a dimension that a word stands for."""
    known = _known(table, dim)
    if len(found := _find(known, dim, text)) != 1:
        raise unknown(dim, value(text) if text.isdecimal() else text, known)
    return found[0]


def _labels(table: LifeTable, dim: str, text: str) -> list[Any]:
    """One label, several with commas between, or the numbers in a range such as `1950:1980`."""
    known = _known(table, dim)
    if _find(known, dim, text):
        return [label(table, dim, text)]
    if "," in text:
        return [one for item in text.split(",") for one in _labels(table, dim, item.strip())]
    low, colon, high = text.partition(":")
    ends = [value(low) if low else -np.inf, value(high) if high else np.inf]
    if not (colon and all(isinstance(number, int | float) for number in [*ends, *known])):
        return [label(table, dim, text)]
    if not (found := [one for one in known if ends[0] <= one <= ends[1]]):
        raise DataError(f"no {dim} lies in {text}: they run from {min(known)} to {max(known)}")
    return found


def _selected(table: LifeTable, dim: str, texts: list[str]) -> LifeTable:
    chosen = list(dict.fromkeys(one for text in texts for one in _labels(table, dim, text)))
    if dim not in table.data.dims:
        return table
    if dim == "cause":
        raise DataError("some of the causes do not make a life table: use --group-causes")
    if dim == "age" and chosen != _known(table, dim)[-len(chosen) :]:
        raise DataError(
            f"a life table needs every age from its first on: write age={min(chosen)}: "
            "with the colon, to start it there"
        )
    return table.sel({dim: chosen[0] if len(chosen) == 1 and dim != "age" else chosen})


options = bundle(
    "source",
    Source,
    click.argument("files", nargs=-1, required=True),
    pair_option(
        "-s",
        "--select",
        metavar="DIM=LABELS",
        help="Keep some populations: sex=male, year=1950,1980 or year=1950:1980. Repeatable.",
    ),
    click.option("--pool", metavar="DIM", multiple=True, help="Add up the counts along DIM."),
    pair_option("--group-causes", metavar="NAME=CAUSES", help="Merge causes into one. Repeatable."),
    click.option("--all-causes", is_flag=True, help="Ignore the causes of death."),
    click.option("--format", metavar="READER", help="The reader; by default it is recognised."),
    click.option("--close", metavar="RULE", help="How counts end at old ages: pool, or a law."),
    pair_option(
        "--columns", metavar="NAME=MEANING", help="What a column of the file holds. Repeatable."
    ),
    pair_option(
        "-R",
        "--read-option",
        "read_options",
        metavar="NAME=VALUE",
        help="Any other option for reading, such as sex=male. Repeatable.",
    ),
)

EPILOG = (
    "FILES are read together, as deaths and exposures are. A file may also be a table saved as "
    ".nc, or example:denmark or example:hungary_1966."
)
