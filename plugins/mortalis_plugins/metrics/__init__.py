"""The built-in metrics."""

import mortalis as mt
from mortalis_plugins.metrics.disparity import EDagger
from mortalis_plugins.metrics.expectancy import CrudeDeathRate, LifeExpectancy


@mt.hookimpl
def mortalis_metrics() -> list[type[mt.Metric]]:
    return [LifeExpectancy, CrudeDeathRate, EDagger]
