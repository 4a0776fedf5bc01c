"""Tables loaded from the files that `save` writes."""

import os

from mortalis.storage import netcdf
from mortalis.tables.cause_table import table_of
from mortalis.tables.life_table import LifeTable


def load(path: str | os.PathLike[str]) -> LifeTable:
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
