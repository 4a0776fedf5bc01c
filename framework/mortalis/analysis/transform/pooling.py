"""Merge populations."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.closures import known_exposure
from mortalis.analysis.transform.merge_covariates import pooled_covariates
from mortalis.errors import DataError, warn
from mortalis.labelled import arguments, assumptions, labels, schema
from mortalis.labelled.inputs import lined_up, numeric
from mortalis.labelled.schema import deaths_of, rates_of
from mortalis.parsing.spellings import is_total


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
    totals = [label for label in data.get_index(over) if isinstance(label, str) and is_total(label)]
    if totals and data.sizes[over] > 1:
        warn(
            f"the {over} {totals[0]!r} looks like a total, and so is counted twice: sel the others"
        )


def _shares(data: xr.Dataset, over: Hashable, exposure: xr.DataArray, check: bool) -> xr.DataArray:
    """Each population's weight at each age; with `check`, an error where a table has none."""
    # A law may have given rates where exposure is missing; the deaths then imply it.
    share = exposure.fillna(data["deaths"] / data["mx"]) if "deaths" in data else exposure
    if check:
        known = data["ax"].notnull()
        share = arguments.checked(
            share.where(known, 0),
            lambda values: ~np.isnan(values),
            "no exposure to weight the rate",
            "pool first and change the table afterwards, or give weights=",
        ).where(known)
    # Where nobody is left, any positive weights will do.
    return share.where(share.sum([over], skipna=False) != 0, 1.0)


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

    def mean_ax(share: xr.DataArray) -> xr.DataArray:
        dead = data["mx"] * share
        dead = dead.where(dead.sum([over], skipna=False) != 0, 1.0)
        return total(data["ax"] * dead) / total(dead)

    if "exposure" in data:
        data = data.assign(exposure=known_exposure(data))
    exposure = data["exposure"] if weights is None else group_weights(data, over, weights)
    is_cohort = "age" not in exposure.dims
    if is_cohort:
        exposure = data["Lx"] * exposure
    settings = build.Settings.of(data)
    by_rule = isinstance(settings.ax, str) and not is_cohort
    if weights is None and assumptions.rates_follow_counts(data):
        ax = settings.ax if by_rule else mean_ax(_shares(data, over, exposure, check=False))
        table = build.from_counts(
            total(deaths_of(data)),
            total(exposure),
            assumptions.of(data).closing_law() or "pool",
            attrs.evolve(settings, ax=ax),
            has_causes="cause" in data.dims,
        )
        return _with_covariates(data, table, over, exposure)
    share = _shares(data, over, exposure, check=weights is None)
    ax = settings.ax if by_rule else mean_ax(share)
    table = build.derived_table(data, total(rates_of(data) * share) / total(share), ax)
    if not by_rule:
        table = assumptions.updated(table, {"ax_rule": "mean of the pooled tables"}, ax_rule=None)
    counts = [name for name in schema.COUNTS if name in data and weights is None]
    table = table.assign({name: total(data[name]).variable for name in counts})
    return _with_covariates(data, table, over, exposure)


def _with_covariates(
    data: xr.Dataset, table: xr.Dataset, over: Hashable, exposure: xr.DataArray
) -> xr.Dataset:
    if not assumptions.covariates_of(data):
        return table
    size = _shares(data, over, exposure, check=False)
    return pooled_covariates(data, table, over, size)
