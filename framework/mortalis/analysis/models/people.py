"""Draw people's ages and causes of death from a table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.kernel import lifetimes
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments, schema
from mortalis.labelled.apply import apply


def sample(data: xr.Dataset, n: Any, seed: Any, age: Any) -> xr.Dataset:
    """n ages at death from each population, with their causes if the table has any."""
    size = arguments.count(n, "n")
    arguments.require_free(data, "person", "lifetime")
    entropy = np.random.SeedSequence(seed if seed is None else arguments.seed(seed)).entropy
    inputs = schema.present(data, "mx", "ax", "mx_by_cause")
    inputs = inputs.isel(age=slice(evaluation.start_of(data, age), None))
    grid, dims = schema.Grid.of(inputs), schema.population_dims(data)
    shape = [data.sizes[dim] for dim in dims]

    def draw(block: Mapping[str, Array]) -> Mapping[str, Array]:
        # One stream for each population, so that blocks and chunks make no difference.
        seeds = (np.random.SeedSequence(entropy, spawn_key=[int(i)]) for i in block["stream"])
        table = grid.columns(block)
        lifetime, cause = lifetimes.draw(table, size, [np.random.default_rng(s) for s in seeds])
        return {"lifetime": lifetime, "position of cause": cause}

    inputs = inputs.assign(stream=(dims, np.arange(math.prod(shape)).reshape(shape)))
    outputs = {"lifetime": ("person",)}
    if grid.causes:
        outputs["position of cause"] = ("person",)
    people = apply(draw, inputs, outputs, coords={"person": np.arange(size)}, skip_nan=["ax"])
    people["lifetime"].attrs = {"long_name": "age at death", "units": "years"}
    if not grid.causes:
        return people
    names = np.array([*grid.causes, ""], object)
    positions = people["position of cause"].fillna(-1).astype(int)
    causes = xr.apply_ufunc(names.take, positions, dask="parallelized", output_dtypes=[object])
    return people[["lifetime"]].assign(
        cause=causes.assign_attrs(long_name="cause of death").variable
    )
