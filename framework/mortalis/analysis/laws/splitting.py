"""Split a table's age groups into single years."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.laws.splicing import shared_among_causes
from mortalis.errors import DataError
from mortalis.kernel import single_years
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import assumptions, schema

_TOLERATED_SHIFT = 0.02  # in life expectancy, from splitting ages


def split_ages(data: xr.Dataset) -> xr.Dataset:
    """The table on single years, with the same survivors at its ages and the same e."""
    age, is_partial = schema.age_edges(data), assumptions.end_of(data) is not None
    if (age % 1).any():
        raise DataError("only intervals that start at whole ages can be split: abridge first")
    years = np.arange(int(age[0]), int(age[-1]) + 1)
    if len(years) == len(age):
        return data
    starts = years[:-1] if is_partial else years

    def run(table: Columns) -> Mapping[str, Array]:
        mx, ax = single_years.split(table)
        # Errors in two groups can cancel at the first age, so every boundary is checked.
        moved = Columns(years, mx=mx, ax=ax).Tx[:, np.searchsorted(years, age)] - table.Tx
        flag(
            np.abs(moved) > _TOLERATED_SHIFT,
            f"splitting the ages moves life expectancy by over {_TOLERATED_SHIFT} years",
            "no smooth hazard agrees with the table's ax; use the default ax, or narrower groups",
        )
        return {"mx": mx[:, : len(starts)], "ax": ax[:, : len(starts)]}

    outputs = dict.fromkeys(("mx", "ax"), ("age",))
    single = schema.map_tables(run, data[["mx", "ax"]], outputs, coords={"age": starts})
    table = build.derived_table(data, shared_among_causes(data, single["mx"]), single["ax"])
    notes = {"ax_rule": "from wider ages"}
    return assumptions.updated(table, notes, ax_rule=None, follows_counts=False)
