"""Pair up populations, choose the method, and label what it finds."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct.covariates import MORTALITY
from mortalis.analysis.decomposition import ends
from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.decomposition.with_covariates import WithCovariates
from mortalis.analysis.measures.evaluation import start_of
from mortalis.analysis.measures.question import FRAMING, Question, without_framing
from mortalis.errors import DataError, listing, unknown
from mortalis.extension import registry
from mortalis.extension.decomposition import DecompositionMethod, covariate_inputs
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.labelled import assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Assumptions
from mortalis.labelled.inputs import merged

Method = str | DecompositionMethod
Measure = str | Metric

_SPLITS = ("stable", "proportional")


def comparison_for(
    method: Method, measure: Measure, split: str, options: Mapping[str, Any]
) -> tuple[Comparison, Question]:
    """The plugins asked for, each with the options that it takes."""
    if split not in _SPLITS:
        raise unknown("split", split, _SPLITS)
    classes = [
        registry.plugin_class("decomposition", method),
        registry.plugin_class("metric", measure),
    ]
    options, framing = without_framing(options, classes)
    for_method, for_metric = registry.route_options(options, classes, also_known=FRAMING)
    if shared := [name for name in for_method if name in for_metric]:
        raise DataError(
            f"both the method and the measure take {shared[0]!r}: "
            "set it through mt.method(...) or mt.metric(...)"
        )
    plugin, metric = registry.method(method, **for_method), registry.metric(measure, **for_metric)
    if "until" in for_metric and not plugin.supports(metric):
        # A method that knows only the plain metric can have it of the tables cut at that age.
        framing["until"] = for_metric.pop("until")
        metric = registry.metric(measure, **for_metric)
    return Comparison(plugin, metric, split == "proportional"), Question.framed(metric, framing)


def _require_ability(comparison: Comparison, has_causes: bool, is_partial: bool) -> None:
    method, metric = comparison.method, comparison.metric

    def able(candidate: DecompositionMethod) -> bool:
        # Those who outlive a partial table have no cause to be credited to.
        by_cause_alone = has_causes and not is_partial
        return candidate.supports(metric) and (candidate.by_age or by_cause_alone)

    if able(method):
        return
    others = [other.name for other in registry.defaults("decomposition") if able(other)]
    if not method.supports(metric):
        measure = repr(metric) if metric.name in (method.measures or ()) else metric.name
        problem = f"cannot decompose {measure}"
    else:
        problem = "needs causes of death at all ages" if has_causes else "needs causes of death"
    raise DataError(f"{method.name} {problem}: use one of {listing(others)}")


def paired(first: xr.Dataset, second: xr.Dataset, age: float | None = None) -> xr.Dataset:
    """Two tables with the same ages and causes in one Dataset, from a starting age."""
    if ("cause" in first.dims) != ("cause" in second.dims):
        raise DataError("only one of the two tables has causes: compare it as all_causes()")
    end, other_end = assumptions.end_of(first), assumptions.end_of(second)
    if end != other_end:
        earlier = min(age for age in (end, other_end) if age is not None)
        raise DataError(
            f"one table ends at {earlier:g} and the other goes on: give until={earlier:g}",
            remedy={"until": earlier},
        )
    start = start_of(first, age)
    stored = schema.STORED if start == 0 and end is None else ()
    pair = {"first": schema.sources(first, *stored), "second": schema.sources(second, *stored)}
    both = merged(pair, "the two tables")
    covariates = tuple(one for one in assumptions.covariates_of(first) if one.name in second)
    assumptions.attach(both, Assumptions(end=end, covariates=covariates))
    return both.isel(age=slice(start, None)) if start else both


def map_pairs(
    both: xr.Dataset,
    function: Callable[..., Mapping[str, Array]],
    outputs: Mapping[str, Sequence[str]],
    fills: str | None = None,
    coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """`apply` for a function of two `Columns` and, with `fills`, of the array for that output.

    A pair with a missing population comes out NaN.
    """
    grid = schema.Grid.of(both)
    in_place = fills is not None and not grid.ends and not coords

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        pair = grid.columns(block, "first."), grid.columns(block, "second.")
        results = function(*pair, block[f"out.{fills}"]) if in_place else function(*pair)
        return grid.without_end(results, outputs)

    return apply(
        run,
        both,
        outputs,
        coords=coords,
        order=("age", "cause"),
        skip_nan=("first.ax", "second.ax"),
        in_place=in_place,
    )


def require_fixed(question: Question, *tables: xr.Dataset) -> None:
    """An error if the tables that are compared would each meet another part of `against`."""
    for dim in () if question.against is None else question.against.dims:
        labels_met = [table[dim].values for table in tables if dim in table.coords]
        differ = any(not np.array_equal(labels_met[0], other) for other in labels_met[1:])
        if dim not in ("age", "cause") and differ:
            raise not_held_fixed(dim)


def not_held_fixed(dim: Hashable) -> DataError:
    """The error for an `against` that varies along what is compared."""
    return DataError(
        f"the table in against= is held fixed, so it cannot vary by {dim} as well: select one {dim}"
    )


def covariates_read(metric: Metric, both: xr.Dataset) -> tuple[str, ...]:
    """The covariates that the metric reads, seen on a made-up table so that none is computed."""
    grid = schema.Grid.of(both)
    if not grid.covariates:
        return ()
    made_up = {
        str(name): np.full([1, *(both.sizes[dim] for dim in schema.core_dims(str(name)))], 0.01)
        for name in both.data_vars
    }
    with np.errstate(all="ignore"):
        return covariate_inputs(metric, grid.columns(made_up, "first."))


def decompose_along(
    data: xr.Dataset,
    over: Hashable,
    between: Sequence[Any] | None,
    comparison: Comparison,
    question: Question,
    age: float | None,
) -> Decomposition:
    """Compare two labels of a dimension, or each of its steps."""
    schema.require_population_dim(data, over)
    if question.against is not None and over in question.against.dims:
        raise not_held_fixed(over)
    return decompose_ends(ends.along(data, over, between), comparison, question, age)


def decompose_ends(
    pair: ends.Ends, comparison: Comparison, question: Question, age: float | None
) -> Decomposition:
    """Credit measure(second) − measure(first) to ages and causes."""
    first, second = pair.first, pair.second
    require_fixed(question, first, second)
    both = paired(question.table(first, age), question.table(second, age), age)
    has_causes = "cause" in both.dims
    _require_ability(comparison, has_causes, is_partial=assumptions.end_of(both) is not None)
    method, metric = comparison.method, comparison.metric
    dims = comparison.dims(has_causes)
    parts, coords = method.parts, None
    splitter: Comparison | WithCovariates = comparison
    if covariates := covariates_read(metric, both):
        splitter, parts = WithCovariates(comparison, covariates), (MORTALITY, *covariates)
        if has_causes:
            coords = {"cause": [*both["cause"].values.tolist(), *covariates]}
    run = partial(map_pairs, both, coords=coords)
    outputs = {"contribution": dims, "difference": (), "residual": ()}
    by_cause = ["cause"] if has_causes else []
    summaries = dict.fromkeys(method.summaries, by_cause)
    return Decomposition._of(
        run(splitter.totals, outputs, fills="contribution"),
        method,
        metric.name,
        metric.units,
        pair.span,
        compared=pair.compared,
        until=question.last_age(first),
        components=partial(run, splitter.components, dict.fromkeys(parts, dims)) if parts else None,
        summary=partial(map_pairs, both, comparison.summary, summaries),
    )
