"""The covariates of merged ages or populations, as means weighted by the years lived."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from mortalis.analysis.construct.covariates import positions_in
from mortalis.kernel.arrays import Array
from mortalis.labelled import assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Covariate

_LEAST_WEIGHT = 1e-300  # ages that nobody reaches count alike


def _sums(values: Array, age: Array, starts: Array) -> Array:
    return np.add.reduceat(values, np.searchsorted(age, starts), axis=-1)


def _starts_from(first: float, groups: tuple[float, ...], age: Array) -> Array:
    """The starts of these groups among a table's ages, of which `first` is the youngest."""
    return np.union1d([first], np.intersect1d(groups, age))


def _merged(
    covariate: Covariate, age: Array, new_age: Array, block: Mapping[str, Array]
) -> dict[str, Array]:
    lived = np.maximum(block["Lx"], _LEAST_WEIGHT)
    totals = _sums(lived * block[covariate.name], age, new_age)
    merged = {covariate.name: totals / _sums(lived, age, new_age)}
    if covariate.samples:
        # Ages that draw on one sample are correlated, so errors are kept for the runs of ages
        # that share none: each run's is that of its mean.
        samples = _starts_from(age[0], covariate.samples, age)
        runs = np.intersect1d(samples, new_age)
        share_of_run = lived / _sums(lived, age, runs)[:, positions_in(runs, age)]
        by_sample = _sums(share_of_run * block[covariate.error_name], age, samples)
        by_run = np.sqrt(_sums(by_sample**2, samples, runs))
        merged[covariate.error_name] = by_run[:, positions_in(runs, new_age)]
    return merged


def merged_covariates(data: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """`table`, which is `data` on wider intervals, with the covariates of those intervals."""
    age, new_age = data["age"].values, table["age"].values
    listed = []
    for covariate in assumptions.covariates_of(data):
        changes_at = _starts_from(age[0], covariate.groups + covariate.samples, age)
        # Where no interval spans two of its groups, the table has the right values already.
        if covariate.name in data and not np.isin(changes_at, new_age).all():
            inputs = schema.present(data, "Lx", covariate.name, covariate.error_name)
            outputs = {str(name): ("age",) for name in inputs.data_vars if name != "Lx"}
            merge = partial(_merged, covariate, age, new_age)
            merged = apply(merge, inputs, outputs, coords={"age": new_age})
            table = table.assign(
                {n: merged[n].assign_attrs(data[n].attrs).variable for n in outputs}
            )
            samples = np.intersect1d(_starts_from(age[0], covariate.samples, age), new_age)
            covariate = covariate._replace(
                groups=tuple(new_age.tolist()),
                samples=tuple(samples.tolist()) if covariate.samples else (),
            )
        listed.append(covariate)
    return assumptions.updated(table, {}, covariates=tuple(listed)) if listed else table


def pooled_covariates(
    data: xr.Dataset, table: xr.Dataset, over: Hashable, size: xr.DataArray
) -> xr.Dataset:
    """`table`, which is `data` pooled along `over`, with covariates weighted by this `size`."""
    weight = size / size.sum([over], skipna=False)
    listed = []
    for covariate in assumptions.covariates_of(data):
        name, error = covariate.name, covariate.error_name
        pooled = {key: data[key] for key in (name, error) if key in data}
        if over in pooled[name].dims:
            pooled[name] = (weight * data[name]).sum([over], skipna=False)
            covariate = covariate._replace(groups=tuple(data["age"].values.tolist()))
        if error in pooled and over in pooled[error].dims:
            terms = weight * data[error]
            if over in covariate.varies_by:  # so each population has a sample of its own
                pooled[error] = (terms**2).sum([over], skipna=False) ** 0.5
            else:
                pooled[error] = terms.sum([over], skipna=False)
        for key, values in pooled.items():
            in_order = values.transpose(*table["mx"].dims, missing_dims="ignore")
            table = table.assign({key: in_order.assign_attrs(data[key].attrs).variable})
        listed.append(covariate)
    notes = {"covariates": data.attrs.get("covariates", "")}
    return assumptions.updated(table, notes, covariates=tuple(listed))
