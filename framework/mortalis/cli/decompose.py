"""`mortalis decompose`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import click

from mortalis.analysis.decomposition.result import Decomposition
from mortalis.cli import arguments, destination, source, uncertainty
from mortalis.cli.decomposition_report import Report
from mortalis.cli.destination import Destination, long_form
from mortalis.cli.selecting import label
from mortalis.cli.source import Source
from mortalis.cli.uncertainty import Uncertainty
from mortalis.errors import DataError, listing, unknown
from mortalis.labelled import schema
from mortalis.plotting import contributions, text
from mortalis.tables import two_tables
from mortalis.tables.life_table import LifeTable


@attrs.frozen(slots=False)
class _Comparison:
    """What is to be set against what, and how the result is to be summed."""

    source: Source
    over: str | None
    between: tuple[str, str] | None
    options: dict[str, Any]
    group_ages: str | None
    per_year: bool

    @functools.cached_property
    def _files(self) -> list[Source] | None:
        """A source for each of two files, if they are to be compared and not read together."""
        if self.over is not None or self.between is not None or len(self.source.files) != 2:
            return None
        return [attrs.evolve(self.source, files=(file,)) for file in self.source.files]

    def of(self, table_of: Callable[[Source], LifeTable]) -> Decomposition:
        """The decomposition of the tables, or of their draws."""
        if self._files is None:
            result = self._along(table_of(self.source))
        else:
            result = self._of_two(*map(table_of, self._files))
        if self.group_ages is not None:
            has_ages = "age" in result.contribution.dims
            last = result.contribution["age"].values[-1] if has_ages else 0
            result = result.group_ages(arguments.group_starts(self.group_ages, last))
        return result.per_year() if self.per_year else result

    def _of_two(self, first: LifeTable, second: LifeTable) -> Decomposition:
        # One year may be set against another, but it is never spread over the other file's many.
        dims = [dim for dim in schema.population_dims(first.data) if first.data.sizes[dim] == 1]
        single = {str(dim): 0 for dim in dims if second.data.sizes.get(dim) == 1}
        options = self.options | self.source.against()
        return two_tables.decompose(first.isel(single), second.isel(single), **options)

    def _along(self, table: LifeTable) -> Decomposition:
        dims = schema.population_dims(table.data)
        if not dims:
            raise DataError("there is only one population: select at least two, or give two files")
        if self.over is None:
            raise DataError(f"say what to compare: give --over and one of {listing(dims)}")
        if self.over not in dims:
            raise unknown("dimension to compare over", self.over, dims)
        ends = self.between and [label(table, self.over, word) for word in self.between]
        return table.decompose(self.over, ends, **self.options | self.source.against())

    def title(self, result: Decomposition) -> str:
        """The measure, what is compared with what, and the method."""
        notes, age = result.difference.attrs, self.options.get("age")
        compared = notes["compared"]
        if self._files is not None:
            paths = self.source.files
            names = [Path(path).name for path in paths]
            compared = "from {} to {}".format(*(paths if names[0] == names[1] else names))
        start = "" if age is None else f" at age {age:g}"
        against = f", against {self.source.against_in_words}" if self.source.against() else ""
        quantity = text.quantity(result.difference)
        return f"{quantity}{start} {compared}{against}; method: {notes['method_title']}"


@click.command(
    epilog=f"{source.EPILOG} Without --over, the second of two files is set against the first."
)
@click.option("--over", metavar="DIM", help="Compare the populations along DIM: year, sex ...")
@click.option(
    "--between",
    nargs=2,
    metavar="FIRST SECOND",
    help="Two labels of DIM; the difference is SECOND minus FIRST. By default, each step.",
)
@click.option("--method", default="horiuchi", show_default=True, help="A decomposition plugin.")
@click.option(
    "-m",
    "--measure",
    metavar="METRIC",
    default="life_expectancy",
    show_default=True,
    help="What to decompose.",
)
@click.option("--age", type=float, help="For those who reach this age.")
@arguments.until_option
@click.option("--by", type=click.Choice(["age", "cause"]), help="Sum over the other of the two.")
@arguments.group_ages_option("Sum within the groups")
@click.option("--per-year", is_flag=True, help="Divide by the years between the populations.")
@click.option("--totals", is_flag=True, help="Give a CSV the difference and the residual too.")
@uncertainty.options
@arguments.plugin_options("the method or the measure")
@source.options
@destination.options
def decompose(
    source: Source,
    destination: Destination,
    uncertainty: Uncertainty,
    over: str | None,
    between: tuple[str, str] | None,
    by: str | None,
    group_ages: str | None,
    per_year: bool,
    totals: bool,
    options: arguments.Pairs,
    **flags: Any,
) -> None:
    """Credit a difference between populations to ages and causes."""
    style = destination.plot_keywords(contributions.plot)
    keywords = arguments.keywords(options, **flags)
    comparison = _Comparison(source, over, between, keywords, group_ages, per_year)
    result = comparison.of(Source.table)
    if by is not None and by not in result.contribution.dims:
        raise DataError(f"these data and this method give nothing by {by}: leave out --by")
    drawn = comparison.of(uncertainty.drawn) if uncertainty.intervals else None
    report = Report(result, drawn, uncertainty, by, comparison.title(result))
    destination.deliver(
        lambda: report.lines(is_grouped=group_ages is not None),
        lambda: report.dataset(with_totals=True),
        lambda: report.figure(style),
        lambda: long_form(report.dataset(with_totals=totals)),
    )
