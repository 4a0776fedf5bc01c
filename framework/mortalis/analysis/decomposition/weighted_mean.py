"""Decompose any weighted mean."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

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
from mortalis.labelled.inputs import merged, numeric, year_labels
from mortalis.parsing.spellings import is_total


def _takes_averages(method: DecompositionMethod) -> bool:
    return type(method).average_components is not DecompositionMethod.average_components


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
    parts = {name: missing_where(np.isnan(difference), part) for name, part in parts.items()}
    total = np.asarray(sum(parts.values()))
    cells = {name: part.reshape(shape) for name, part in {"contribution": total, **parts}.items()}
    return {**cells, "difference": difference, "residual": difference - total.sum(axis=(1, 2))}


def decompose_average(
    values: xr.DataArray,
    weights: xr.DataArray,
    across: str | Sequence[str] = "age",
    over: str = "year",
    between: Sequence[Any] | None = None,
    method: Method = "kitagawa",
    **options: Any,
) -> Decomposition:
    """Credit the change in a weighted mean to the groups that it is taken `across`.

    It compares the two labels of `over` in `between`, or else each step of that dimension. Values
    may be negative, and weights on any scale. A `cause` dimension that only the values have is
    taken to add up, as rates by cause do to the crude death rate.
    """
    plugin = registry.method(method, **options)
    if not _takes_averages(plugin):
        able = [
            other.name for other in registry.defaults("decomposition") if _takes_averages(other)
        ]
        raise DataError(
            f"{plugin.name} cannot decompose a weighted mean: use one of {listing(able)}"
        )
    if not isinstance(values, xr.DataArray) or not isinstance(weights, xr.DataArray):
        raise DataError("values and weights must be DataArrays, so that their dimensions are known")
    groups = [across] if isinstance(across, str) else list(across)
    data = merged({"values": numeric(values), "weights": numeric(weights)}, "values and weights")
    for dim in (*groups, over):
        if dim not in data.dims:
            raise unknown("dimension", dim, data.dims)
    if over in groups:
        raise DataError(f"the mean cannot be both across {over} and compared over it")
    for dim in groups:
        if any(isinstance(label, str) and is_total(label) for label in data.get_index(dim)):
            raise DataError(f"the total along {dim} would be counted twice: drop it")
    causes_add_up = "cause" in values.dims and "cause" not in (*weights.dims, *groups, over)
    causes = ["cause"] if causes_add_up else []
    for name in ("values", "weights"):
        data[name] = data[name].expand_dims(
            {g: data.sizes[g] for g in groups if g not in data[name].dims}
        )
    periods = labels.periods(year_labels(values)) or labels.periods(year_labels(weights))
    pair = ends.along(assumptions.attach(data, Assumptions(periods=periods)), over, between)
    core = (*causes, *groups)
    outputs = dict.fromkeys(("contribution", *plugin.parts), core)
    credited = apply(
        partial(_block, plugin),
        merged({"first": pair.first, "second": pair.second}, "the two ends"),
        {**outputs, "difference": (), "residual": ()},
        core=core,
        order=(*groups, *causes),
    )
    return Decomposition._of(
        credited.drop_vars(plugin.parts),
        plugin,
        f"mean_{values.name}" if values.name else "mean",
        values.attrs.get("units", ""),
        pair.span,
        compared=pair.compared,
        components=credited[list(plugin.parts)].copy if plugin.parts else None,
    )
