"""The built-in readers."""

import mortalis as mt
from mortalis_plugins.readers.eurostat import Eurostat
from mortalis_plugins.readers.gbd import GBD
from mortalis_plugins.readers.hcd import HCD
from mortalis_plugins.readers.hmd import HMD
from mortalis_plugins.readers.px import PCAxis
from mortalis_plugins.readers.soa import SOA
from mortalis_plugins.readers.table import Table
from mortalis_plugins.readers.who import WHO
from mortalis_plugins.readers.wonder import Wonder
from mortalis_plugins.readers.wpp import WPP

__all__ = ["GBD", "HCD", "HMD", "SOA", "WHO", "WPP", "Eurostat", "PCAxis", "Table", "Wonder"]


@mt.hookimpl
def mortalis_readers() -> list[type[mt.Reader]]:
    return [Table, HMD, HCD, Wonder, Eurostat, WPP, WHO, GBD, PCAxis, SOA]
