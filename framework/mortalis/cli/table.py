"""`mortalis table`."""

from collections.abc import Iterator

import click
import pandas as pd
import xarray as xr

from mortalis.analysis.transform.causes import column_named
from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.labelled import assumptions, schema
from mortalis.plotting import text

_DECIMALS = {"mx": 6, "qx": 6, "ax": 2, "ex": 2}


def _as_text(values: pd.DataFrame, column: str, radix: float) -> pd.DataFrame:
    usual = layout.decimals_for(radix, 6) if column in schema.SCALED_BY_RADIX else 1
    return values.map(layout.fixed, decimals=_DECIMALS.get(column, usual))


def _tables(data: xr.Dataset) -> Iterator[str]:
    ages, radix = layout.labels(data["mx"], "age"), assumptions.of(data).radix
    for place in layout.populations(data["mx"], ["age"]):
        one = data.isel(place)
        frame = pd.DataFrame({name: one.variables[name].values for name in schema.COLUMNS}, ages)
        cells = pd.concat([_as_text(frame[[name]], name, radix) for name in schema.COLUMNS], axis=1)
        yield from filter(None, [text.population(one["mx"])])
        yield from [*layout.grid(cells), ""]
    yield "; ".join(f"{name.replace('_', ' ')}: {note}" for name, note in data.attrs.items())


def _one_column(values: xr.DataArray, radix: float) -> list[str]:
    name = str(values.name)
    cells = _as_text(layout.by_population(values, "age", name), name.partition("_")[0], radix)
    heading = ": ".join(filter(None, [text.quantity(values), text.population(values)]))
    return [heading, "", *layout.grid(cells)]


@click.command(epilog=source.EPILOG)
@click.option("--show", metavar="COLUMN", help="One column alone, such as lx or dx_by_cause.")
@arguments.group_ages_option("Abridge to the intervals")
@source.options
@destination.options
def table(
    source: Source, destination: Destination, show: str | None, group_ages: str | None
) -> None:
    """Build life tables."""
    found = source.table()
    if group_ages is not None:
        found = found.abridge(arguments.group_starts(group_ages, found.data["age"].values[-1]))
    data, options = found.data, destination.plot_keywords(found.plot)
    if show is None:
        destination.deliver(
            lambda: _tables(data),
            lambda: data,
            lambda: found.plot(**options),
            lambda: found.to_dataframe().reset_index(),
        )
    else:
        values = column_named(data, show)
        destination.deliver(
            lambda: _one_column(values, assumptions.of(data).radix),
            lambda: values.to_dataset().assign_attrs(data.attrs),
            lambda: found.plot(show, **options),
        )
