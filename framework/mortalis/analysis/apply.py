"""Take the labels off a Dataset, run a NumPy function on it, and put them back."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.blocks import BlockFunction, Job
from mortalis.kernel.arrays import Array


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
) -> xr.Dataset:
    """Call `function` on blocks of populations: now, or chunk by chunk if `data` is lazy.

    Every dimension outside `core` counts populations. The function gets each variable of `data`
    as an array (population, *its core dimensions) and returns arrays (population, *outputs[name]).
    It runs with NumPy's warnings off and may use `faults.refuse` and `faults.flag`.

    `coords` labels the output dimensions that are new or changed. The result's dimensions follow
    `order`, by default that of the first variable. `rows` overrides the populations in a block.
    A population whose first value in any `skip_nan` variable is NaN is left out, and comes out NaN.
    With `in_place` the function also gets `out.<name>`: returning that, filled in, saves a copy.
    """
    variables = {str(name): data.variables[name] for name in data.data_vars}
    seen = list(dict.fromkeys(str(dim) for v in variables.values() for dim in v.dims))
    populations = [dim for dim in seen if dim not in core]
    fresh = {dim: np.asarray(labels) for dim, labels in (coords or {}).items()}
    sizes = {str(dim): size for dim, size in data.sizes.items()}
    sizes |= {dim: len(labels) for dim, labels in fresh.items()}
    cores = {name: [dim for dim in core if dim in v.dims] for name, v in variables.items()}
    job = Job(
        function,
        {name: len(dims) for name, dims in cores.items()},
        {name: tuple(sizes[dim] for dim in dims) for name, dims in outputs.items()},
        populations,
        core,
        {str(dim): index for dim, index in data.indexes.items()},
        [f"{name} {data[name].item()}" for name in ("sex", "year") if _is_scalar(data, name)],
        rows,
        skip_nan,
        in_place,
    )
    arrays = [_ordered(v, populations, cores[name]) for name, v in variables.items()]
    arrays += np.ix_(*(np.arange(sizes[dim]) for dim in populations))
    lazy = not all(isinstance(array, np.ndarray) for array in arrays)
    results = _run_lazily(job, arrays) if lazy else job(*arrays)

    rank = {dim: i for i, dim in enumerate(seen if order is None else order)}
    labelled = {}
    for (name, dims), values in zip(outputs.items(), results, strict=True):
        stored = [*populations, *dims]
        axes = sorted(range(len(stored)), key=lambda axis: rank.get(stored[axis], len(rank)))
        labelled[name] = xr.Variable([stored[axis] for axis in axes], values.transpose(axes))
    gone = {*core, *fresh} - {dim for dims in outputs.values() for dim in dims if dim not in fresh}
    stale = [name for name, v in data.variables.items() if name in variables or gone & {*v.dims}]
    result = data.drop_vars(stale).assign(labelled)
    result.attrs = {}
    return result.assign_coords(fresh) if fresh else result


def _is_scalar(data: xr.Dataset, name: str) -> bool:
    return name in data.variables and data.variables[name].ndim == 0


def _ordered(variable: xr.Variable, populations: list[str], core: list[str]) -> Any:
    """The array with its axes in this order, and of length 1 for the populations it lacks."""
    dims = [*populations, *core]
    array = variable.data.transpose([variable.dims.index(d) for d in dims if d in variable.dims])
    return array[(*(slice(None) if dim in variable.dims else None for dim in dims), ...)]


def _run_lazily(job: Job, arrays: list[Any]) -> list[Any]:
    import dask.array

    da: Any = dask.array  # its functions carry no annotations
    leading = len(job.populations)
    chunked = []
    for array in arrays:
        array = da.asarray(array) if hasattr(array, "chunks") else da.from_array(array, chunks=-1)
        if any(len(chunks) > 1 for chunks in array.chunks[leading:]):
            array = array.rechunk(("auto",) * leading + (-1,) * (array.ndim - leading))
        chunked.append(array)
    # Every core axis gets a name of its own: whole axes need no matching up.
    ins = [[f"i{i}_{k}" for k in range(a.ndim - leading)] for i, a in enumerate(arrays)]
    outs = [{f"o{i}_{k}": n for k, n in enumerate(s)} for i, s in enumerate(job.outputs.values())]
    signature = "->".join(",".join(f"({','.join(d)})" for d in side) for side in (ins, outs))
    single = len(outs) == 1

    def run(*blocks: Array) -> Array | tuple[Array, ...]:
        results = job(*blocks)
        return results[0] if single else tuple(results)

    meta = tuple(np.empty((0,) * (leading + len(dims))) for dims in outs)
    results = da.apply_gufunc(
        run,
        signature,
        *chunked,
        output_sizes={name: size for dims in outs for name, size in dims.items()},
        meta=meta[0] if single else meta,
        allow_rechunk=True,
    )
    return [results] if single else list(results)
