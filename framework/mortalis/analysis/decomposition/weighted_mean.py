"""Decompose any weighted mean."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.decomposition import births as cohort_births
from mortalis.analysis.decomposition import ends
from mortalis.analysis.decomposition.pairs import Method
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.errors import DataError, listing, unknown
from mortalis.extension import registry
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.kernel.arrays import Array, missing_where
from mortalis.kernel.construction import check_amounts
from mortalis.kernel.faults import flag, refuse
from mortalis.labelled import assumptions, labels
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Assumptions
from mortalis.labelled.inputs import lined_up, merged, numeric, year_labels
from mortalis.parsing.spellings import is_total


def _takes_averages(method: DecompositionMethod) -> bool:
    return type(method).average_components is not DecompositionMethod.average_components


def _births(block: Mapping[str, Array]) -> tuple[Array, Array]:
    first, second = block["first.births"], block["second.births"]
    for births in (first, second):
        check_amounts(births, "number of births")
        refuse(~(births > 0), "no births", "their growth is not known; give them for every year")
    return first.reshape(len(first), 1, -1), second.reshape(len(second), 1, -1)


def _require_able(method: DecompositionMethod) -> None:
    if not _takes_averages(method):
        able = [one.name for one in registry.defaults("decomposition") if _takes_averages(one)]
        raise DataError(
            f"{method.name} cannot decompose a weighted mean: use one of {listing(able)}"
        )


def _require_groups(data: xr.Dataset, groups: Sequence[str], over: str) -> None:
    for dim in (*groups, over):
        if dim not in data.dims:
            raise unknown("dimension", dim, data.dims)
    if over in groups:
        raise DataError(f"the mean cannot be both across {over} and compared over it")
    for dim in groups:
        if any(isinstance(label, str) and is_total(label) for label in data.get_index(dim)):
            raise DataError(f"the total along {dim} would be counted twice: drop it")


def _with_births(
    data: xr.Dataset,
    births: xr.DataArray,
    over: str,
    between: Sequence[Any] | None,
    periods: Mapping[int, int],
) -> xr.Dataset:
    """The data with the births of each cohort, at the years that are compared and no others."""
    if over == "year" and between is not None:
        data = data.sel(year=list(dict.fromkeys(ends.two_labels_of(data, over, between))))
    of_cohorts = cohort_births.of_cohorts(births, data, periods)
    if of_cohorts.sizes["year"] > data.sizes.get("year", np.inf):
        of_cohorts = of_cohorts.reindex(year=data["year"].values)
    if extra := [dim for dim in of_cohorts.dims if dim not in data["weights"].dims]:
        raise DataError(f"the births vary by {listing(extra)}, but the weights do not: sum them")
    return data.assign(births=lined_up(of_cohorts, data, "the births and the weights").variable)


def _block(method: DecompositionMethod, block: Mapping[str, Array]) -> dict[str, Array]:
    """Inputs are (population, [cause,] *groups); the weights have no cause."""
    shape = block["first.values"].shape
    values, shares = [], []
    for end in ("first", "second"):
        given, weights = block[f"{end}.values"], block[f"{end}.weights"]
        check_amounts(weights, "weight")
        refuse(np.isinf(given), "infinite value", "correct it, or mark it as missing with NaN")
        weights = weights.reshape(len(weights), 1, -1)
        refuse(weights.sum(axis=(1, 2)) == 0, "weights that are all zero", "they give no mean")
        values.append(given.reshape(len(weights), -1, weights.shape[-1]))
        shares.append(weights / weights.sum(axis=-1, keepdims=True))
    # An empty group has no value and needs none: it changes by its weight alone.
    empty = [np.isnan(v) & (w == 0) for v, w in zip(values, shares, strict=True)]
    v1, v2 = (
        np.where(empty[i], np.where(empty[1 - i], 0, values[1 - i]), values[i]) for i in (0, 1)
    )
    difference = (v2 * shares[1] - v1 * shares[0]).sum(axis=(1, 2))
    flag(np.isnan(difference), "missing value", "that mean is NaN; fill or drop it")
    parts = method.average_components((v1, v2), (shares[0], shares[1]))
    total = missing_where(np.isnan(difference), np.asarray(sum(parts.values())))
    if "first.births" in block:
        parts = cohort_births.split(method, (v1, v2), (shares[0], shares[1]), _births(block), total)
    parts = {name: missing_where(np.isnan(difference), part) for name, part in parts.items()}
    cells = {name: part.reshape(shape) for name, part in {"contribution": total, **parts}.items()}
    return {**cells, "difference": difference, "residual": difference - total.sum(axis=(1, 2))}


def decompose_average(
    values: xr.DataArray,
    weights: xr.DataArray,
    across: str | Sequence[str] = "age",
    over: str = "year",
    between: Sequence[Any] | None = None,
    method: Method = "kitagawa",
    *,
    births: xr.DataArray | None = None,
    **options: Any,
) -> Decomposition:
    """Credit the change in a weighted mean to the groups that it is taken across.

    Parameters
    ----------
    values : DataArray
        What is averaged; it may be negative. A `cause` dimension that the weights lack is taken
        to add up, as rates by cause do to the crude death rate.
    weights : DataArray
        The size of each group, on any scale.
    across : str or sequence of str
        The dimensions whose labels are the groups.
    over : str
        The dimension along which means are compared.
    between : pair of labels, optional
        The first and the second; by default, each step along `over`.
    method : str or DecompositionMethod
        "kitagawa", "direct_compositional", or a plugin with `average_components`.
    births : DataArray, optional
        Births a year, labelled by `year` back to the birth of the oldest. The components are then
        `direct`, `births` and `cohort_mortality`: the compositional part is split into the
        growth of births and the change in the cohorts' survival, which includes migration.
    **options
        For the method.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> men = mt.datasets.denmark().sel(sex="male")
    >>> crude = mt.decompose_average(1000 * men.mx, men.data["exposure"], between=(1943, 1983))
    >>> crude.components.sum().to_array().values.round(2).tolist()  # direct, compositional
    [-2.28, 4.05]
    """
    plugin = registry.method(method, **options)
    _require_able(plugin)
    if not isinstance(values, xr.DataArray) or not isinstance(weights, xr.DataArray):
        raise DataError("values and weights must be DataArrays, so that their dimensions are known")
    groups = [across] if isinstance(across, str) else list(across)
    data = merged({"values": numeric(values), "weights": numeric(weights)}, "values and weights")
    _require_groups(data, groups, over)
    causes_add_up = "cause" in values.dims and "cause" not in (*weights.dims, *groups, over)
    causes = ["cause"] if causes_add_up else []
    periods = labels.periods(year_labels(values)) or labels.periods(year_labels(weights))
    parts = plugin.parts
    if births is not None:
        if "age" not in groups:
            raise DataError("births explain a change in age structure: take the mean across age")
        data, parts = _with_births(data, births, over, between, dict(periods)), cohort_births.PARTS
    for name in data.data_vars:
        lacking = {dim: data.sizes[dim] for dim in groups if dim not in data[name].dims}
        data[name] = data[name].expand_dims(lacking)
    pair = ends.along(assumptions.attach(data, Assumptions(periods=periods)), over, between)
    core = (*causes, *groups)
    outputs = dict.fromkeys(("contribution", *parts), core)
    credited = apply(
        partial(_block, plugin),
        merged({"first": pair.first, "second": pair.second}, "the two ends"),
        {**outputs, "difference": (), "residual": ()},
        core=core,
        order=(*groups, *causes),
    )
    return Decomposition._of(
        credited.drop_vars(parts),
        plugin,
        f"mean_{values.name}" if values.name else "mean",
        values.attrs.get("units", ""),
        pair.span,
        compared=pair.compared,
        components=credited[list(parts)].copy if parts else None,
    )
