"""Take the labels off a Dataset, run a NumPy function on it, and put them back."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array
from mortalis.labelled.blocks import BlockFunction, Job, Places


def apply(
    function: BlockFunction,
    data: xr.Dataset,
    outputs: Mapping[str, Sequence[str]],
    *,
    core: Sequence[str] = ("cause", "age"),
    coords: Mapping[str, Any] | None = None,
    order: Sequence[Hashable] | None = None,
    rows: int | None = None,
    skip_nan: Sequence[str] = (),
    in_place: bool = False,
    spare: Sequence[str] = (),
) -> xr.Dataset:
    """Call `function` on blocks of populations: now, or chunk by chunk if `data` is lazy.

    Every dimension outside `core` counts populations. The function gets each variable of `data`
    as an array (population, *its core dimensions) and returns arrays (population, *outputs[name]).
    It runs with NumPy's warnings off and may use `faults.refuse` and `faults.flag`.

    `coords` labels the output dimensions that are new or changed. The result's dimensions follow
    `order`, by default that of the first variable. `rows` overrides the populations in a block.
    A population whose first value in any `skip_nan` variable is NaN is left out, and comes out NaN.
    With `in_place` the function also gets `out.<name>`: returning that, filled in, saves a copy.
    It gets the same for each name in `spare`: a working array by age, which is no result.
    """
    variables = {str(name): data.variables[name] for name in data.data_vars}
    all_dims = list(dict.fromkeys(str(dim) for one in variables.values() for dim in one.dims))
    populations = [dim for dim in all_dims if dim not in core]
    core_dims = {name: [dim for dim in core if dim in one.dims] for name, one in variables.items()}
    new_labels = {dim: np.asarray(labels) for dim, labels in (coords or {}).items()}
    sizes = {str(dim): size for dim, size in data.sizes.items()}
    sizes |= {dim: len(labels) for dim, labels in new_labels.items()}

    job = Job(
        function,
        inputs={name: len(dims) for name, dims in core_dims.items()},
        outputs={name: tuple(sizes[dim] for dim in dims) for name, dims in outputs.items()},
        places=_places(data, populations, core),
        rows=rows,
        skip_nan=skip_nan,
        in_place=in_place,
        spare=dict.fromkeys(spare, (sizes.get("age", 0),)),
    )
    arrays = [_aligned(one, populations, core_dims[name]) for name, one in variables.items()]
    # Each population's position travels with it, so that a lazy chunk can name a place too.
    arrays += np.ix_(*(np.arange(sizes[dim]) for dim in populations))
    is_lazy = not all(isinstance(array, np.ndarray) for array in arrays)
    results = _run_lazily(job, arrays) if is_lazy else job(*arrays)

    labelled = {
        name: _in_order(values, [*populations, *dims], all_dims if order is None else order)
        for (name, dims), values in zip(outputs.items(), results, strict=True)
    }
    output_dims = {dim for dims in outputs.values() for dim in dims}
    outdated_dims = (set(core) - output_dims) | set(new_labels)
    result = _coordinates_of(data, without=outdated_dims).assign(labelled)
    return result.assign_coords(new_labels) if new_labels else result


def _places(data: xr.Dataset, populations: Sequence[str], core: Sequence[str]) -> Places:
    # A table of one sex or year has that label but no such dimension.
    shared = [
        f"{name} {data[name].item()}"
        for name in ("sex", "year")
        if name in data.variables and data.variables[name].ndim == 0
    ]
    labels = {str(dim): index for dim, index in data.indexes.items()}
    return Places(populations, core, labels, shared)


def _aligned(variable: xr.Variable, populations: list[str], core: list[str]) -> Any:
    """The array with its axes in this order, and of length 1 for the populations it lacks."""
    dims = [*populations, *core]
    axes = [variable.dims.index(dim) for dim in dims if dim in variable.dims]
    with_new_axes = [slice(None) if dim in variable.dims else np.newaxis for dim in dims]
    return variable.data.transpose(axes)[(*with_new_axes, ...)]


def _in_order(values: Any, dims: list[str], order: Sequence[Hashable]) -> xr.Variable:
    """The values, whose axes are `dims`, with first the dimensions in `order` and then the rest."""
    wanted = [dim for dim in order if dim in dims]
    wanted += [dim for dim in dims if dim not in wanted]
    return xr.Variable(wanted, values.transpose([dims.index(str(dim)) for dim in wanted]))


def _coordinates_of(data: xr.Dataset, without: set[str]) -> xr.Dataset:
    """The Dataset's coordinates alone, less those along some dimensions."""
    outdated = [name for name, one in data.variables.items() if without.intersection(one.dims)]
    coordinates = data.drop_vars({*data.data_vars, *outdated})
    coordinates.attrs, coordinates.encoding = {}, {}
    return coordinates


def _with_whole_core(array: Any, leading: int) -> Any:
    """The array as a dask array that is cut only along its first `leading` axes."""
    import dask.array

    da: Any = dask.array  # its functions carry no annotations
    if not hasattr(array, "chunks"):
        return da.from_array(array, chunks=-1)
    array = da.asarray(array)
    if all(len(chunks) == 1 for chunks in array.chunks[leading:]):
        return array
    return array.rechunk({axis: "auto" if axis < leading else -1 for axis in range(array.ndim)})


def _run_lazily(job: Job, arrays: list[Any]) -> list[Any]:
    import dask.array

    da: Any = dask.array
    leading = len(job.places.populations)
    # Every core axis gets a name of its own: whole axes need no matching up.
    input_axes = [
        [f"in{i}_{axis}" for axis in range(array.ndim - leading)] for i, array in enumerate(arrays)
    ]
    output_axes = [
        {f"out{i}_{axis}": size for axis, size in enumerate(shape)}
        for i, shape in enumerate(job.outputs.values())
    ]
    # dask takes and gives a lone output bare, and several as a tuple.
    is_single = len(output_axes) == 1

    def run(*chunks: Array) -> Array | tuple[Array, ...]:
        results = job(*chunks)
        return results[0] if is_single else tuple(results)

    empty_results = tuple(np.empty((0,) * (leading + len(axes))) for axes in output_axes)
    results = da.apply_gufunc(
        run,
        f"{_signature(input_axes)}->{_signature(output_axes)}",
        *(_with_whole_core(array, leading) for array in arrays),
        output_sizes={name: size for axes in output_axes for name, size in axes.items()},
        meta=empty_results[0] if is_single else empty_results,
        allow_rechunk=True,
    )
    return [results] if is_single else list(results)


def _signature(axes_of_each: Iterable[Iterable[str]]) -> str:
    """One side of a generalised ufunc's signature, such as "(a,b),(c)"."""
    return ",".join(f"({','.join(axes)})" for axes in axes_of_each)
