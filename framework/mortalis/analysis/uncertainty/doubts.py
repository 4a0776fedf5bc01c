"""Warnings that an interval or a standard error will be too narrow, or too wide."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.labelled import assumptions, schema

_FEW_DEATHS = 100
_MOST_OVERSTATED = 1.1


def checked_deaths(data: xr.Dataset, method: str) -> xr.DataArray:
    """The table's deaths, which bring the warnings of this method when they are computed."""

    def check(table: Columns) -> Mapping[str, Array]:
        if method == "poisson":
            _of_zeros(table)
        of_merged_ages(data, table)
        return {"deaths": table.deaths}

    inputs = schema.present(data, "mx", "ax", "deaths", "exposure")
    return schema.map_tables(check, inputs, {"deaths": ("age",)})["deaths"]


def _of_zeros(table: Columns) -> None:
    has_zeros = ((table.deaths == 0) & (table.exposure > 0))[:, :-1].any(axis=-1)
    flag(
        has_zeros & (np.nansum(table.deaths, axis=-1) < _FEW_DEATHS),
        f"with under {_FEW_DEATHS} deaths and ages that have none, Poisson draws are too narrow",
        'a zero stays zero in every draw; use method="bayes", or table.interval',
    )


def of_merged_ages(data: xr.Dataset, table: Columns) -> None:
    """`of_open_share` for life expectancy, if `abridge` merged ages into the open interval."""
    record = assumptions.of(data)
    if not record.open_was_merged or table.end is not None:
        return
    is_open = table.age >= (table.age[-1] if record.spread_from is None else record.spread_from)
    of_closed = divide((table.dx * table.ex_at_death) ** 2, table.deaths)[:, ~is_open].sum(axis=-1)
    of_open = table.Lx[:, is_open].sum(axis=-1) ** 2 / table.deaths[:, is_open].sum(axis=-1)
    count = min(int((~is_open).sum()) + 1, len(table.age))
    of_open_share(table, of_open / (of_open + of_closed), count)


def of_open_share(table: Columns, share: Array, observed_ages: int) -> None:
    """Warn where a merged open interval, with this share of the variance, overstates the error.

    From one count, e has the relative variance 1/D. From finer ages it has that of the years left
    to live, over D, which under a rising hazard μ is about μ·e/D.
    """
    last = observed_ages - 1
    # The hazard at the open age is about a third above the rate of the five years before.
    hazard = 4 / 3 * table.mx[:, last - 1] if last else 0
    saved = 1 - np.minimum(hazard * table.ex[:, last], 1)
    flag(
        1 - share * saved < _MOST_OVERSTATED**-2,
        "the error is overstated by a tenth or more",
        "abridge merged the oldest ages, whose counts said more than their sum does; get errors "
        "and draws before abridging",
    )
