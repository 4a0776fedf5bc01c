"""Tables loaded from the files that `save` writes."""

import os

from mortalis.storage import netcdf
from mortalis.tables.cause_table import table_of
from mortalis.tables.life_table import LifeTable


def load(path: str | os.PathLike[str]) -> LifeTable:
    """The `LifeTable` or `CauseLifeTable` that `save` wrote, in this or any earlier release."""
    return table_of(netcdf.read(path))
