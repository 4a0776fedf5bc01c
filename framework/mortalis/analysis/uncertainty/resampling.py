"""Tables from random draws around the observed deaths."""

import math
from collections.abc import Hashable, Mapping

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.uncertainty import doubts
from mortalis.analysis.uncertainty.redrawing import (
    METHODS,
    Redrawing,
    Tables,
    all_causes,
    identities,
    require_own_counts,
)
from mortalis.analysis.uncertainty.sampled_covariates import drawn_covariates
from mortalis.kernel.arrays import Array
from mortalis.kernel.construction import Conventions
from mortalis.kernel.death_draws import BATCH
from mortalis.labelled import arguments, schema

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

    def draw(block: Mapping[str, Array], _: Conventions) -> Mapping[str, Array]:
        keys, first, own = np.unique(block["own keys"], return_index=True, return_inverse=True)
        drawn = redrawing(Tables.of(block).rows(first), own, keys, block["number"])
        columns = {"ax": drawn.ax, "exposure": block["exposure"]}
        columns |= {"mx": all_causes(drawn.rates), "deaths": all_causes(drawn.deaths)}
        return columns | {"mx_by_cause": drawn.rates, "deaths_by_cause": drawn.deaths}

    inputs = data[[rates, counts, "exposure", "ax"]].assign(identities(data))
    inputs["deaths"] = doubts.checked_deaths(data, method)
    inputs = inputs.assign(number=("draw", np.arange(draws))).assign_coords(draw=np.arange(draws))
    kept = [name for name in ("mx_by_cause", "deaths", "deaths_by_cause") if name in data]
    is_lazy = any(variable.chunks is not None for variable in inputs.data_vars.values())
    if is_lazy:
        inputs, kept = _in_small_chunks(inputs), [*kept, "exposure"]
    # Drawing and building in one pass saves writing all the rates out and reading them back.
    settings = attrs.evolve(build.Settings.of(data), ax=None)
    table = build.assemble(inputs, settings, draw, kept, "", skip_nan=["ax"])
    if not is_lazy:
        # It is the same in every draw, so one copy serves.
        exposure = data["exposure"].where(data["ax"].notnull()).broadcast_like(table["mx"])
        table["exposure"] = exposure.assign_attrs(schema.described("exposure")).variable
    table = build.inheriting(data, table)
    table.attrs["resampling"] = f"{METHODS[method]}, seed {seed}"
    return table.assign(drawn_covariates(data, draws, seed))
