"""The standard error of a metric, from its sensitivities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.measures.evaluation import (
    coords_of_starts,
    described,
    observed_for,
    starts_of,
    values_from,
)
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.kernel.law_tail_error import responses_to_deaths
from mortalis.kernel.poisson_error import sampling_variance
from mortalis.kernel.pooled_tail import pooled_ages
from mortalis.labelled import assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.blocks import checked_shape

_NUDGE = 1e-6
_NEGLIGIBLE = 0.01  # below this, the textbook formula is kept, which users can check by hand


def _ax_response(data: xr.Dataset, rule: str) -> xr.Variable:
    """d ax / d ln m₀ under the table's rule."""
    infant = xr.Variable("age", data["age"].values == 0)
    low, high = (
        build.derived_table(data, data["mx"] * (1 + step * infant), rule)["ax"].variable
        for step in (-_NUDGE, _NUDGE)
    )
    return xr.Variable(high.dims, (high - low).data / (2 * _NUDGE))


def _through_ax(metric: Metric, table: Columns, ax_response: Array, direct: Array) -> Array:
    """What ln m₀ does to the measure by moving ax, unless that is negligible beside `direct`."""
    moves = (ax_response != 0) & np.isfinite(table.width)
    effect = np.where(moves, metric.gradient(table, "ax", moves) * ax_response, 0).sum(axis=-1)
    return np.where(np.abs(effect) > _NEGLIGIBLE * np.abs(direct), effect, 0)


def _response(
    metric: Metric, whole: Columns, column: str, start: int, ax_response: Array | None
) -> Array:
    """d measure / d ln m, as (population, cause, age)."""
    table = whole.from_age(whole.age[start])
    rates = getattr(table, column)
    slope = checked_shape(metric.gradient(table, column, rates > 0), rates.shape, metric.name)
    own = np.where(rates > 0, slope * rates, 0).reshape(len(rates), -1, len(table.age))
    # All ages stay in, since a pooled rate can rest on deaths below the starting age.
    response = np.pad(own, [(0, 0), (0, 0), (start, 0)])
    if start == 0 and ax_response is not None:
        effect = _through_ax(metric, table, ax_response, response[..., 0].sum(axis=-1))
        shares = 1 if column == "mx" else table.cause_shares[..., 0]
        response[..., 0] += shares * effect[:, None]
    return response


def _variances(
    metric: Metric, whole: Columns, block: Mapping[str, Array], starts: list[int], law: Law | None
) -> Array:
    """The variance from each starting position, along a last axis."""
    inputs = {name for s in starts for name in metric.inputs(whole.from_age(whole.age[s]))}
    column = "mx_by_cause" if "mx_by_cause" in inputs else "mx"
    deaths = block[column.replace("mx", "deaths")].reshape(len(whole.mx), -1, len(whole.age))
    responses = np.stack(
        [_response(metric, whole, column, start, block.get("ax response")) for start in starts]
    )
    if law is None:
        pooled = pooled_ages(whole.deaths, whole.exposure, whole.age)
    else:
        responses = responses_to_deaths(law, responses, deaths, whole.exposure, whole.age)
        deaths, pooled = np.nan_to_num(deaths), np.zeros(whole.mx.shape, dtype=bool)
    return np.stack([sampling_variance(one, deaths, pooled) for one in responses], axis=-1)


def standard_error(data: xr.Dataset, metric: Metric, age: Any) -> xr.DataArray:
    """√Σ (sensitivity·m)²/deaths, from one starting age or from each of a list."""
    schema.require_counts(data, "a standard error")
    data = observed_for(metric, data)
    if not metric.smooth:
        raise DataError(
            f"{metric.name} is not smooth in the rates, so its sensitivities give no "
            "standard error: use the spread of table.resample().measure(...) instead"
        )
    record = assumptions.of(data)
    if record.closure is None:
        raise DataError(
            f"the oldest rates of this table ({data.attrs.get('closure')}) do not follow from its "
            "counts: use the table that was built from them, with age= for a later start"
        )
    law = record.closing_law()
    grid, starts, several = schema.Grid.of(data), starts_of(data, age), bool(np.ndim(age))

    def compute(block: Mapping[str, Array]) -> Mapping[str, Array]:
        whole = grid.columns(block)
        values = values_from(metric, whole, starts)
        variance = _variances(metric, whole, block, starts, law)
        flag(
            (~np.isfinite(variance) & ~np.isnan(values)).any(axis=-1),
            f"{metric.name} has no standard error, so NaN,",
            "a rate rests on deaths that the table no longer holds, or a sensitivity is not "
            "finite; use age= on the whole table, or resample",
        )
        errors = np.where(np.isfinite(variance + values), np.sqrt(variance), np.nan)
        return {"value": errors if several else errors[:, 0]}

    inputs = schema.sources(data, *schema.COUNTS)
    if record.ax_rule is not None and grid.age[0] == 0 and 0 in starts:
        inputs = inputs.assign({"ax response": _ax_response(data, record.ax_rule)})
    coords = coords_of_starts(data, age)
    result = apply(compute, inputs, {"value": list(coords)}, coords=coords, skip_nan=["ax"])
    return described(result["value"], f"standard_error_of_{metric.name}", metric.units)
