"""Functions of two tables."""

from __future__ import annotations

from typing import Any

import xarray as xr

from mortalis.analysis.decomposition import decrement_table, ends, pairs
from mortalis.analysis.decomposition.pairs import Measure, Method
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.tables.life_table import LifeTable, data_of


def decompose(
    first: LifeTable,
    second: LifeTable,
    method: Method = "horiuchi",
    measure: Measure = "life_expectancy",
    age: float | None = None,
    *,
    split: str = "stable",
    **options: Any,
) -> Decomposition:
    """Credit the difference in a metric between two tables to ages and causes.

    Parameters
    ----------
    first, second : LifeTable
        The difference is second less first. They broadcast, so one can be set against many.
    method : str or DecompositionMethod
        One that `mortalis.available` lists. The default works for any metric.
    measure : str or Metric
    age : float, optional
        For those who reach this age; by default the first.
    split : {"stable", "proportional"}
        How an age's part is shared among causes. "proportional" is the textbook share, the change
        in a cause's rate over that in all. The default agrees with it wherever the tables have
        the same `ax`, and stays finite where causes offset one another.
    **options
        For the method or the metric, whichever takes them; and `until` and `against`, as in
        `LifeTable.measure`.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> denmark = mt.datasets.denmark().sel(year=1983)
    >>> gap = mt.decompose(denmark.sel(sex="male"), denmark.sel(sex="female"), method="arriaga")
    >>> gap.by("cause").sel(cause=["cardiac", "violent"]).values.round(2).tolist()
    [2.62, 1.01]
    """
    comparison, question = pairs.comparison_for(method, measure, split, options)
    pair = ends.of_tables(data_of(first), data_of(second))
    return pairs.decompose_ends(pair, comparison, question, age)


def double_decrement(first: LifeTable, second: LifeTable) -> xr.Dataset:
    """Build Gupta's generalised double-decrement table.

    Parameters
    ----------
    first, second : LifeTable
        The result is on the first one's radix.

    Returns
    -------
    xarray.Dataset
        The first table's deaths `dx`, split into the `excess` that the second table's mortality
        would have spared, and the `common` rest. A negative excess is an increment.

    Examples
    --------
    >>> hungary = mt.datasets.hungary_1966()
    >>> deaths = mt.double_decrement(hungary.sel(sex="male"), hungary.sel(sex="female"))
    >>> round(float(deaths["excess"].sel(age=0)))
    781
    """
    return decrement_table.double_decrement(data_of(first), data_of(second))
