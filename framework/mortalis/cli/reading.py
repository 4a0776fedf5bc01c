"""The files of a command, and how to read them."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import click

from mortalis import datasets
from mortalis.cli.arguments import Pairs, bundle, keywords, pair_option
from mortalis.errors import DataError, unknown
from mortalis.reading import read
from mortalis.tables.life_table import LifeTable

_EXAMPLE = "example:"
_WITH_OWN_FLAG = ("format", "close", "end")


@attrs.frozen
class Reading:
    """The options that become keywords of `mt.read`."""

    format: str | None
    close: str | None
    end: float | None
    columns: Pairs
    covariates: tuple[str, ...]
    sample_sizes: tuple[str, ...]
    read_options: Pairs

    def keywords(self) -> dict[str, Any]:
        """The keywords that were given."""
        columns = {name: None if text.lower() == "none" else text for name, text in self.columns}
        covariates = dict(map(_name_and_heading, self.covariates))
        return keywords(
            self.read_options,
            format=self.format,
            close=self.close,
            end=self.end,
            columns=columns or None,
            covariates=covariates or None,
            sample_size=self._sample_size(),
        )

    def _sample_size(self) -> str | dict[str, str] | None:
        if len(self.sample_sizes) == 1 and "=" not in self.sample_sizes[0]:
            return self.sample_sizes[0]
        return dict(map(_name_and_heading, self.sample_sizes)) or None


def _name_and_heading(text: str) -> tuple[str, str]:
    name, _, heading = text.partition("=")
    return name.strip(), heading.strip() or name.strip()


def table_in(files: Sequence[str], given: Mapping[str, Any]) -> LifeTable:
    """The table in these files, or the bundled one that `example:NAME` names."""
    example = next((file for file in files if file.startswith(_EXAMPLE)), None)
    if example is None:
        try:
            return read(*files, **given)
        except DataError as error:
            raise DataError(f"{error}{_as_flags(error.remedy)}") from error
    if given or len(files) > 1:
        raise DataError(f"{example} is a finished table: give it alone, with no reading option")
    name = example.removeprefix(_EXAMPLE)
    if name not in datasets.__all__:
        raise unknown("example", name, datasets.__all__)
    table: LifeTable = getattr(datasets, name)()
    return table


def _as_flags(remedy: Mapping[str, Any]) -> str:
    """How to write the keywords that an error advises, if it advises any."""
    flags = []
    for name, advised in remedy.items():
        word = "VALUE" if advised is ... else str(advised)
        if name == "columns":
            columns = {"NAME": "MEANING"} if advised is ... else advised
            flags += [f"--columns {shlex.quote(f'{key}={role}')}" for key, role in columns.items()]
        elif name in _WITH_OWN_FLAG:
            flags.append(f"--{name} {word}")
        else:
            flags.append(f"-R {shlex.quote(f'{name}={word}')}")
    return f" (on the command line: {'; '.join(flags)})" if flags else ""


options = bundle(
    "reading",
    Reading,
    click.option("--format", metavar="READER", help="The reader; by default it is recognised."),
    click.option("--close", metavar="RULE", help="How counts end at old ages: pool, or a law."),
    click.option("--end", type=float, metavar="AGE", help="Where a partial table's ages end."),
    pair_option(
        "--columns", metavar="NAME=MEANING", help="What a column of the file holds. Repeatable."
    ),
    click.option(
        "--covariate",
        "covariates",
        metavar="NAME[=HEADING]",
        multiple=True,
        help="A column of outside data by age, such as prevalence. Repeatable.",
    ),
    click.option(
        "--sample-size",
        "sample_sizes",
        metavar="[NAME=]HEADING",
        multiple=True,
        help="The column with the number of people behind a covariate.",
    ),
    pair_option(
        "-R",
        "--read-option",
        "read_options",
        metavar="NAME=VALUE",
        help="Any other option for reading, such as sex=male. Repeatable.",
    ),
)
