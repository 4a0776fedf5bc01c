"""Life expectancy as the mean of the mean ages of each cause's victims."""

import xarray as xr

from mortalis.analysis.transform.causes import by_cause_column
from mortalis.errors import DataError
from mortalis.labelled import assumptions


def victims(data: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The share of the deaths that each cause takes, and their mean age."""
    if "cause" not in data.dims:
        raise DataError("a balance needs causes of death: use a CauseLifeTable")
    assumptions.require_complete(data, "the mean age of a cause's victims")
    survivors, years_left = (
        by_cause_column(data, name).isel(age=0, drop=True)
        for name in ("lx_by_cause", "ex_by_cause")
    )
    return survivors / assumptions.of(data).radix, years_left + data["age"].values[0]
