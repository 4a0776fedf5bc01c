"""Fit a trend to every population of a table."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.trends import calls, series
from mortalis.analysis.trends.timeline import FEWEST_YEARS, Timeline
from mortalis.errors import DataError
from mortalis.extension.trend import Trend
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.kernel.faults import flag
from mortalis.kernel.trend.past import Past, deviance_residuals
from mortalis.kernel.trend.tables import Rules, stand_in_exposure
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.blocks import BlockFunction
from mortalis.labelled.progress import progress

PARAMETER = "parameter."  # before the name of each, which could otherwise be one of ours


@attrs.frozen(eq=False)
class Fit:
    """A trend, the all-cause table that it was fitted to, and what came of it."""

    trend: Trend
    table: xr.Dataset
    timeline: Timeline
    results: xr.Dataset


def dims_of(trend: Trend, axes: tuple[str, ...]) -> tuple[str, ...]:
    """The table's dimensions for some of a trend's axes."""
    return tuple(str(trend.over) if axis == "group" else axis for axis in axes)


def rules_of(data: xr.Dataset) -> Rules:
    """How the table makes its columns from rates."""
    record = assumptions.of(data)
    return Rules(data["age"].values.astype(float), record.end, record.ax_rule)


def rows_by_pattern(is_used: Array) -> Iterator[tuple[Array, Array]]:
    """The populations that have the same years, and those years' positions, if they are enough."""
    patterns, which = np.unique(is_used, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if pattern.sum() >= FEWEST_YEARS:
            yield np.flatnonzero(which.ravel() == number), np.flatnonzero(pattern)


def fit_trend(data: xr.Dataset, trend: Trend, ages: Any, exclude: Any) -> Fit:
    """The trend, fitted to these ages of a table and to all its years but some."""
    table = series.for_trends(data, [trend], ages)
    return fit(table, trend, Timeline.of(table, exclude))


def fit(data: xr.Dataset, trend: Trend, timeline: Timeline) -> Fit:
    """Fit an all-cause table whose years are in order."""
    _require_groups(data, trend)
    surface = calls.axes(trend)
    by_age = tuple(axis for axis in surface if axis != "year")
    parameters = {PARAMETER + name: axes for name, axes in calls.declared_parameters(trend).items()}
    outputs = {
        **parameters,
        **dict.fromkeys(["fitted", "residuals"], surface),
        **dict.fromkeys(["last mx", "last ax", "jump"], by_age),
        "is used": ("year",),
        "converged": (),
    }
    core = dims_of(trend, surface)
    size_of = {axis: data.sizes[dim] for axis, dim in zip(surface, core, strict=True)}
    rules = rules_of(data)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        count = len(block["mx"])
        results = {
            name: np.full((count, *(size_of[axis] for axis in axes)), np.nan)
            for name, axes in outputs.items()
        }
        is_used = _usable_years(block["ax"], timeline, trend)
        for rows, years in rows_by_pattern(is_used):
            past, is_observed = past_of(block, rows, years, timeline, rules)
            results["last ax"][rows] = block["ax"][rows].take(years[-1], axis=-2)
            for name, values in _results_for(trend, past, is_observed).items():
                results[name][rows] = _spread_over_years(values, years, outputs[name], size_of)
        flag(
            results["converged"] == 0,
            f"{trend.name} did not converge",
            "its forecast is unreliable; with few deaths, abridge the ages or pool populations",
        )
        done(count * size_of["year"] * size_of.get("group", 1))
        return results | {"is used": is_used}

    with progress(data, f"fitting {trend.name}") as done:
        results = over_surfaces(run, inputs_of(data), trend, outputs)
    return Fit(trend, data, timeline, results.assign(converged=results["converged"] == 1))


def inputs_of(data: xr.Dataset) -> xr.Dataset:
    """The variables that `past_of` reads."""
    inputs = data[["mx", "ax", "exposure" if "exposure" in data else "Lx"]]
    if "sex" not in data.coords:
        return inputs
    sex = data.variables["sex"]
    return inputs.assign(male=(sex.dims, labels.share_of_males(sex.values)))


def over_surfaces(
    function: BlockFunction,
    inputs: xr.Dataset,
    trend: Trend,
    outputs: Mapping[str, tuple[str, ...]],
) -> xr.Dataset:
    """`apply` for a function of arrays that have the trend's axes, as have its `outputs`."""
    core = dims_of(trend, calls.axes(trend))
    rows = 2 * BLOCK // math.prod(inputs.sizes[dim] for dim in core) + 1
    named = {name: dims_of(trend, axes) for name, axes in outputs.items()}
    return apply(function, inputs, named, core=core, rows=rows)


def _require_groups(data: xr.Dataset, trend: Trend) -> None:
    over: Hashable | None = trend.over
    if over is None:
        return
    others = [str(dim) for dim in schema.population_dims(data) if dim not in ("year", "draw")]
    if over not in others or data.sizes[over] < 2:
        choice = f"name it with over=, one of: {', '.join(others)}" if others else "it has none"
        raise DataError(
            f"{trend.name} fits two groups or more together, but the table has no such dimension "
            f"{over!r}: {choice}",
            remedy={"over": ...},
        )


def _usable_years(ax: Array, timeline: Timeline, trend: Trend) -> Array:
    """(population, year): the years to fit, less those that a population or any group lacks."""
    is_known = ~np.isnan(ax[..., 0]).reshape(len(ax), -1, len(timeline.years))
    is_used = is_known.all(axis=1) & timeline.is_fitted
    # A population that is missing altogether was reported when its table was built.
    flag(
        (is_used.sum(axis=-1) < FEWEST_YEARS) & is_known.any(axis=(1, 2)),
        f"fewer than {FEWEST_YEARS} years to fit {trend.name} to, so NaN,",
        "the others are missing" + ("" if trend.over is None else " in one group or more"),
    )
    return np.asarray(is_used)


def past_of(
    block: Mapping[str, Array], rows: Array, years: Array, timeline: Timeline, rules: Rules
) -> tuple[Past, Array]:
    """These populations of a block in these years, and where they had any exposure."""

    def column(name: str) -> Array:
        return block[name][rows].take(years, axis=-2)

    mx, ax, has_counts = column("mx"), column("ax"), "exposure" in block
    exposure = column("exposure") if has_counts else stand_in_exposure(mx, column("Lx"), rules.age)
    is_observed = exposure > 0
    male = block["male"][rows] if "male" in block else np.full(len(rows), 0.5)
    male = np.expand_dims(male, tuple(range(male.ndim, mx.ndim - 1)))
    steps = timeline.steps(timeline.years[years])
    past = Past(
        rules.age,
        rules.width,
        steps - steps[-1],
        mx,
        # Where nobody was exposed the table still has a rate, from a law or from other ages.
        np.where(is_observed, exposure, 1),
        has_counts,
        expectancy=lambda rates: rules.life_expectancy(rates, mx, ax, male),
    )
    return past, is_observed


def jump(past: Past, fitted: Array) -> Array:
    """The observed rates of the last year over the fitted ones. A zero does not last for ever."""
    return np.asarray(np.exp(past.log_mx[..., -1, :]) / fitted[..., -1, :])


def _results_for(trend: Trend, past: Past, is_observed: Array) -> dict[str, Array]:
    estimates = calls.fit(trend, past)
    mx, fitted = past.mx, estimates["fitted"]
    if past.has_counts:
        residuals = deviance_residuals(past.deaths, fitted * past.exposure)
    else:
        residuals = np.log(np.where(mx > 0, mx, np.nan) / fitted)
    return {
        **{PARAMETER + name: estimates[name] for name in trend.parameters},
        "fitted": fitted,
        "residuals": np.where(is_observed, residuals, np.nan),
        "converged": estimates["converged"],
        "last mx": mx[..., -1, :],
        "jump": jump(past, fitted),
    }


def _spread_over_years(
    values: Array, years: Array, axes: tuple[str, ...], size_of: Mapping[str, int]
) -> Array:
    """The values on all of the table's years, with NaN in those that were not fitted."""
    if "year" not in axes:
        return values
    spread = np.full((len(values), *(size_of[axis] for axis in axes)), np.nan)
    axis = 1 + axes.index("year")
    np.moveaxis(spread, axis, 0)[years] = np.moveaxis(values, axis, 0)
    return spread
