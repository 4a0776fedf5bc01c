"""Life tables, and why one population lives longer, or more equally, than another."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from mortalis import datasets, tempo
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.decomposition.weighted_mean import decompose_average
from mortalis.analysis.laws.law_fit import LawFit
from mortalis.analysis.uncertainty.intervals import interval
from mortalis.errors import DataError, MortalisError, MortalisWarning
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.hookspecs import hookimpl
from mortalis.extension.law import Law
from mortalis.extension.metric import Metric
from mortalis.extension.reader import Reader
from mortalis.extension.registry import available, law, method, metric, register, trend
from mortalis.extension.trend import Trend
from mortalis.kernel.columns import Columns
from mortalis.old_modules import install_aliases as _install_aliases
from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.joining import concat
from mortalis.tables.life_table import LifeTable
from mortalis.tables.loading import load
from mortalis.tables.trend_fit import TrendFit
from mortalis.tables.two_tables import decompose, double_decrement

if TYPE_CHECKING:
    from mortalis.reading import read

__version__ = "0.1.0"

__all__ = [
    "CauseLifeTable",
    "Columns",
    "DataError",
    "Decomposition",
    "DecompositionMethod",
    "Law",
    "LawFit",
    "LifeTable",
    "Metric",
    "MortalisError",
    "MortalisWarning",
    "Reader",
    "Trend",
    "TrendFit",
    "available",
    "concat",
    "datasets",
    "decompose",
    "decompose_average",
    "double_decrement",
    "hookimpl",
    "interval",
    "law",
    "load",
    "method",
    "metric",
    "read",
    "register",
    "tempo",
    "trend",
]

_install_aliases()

# Pickles, reprs and tracebacks then name the public path, which stays when files move.
for _name in __all__:
    if isinstance(globals().get(_name), type):
        globals()[_name].__module__ = __name__


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        # These load on first use, as many programs never need them.
        if name == "read":
            return _import_module("mortalis.reading").read
        if name == "testing":
            return _import_module("mortalis.testing")
        raise AttributeError(f"module 'mortalis' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
