"""Real data that ship with mortalis."""

from importlib import resources as _resources

import pandas as _pd
import xarray as _xr

from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.life_table import LifeTable

__all__ = ["denmark", "hungary_1966"]


def _frame(name: str) -> _pd.DataFrame:
    with _resources.files(__name__).joinpath(name).open(encoding="utf-8") as file:
        return _pd.read_csv(file)


def denmark() -> CauseLifeTable:
    """Danish deaths from 15 causes and person-years: age × cause × sex × year.

    Ages 0 to 90+, in nine five-year periods from 1943-47 (`year` 1943) to 1983-87. Figures from
    Statistics Denmark and the Danish National Board of Health, causes grouped by Michael
    Andersson, as tabulated in `mortDK` of the R package Epi 2.47. The counts were recovered from
    its rates and add up to its totals. Its 1988-92 period is left out: it holds 79% of that
    period's deaths against 70% of its person-years.

    Returns
    -------
    CauseLifeTable

    Examples
    --------
    >>> round(float(mt.datasets.denmark().ex.sel(age=0, sex="male", year=1983)), 2)
    71.77
    """
    counts = _xr.Dataset.from_dataframe(_frame("denmark.csv").set_index(["age", "sex", "year"]))
    # Older xarray keeps the MultiIndex's own levels, on which reindex then fails.
    counts = counts.assign_coords({dim: counts[dim].values for dim in counts.dims})
    deaths = counts.drop_vars("exposure").to_dataarray("cause").transpose("age", ...)
    table = CauseLifeTable.from_counts(deaths, counts["exposure"])
    source = "Statistics Denmark and the Danish National Board of Health, via Epi's mortDK"
    return CauseLifeTable(table.data.assign_attrs(source=source))


def hungary_1966() -> LifeTable:
    """Hungarian death rates of 1966 at ages 0, 1, 5, ..., 85+: age × sex.

    From Table 1 of Emil Valkovics, "On some properties of mortality rates".

    Returns
    -------
    LifeTable

    Examples
    --------
    >>> round(float(mt.datasets.hungary_1966().ex.sel(age=0, sex="male")), 1)
    67.5
    """
    rates = _xr.DataArray(_frame("hungary_1966.csv").set_index("age"), dims=["age", "sex"])
    table = LifeTable.from_rates(rates)
    return LifeTable(table.data.assign_attrs(source="Valkovics, Table 1"))
