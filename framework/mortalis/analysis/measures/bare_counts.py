"""Let a metric of observed deaths see the populations that have counts but no life table."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array, divide
from mortalis.labelled import schema
from mortalis.labelled.apply import apply


def with_bare_counts(data: xr.Dataset) -> xr.Dataset:
    """The table, with deaths over exposure as the rates of populations that have only counts.

    An area with no deaths at all, or with an age that nobody has, is NaN as a life table. Its
    rates stay NaN at the unexposed ages, so a metric that needs those has no value either.
    """
    if "deaths" not in data:
        return data
    if data["ax"].chunks is None and not np.isnan(data.variables["ax"].values).any():
        return data
    counts = schema.present(data, "mx", "ax", "mx_by_cause", *schema.COUNTS)
    rates = [name for name in ("mx", "mx_by_cause") if name in data]
    edges = schema.age_edges(data)
    half_width = np.diff(edges, append=edges[-1])[: data.sizes["age"]] / 2

    def fill(block: Mapping[str, Array]) -> Mapping[str, Array]:
        exposure = block["exposure"]
        is_counted = ~np.isnan(block["deaths"] + exposure).any(axis=-1) & exposure.any(axis=-1)
        is_bare = is_counted & np.isnan(block["ax"][:, 0])
        filled = {name: block[name].copy() for name in ("ax", *rates)}
        filled["mx"][is_bare] = divide(block["deaths"], exposure, np.nan)[is_bare]
        if "mx_by_cause" in filled:
            by_cause = divide(block["deaths_by_cause"], exposure[:, None], np.nan)
            filled["mx_by_cause"][is_bare] = by_cause[is_bare]
        # No more than 1/m, so that q stays within 1.
        filled["ax"][is_bare] = np.fmin(half_width, 1 / filled["mx"][is_bare])
        return filled

    outputs = {name: schema.core_dims(name) for name in ("ax", *rates)}
    filled = apply(fill, counts, outputs, order=schema.rates_of(data).dims)
    # Without its stored columns, a decomposition derives them from these rates.
    derived = [name for name in schema.COLUMNS if name not in outputs]
    return data.drop_vars(derived).assign({name: filled.variables[name] for name in outputs})
