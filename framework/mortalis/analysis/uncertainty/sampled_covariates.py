"""The sampling error of covariates. All ages of one survey group share one error."""

import zlib
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from mortalis.analysis.construct.covariates import positions_in
from mortalis.errors import DataError
from mortalis.extension.decomposition import covariate_inputs
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import COVARIATE, Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import assumptions
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Covariate
from mortalis.labelled.seeding import population_keys

_MOST_DRAWS = 1_000_000  # a higher label is a name, such as a seed, and no count


def sampled(data: xr.Dataset) -> list[Covariate]:
    """The table's covariates that have a sampling error."""
    return [one for one in assumptions.covariates_of(data) if one.samples]


def require_sample_alone(metric: Metric, table: Columns, data: xr.Dataset, purpose: str) -> None:
    """For a table without deaths: an error unless the metric reads a sample, or else a warning."""
    if not {one.name for one in sampled(data)} & set(covariate_inputs(metric, table)):
        raise DataError(f"{purpose} needs observed deaths: build the table with from_counts")
    flag(
        np.ones(len(table.mx), dtype=bool),
        "the table has no deaths, so the error is that of the sample alone",
        "the rates' own error is small in a large population; to add it, use from_counts",
    )


def on_all_ages(values: Array, part: Columns, whole: Columns) -> Array:
    """Values on the ages of a part of a table, with 0 at the other ages of the whole."""
    if part.end is not None:
        values = values[..., :-1]
    start = int(np.searchsorted(whole.age, part.age[0]))
    spread = np.zeros((*values.shape[:-1], len(whole.age)))
    spread[..., start : start + values.shape[-1]] = values
    return spread


def variance_from_samples(
    metric: Metric,
    whole: Columns,
    part: Columns,
    covariates: Sequence[Covariate],
    block: Mapping[str, Array],
) -> Array:
    """Σ over the samples of (Σ over a sample's ages of sensitivity × standard error)²."""
    variance = np.zeros(len(whole.mx))
    read = covariate_inputs(metric, part) if covariates else ()
    for covariate in (one for one in covariates if one.name in read):
        error = block[covariate.error_name]
        ages = error.shape[-1]
        slope = on_all_ages(metric.gradient(part, COVARIATE + covariate.name), part, whole)[
            :, :ages
        ]
        sample = positions_in(covariate.samples, whole.age[:ages])
        firsts = np.flatnonzero(np.diff(sample, prepend=-1))
        effects = np.where(slope != 0, slope * error, 0)
        variance += (np.add.reduceat(effects, firsts, axis=-1) ** 2).sum(axis=-1)
    return variance


def _draw(
    covariate: Covariate, age: Array, numbers: Array, seed: int, block: Mapping[str, Array]
) -> dict[str, Array]:
    """Beta draws with each share's mean and standard error, at one quantile for each sample."""
    from scipy.special import betaincinv

    # Nothing changes between these ages, and a quantile is slow to find.
    firsts = np.flatnonzero(np.isin(age, [age[0], *covariate.groups, *covariate.samples]))
    share, error = (block[name][:, None, firsts] for name in (covariate.name, covariate.error_name))
    size = np.maximum(divide(share * (1 - share), error**2) - 1, 1e-3)
    quantiles = []
    for key in block[_keys_name(covariate)]:
        stream = (zlib.crc32(covariate.name.encode()), *divmod(int(key), 2**32))
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
        quantiles.append(generator.random((numbers.max() + 1, len(covariate.samples)))[numbers])
    quantile = np.stack(quantiles)[..., positions_in(covariate.samples, age[firsts])]
    drawn = np.where(error > 0, betaincinv(share * size, (1 - share) * size, quantile), share)
    return {"drawn": drawn[..., positions_in(age[firsts], age)]}


def _keys_name(covariate: Covariate) -> str:
    return f"keys of {covariate.name}"


def keys_of(data: xr.Dataset) -> dict[str, xr.Variable]:
    """What identifies the sample of each covariate in each population."""
    return {_keys_name(one): population_keys(data, among=one.varies_by) for one in sampled(data)}


def drawn_in_block(
    data: xr.Dataset, one: Mapping[str, Array], draws: int, seed: int
) -> dict[str, Array]:
    """Draws (draw, age) of the sampled covariates of one population, which has its `keys_of`."""
    age, numbers = data["age"].values, np.arange(draws)
    return {each.name: _draw(each, age, numbers, seed, one)["drawn"][0] for each in sampled(data)}


def with_covariates_drawn(data: xr.Dataset, seed: int = 1) -> xr.Dataset:
    """For a table that is draws already: each with its own draw of any covariate that lacks one."""
    if "draw" not in data.dims:
        return data
    # By its number, a draw is the same whichever others are made with it.
    numbers = data["draw"].values
    if numbers.dtype.kind not in "iu" or not 0 <= numbers.min() <= numbers.max() < _MOST_DRAWS:
        numbers = np.arange(len(numbers))
    return data.assign(_numbered_draws(data, numbers, seed))


def drawn_covariates(data: xr.Dataset, draws: int, seed: int) -> dict[str, xr.Variable]:
    """Draws of each covariate that has a sampling error, and no draws yet."""
    return _numbered_draws(data, np.arange(draws), seed)


def _numbered_draws(data: xr.Dataset, numbers: Array, seed: int) -> dict[str, xr.Variable]:
    drawn, keys = {}, keys_of(data)
    for covariate in sampled(data):
        if "draw" in {*data[covariate.name].dims, *data[covariate.error_name].dims}:
            continue
        inputs = data[[covariate.name, covariate.error_name]]
        inputs = inputs.assign({_keys_name(covariate): keys[_keys_name(covariate)]})
        result = apply(
            partial(_draw, covariate, data["age"].values, numbers, seed),
            inputs,
            {"drawn": ("draw", "age")},
            coords={"draw": numbers},
        )
        drawn[covariate.name] = result["drawn"].assign_attrs(data[covariate.name].attrs).variable
    return drawn
