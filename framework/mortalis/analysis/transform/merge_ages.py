"""Tables on wider intervals of age."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.closures import closure_before, known_exposure
from mortalis.analysis.transform.merge_covariates import merged_covariates
from mortalis.analysis.transform.sums import group_starts, summed_by_age
from mortalis.kernel import wider_ages
from mortalis.kernel.arrays import Array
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
        mx, ax = wider_ages.merged(table, given, positions, len(age))
        return {"rates": mx.reshape(*getattr(table, rates).shape[:-1], -1), "ax": ax}

    outputs = {"rates": schema.core_dims(rates), "ax": ("age",)}
    merged = schema.map_tables(merge, data, outputs, coords={"age": age[positions]})
    table = build.derived_table(data, merged["rates"], merged["ax"])
    counts = schema.present(data, *schema.COUNTS)
    if "exposure" in counts:
        counts["exposure"] = known_exposure(data)
    counts = summed_by_age(counts, positions)
    table = table.assign({name: counts.variables[name] for name in counts.data_vars})
    table = merged_covariates(data, table)
    return _recorded(table, age)


def _recorded(table: xr.Dataset, finer: Array) -> xr.Dataset:
    """The table with a record of what merging the ages `finer` has done."""
    record, age = assumptions.of(table), table["age"].values
    notes = {"ax_rule": "from finer ages", "rates": _RATES_NOTE}
    changes: dict[str, Any] = {"ax_rule": None, "follows_counts": False, "abridged": True}
    observed_open = finer[-1] if record.spread_from is None else record.spread_from
    if record.end is None and age[-1] < observed_open:
        changes |= {"open_was_merged": True, "spread_from": None}
    # Fitted again to wider groups, a law would give other rates.
    moves_law = record.closure == "law" and len(age) < len(finer)
    hides_open_age = age[-1] > observed_open and observed_open not in age
    if record.closure is not None and (moves_law or hides_open_age):
        notes["closure"] = closure_before(table, "merged")
        changes["closure"] = None
    return assumptions.updated(table, notes, **changes)
