"""`mortalis forecast`."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import click
import pandas as pd
import xarray as xr

from mortalis.analysis.trends import backtest, fitting, forecasting, outlook
from mortalis.analysis.trends.outlook import Question
from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.errors import DataError, listing
from mortalis.extension import registry
from mortalis.extension.metric import Metric
from mortalis.extension.trend import Trend
from mortalis.plotting import measures, trends


def _plugins(
    names: Sequence[str], measure: str, options: Mapping[str, Any]
) -> tuple[list[Trend], Metric]:
    """The trends and the metric, each with those of the options that it takes."""
    classes = [registry.plugin_class("trend", name) for name in names]
    classes.append(registry.plugin_class("metric", measure))
    *of_trends, of_metric = registry.route_options(options, classes)
    plugins = [registry.trend(name, **own) for name, own in zip(names, of_trends, strict=True)]
    return plugins, registry.metric(measure, **of_metric)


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


def _title(question: Question, first_age: float, subject: str) -> str:
    age = first_age if question.age is None else question.age
    title = f"{question.metric.name} from age {age:g}, all causes: {subject}"
    if question.draws is None:
        return title
    return f"{title}; {100 * question.level:g}% limits of {question.draws} draws"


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
    plugins, metric = _plugins(names, measure, arguments.keywords(options))
    question = Question(metric, age, draws or None, seed, level, jump_off)
    style = destination.plot_keywords(trends.fan if holdout is None else measures.plot)
    left_out, data = _years(exclude), source.table().data
    if holdout is not None:
        trial = backtest.Trial(holdout, ages, left_out)
        _deliver_test(
            destination, backtest.compare_trends(data, plugins, trial, question), question, style
        )
    else:
        fit = fitting.fit_trend(data, plugins[0], ages, left_out)
        _deliver_forecast(destination, fit, to, question, style, rates)


def _deliver_test(
    destination: Destination, scores: xr.Dataset, question: Question, style: Mapping[str, Any]
) -> None:
    title = _title(question, scores.attrs["age"], f"errors in {scores.attrs['held_out']}")
    error = scores["error"].assign_attrs(long_name="mean error", units=question.metric.units)
    destination.deliver(
        lambda: _score_lines(scores.transpose(..., "trend"), title),
        lambda: scores,
        lambda: measures.plot(error, **{"x": "trend", **style}),
    )


def _deliver_forecast(
    destination: Destination,
    fit: fitting.Fit,
    to: int | None,
    question: Question,
    style: Mapping[str, Any],
    as_rates: bool,
) -> None:
    years = fit.timeline.years_until(to)
    summary = functools.cache(lambda: outlook.summary(fit, years, question))
    title = _title(question, fit.table["age"].values[0], fit.trend.name)

    def results() -> xr.Dataset:
        if as_rates:
            table = forecasting.forecast(fit, years, None, question.jump_off)
            return table[["mx"]].transpose(..., "year", "age")
        notes = {"trend": fit.trend.name, "measure": question.metric.name, "level": question.level}
        return summary()[0].transpose(..., "year").assign_attrs(notes)

    def lines() -> list[str]:
        if as_rates:
            return layout.grid(layout.by_row(results()).map("{:.6g}".format))
        return _forecast_lines(results(), title)

    def draw() -> Any:
        answer, paths = summary()
        observed = question.measured(fit.table)
        return trends.fan(observed, answer["forecast"], paths, question.level, **style)

    destination.deliver(lines, results, draw)
