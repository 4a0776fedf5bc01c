"""Tables from random draws around the observed deaths."""

import math
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.uncertainty import doubts
from mortalis.analysis.uncertainty.redrawing import (
    METHODS,
    Redrawing,
    Tables,
    identities,
    require_own_counts,
)
from mortalis.analysis.uncertainty.sampled_covariates import drawn_covariates
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.death_draws import BATCH
from mortalis.labelled import arguments, schema
from mortalis.labelled.apply import apply

_CHUNK = 6_000_000  # numbers in all the columns of one lazy chunk of draws: 48 MB


def _in_small_chunks(inputs: xr.Dataset) -> xr.Dataset:
    """Lazy inputs, cut so that one chunk of the resampled table fits easily in memory."""
    inputs = inputs.chunk({dim: -1 for dim in ("age", "cause") if dim in inputs.dims})
    inputs = inputs.unify_chunks()
    sizes = {dim: max(inputs.chunksizes[dim]) for dim in inputs["own keys"].dims}
    columns = 2 * inputs.sizes.get("cause", 0) + len(schema.COLUMNS) + 2
    room = _CHUNK // (columns * inputs.sizes["age"])
    batches = max(1, room // math.prod(sizes.values()) // BATCH)
    chunks: dict[Hashable, int] = {"draw": min(batches * BATCH, inputs.sizes["draw"])}
    for dim, size in sizes.items():
        fits = max(1, room // math.prod(chunks.values()))
        chunks[dim] = min(size, fits)
    return inputs.chunk(chunks)


def resample(data: xr.Dataset, draws: int, seed: int, method: str = "poisson") -> xr.Dataset:
    """The table once for each draw of its deaths."""
    require_own_counts(data, "resampling")
    arguments.require_free(data, "draw")
    draws = arguments.count(draws, "draws")
    seed = arguments.seed(seed)
    redrawing = Redrawing.of(data, method, seed)
    rates = str(schema.rates_of(data).name)
    counts = rates.replace("mx", "deaths")

    def draw(block: Mapping[str, Array]) -> Mapping[str, Array]:
        keys, first, own = np.unique(block["own keys"], return_index=True, return_inverse=True)
        drawn = redrawing(Tables.of(block).rows(first), own, keys, block["number"])
        shape = block[rates].shape
        totals = {"deaths": drawn.deaths.sum(axis=1), "exposure": drawn.exposure, "ax": drawn.ax}
        return totals | {rates: drawn.rates.reshape(shape), counts: drawn.deaths.reshape(shape)}

    inputs = data[[rates, counts, "exposure", "ax"]].assign(identities(data))
    inputs["deaths"] = doubts.checked_deaths(data, method)
    inputs = inputs.assign(number=("draw", np.arange(draws))).assign_coords(draw=np.arange(draws))
    is_lazy = any(variable.chunks is not None for variable in inputs.data_vars.values())
    if is_lazy:
        inputs = _in_small_chunks(inputs)
    kept = [name for name in schema.COUNTS if name in data]
    outputs = {name: schema.core_dims(name) for name in (rates, *kept)}
    if not is_lazy:
        del outputs["exposure"]  # it is the same in every draw, so one copy serves
    has_own_ax = redrawing.spread is not None
    if has_own_ax:
        outputs["ax"] = ("age",)
    drawn = apply(draw, inputs, outputs, skip_nan=["ax"])
    if not is_lazy:
        drawn["exposure"] = data["exposure"].variable.set_dims(dict(drawn["deaths"].sizes))
    ax = drawn["ax"] if has_own_ax else build.Settings.of(data).ax
    table = build.derived_table(data, drawn[rates], ax)
    table.attrs["resampling"] = f"{METHODS[method]}, seed {seed}"
    for name in kept:
        variable = drawn.variables[name]
        values = variable.data if variable.chunks else read_only(variable.data)
        table[name] = xr.Variable(variable.dims, values, schema.described(name))
    return table.assign(drawn_covariates(data, draws, seed))
