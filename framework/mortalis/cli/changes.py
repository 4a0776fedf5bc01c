"""What a command does to a table's rates before it uses them."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import attrs
import click

from mortalis.cli import selecting
from mortalis.cli.arguments import Pairs, bundle, keywords, pair_option, value
from mortalis.errors import DataError
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.kernel.fit import traits
from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.life_table import LifeTable

Against = Callable[[], Mapping[str, LifeTable]]


@attrs.frozen
class Changes:
    """The options that change rates."""

    smooth: bool
    smooth_options: Pairs
    split_ages: bool
    extend: float | None
    extend_options: Pairs
    remove_cause: tuple[str, ...]

    def __attrs_post_init__(self) -> None:
        if self.smooth_options and not self.smooth:
            raise click.UsageError("--smooth-option needs --smooth")
        if self.extend_options and self.extend is None:
            raise click.UsageError("--extend-option needs --extend AGE")

    @property
    def are_asked_for(self) -> bool:
        """Whether any of the options is given."""
        return any([self.smooth, self.split_ages, self.extend is not None, self.remove_cause])

    @property
    def need_against(self) -> bool:
        """Whether a law borrows its shape from the table in `--against`."""
        return _is_relational(self.smooth_options)

    def applied(self, table: LifeTable, against: Against) -> LifeTable:
        """Smooth, extend, split and remove, in that order, so that laws see the observed ages."""
        if self.smooth:
            table = table.smooth(**_for_law(self.smooth_options, against))
        if self.extend is not None:
            table = table.extend(self.extend, **keywords(self.extend_options))
        if self.split_ages:
            table = table.split_ages()
        for text in self.remove_cause:
            table = _removed(table, text)
        return table


def _is_relational(options: Pairs) -> bool:
    law = dict(options).get("law")
    plugin = None if law is None else registry.plugin_class("law", law)
    return plugin is not None and issubclass(plugin, Law) and traits.is_relational(plugin)


def _for_law(options: Pairs, against: Against) -> dict[str, Any]:
    given = keywords(options)
    return given | dict(against()) if _is_relational(options) else given


def _removed(table: LifeTable, text: str) -> LifeTable:
    """The table without the causes in `CAUSES` or `CAUSES=FRACTION`."""
    if not isinstance(table, CauseLifeTable):
        raise DataError("these data have no causes of death: leave out --remove-cause")
    names, equals, number = text.rpartition("=")
    if not equals:
        return table.remove_cause(selecting.labels(table, "cause", text))
    fraction = value(number.strip()) if number.strip() else None
    if not isinstance(fraction, Real):
        raise DataError(f"cannot read the fraction in {text!r}: write {names}=0.5 to remove half")
    return table.remove_cause(selecting.labels(table, "cause", names.strip()), float(fraction))


options = bundle(
    "changes",
    Changes,
    click.option("--smooth", is_flag=True, help="Smooth the rates, by default with a P-spline."),
    pair_option(
        "--smooth-option",
        "smooth_options",
        metavar="NAME=VALUE",
        help="Such as law=topals or ages=30,89. Repeatable.",
    ),
    click.option("--extend", type=float, metavar="AGE", help="Carry the tables on to this age."),
    pair_option(
        "--extend-option",
        "extend_options",
        metavar="NAME=VALUE",
        help="Such as law=gompertz or ages=60,84. Repeatable.",
    ),
    click.option("--split-ages", is_flag=True, help="Split groups of ages into single years."),
    click.option(
        "--remove-cause",
        metavar="CAUSES[=FRACTION]",
        multiple=True,
        help="Take away a cause, or a fraction of it: cancer=0.5. Repeatable.",
    ),
)
