"""The built-in readers."""

import mortalis as mt
from mortalis_plugins.readers.hcd import HCD
from mortalis_plugins.readers.hmd import HMD
from mortalis_plugins.readers.table import Table
from mortalis_plugins.readers.wonder import Wonder

__all__ = ["HCD", "HMD", "Table", "Wonder"]


@mt.hookimpl
def mortalis_readers() -> list[type[mt.Reader]]:
    return [Table, HMD, HCD, Wonder]
