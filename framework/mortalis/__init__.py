"""Life tables, and why one population lives longer, or more equally, than another."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from mortalis import datasets, tempo
from mortalis.analysis.average import decompose_average
from mortalis.analysis.intervals import interval
from mortalis.analysis.law_fit import LawFit
from mortalis.analysis.result import Decomposition
from mortalis.errors import DataError, MortalisError, MortalisWarning
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.hookspecs import hookimpl
from mortalis.extension.law import Law
from mortalis.extension.metric import Metric
from mortalis.extension.reader import Reader
from mortalis.extension.registry import available, law, method, metric, register
from mortalis.kernel.columns import Columns
from mortalis.read import read
from mortalis.tables.cause_table import CauseLifeTable
from mortalis.tables.compare import decompose, double_decrement
from mortalis.tables.life_table import LifeTable
from mortalis.tables.storage import load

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
    "available",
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
]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        # The contracts load on first use, as most programs never need them.
        if name == "testing":
            return _import_module("mortalis.testing")
        raise AttributeError(f"module 'mortalis' has no attribute {name!r}")
