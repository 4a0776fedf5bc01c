"""Draw people's ages and causes of death from a table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.errors import DataError
from mortalis.kernel import lifetimes
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.apply import apply

_AGES = "age of person"


def sample(data: xr.Dataset, n: Any, seed: Any, age: Any) -> xr.Dataset:
    """n ages at death from each population, with their causes if the table has any."""
    arguments.require_free(data, "person", "lifetime")
    inputs = schema.present(data, "mx", "ax", "mx_by_cause")
    starts_an_interval = age is None or (np.ndim(age) == 0 and age in data["age"].values.tolist())
    if starts_an_interval:
        size = arguments.count(n, "n")
        persons = np.arange(size)
        inputs = inputs.isel(age=slice(evaluation.start_of(data, age), None))
    else:
        ages = _ages_of_people(data, age, n)
        size, persons = ages.sizes["person"], ages["person"].values
        inputs = inputs.assign({_AGES: ages.variable})
    grid, dims = schema.Grid.of(inputs), schema.population_dims(data)
    shape = [data.sizes[dim] for dim in dims]
    entropy = _entropy(seed)

    def draw(block: Mapping[str, Array]) -> Mapping[str, Array]:
        # One stream for each population, so that blocks and chunks make no difference.
        seeds = (np.random.SeedSequence(entropy, spawn_key=[int(i)]) for i in block["stream"])
        table, generators = grid.columns(block), [np.random.default_rng(s) for s in seeds]
        if starts_an_interval:
            lifetime, cause = lifetimes.draw(table, size, generators)
        else:
            lifetime, cause = lifetimes.draw_from_ages(table, block[_AGES], generators)
        return {"lifetime": lifetime, "position of cause": cause}

    inputs = inputs.assign(stream=(dims, np.arange(math.prod(shape)).reshape(shape)))
    outputs = {"lifetime": ("person",)}
    if grid.causes:
        outputs["position of cause"] = ("person",)
    people = apply(
        draw,
        inputs,
        outputs,
        core=("person", "cause", "age"),
        coords={"person": persons},
        order=[*dims, "person"],
        skip_nan=["ax"],
    )
    people["lifetime"].attrs = {"long_name": "age at death", "units": "years"}
    if not grid.causes:
        return people
    names = np.array([*grid.causes, ""], object)
    positions = people["position of cause"].fillna(-1).astype(int)
    causes = xr.apply_ufunc(names.take, positions, dask="parallelized", output_dtypes=[object])
    return people[["lifetime"]].assign(
        cause=causes.assign_attrs(long_name="cause of death").variable
    )


def _entropy(seed: Any) -> Any:
    """What seeds the streams. A Generator moves on, so that its next sample is another."""
    if isinstance(seed, np.random.Generator):
        return seed.integers(2**32, size=4).tolist()
    return np.random.SeedSequence(seed if seed is None else arguments.seed(seed)).entropy


def _ages_of_people(data: xr.Dataset, age: Any, n: Any) -> xr.DataArray:
    """The ages along `person`, and along any dimensions of the table by which they vary."""
    if np.ndim(age) == 0:
        age = np.full(arguments.count(n, "n"), arguments.number(age, "age"))
    if isinstance(age, pd.Series):
        age = xr.DataArray(age.to_numpy(), {"person": age.index.to_numpy()}, ["person"])
    elif not isinstance(age, xr.DataArray):
        age = xr.DataArray(np.asarray(age))
    own = [dim for dim in age.dims if dim not in schema.population_dims(data)]
    if len(own) != 1:
        raise DataError(
            "age must have one value for each person: give a sequence, or a DataArray with a "
            "dimension 'person' and any of the table's"
        )
    ages = arguments.varying(data, age.rename({own[0]: "person"}), "age")
    if n is not None and arguments.count(n, "n") != ages.sizes["person"]:
        raise DataError(f"n is {n}, but there are {ages.sizes['person']} ages: leave n out")
    first, end = data["age"].values[0], assumptions.end_of(data) or math.inf
    return arguments.checked(
        ages,
        lambda years: (years >= first) & (years < end),
        "age missing or outside the table",
        f"give ages from {first:g}" + ("" if end == math.inf else f" and below {end:g}"),
    )
