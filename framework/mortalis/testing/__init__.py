"""Contracts that a plugin must pass. Subclass one, set `plugin`, and run pytest."""

from mortalis.testing.decomposition import DecompositionContract
from mortalis.testing.law import LawContract
from mortalis.testing.metric import MetricContract
from mortalis.testing.reader import ReaderContract
from mortalis.testing.trend import TrendContract

__all__ = [
    "DecompositionContract",
    "LawContract",
    "MetricContract",
    "ReaderContract",
    "TrendContract",
]

for _name in __all__:
    globals()[_name].__module__ = __name__
