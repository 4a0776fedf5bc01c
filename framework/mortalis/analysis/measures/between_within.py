"""Split the inequality of several populations together into that between and within them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.measures.evaluation import described, flag_doubts, start_of
from mortalis.analysis.measures.question import Question
from mortalis.analysis.transform import pooling
from mortalis.errors import DataError, listing
from mortalis.extension import registry
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import flag, refuse
from mortalis.labelled import schema
from mortalis.labelled.apply import apply
from mortalis.labelled.blocks import checked_shape


def _can_split(metric: Metric) -> bool:
    return type(metric).between_within is not Metric.between_within


def _sizes(data: xr.Dataset, over: Hashable, weights: Any, start: int) -> xr.Variable:
    """The size of each group: its weight or, by age, the sum from the starting age on."""
    if weights is None and "exposure" not in data:
        raise DataError(f"this needs the size of each {over}: give weights=, or use from_counts")
    sizes = data["exposure"] if weights is None else pooling.group_weights(data, over, weights)
    if "age" in sizes.dims:
        sizes = sizes.isel(age=slice(start, None)).sum("age", skipna=False)
    return sizes.variable


def between_within(
    data: xr.Dataset, question: Question, over: str, weights: Any, age: float | None
) -> xr.Dataset:
    """The metric of the populations along `over` as one cohort, and its parts."""
    metric = question.metric
    if not _can_split(metric):
        able = [other.name for other in registry.defaults("metric") if _can_split(other)]
        raise DataError(
            f"{metric.name} does not split between and within groups: use one of {listing(able)}"
        )
    pooling.require_separate_groups(data, over)
    start = start_of(data, age)
    sizes = _sizes(question.whole_table(data, age), over, weights, start)
    data = question.table(data, age)
    inputs = schema.sources(data).isel(age=slice(start, None)).assign(sizes=sizes)
    grid = schema.Grid.of(inputs)
    names = (*metric.group_parts, "total")

    def compute(block: Mapping[str, Array]) -> Mapping[str, Array]:
        groups, everyone = grid.columns(block), block["sizes"].sum(axis=-1)
        missing = np.isnan(groups.ax[..., 0]).any(axis=-1)
        refuse(
            (everyone == 0) & ~missing,
            f"no {over} has any weight from the starting age on",
            "give weights= without ages, or start younger",
        )
        flag(np.isnan(everyone) & ~missing, "missing exposure, so NaN,", "give weights=")
        missing |= np.isnan(everyone)
        split = metric.between_within(groups, block["sizes"] / everyone[:, None])
        parts = np.stack([checked_shape(split[name], missing.shape, name) for name in names])
        undefined = ~np.isfinite(parts).all(axis=0)
        each = [groups[:, group] for group in range(data.sizes[over])]
        flag_doubts(metric, each, np.where(undefined & ~missing, np.nan, 0))
        return dict(zip(names, np.where(undefined | missing, np.nan, parts), strict=True))

    shared = [name for name in inputs.data_vars if over not in inputs[name].dims]
    inputs = inputs.assign(
        {n: inputs[n].expand_dims({over: data.sizes[over]}).variable for n in shared}
    )
    result = apply(compute, inputs, dict.fromkeys(names, ()), core=(over, "cause", "age"))
    labelled = {
        name: described(
            result[name], f"{name}_{metric.name}", metric.units, question.last_age(data)
        )
        for name in names
    }
    return result.assign(labelled)
