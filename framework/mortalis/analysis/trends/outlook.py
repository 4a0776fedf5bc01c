"""One measure of a forecast and of its draws, without keeping all their tables."""

from typing import Any

import attrs
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.analysis.trends import forecasting
from mortalis.analysis.trends.fitting import Fit
from mortalis.analysis.uncertainty.intervals import interval
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.trend.future import BATCH

_CELLS = 4_000_000  # in one column of the tables that are in memory at a time


@attrs.frozen
class Question:
    """What is to be measured of a forecast, and how the forecast is made."""

    metric: Metric
    age: Any = None
    draws: int | None = 1000
    seed: int | None = 1
    level: float = 0.95
    jump_off: str = "fitted"

    def measured(self, table: xr.Dataset) -> xr.DataArray:
        """The measure of each table."""
        return evaluation.measure(table, self.metric, self.age)


def paths(fit: Fit, years: Array, question: Question) -> xr.DataArray | None:
    """The measure in each draw of the forecast, if draws are asked for."""
    if question.draws is None:
        return None
    draws = forecasting.draws_for(fit, question.draws, question.seed)
    assert draws is not None
    rates = fit.table["mx"]
    at_a_time = len(draws.numbers)
    if rates.chunks is None and "draw" not in rates.dims:
        cells = rates.size // rates.sizes["year"] * len(years)
        at_a_time = BATCH * max(1, _CELLS // cells // BATCH)
    parts = []
    for start in range(0, len(draws.numbers), at_a_time):
        some = attrs.evolve(draws, numbers=draws.numbers[start : start + at_a_time])
        parts.append(question.measured(forecasting.forecast(fit, years, some, question.jump_off)))
    return xr.concat(parts, "draw", coords="minimal", compat="override")


def limits(paths: xr.DataArray, level: float) -> xr.Dataset:
    """`lower` and `upper`, between which this share of the draws lie."""
    return interval(paths, level)[["lower", "upper"]]


def summary(fit: Fit, years: Array, question: Question) -> tuple[xr.Dataset, xr.DataArray | None]:
    """The `forecast` of the measure with its `lower` and `upper` limits, and the draws."""
    central = question.measured(forecasting.forecast(fit, years, None, question.jump_off))
    drawn = paths(fit, years, question)
    answer = central.to_dataset(name="forecast")
    if drawn is not None:
        answer = answer.assign(limits(drawn, question.level))
    return answer, drawn
