"""Several tables as one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from mortalis.analysis.transform import joining
from mortalis.errors import DataError
from mortalis.tables.cause_table import table_of
from mortalis.tables.life_table import LifeTable, data_of


def concat(tables: Iterable[LifeTable] | Mapping[Any, LifeTable], dim: str = "year") -> LifeTable:
    """Join tables with the same ages, such as a past and its forecast.

    A table that lacks a dimension of the others, such as `draw`, is repeated along it. Causes,
    counts and covariates are kept only if every table has them.

    Parameters
    ----------
    tables : list of LifeTable, or dict of them
        The keys of a dict label a new dimension.
    dim : str
        A dimension of populations. Years and cohorts come out in order.

    Returns
    -------
    LifeTable
        A `CauseLifeTable` if all tables have causes.

    Examples
    --------
    >>> past = mt.datasets.denmark().sel(year=[1973, 1978, 1983])
    >>> future = past.fit_trend("drift").forecast(to=1993)
    >>> mt.concat([past, future], "year").data["year"].values.tolist()
    [1973, 1978, 1983, 1988, 1993]
    """
    if not isinstance(tables, Iterable) or not isinstance(dim, str):
        raise DataError('give a list of tables and a name, as in mt.concat([past, future], "year")')
    names = list(tables) if isinstance(tables, Mapping) else None
    parts = tables.values() if isinstance(tables, Mapping) else tables
    return table_of(joining.concat([data_of(part) for part in parts], dim, names))
