"""The whole extension surface: five hooks, each returning a list of plugin classes."""

import pluggy

from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.law import Law
from mortalis.extension.metric import Metric
from mortalis.extension.reader import Reader
from mortalis.extension.trend import Trend

hookspec = pluggy.HookspecMarker("mortalis")
hookimpl = pluggy.HookimplMarker("mortalis")


@hookspec
def mortalis_metrics() -> list[type[Metric]]:
    """Measures of a life table, for `table.measure` and everything built on it."""
    raise NotImplementedError


@hookspec
def mortalis_decompositions() -> list[type[DecompositionMethod]]:
    """Ways to credit a difference to ages and causes, for `decompose`."""
    raise NotImplementedError


@hookspec
def mortalis_laws() -> list[type[Law]]:
    """Curves of mortality by age, for `table.fit`."""
    raise NotImplementedError


@hookspec
def mortalis_trends() -> list[type[Trend]]:
    """Models of mortality over time, for `table.fit_trend`."""
    raise NotImplementedError


@hookspec
def mortalis_readers() -> list[type[Reader]]:
    """File formats, for `read`."""
    raise NotImplementedError
