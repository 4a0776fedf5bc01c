"""Tables on wider intervals of age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.closures import known_exposure
from mortalis.analysis.transform.merge_covariates import merged_covariates
from mortalis.analysis.transform.sums import group_starts, summed_by_age
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.labelled import assumptions, schema
from mortalis.labelled.schema import rates_of

_RATES_NOTE = "life-table deaths over years lived at finer ages"


def abridge(data: xr.Dataset, ages: Any) -> xr.Dataset:
    """Wider intervals with the same survivors and years lived."""
    age = data["age"].values
    if ages is None:
        ages = age[(age % 5 == 0) | (age == 1) | (age == age[0])]
    positions = group_starts(age, ages)
    rates = str(rates_of(data).name)

    def merge(table: Columns) -> Mapping[str, Array]:
        given = getattr(table, rates).reshape(len(table.mx), -1, len(table.age))
        mx, ax = [], []
        for start, end in zip(positions, [*positions[1:], len(age)], strict=True):
            # Each group starts afresh, so that one which nobody reaches still has a rate.
            rest = table.only().from_age(age[start])
            lived, dead = rest.Lx[:, None, : end - start], rest.dx[:, : end - start]
            mx.append((given[..., start:end] * lived).sum(axis=-1) / lived.sum(axis=-1))
            years = (dead * (rest.age - age[start] + rest.ax)[:, : end - start]).sum(axis=-1)
            ax.append(divide(years, dead.sum(axis=-1), rest.width[: end - start].sum() / 2))
        shape = (*getattr(table, rates).shape[:-1], -1)
        return {"rates": np.stack(mx, axis=-1).reshape(shape), "ax": np.stack(ax, axis=-1)}

    outputs = {"rates": schema.core_dims(rates), "ax": ("age",)}
    merged = schema.map_tables(merge, data, outputs, coords={"age": age[positions]})
    table = build.derived_table(data, merged["rates"], merged["ax"])
    counts = schema.present(data, *schema.COUNTS)
    if "exposure" in counts:
        counts["exposure"] = known_exposure(data)
    counts = summed_by_age(counts, positions)
    table = table.assign({name: counts.variables[name] for name in counts.data_vars})
    table = merged_covariates(data, table)
    return _recorded(table, any_merged=len(positions) < len(age))


def _recorded(table: xr.Dataset, any_merged: bool) -> xr.Dataset:
    notes = {"ax_rule": "from finer ages", "rates": _RATES_NOTE}
    table = assumptions.updated(table, notes, ax_rule=None, follows_counts=False, abridged=True)
    record = assumptions.of(table)
    if record.closure == "law" and record.law is not None and any_merged:
        # Fitted again to the wider groups, the law would give other rates.
        note = f"{record.law.name}, before the ages were merged"
        return assumptions.updated(table, {"closure": note}, closure=None)
    return table
