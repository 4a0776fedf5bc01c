"""`mortalis decompose`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import click
import numpy as np
import xarray as xr

from mortalis.analysis.decomposition.result import Decomposition
from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.destination import Destination, long_form
from mortalis.cli.selecting import label
from mortalis.cli.source import Source
from mortalis.errors import DataError, listing, unknown
from mortalis.labelled import schema
from mortalis.plotting import contributions, text
from mortalis.tables import two_tables

BROAD_AGES = (0, 1, 15, 45, 65)

_DIGITS = 4


def _compared(
    source: Source, over: str | None, between: tuple[str, str] | None, options: dict[str, Any]
) -> tuple[Decomposition, str]:
    """The decomposition, and words for what was compared."""
    if over is None and between is None and len(source.files) == 2:
        first, second = (attrs.evolve(source, files=(file,)).table() for file in source.files)
        # One year may be set against another, but it is never spread over the other file's many.
        dims = [dim for dim in schema.population_dims(first.data) if first.data.sizes[dim] == 1]
        single = {str(dim): 0 for dim in dims if second.data.sizes.get(dim) == 1}
        first, second = first.isel(single), second.isel(single)
        names = [Path(file).name for file in source.files]
        words = "from {} to {}".format(*(source.files if names[0] == names[1] else names))
        return two_tables.decompose(first, second, **options), words
    table = source.table()
    dims = schema.population_dims(table.data)
    if not dims:
        raise DataError("there is only one population: select at least two, or give two files")
    if over is None:
        raise DataError(f"say what to compare: give --over and one of {listing(dims)}")
    if over not in dims:
        raise unknown("dimension to compare over", over, dims)
    if between is not None:
        ends = [label(table, over, word) for word in between]
        return table.decompose(over, ends, **options), "from {} to {}".format(*ends)
    index = table.data.get_index(over)
    steps = index.sort_values() if index.dtype.kind in "iufM" else index
    words = "from {} to {}".format(*steps) if len(steps) == 2 else f"from each {over} to the next"
    return table.decompose(over, **options), words


def _contributions(result: Decomposition, by: str | None) -> xr.Dataset:
    """The contributions beside their components, summed as `--by` asks."""
    parts = {name: part for name, part in result.components.items() if name != "total"}
    data = xr.Dataset({"contribution": result.contribution, **parts})
    others = [dim for dim in ("age", "cause") if dim in data.dims and by not in (None, dim)]
    return data.sum(others, skipna=False, keep_attrs=True)


def _along(result: Decomposition, rows: str) -> list[str]:
    """A row for each age or cause and a column for each population, above their totals."""
    values = result.by(rows).transpose(rows, *result.difference.dims)
    frame = layout.by_population(values, rows, "contribution")
    frame.loc["difference"] = result.difference.values.ravel()
    cells = layout.aligned(frame, _DIGITS)
    cells.loc["residual"] = [f"{left:z.1e}" for left in result.residual.values.ravel()]
    return ["", *filter(None, [text.population(values)]), *layout.grid(cells)]


def _lines(result: Decomposition, by: str | None, grouped: bool) -> Iterator[str]:
    groups = [dim for dim in ("cause", "age") if dim in result.contribution.dims]
    if by is not None or len(groups) == 1:
        yield from _along(result, by or groups[0])
        return
    if not grouped:
        age = result.contribution["age"].values
        result = result.group_ages(np.union1d(age[:1], np.intersect1d(age, BROAD_AGES)))
    for place in layout.populations(result.difference, []):
        difference, residual = result.difference.isel(place), result.residual.isel(place)
        totals = f"difference {difference.item():.6g}, residual {residual.item():z.1e}"
        yield from ["", ": ".join(filter(None, [text.population(difference), totals]))]
        yield from layout.causes_by_age(result.contribution.isel(place), _DIGITS)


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
@click.option("--by", type=click.Choice(["age", "cause"]), help="Sum over the other of the two.")
@arguments.group_ages_option("Sum within the groups")
@click.option("--per-year", is_flag=True, help="Divide by the years between the populations.")
@arguments.plugin_options("the method or the measure")
@source.options
@destination.options
def decompose(
    source: Source,
    destination: Destination,
    over: str | None,
    between: tuple[str, str] | None,
    by: str | None,
    group_ages: str | None,
    per_year: bool,
    options: list[tuple[str, str]],
    **chosen: Any,
) -> None:
    """Credit a difference between populations to ages and causes."""
    style = destination.plot_keywords(contributions.plot)
    result, compared = _compared(source, over, between, arguments.keywords(options, **chosen))
    if by is not None and by not in result.contribution.dims:
        raise DataError(f"these data and this method give nothing by {by}: leave out --by")
    if group_ages is not None:
        last = result.contribution["age"].values[-1] if "age" in result.contribution.dims else 0
        result = result.group_ages(arguments.group_starts(group_ages, last))
    result = result.per_year() if per_year else result
    start = "" if chosen["age"] is None else f" at age {chosen['age']:g}"
    title = f"{text.quantity(result.difference)}{start} {compared}, by {result.method}"

    def dataset() -> xr.Dataset:
        totals = {"difference": result.difference, "residual": result.residual}
        notes = {"title": title, "method": result.method, "measure": result.measure}
        return _contributions(result, by).assign(totals).assign_attrs(notes)

    def draw() -> Any:
        axes = result.plot(**style)
        np.ravel(axes)[0].figure.suptitle(text.literal(title, 80), fontsize="medium")
        return axes

    destination.deliver(
        lambda: [title, *_lines(result, by, group_ages is not None)],
        dataset,
        draw,
        lambda: long_form(_contributions(result, by)),
    )
