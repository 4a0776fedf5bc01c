"""The hooks that hand this package's plugins to mortalis."""

import mortalis as mt
from mortalis_example.law import Beard
from mortalis_example.method import OldestFirst
from mortalis_example.metric import EarlyDeaths, YearsAtWork


@mt.hookimpl
def mortalis_metrics():
    return [EarlyDeaths, YearsAtWork]


@mt.hookimpl
def mortalis_decompositions():
    return [OldestFirst]


@mt.hookimpl
def mortalis_laws():
    return [Beard]
