"""The standard error of a metric, from its sensitivities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.closures import reach_of, spread_tail_of
from mortalis.analysis.measures.evaluation import (
    coords_of_starts,
    described,
    starts_of,
    values_from,
)
from mortalis.analysis.measures.question import Question
from mortalis.analysis.uncertainty import doubts, sampled_covariates
from mortalis.analysis.uncertainty.redrawing import require_own_counts
from mortalis.analysis.uncertainty.sampled_covariates import on_all_ages, variance_from_samples
from mortalis.errors import DataError
from mortalis.extension.metric import Metric
from mortalis.kernel import truncation
from mortalis.kernel.arrays import Array, divide, with_one_more
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.kernel.law_tail_error import responses_to_deaths
from mortalis.kernel.poisson_error import variance_terms
from mortalis.kernel.pooled_tail import pooled_ages
from mortalis.labelled import assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.blocks import checked_shape

_NUDGE = 1e-6
_NEGLIGIBLE = 0.01  # below this, the textbook formula is kept, which users can check by hand


def _ax_response(data: xr.Dataset, rule: str) -> xr.Variable:
    """d ax / d ln m₀ under the table's rule."""
    infant = xr.Variable("age", data["age"].values == 0)
    mx = data["mx"]
    if assumptions.end_of(data) is None:
        mx = mx.where(mx.variable.isel(age=-1) > 0)  # an area without deaths has no life table
    low, high = (
        build.derived_table(data, mx * (1 + step * infant), rule)["ax"].variable
        for step in (-_NUDGE, _NUDGE)
    )
    return xr.Variable(high.dims, (high - low).data / (2 * _NUDGE))


def _through_ax(metric: Metric, table: Columns, ax_response: Array, direct: Array) -> Array:
    """What ln m₀ does to the measure by moving ax, unless that is negligible beside `direct`."""
    moves = (ax_response != 0) & np.isfinite(table.width)
    effect = np.where(moves, metric.gradient(table, "ax", moves) * ax_response, 0).sum(axis=-1)
    return np.where(np.abs(effect) > _NEGLIGIBLE * np.abs(direct), effect, 0)


def _response(
    metric: Metric, whole: Columns, table: Columns, column: str, ax_response: Array | None
) -> Array:
    """d measure / d ln m as (population, cause, age), where `table` is the part measured."""
    rates = getattr(table, column)
    is_real = rates > 0
    if table.end is not None:
        is_real[..., -1] = False
    slope = checked_shape(metric.gradient(table, column, is_real), rates.shape, metric.name)
    own = np.where(is_real, slope * rates, 0).reshape(len(rates), -1, len(table.age))
    # All ages stay in, since a pooled rate can rest on deaths outside those measured.
    response = on_all_ages(own, table, whole)
    if table.age[0] == 0 and ax_response is not None:
        ax_response = with_one_more(ax_response, 0)[:, : len(table.age)]
        effect = _through_ax(metric, table, ax_response, response[..., 0].sum(axis=-1))
        shares = 1 if column == "mx" else table.cause_shares[..., 0]
        response[..., 0] += shares * effect[:, None]
    return response


def _variances_from_deaths(
    metric: Metric,
    whole: Columns,
    parts: list[Columns],
    block: Mapping[str, Array],
    data: xr.Dataset,
) -> Array:
    """The variance of the metric of each of these parts of the tables, along a last axis."""
    inputs = {name for part in parts for name in metric.inputs(part)}
    column = "mx_by_cause" if "mx_by_cause" in inputs else "mx"
    deaths = block[column.replace("mx", "deaths")]
    if whole.end is not None:
        deaths = with_one_more(deaths, 0)
    deaths = deaths.reshape(len(whole.mx), -1, len(whole.age))
    ax_response = block.get("ax response")
    responses = np.stack([_response(metric, whole, part, column, ax_response) for part in parts])
    record, spread = assumptions.of(data), spread_tail_of(data)
    age, exposure, law = whole.age, whole.exposure, record.closing_law()
    if spread is not None:
        rates = getattr(whole, column).reshape(deaths.shape)
        responses = spread.folded_responses(responses, rates, whole.ax)
        age, deaths, exposure = spread.folded_age, spread.folded(deaths), spread.folded(exposure)
    pooled = np.zeros(exposure.shape, dtype=bool)
    if law is not None:
        responses = responses_to_deaths(law, reach_of(record), responses, deaths, exposure, age)
        deaths = np.nan_to_num(deaths)
    elif whole.end is None:
        pooled = pooled_ages(deaths.sum(axis=1), exposure, age)
    terms = np.stack([variance_terms(one, deaths, pooled) for one in responses], axis=1)
    variances = terms.sum(axis=-1)
    if record.open_was_merged:
        of_open_interval = terms[..., -2:].sum(axis=-1)  # its own term, or that of the pooled ages
        doubts.of_open_share(whole, divide(of_open_interval, variances).max(axis=-1), len(age))
    return np.asarray(variances)


def standard_error(data: xr.Dataset, question: Question, age: Any) -> xr.DataArray:
    """√Σ (sensitivity·m)²/deaths, from one starting age or from each of a list.

    The error of any sampled covariate that the metric reads adds to it.
    """
    sampled = sampled_covariates.sampled(data)
    if not sampled and "deaths" not in data:
        require_own_counts(data, "a standard error")
    data, metric = question.whole_table(data, age), question.metric
    if not metric.smooth:
        raise DataError(
            f"{metric.name} is not smooth in the rates, so its sensitivities give no "
            "standard error: use table.interval, or the spread of table.resample().measure(...)"
        )
    record, has_counts = assumptions.of(data), "deaths" in data
    if has_counts:
        require_own_counts(data, "a standard error")
        record.closing_law()  # so that one which cannot be made again fails now, and not lazily
    grid, starts, several = schema.Grid.of(data), starts_of(data, age), bool(np.ndim(age))

    def compute(block: Mapping[str, Array]) -> Mapping[str, Array]:
        whole = grid.columns(block)
        measured = truncation.until(whole, question.until)
        values = values_from(metric, measured, starts)
        parts = [measured.from_age(grid.age[start]) for start in starts]
        variance = np.stack(
            [variance_from_samples(metric, whole, part, sampled, block) for part in parts], axis=-1
        )
        if has_counts:
            variance += _variances_from_deaths(metric, whole, parts, block, data)
        else:
            sampled_covariates.require_sample_alone(metric, measured, data, "a standard error")
        flag(
            (~np.isfinite(variance) & ~np.isnan(values)).any(axis=-1),
            f"{metric.name} has no standard error, so NaN,",
            "a rate rests on deaths that the table no longer holds, or a sensitivity is not "
            "finite; use age= on the whole table, or resample",
        )
        errors = np.where(np.isfinite(variance + values), np.sqrt(variance), np.nan)
        return {"value": errors if several else errors[:, 0]}

    inputs = schema.sources(data, *schema.COUNTS, *(one.error_name for one in sampled))
    if has_counts and record.ax_rule is not None and grid.age[0] == 0 and 0 in starts:
        inputs = inputs.assign({"ax response": _ax_response(data, record.ax_rule)})
    coords = coords_of_starts(data, age)
    result = apply(compute, inputs, {"value": list(coords)}, coords=coords, skip_nan=["ax"])
    name = f"standard_error_of_{metric.name}"
    return described(result["value"], name, metric.units, question.last_age(data))
