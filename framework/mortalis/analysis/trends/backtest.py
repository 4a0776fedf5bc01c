"""Forecast years that are known, and see how far off each trend is."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.analysis.transform import selection
from mortalis.analysis.trends import fitting, forecasting, outlook, series
from mortalis.analysis.trends.fitting import Fit
from mortalis.analysis.trends.outlook import Request
from mortalis.analysis.trends.timeline import Timeline
from mortalis.errors import DataError
from mortalis.extension.trend import Trend
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments


@attrs.frozen
class Trial:
    """What is held out of a table, and what is fitted."""

    holdout: Any
    ages: Any
    exclude: Any


def compare_trends(
    data: xr.Dataset, trends: Sequence[Trend], trial: Trial, request: Request
) -> xr.Dataset:
    """`rank` and the errors of each trend in each population."""
    names = [trend.name for trend in trends]
    names = [repr(trend) if names.count(trend.name) > 1 else trend.name for trend in trends]
    if not trends or len(set(names)) < len(names):
        raise DataError("give a list of trends to compare, each once")
    arguments.require_free(data, "trend", "draw")
    evaluation.start_of(data, request.age)  # one age, not a list
    table = series.for_trends(data, trends, trial.ages)
    timeline, years = Timeline.of(table, trial.exclude).with_last_held_out(trial.holdout)
    held_out = selection.by_label(table, {"year": years.tolist()})
    observed = request.measured(held_out)

    scores = xr.concat(
        [
            _scores(fitting.fit(table, trend, timeline), years, held_out["mx"], observed, request)
            for trend in trends
        ],
        "trend",
        coords="minimal",
        compat="override",
    ).assign_coords(trend=names)
    error = scores["error"]
    better = (error.rename(trend="rival") < error).sum("rival")
    rank = (better + 1).where(error.notnull()).transpose(*error.dims).drop_attrs()
    until = request.question.last_age(table)
    notes: Mapping[str, Any] = {
        "measure": request.question.metric.name,
        "age": table["age"].values[0].item() if request.age is None else request.age,
        **({} if until is None else {"until": until}),
        "held_out": f"{years[0]} to {years[-1]}",
        "level": request.level,
    }
    return scores.assign(rank=rank)[["rank", *scores.data_vars]].assign_attrs(notes)


def _scores(
    fit: Fit, years: Array, rates: xr.DataArray, observed: xr.DataArray, request: Request
) -> xr.Dataset:
    central = forecasting.forecast(fit, years, None, request.jump_off)
    miss = request.measured(central) - observed
    scores = {"error": abs(miss).mean("year"), "bias": miss.mean("year")}
    paths = outlook.paths(fit, years, request)
    if paths is not None:
        limits = outlook.limits(paths, request.level)
        is_inside = (limits["lower"] <= observed) & (observed <= limits["upper"])
        width = (limits["upper"] - limits["lower"]).where(observed.notnull())
        scores["coverage"] = is_inside.where(width.notnull()).mean("year")
        scores["width"] = width.mean("year")
    log_miss: Any = np.log(central["mx"] / rates.where(rates > 0))
    scores["log_rate_error"] = abs(log_miss).mean(["year", "age"])
    return xr.Dataset(scores).drop_attrs()
