"""Merge populations."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis import build, labels, schema
from mortalis.analysis.apply import apply
from mortalis.analysis.inputs import lined_up, numeric
from mortalis.analysis.regroup import deaths_of, rates_of
from mortalis.errors import DataError
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import refuse


def group_weights(data: xr.Dataset, over: Hashable, weights: Any) -> xr.DataArray:
    """Weights of the populations along `over`, from a DataArray, a mapping or a sequence."""
    if hasattr(weights, "keys"):
        weights = xr.DataArray([weights[key] for key in weights.keys()], {over: [*weights.keys()]})  # noqa: SIM118
    elif not isinstance(weights, xr.DataArray):
        if np.ndim(weights) != 1:
            raise DataError(f"weights must have one value for each {over}")
        weights = xr.DataArray(np.asarray(weights), dims=[over])
    array = lined_up(labels.normalised(numeric(weights)), data, "the table and the weights")
    if over not in array.dims or not set(array.dims) <= set(data["mx"].dims):
        raise DataError(f"weights need the dimension {over}, and none that the table lacks")
    if not (np.isfinite(array) & (array >= 0)).all() or not (array.sum([over]) > 0).all():
        raise DataError("weights must be finite, none negative and not all zero")
    return array.reset_coords(drop=True)


def require_separate_groups(data: xr.Dataset, over: Hashable) -> None:
    """An error unless the populations along `over` can be added up."""
    schema.require_population_dim(data, over)
    if over == "sex" and "total" in data["sex"].values and data.sizes["sex"] > 1:
        raise DataError('the total would be counted twice: first sel(sex=["female", "male"])')


def _known(share: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """The weights by age, after an error if one is lacking in a table that has the rate."""

    def check(block: Mapping[str, Array]) -> Mapping[str, Array]:
        refuse(
            np.isnan(block["share"]),
            "no exposure to weight the rate",
            "pool first and change the table afterwards, or give weights=",
        )
        return block

    inputs = data[["ax"]].assign(share=share.variable)
    return apply(check, inputs, {"share": ("age",)}, skip_nan=["ax"])["share"]


def pool(data: xr.Dataset, over: Hashable, weights: Any) -> xr.Dataset:
    """The populations along `over` as one."""
    require_separate_groups(data, over)
    if weights is None and "exposure" not in data:
        raise DataError(f"pooling needs the size of each {over}: give weights=, or use from_counts")

    def total(values: xr.DataArray) -> xr.DataArray:
        pooled = values.sum([over], skipna=False, keep_attrs=True)
        if over != "sex":
            return pooled
        return pooled.assign_coords(sex="total" if data.sizes["sex"] > 1 else data["sex"].item())

    exposure = data["exposure"] if weights is None else group_weights(data, over, weights)
    is_cohort = "age" not in exposure.dims
    if is_cohort:
        exposure = data["Lx"] * exposure
    # A law may have given rates where exposure is missing; the deaths then imply it.
    share = exposure.fillna(data["deaths"] / data["mx"]) if "deaths" in data else exposure
    from_counts = weights is None and schema.rates_follow_counts(data)
    share = _known(share, data) if weights is None and not from_counts else share
    # Where nobody is left, any positive weights will do.
    share = share.where(share.sum([over], skipna=False) != 0, 1.0)
    dead = data["mx"] * share
    dead = dead.where(dead.sum([over], skipna=False) != 0, 1.0)
    mean_ax = total(data["ax"] * dead) / total(dead)
    settings = build.Settings.of(data)
    ax = settings.ax if isinstance(settings.ax, str) and not is_cohort else mean_ax
    if from_counts:
        return build.from_counts(
            total(deaths_of(data)),
            total(exposure),
            data.attrs["closure"],
            attrs.evolve(settings, ax=ax),
            has_causes="cause" in data.dims,
        )
    notes = {} if isinstance(ax, str) else {"ax_rule": "mean of the pooled tables"}
    table = build.revised(data, total(rates_of(data) * share) / total(share), ax, keep=(), **notes)
    counts = [name for name in schema.COUNTS if name in data and weights is None]
    return table.assign({name: total(data[name]).variable for name in counts})
