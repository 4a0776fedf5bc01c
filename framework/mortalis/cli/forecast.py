"""`mortalis forecast`."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import click
import pandas as pd
import xarray as xr

from mortalis.analysis.trends import backtest, fitting, forecasting, outlook
from mortalis.analysis.trends.outlook import Request
from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.errors import DataError, listing
from mortalis.plotting import measures, trends


def _years(texts: Sequence[str]) -> list[int]:
    """The years in words such as `1918`, `2020,2021` and `1939:1945`."""
    years: list[int] = []
    for word in (word.strip() for text in texts for word in text.split(",")):
        ends = word.split(":")
        if len(ends) > 2 or not all(end.isdecimal() and len(end) <= 4 for end in ends):
            raise DataError(f"cannot read the years {word!r}: write 2020,2021 or 1939:1945")
        years += range(min(map(int, ends)), max(map(int, ends)) + 1)
    return years


def _forecast_lines(answer: xr.Dataset, title: str) -> list[str]:
    return [title, *layout.grid(layout.aligned(layout.by_row(answer), 4))]


def _score_lines(scores: xr.Dataset, title: str) -> list[str]:
    frame = layout.by_row(scores)
    ranks = frame.pop("rank").map(lambda rank: layout.fixed(rank, 0))
    columns = [layout.aligned(frame[[name]], 3) for name in frame]
    return [title, *layout.grid(pd.concat([ranks, *columns], axis=1))]


def _title(request: Request, age: float, until: float | None, subject: str) -> str:
    span = f"from age {age:g}" if until is None else f"from age {age:g} until {until:g}"
    title = f"{request.question.metric.name} {span}, all causes: {subject}"
    if request.draws is None:
        return title
    return f"{title}; {100 * request.level:g}% limits of {request.draws} draws"


@click.command(epilog=source.EPILOG)
@click.option("--to", type=int, metavar="YEAR", help="The last year to forecast.")
@click.option(
    "--trend",
    "names",
    metavar="TREND",
    multiple=True,
    default=["lee_carter"],
    show_default=True,
    help="A trend from `mortalis plugins`. Repeatable with --holdout.",
)
@click.option("--holdout", type=int, metavar="YEARS", help="Test on the last YEARS instead.")
@click.option(
    "-m",
    "--measure",
    metavar="METRIC",
    default="life_expectancy",
    show_default=True,
    help="What to report.",
)
@click.option("--age", type=float, help="For those who reach this age.")
@arguments.until_option
@click.option("--rates", is_flag=True, help="Give the central death rates instead of a measure.")
@click.option("--ages", type=float, nargs=2, metavar="FIRST LAST", help="Fit only these ages.")
@click.option(
    "--exclude", metavar="YEARS", multiple=True, help="Do not fit 2020,2021 or 1939:1945."
)
@click.option(
    "--draws", type=click.IntRange(0), default=1000, show_default=True, help="0 for no limits."
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="Of the draws.")
@click.option("--level", type=float, default=0.95, show_default=True, help="Of the limits.")
@click.option(
    "--jump-off",
    type=click.Choice(["fitted", "observed"]),
    default="fitted",
    show_default=True,
    help="The last rates, from which the change goes on.",
)
@arguments.plugin_options("the trend or the metric")
@source.options
@destination.options
def forecast(
    source: Source,
    destination: Destination,
    to: int | None,
    names: tuple[str, ...],
    holdout: int | None,
    measure: str,
    age: float | None,
    until: float | None,
    rates: bool,
    ages: tuple[float, float] | None,
    exclude: tuple[str, ...],
    draws: int,
    seed: int,
    level: float,
    jump_off: str,
    options: list[tuple[str, str]],
) -> None:
    """Forecast mortality, or test trends on the last years."""
    if (to is None) == (holdout is None):
        raise click.UsageError("give --to YEAR to forecast, or --holdout YEARS to test")
    if holdout is None and len(names) > 1:
        raise click.UsageError(f"a forecast takes one --trend, not {listing(names)}")
    if holdout is not None and rates:
        raise click.UsageError("--rates needs --to, not --holdout")
    keywords = {**arguments.keywords(options, until=until), **source.against()}
    plugins, question = outlook.plugins_for(names, measure, keywords)
    request = Request(question, age, draws or None, seed, level, jump_off)
    style = destination.plot_keywords(trends.fan if holdout is None else measures.plot)
    left_out, data = _years(exclude), source.table().data
    if holdout is not None:
        trial = backtest.Trial(holdout, ages, left_out)
        scores = backtest.compare_trends(data, plugins, trial, request)
        _deliver_test(destination, scores, request, style)
    else:
        fit = fitting.fit_trend(data, plugins[0], ages, left_out)
        _deliver_forecast(destination, fit, to, request, style, rates)


def _deliver_test(
    destination: Destination, scores: xr.Dataset, request: Request, style: Mapping[str, Any]
) -> None:
    notes = scores.attrs
    title = _title(request, notes["age"], notes.get("until"), f"errors in {notes['held_out']}")
    error = scores["error"].assign_attrs(
        long_name="mean error", units=request.question.metric.units
    )
    destination.deliver(
        lambda: _score_lines(scores.transpose(..., "trend"), title),
        lambda: scores,
        lambda: measures.plot(error, **{"x": "trend", **style}),
    )


def _deliver_forecast(
    destination: Destination,
    fit: fitting.Fit,
    to: int | None,
    request: Request,
    style: Mapping[str, Any],
    as_rates: bool,
) -> None:
    years = fit.timeline.years_until(to)
    summary = functools.cache(lambda: outlook.summary(fit, years, request))
    age = fit.table["age"].values[0] if request.age is None else request.age
    until = request.question.last_age(fit.table)
    title = _title(request, age, until, fit.trend.name)

    def results() -> xr.Dataset:
        if as_rates:
            table = forecasting.checked_forecast(fit, years, None, request.jump_off)
            return table[["mx"]].transpose(..., "year", "age")
        notes = {
            "trend": fit.trend.name,
            "measure": request.question.metric.name,
            "level": request.level,
            **({} if until is None else {"until": until}),
        }
        return summary()[0].transpose(..., "year").assign_attrs(notes)

    def lines() -> list[str]:
        if as_rates:
            return layout.grid(layout.by_row(results()).map("{:.6g}".format))
        return _forecast_lines(results(), title)

    def draw() -> Any:
        answer, paths = summary()
        observed = request.measured(fit.table)
        return trends.fan(observed, answer["forecast"], paths, request.level, **style)

    destination.deliver(lines, results, draw)
