"""`mortalis table`."""

from collections.abc import Iterator

import click
import pandas as pd
import xarray as xr

from mortalis.analysis.transform.causes import column_named
from mortalis.cli import arguments, destination, layout, source, uncertainty
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.cli.uncertainty import Uncertainty, named
from mortalis.errors import DataError
from mortalis.labelled import assumptions, schema
from mortalis.plotting import text
from mortalis.tables.life_table import LifeTable

_DECIMALS = {"mx": 6, "qx": 6, "ax": 2, "ex": 2}


def _as_text(values: pd.DataFrame, column: str, radix: float) -> pd.DataFrame:
    usual = layout.decimals_for(radix, 6) if column in schema.SCALED_BY_RADIX else 1
    return values.map(layout.fixed, decimals=_DECIMALS.get(column, usual))


def _column(data: xr.Dataset, name: str) -> xr.DataArray:
    """A column that knows where a partial table ends, for the label of its last age."""
    values, end = column_named(data, name), assumptions.end_of(data)
    return values if end is None else values.assign_attrs(until=end)


def _tables(data: xr.Dataset) -> Iterator[str]:
    ages, radix = layout.labels(_column(data, "mx"), "age"), assumptions.of(data).radix
    for place in layout.populations(data["mx"], ["age"]):
        one = data.isel(place)
        frame = pd.DataFrame({name: one.variables[name].values for name in schema.COLUMNS}, ages)
        cells = pd.concat([_as_text(frame[[name]], name, radix) for name in schema.COLUMNS], axis=1)
        yield from filter(None, [text.population(one["mx"])])
        yield from [*layout.grid(cells), ""]
    yield "; ".join(f"{name.replace('_', ' ')}: {note}" for name, note in data.attrs.items())


def _heading(values: xr.DataArray) -> str:
    quantity, end = text.quantity(values), values.attrs.get("until")
    if end is not None:
        quantity += f", in a table until age {end:g}"
    return ": ".join(filter(None, [quantity, text.population(values)]))


def _one_column(values: xr.DataArray, radix: float) -> list[str]:
    name = str(values.name)
    cells = _as_text(layout.by_population(values, "age", name), name.partition("_")[0], radix)
    return [_heading(values), "", *layout.grid(cells)]


def _with_limits(limits: xr.Dataset, name: str, radix: float) -> list[str]:
    """One column, with its limits beside it for each population."""
    estimate = limits["estimate"]
    beside = limits[["estimate", "lower", "upper"]].to_dataarray("limit").transpose(..., "limit")
    frame = layout.by_population(beside.assign_attrs(estimate.attrs), "age", name)
    return [_heading(estimate), "", *layout.grid(_as_text(frame, name.partition("_")[0], radix))]


def _abridged(table: LifeTable, group_ages: str | None) -> LifeTable:
    if group_ages is None:
        return table
    return table.abridge(arguments.group_starts(group_ages, table.data["age"].values[-1]))


@click.command(epilog=source.EPILOG)
@click.option("--show", metavar="COLUMN", help="One column alone, such as lx or dx_by_cause.")
@arguments.group_ages_option("Abridge to the intervals")
@uncertainty.options
@source.options
@destination.options
def table(
    source: Source,
    destination: Destination,
    uncertainty: Uncertainty,
    show: str | None,
    group_ages: str | None,
) -> None:
    """Build life tables."""
    if uncertainty.intervals and show is None:
        raise click.UsageError("--intervals are of one column: give --show ex, or another")
    if source.against():
        raise DataError("nothing here uses --against: add --smooth --smooth-option law=topals")
    built = _abridged(source.table(), group_ages)
    data, style = built.data, destination.plot_keywords(built.plot)
    radix = assumptions.of(data).radix
    if show is None:
        destination.deliver(
            lambda: _tables(data),
            lambda: data,
            lambda: built.plot(**style),
            lambda: built.to_dataframe().reset_index(),
        )
    elif uncertainty.intervals:
        drawn = _abridged(uncertainty.drawn(source), group_ages)
        limits = uncertainty.around(_column(data, show), _column(drawn.data, show))
        destination.deliver(
            lambda: [*_with_limits(limits, show, radix), "", uncertainty.note],
            lambda: named(limits, show).assign_attrs(data.attrs),
            lambda: drawn.plot(show, **{"level": uncertainty.level, **style}),
        )
    else:
        values = _column(data, show)
        destination.deliver(
            lambda: _one_column(values, radix),
            lambda: values.to_dataset().assign_attrs(data.attrs),
            lambda: built.plot(show, **style),
        )
