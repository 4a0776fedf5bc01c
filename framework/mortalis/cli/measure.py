"""`mortalis measure`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click
import pandas as pd
import xarray as xr

from mortalis.analysis.measures.question import FRAMING, without_framing
from mortalis.cli import arguments, destination, layout, source, uncertainty
from mortalis.cli.destination import Destination, long_form
from mortalis.cli.source import Source
from mortalis.cli.uncertainty import Uncertainty, has_draws, named
from mortalis.extension import registry
from mortalis.labelled import assumptions
from mortalis.plotting import measures
from mortalis.plotting.draws import Spread

Options = Mapping[str, Any]


def _options_by_metric(names: Sequence[str], options: Options) -> dict[str, Options]:
    """Each option for the metrics that take it. An `until` that none takes is for them all."""
    classes = [registry.plugin_class("metric", name) for name in names]
    own, framing = without_framing(options, classes)
    routed = registry.route_options(own, classes, also_known=FRAMING)
    for name, taken in zip(names, routed, strict=True):
        registry.metric(name, **taken)  # so that a wrong value fails before the files are read
    return {name: taken | framing for name, taken in zip(names, routed, strict=True)}


def _with_limits(
    source: Source, uncertainty: Uncertainty, asked: Mapping[str, Options], age: Any
) -> Iterator[xr.Dataset]:
    """Each metric with its limits: those of `table.interval` wherever that can know them."""
    table = source.table()
    if not (uncertainty.says_how_to_draw or source.changes.are_asked_for or has_draws(table)):
        for name, options in asked.items():
            yield named(table.interval(name, age, uncertainty.level, **options), name)
        return
    drawn = uncertainty.drawn(source)
    for name, options in asked.items():
        estimate, draws = (one.measure(name, age, **options) for one in (table, drawn))
        yield named(uncertainty.around(estimate, draws), name)


def _lines(results: xr.Dataset, names: Sequence[str], notes: Sequence[str]) -> list[str]:
    frame, columns = layout.by_row(results), []
    for name in names:
        columns.append(layout.aligned(frame.filter([name, f"{name}_lower", f"{name}_upper"]), 5))
        if f"{name}_se" in frame:
            columns.append(layout.aligned(frame[[f"{name}_se"]], 3))
    lines = layout.grid(pd.concat(columns, axis=1))
    return [*lines, "", *notes] if notes else lines


def _ends(results: xr.Dataset, names: Sequence[str]) -> dict[str, float]:
    """The age at which each partial measure stops."""
    return {name: results[name].attrs["until"] for name in names if "until" in results[name].attrs}


def _has_own_until(name: str) -> bool:
    return "until" in registry.option_names(registry.plugin_class("metric", name))


def _until_columns(ends: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    """For a CSV, one column if all measures stop at the same age, and otherwise one for each."""
    ages = set(ends.values())
    if len(ends) == len(names) and len(ages) == 1:
        return {"until": ages.pop()}
    return {f"{name}_until": end for name, end in ends.items()}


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
@arguments.until_option
@click.option("--standard-errors", is_flag=True, help="Add them; the data must be counts.")
@uncertainty.options
@arguments.plugin_options("the metrics")
@source.options
@destination.options
def measure(
    source: Source,
    destination: Destination,
    uncertainty: Uncertainty,
    names: tuple[str, ...],
    ages: tuple[float, ...],
    until: float | None,
    standard_errors: bool,
    options: arguments.Pairs,
) -> None:
    """Measure the length and the inequality of life."""
    names, age = tuple(dict.fromkeys(names)), list(dict.fromkeys(ages)) or None
    given = arguments.keywords(options, until=until)
    asked = _options_by_metric(names, given)
    for_all = {} if until is None else {"until": until}
    if destination.plot and len(names) > 1:
        raise click.UsageError("--plot draws one measure: give --measure once")
    style = destination.plot_keywords(measures.plot)
    table, against = source.table(), source.against()
    asked = {name: {**taken, **for_all, **against} for name, taken in asked.items()}

    parts: Iterable[xr.Dataset]
    if uncertainty.intervals:
        parts = _with_limits(source, uncertainty, asked, age)
    else:
        parts = (table.measure(name, age, **asked[name]).to_dataset(name=name) for name in names)
    results = xr.Dataset()
    for name, part in zip(names, parts, strict=True):
        results = results.assign(part.data_vars)
        if standard_errors:
            results[f"{name}_se"] = table.standard_error(name, age, **asked[name])

    ends = _ends(results, names)
    notes = [f"{name} is until age {end:g}." for name, end in ends.items()]
    if against:
        notes.append(f"Against {source.against_in_words}.")
    if uncertainty.intervals:
        notes.append(uncertainty.note)
        results.attrs["level"] = uncertainty.level

    def rows() -> pd.DataFrame:
        # Programs read the CSV of a metric's own `-O until` without such a column.
        is_whole = until is None and assumptions.end_of(table.data) is None
        if is_whole and all(map(_has_own_until, ends)):
            return long_form(results)
        return long_form(results).assign(**_until_columns(ends, names))

    def draw() -> Any:
        name = names[0]
        values = results[name]
        if against:
            values = values.assign_attrs(against=source.against_in_words)
        if not uncertainty.intervals:
            return measures.plot(values, **style)
        if "level" in style:
            raise click.UsageError("with --intervals, give --level and not -P level")
        limits = Spread(results[f"{name}_lower"], results[f"{name}_upper"], uncertainty.level)
        return measures.plot_with_limits(values, limits, **style)

    destination.deliver(
        lambda: _lines(results, names, notes),
        lambda: results.assign_attrs(table.data.attrs),
        draw,
        rows,
    )
