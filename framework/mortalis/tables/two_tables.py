"""Functions of two tables."""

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
    """Credit measure(second) − measure(first), for those who reach `age`, to ages and causes.

    The tables broadcast, so one baseline can be set against many. `options` go to the method or
    the measure, whichever takes them. `split="proportional"` gives each cause the textbook share
    Δm_i/Δm of an age; the default agrees with it wherever the two tables have the same `ax`, and
    stays finite where causes offset one another.
    """
    comparison, question = pairs.comparison_for(method, measure, split, options)
    pair = ends.of_tables(data_of(first), data_of(second))
    return pairs.decompose_ends(pair, comparison, question, age)


def double_decrement(first: LifeTable, second: LifeTable) -> xr.Dataset:
    """Gupta's generalised double-decrement table, on the first table's radix.

    The first table's deaths `dx` are split into `excess`, l₁·γ, which the second table's mortality
    would have spared, and `common`, the rest. A negative excess is an increment.
    """
    return decrement_table.double_decrement(data_of(first), data_of(second))
