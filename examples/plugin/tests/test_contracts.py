from mortalis_example import EarlyDeaths, OldestFirst

from mortalis.testing import DecompositionContract, MetricContract


class TestEarlyDeaths(MetricContract):
    plugin = EarlyDeaths()


class TestOldestFirst(DecompositionContract):
    plugin = OldestFirst()
