"""`mortalis measure`."""

from collections.abc import Mapping, Sequence
from typing import Any

import click
import pandas as pd
import xarray as xr

from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.errors import unknown
from mortalis.extension import registry
from mortalis.extension.metric import Metric
from mortalis.plotting import measures


def _metrics(names: Sequence[str], options: Mapping[str, Any]) -> list[Metric]:
    """Each metric, with those of the options that it takes."""
    takes = {name: registry.option_names(registry.plugin_class("metric", name)) for name in names}
    known = list(dict.fromkeys(option for taken in takes.values() for option in taken))
    for option in options:
        if option not in known:
            raise unknown("option", option, known)
    return [
        registry.metric(name, **{key: options[key] for key in taken if key in options})
        for name, taken in takes.items()
    ]


def _lines(found: xr.Dataset) -> list[str]:
    frame = layout.by_row(found)
    columns = [
        layout.aligned(frame[[name]], 3 if str(name).endswith("_se") else 5) for name in frame
    ]
    return layout.grid(pd.concat(columns, axis=1))


@click.command(epilog=source.EPILOG)
@click.option(
    "-m",
    "--measure",
    "names",
    metavar="METRIC",
    multiple=True,
    default=["life_expectancy"],
    show_default=True,
    help="A metric from `mortalis plugins`. Repeatable.",
)
@click.option(
    "--age", "ages", type=float, multiple=True, help="For those who reach this age. Repeatable."
)
@click.option("--standard-errors", is_flag=True, help="Add them; the data must be counts.")
@arguments.plugin_options("the metrics")
@source.options
@destination.options
def measure(
    source: Source,
    destination: Destination,
    names: tuple[str, ...],
    ages: tuple[float, ...],
    standard_errors: bool,
    options: list[tuple[str, str]],
) -> None:
    """Measure the length and the inequality of life."""
    metrics = _metrics(names, arguments.keywords(options))
    if destination.plot and len(metrics) > 1:
        raise click.UsageError("--plot draws one measure: give --measure once")
    style = destination.plot_keywords(measures.plot)
    table, age = source.table(), list(dict.fromkeys(ages)) or None
    found = xr.Dataset()
    for metric in metrics:
        found[metric.name] = table.measure(metric, age)
        if standard_errors:
            found[f"{metric.name}_se"] = table.standard_error(metric, age)
    destination.deliver(
        lambda: _lines(found),
        lambda: found.assign_attrs(table.data.attrs),
        lambda: measures.plot(found[metrics[0].name], **style),
    )
