"""The built-in trends."""

import mortalis as mt
from mortalis_plugins.trends.cairns_blake_dowd import CairnsBlakeDowd
from mortalis_plugins.trends.drift import Drift
from mortalis_plugins.trends.lee_carter import LeeCarter
from mortalis_plugins.trends.li_lee import LiLee


@mt.hookimpl
def mortalis_trends() -> list[type[mt.Trend]]:
    return [Drift, LeeCarter, LiLee, CairnsBlakeDowd]
