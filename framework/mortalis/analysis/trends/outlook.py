"""One measure of a forecast and of its draws, without keeping all their tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.analysis.measures.question import Question, without_framing
from mortalis.analysis.trends import forecasting
from mortalis.analysis.trends.fitting import Fit
from mortalis.analysis.uncertainty.intervals import interval
from mortalis.extension import registry
from mortalis.extension.metric import Metric
from mortalis.extension.trend import Trend
from mortalis.kernel.arrays import Array
from mortalis.kernel.trend.future import BATCH

_CELLS = 4_000_000  # in one column of the tables that are in memory at a time


@attrs.frozen
class Request:
    """What is to be measured of a forecast, and how the forecast is made."""

    question: Question
    age: Any = None
    draws: int | None = 1000
    seed: int | None = 1
    level: float = 0.95
    jump_off: str = "fitted"

    def measured(self, table: xr.Dataset) -> xr.DataArray:
        """The measure of each table."""
        return evaluation.measure(table, self.question, self.age)


def plugins_for(
    trends: str | Trend | Iterable[str | Trend], measure: str | Metric, options: Mapping[str, Any]
) -> tuple[list[Trend], Question]:
    """The trends and what is asked of them, each with those of the options that it takes."""
    listed = [trends] if isinstance(trends, str | Trend) else list(trends)
    classes = [registry.plugin_class("trend", trend) for trend in listed]
    classes.append(registry.plugin_class("metric", measure))
    options, framing = without_framing(options, classes)
    *of_trends, of_metric = registry.route_options(options, classes)
    plugins = [registry.trend(trend, **own) for trend, own in zip(listed, of_trends, strict=True)]
    return plugins, Question.framed(registry.metric(measure, **of_metric), framing)


def paths(fit: Fit, years: Array, request: Request) -> xr.DataArray | None:
    """The measure in each draw of the forecast, if draws are asked for."""
    if request.draws is None:
        return None
    draws = forecasting.draws_for(fit, request.draws, request.seed)
    assert draws is not None
    rates = fit.table["mx"]
    at_a_time = len(draws.numbers)
    if rates.chunks is None and "draw" not in rates.dims:
        cells = rates.size // rates.sizes["year"] * len(years)
        at_a_time = BATCH * max(1, _CELLS // cells // BATCH)
    parts = []
    for start in range(0, len(draws.numbers), at_a_time):
        some = attrs.evolve(draws, numbers=draws.numbers[start : start + at_a_time])
        parts.append(request.measured(forecasting.forecast(fit, years, some, request.jump_off)))
    return xr.concat(parts, "draw", coords="minimal", compat="override")


def limits(paths: xr.DataArray, level: float) -> xr.Dataset:
    """`lower` and `upper`, between which this share of the draws lie."""
    return interval(paths, level)[["lower", "upper"]]


def summary(fit: Fit, years: Array, request: Request) -> tuple[xr.Dataset, xr.DataArray | None]:
    """The `forecast` of the measure with its `lower` and `upper` limits, and the draws."""
    central = request.measured(forecasting.checked_forecast(fit, years, None, request.jump_off))
    drawn = paths(fit, years, request)
    answer = central.to_dataset(name="forecast")
    if drawn is not None:
        answer = answer.assign(limits(drawn, request.level))
    return answer, drawn
