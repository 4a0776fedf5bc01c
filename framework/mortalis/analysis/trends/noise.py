"""Tell when a forecast rests on so few deaths that it mostly extrapolates chance.

Deaths are drawn anew from a steady version of the past, and the trend is fitted and
projected to each. So the test suits any trend, and the length of both the past and the future.
"""

from collections.abc import Mapping

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.trends import calls, fitting
from mortalis.analysis.trends.fitting import Fit
from mortalis.extension.trend import Trend
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import flag
from mortalis.kernel.trend.future import Future
from mortalis.kernel.trend.past import Past
from mortalis.labelled import assumptions

_TRIALS = 5
_NEARBY = 5  # years of age
_MANY_ZEROS = 0.05
_MATTERS = 1.0  # years of life expectancy, in most of the trials


def is_noisy(fit: Fit, year: int, from_observed: bool) -> xr.DataArray:
    """Whether chance alone moves each population's life expectancy in that year; warns if so."""
    trend, timeline, rules = fit.trend, fit.timeline, fitting.rules_of(fit.table)
    law_from = assumptions.of(fit.table).law_from
    by_law = rules.age >= (np.inf if law_from is None else law_from)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        noisy = np.zeros(len(block["mx"]), dtype=bool)
        for rows, years in fitting.rows_by_pattern(block["is used"] == 1):
            if "exposure" not in block:
                # Only many zeros among the young show that rates come from few deaths.
                young = block["mx"][rows].take(years, axis=-2)[..., : len(rules.age) // 2]
                rows = rows[(young == 0).reshape(len(rows), -1).mean(axis=-1) > _MANY_ZEROS]
            if len(rows):
                past, is_observed = fitting.past_of(block, rows, years, timeline, rules)
                steps = timeline.steps(np.array([timeline.years[years[-1]], year]))
                horizon = _Horizon(trend, int(steps[1] - steps[0]), from_observed)
                moves = _moves(horizon, past, is_observed & ~by_law)
                noisy[rows] = (~(moves <= _MATTERS)).sum(axis=0) > _TRIALS / 2
        flag(
            noisy,
            f"too few deaths for {trend.name} to reach {year}",
            f"chance alone moves its life expectancy by over {_MATTERS:g} year; "
            "pool populations, abridge the ages, fit more years or stop sooner",
        )
        return {"is noisy": noisy}

    inputs = fitting.inputs_of(fit.table).assign(fit.results[["is used"]].data_vars)
    return fitting.over_surfaces(run, inputs, trend, {"is noisy": ()})["is noisy"]


@attrs.frozen
class _Horizon:
    """A trend, and the step at which it is asked for life expectancy."""

    trend: Trend
    steps: int
    from_observed: bool

    def life_expectancy(self, past: Past) -> Array:
        """That of the forecast."""
        estimates, shape = calls.fit(self.trend, past), past.mx.shape[:-2]
        span = int(past.time[-1] - past.time[0])
        future = Future(past.age, past.width, self.steps, span=span, shape=shape, streams=None)
        last = calls.project(self.trend, estimates, future, shape)[..., -1:, :]
        if self.from_observed:
            last = last * fitting.jump(past, estimates["fitted"])[..., None, :]
        rates = np.broadcast_to(np.where(last > 0, last, np.nan), past.mx.shape)
        return np.asarray(past.life_expectancy(rates)[..., -1])


def _steady(past: Past) -> Array:
    """Rates whose ln m is a line in time, with a slope that is smooth over age."""
    log_mx, since = past.log_mx, (past.time - past.time.mean())[:, None]
    slope = (log_mx * since).sum(axis=-2, keepdims=True) / (since**2).sum()
    deaths = (np.exp(log_mx) * past.exposure).sum(axis=-2, keepdims=True)
    nearness = np.exp(-np.abs(past.age[:, None] - past.age) / _NEARBY)
    slope = ((slope * deaths) @ nearness) / (deaths @ nearness)
    return np.asarray(np.exp(log_mx.mean(axis=-2, keepdims=True) + slope * since))


def _moves(horizon: _Horizon, past: Past, is_counted: Array) -> Array:
    """(trial, population): how far new deaths move the forecast, in the group moved most."""
    # Not the fitted rates: they may have taken noise for a pattern, which would always come back.
    steady = _steady(past)
    central = horizon.life_expectancy(attrs.evolve(past, mx=steady))
    expected = np.nan_to_num(steady * past.exposure, posinf=0).clip(0, 1e15)
    moves = np.zeros((_TRIALS, len(expected)))
    for trial in range(_TRIALS):
        # One stream for each population, so that its batch makes no difference.
        deaths = np.stack([np.random.default_rng(trial).poisson(mean) for mean in expected])
        # No table has a rate of zero in its open interval.
        is_possible = (deaths > 0) | np.isfinite(past.width)
        mx = np.where(is_counted & is_possible, deaths / past.exposure, steady)
        again = horizon.life_expectancy(attrs.evolve(past, mx=mx))
        moves[trial] = np.abs(again - central).reshape(len(mx), -1).max(axis=-1)
        if ((moves[: trial + 1] <= _MATTERS).sum(axis=0) > _TRIALS / 2).all():
            break  # the other trials could not outvote these
    return moves
