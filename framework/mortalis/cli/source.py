"""The table that a command works on, and the one that it is set against."""

import functools
from pathlib import Path
from typing import Any

import attrs
import click

from mortalis.cli import changes, reading, selecting
from mortalis.cli.arguments import Pairs, bundle, pair_option
from mortalis.cli.changes import Changes
from mortalis.cli.reading import Reading
from mortalis.errors import DataError
from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.life_table import LifeTable


@attrs.frozen(slots=False)
class Source:
    """The options that all commands with files share."""

    files: tuple[str, ...]
    reading: Reading
    select: Pairs
    pool: tuple[str, ...]
    group_causes: Pairs
    all_causes: bool
    changes: Changes
    against_files: tuple[str, ...]
    against_select: Pairs
    against_pool: tuple[str, ...]

    def table(self) -> LifeTable:
        """The table that the options describe."""
        return self._table

    @functools.cached_property
    def _table(self) -> LifeTable:
        return self.changed(self.observed)

    @functools.cached_property
    def observed(self) -> LifeTable:
        """The table as it is read, selected, pooled and grouped, with the rates of the files."""
        table = self._grouped(selecting.selected(self._whole, self.select, self.pool))
        return table if self.changes.remove_cause else self._without_causes(table)

    def changed(self, table: LifeTable) -> LifeTable:
        """The observed table, or its draws, after the changes that were asked for."""
        return self._without_causes(self.changes.applied(table, self._against))

    def against(self) -> dict[str, Any]:
        """The keyword `against` for a metric or a fit, unless the table is there to smooth by."""
        return {} if self.changes.need_against else self._against()

    @property
    def against_in_words(self) -> str:
        """What the comparison is with, for a title."""
        parts = [" and ".join(Path(file).name for file in self.against_files)]
        parts += [f"{dim} {text}" for dim, text in self.against_select]
        parts += [f"the total over {dim}" for dim in self.against_pool]
        return ", ".join(filter(None, parts))

    def _against(self) -> dict[str, LifeTable]:
        if not (self.against_files or self.against_select or self.against_pool):
            return {}
        table = reading.table_in(self.against_files, {}) if self.against_files else self._whole
        return {"against": selecting.selected(table, self.against_select, self.against_pool)}

    @functools.cached_property
    def _whole(self) -> LifeTable:
        return reading.table_in(self.files, self.reading.keywords())

    def _grouped(self, table: LifeTable) -> LifeTable:
        if not self.group_causes:
            return table
        if not isinstance(table, CauseLifeTable):
            raise DataError("these data have no causes of death: leave out --group-causes")
        groups: dict[str, list[str]] = {}
        for name, text in self.group_causes:
            groups.setdefault(name, []).extend(selecting.labels(table, "cause", text))
        return table.group_causes(groups)

    def _without_causes(self, table: LifeTable) -> LifeTable:
        if self.all_causes and isinstance(table, CauseLifeTable):
            return table.all_causes()
        return table


options = bundle(
    "source",
    Source,
    click.argument("files", nargs=-1, required=True),
    reading.options,
    pair_option(
        "-s",
        "--select",
        metavar="DIM=LABELS",
        help="Keep some populations: sex=male, year=1950,1980 or year=1950:1980. Repeatable.",
    ),
    click.option("--pool", metavar="DIM", multiple=True, help="Add up the counts along DIM."),
    pair_option("--group-causes", metavar="NAME=CAUSES", help="Merge causes into one. Repeatable."),
    click.option("--all-causes", is_flag=True, help="Ignore the causes of death."),
    changes.options,
    click.option(
        "--against",
        "against_files",
        metavar="FILE",
        multiple=True,
        help="The table that a metric compares with, or a law borrows from. Repeatable.",
    ),
    pair_option(
        "--against-select",
        metavar="DIM=LABELS",
        help="Compare with these populations, of --against or else of FILES. Repeatable.",
    ),
    click.option(
        "--against-pool",
        metavar="DIM",
        multiple=True,
        help="Compare with the sum along DIM, of --against or else of FILES.",
    ),
)

EPILOG = (
    "FILES are read together, as deaths and exposures are. A file may also be a table saved as "
    ".nc, or example:denmark or example:hungary_1966."
)
