from mortalis_example import EarlyDeaths, OldestFirst, YearsAtWork

from mortalis.testing import DecompositionContract, MetricContract


class TestEarlyDeaths(MetricContract):
    plugin = EarlyDeaths()
    strict = True


class TestYearsAtWork(MetricContract):
    plugin = YearsAtWork()
    strict = True


class TestOldestFirst(DecompositionContract):
    plugin = OldestFirst()
    strict = True
