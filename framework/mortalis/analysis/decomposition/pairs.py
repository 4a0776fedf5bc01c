"""Pair up populations, choose the method, and label what it finds."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.measures.evaluation import observed_for, start_of
from mortalis.errors import DataError, listing, unknown
from mortalis.extension import registry
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.labelled import labels, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import merged

Method = str | DecompositionMethod
Measure = str | Metric

_SPLITS = ("stable", "proportional")


def comparison_for(
    method: Method, measure: Measure, split: str, options: Mapping[str, Any]
) -> Comparison:
    """The plugins asked for, each with the options that it takes."""
    if split not in _SPLITS:
        raise unknown("split", split, _SPLITS)
    classes = [
        registry.plugin_class("decomposition", method),
        registry.plugin_class("metric", measure),
    ]
    for_method, for_metric = registry.route_options(options, classes)
    if shared := [name for name in for_method if name in for_metric]:
        raise DataError(
            f"both the method and the measure take {shared[0]!r}: "
            "set it through mt.method(...) or mt.metric(...)"
        )
    return Comparison(
        registry.method(method, **for_method),
        registry.metric(measure, **for_metric),
        split == "proportional",
    )


def _require_ability(comparison: Comparison, has_causes: bool) -> None:
    method, metric = comparison.method, comparison.metric

    def able(candidate: DecompositionMethod) -> bool:
        return candidate.supports(metric) and (has_causes or candidate.by_age)

    if able(method):
        return
    others = [other.name for other in registry.defaults("decomposition") if able(other)]
    measure = repr(metric) if metric.name in (method.measures or ()) else metric.name
    problem = "needs causes of death" if method.supports(metric) else f"cannot decompose {measure}"
    raise DataError(f"{method.name} {problem}: use one of {listing(others)}")


def pair_along(
    data: xr.Dataset, over: Hashable, between: Sequence[Any] | None
) -> tuple[xr.Dataset, xr.Dataset, xr.DataArray | None]:
    """Two labels of a dimension, or each of its steps; and the years between, if it is time."""
    if between is not None:
        if isinstance(between, str) or np.shape(np.array(between, dtype=object)) != (2,):
            raise DataError(f"between takes two labels of {over}: the first, then the second")
        index = data.get_index(over)
        ends = [label if label in index else labels.wanted(over, label) for label in between]
        for label in ends:
            if label not in index:
                raise unknown(str(over), label, index)
        first, second = (data.sel({over: label}) for label in ends)
        return first, second, years_between(first, second) if over == "year" else None
    if data.sizes[over] < 2:
        raise DataError(f"there is only one {over}, so nothing to compare it with")
    if over in data.indexes and data[over].dtype.kind in "iufM":
        data = data if data.indexes[over].is_monotonic_increasing else data.sortby(over)
    first, second = data.isel({over: slice(-1)}), data.isel({over: slice(1, None)})
    if over not in data.indexes:
        return first, second, None
    is_time = over == "year" and data[over].dtype.kind in "iuf"
    span = second[over] - first[over].values.astype(float) if is_time else None
    # The later end labels both, in every coordinate along this dimension.
    along = [name for name in data.coords if over in data[name].dims]
    later = second.coords.to_dataset()[[over]].coords
    return first.drop_vars(along).assign_coords(later), second, span


def years_between(first: xr.Dataset, second: xr.Dataset) -> xr.DataArray | None:
    """The years from the first to the second, if both have a `year`."""
    if any(
        "year" not in end.coords or end["year"].dtype.kind not in "iuf" for end in (first, second)
    ):
        return None
    ends = {"first": first["year"].astype(float), "second": second["year"]}
    both = merged(ends, "the two tables")
    return both["second"] - both["first"]


def paired(first: xr.Dataset, second: xr.Dataset, age: float | None = None) -> xr.Dataset:
    """Two tables with the same ages and causes in one Dataset, from a starting age."""
    if ("cause" in first.dims) != ("cause" in second.dims):
        raise DataError("only one of the two tables has causes: compare it as all_causes()")
    start = start_of(first, age)
    stored = () if start else schema.STORED
    pair = {"first": schema.sources(first, *stored), "second": schema.sources(second, *stored)}
    both = merged(pair, "the two tables")
    return both.isel(age=slice(start, None)) if start else both


def map_pairs(
    both: xr.Dataset,
    function: Callable[..., Mapping[str, Array]],
    outputs: Mapping[str, Sequence[str]],
    fills: str | None = None,
) -> xr.Dataset:
    """`apply` for a function of two `Columns` and, with `fills`, of the array for that output.

    A pair with a missing population comes out NaN.
    """
    grid = schema.Grid.of(both)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        pair = grid.columns(block, "first."), grid.columns(block, "second.")
        return function(*pair, block[f"out.{fills}"]) if fills else function(*pair)

    return apply(
        run,
        both,
        outputs,
        order=("age", "cause"),
        skip_nan=("first.ax", "second.ax"),
        in_place=fills is not None,
    )


def decompose(
    first: xr.Dataset,
    second: xr.Dataset,
    comparison: Comparison,
    age: float | None,
    span: xr.DataArray | None,
) -> Decomposition:
    """Credit measure(second) − measure(first) to ages and causes."""
    first, second = (observed_for(comparison.metric, data) for data in (first, second))
    both = paired(first, second, age)
    _require_ability(comparison, "cause" in both.dims)
    method, metric = comparison.method, comparison.metric
    dims = comparison.dims("cause" in both.dims)
    run = partial(map_pairs, both)
    outputs = {"contribution": dims, "difference": (), "residual": ()}
    totals = run(comparison.totals, outputs, fills="contribution")
    by_cause = [dim for dim in dims if dim == "cause"]
    return Decomposition._of(
        totals,
        method,
        metric.name,
        metric.units,
        span,
        components=partial(run, comparison.components, dict.fromkeys(method.parts, dims)),
        summary=partial(run, comparison.summary, dict.fromkeys(method.summaries, by_cause)),
    )
