"""The built-in metrics."""

import mortalis as mt
from mortalis_plugins.metrics.disparity import EDagger, Entropy, ThresholdAge
from mortalis_plugins.metrics.expectancy import CrudeDeathRate, LifeExpectancy
from mortalis_plugins.metrics.expected import ExcessDeaths, Smr, YearsOfLifeLost
from mortalis_plugins.metrics.gini import Drewnowski, Gini, InterindividualDifference
from mortalis_plugins.metrics.health import HealthyLifeExpectancy
from mortalis_plugins.metrics.mode import LongevityExtension, ModalAge, SdAboveMode
from mortalis_plugins.metrics.quantiles import (
    InterquartileRange,
    KannistoC,
    MedianAge,
    Rectangularity,
    SurvivalAge,
)
from mortalis_plugins.metrics.spread import (
    CoefficientOfVariation,
    MeanAbsoluteDeviation,
    StandardDeviation,
    Variance,
)
from mortalis_plugins.metrics.standardised import StandardisedRate
from mortalis_plugins.metrics.theil import MeanLogDeviation, Theil
from mortalis_plugins.metrics.two_lifespans import KullbackLeibler, Outsurvival


@mt.hookimpl
def mortalis_metrics() -> list[type[mt.Metric]]:
    return [
        LifeExpectancy,
        CrudeDeathRate,
        MedianAge,
        SurvivalAge,
        ModalAge,
        Variance,
        StandardDeviation,
        CoefficientOfVariation,
        MeanAbsoluteDeviation,
        InterquartileRange,
        Gini,
        InterindividualDifference,
        Drewnowski,
        Theil,
        MeanLogDeviation,
        EDagger,
        Entropy,
        ThresholdAge,
        KannistoC,
        SdAboveMode,
        LongevityExtension,
        Rectangularity,
        HealthyLifeExpectancy,
        StandardisedRate,
        Smr,
        ExcessDeaths,
        YearsOfLifeLost,
        Outsurvival,
        KullbackLeibler,
    ]
