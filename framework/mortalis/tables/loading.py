"""Tables loaded from the files that `save` writes."""

from __future__ import annotations

import os
from typing import Any

from mortalis.storage import netcdf
from mortalis.tables.cause_table import CauseLifeTable, table_of


def load(path: str | os.PathLike[str]) -> CauseLifeTable | Any:
    """Open a file that `LifeTable.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    LifeTable
        A `CauseLifeTable` if one was saved.

    Examples
    --------
    >>> mt.datasets.hungary_1966().save("hungary.nc")
    >>> mt.load("hungary.nc").ex.sel(age=0).values.round(1).tolist()
    [72.3, 67.5]
    """
    return table_of(netcdf.read(path))
