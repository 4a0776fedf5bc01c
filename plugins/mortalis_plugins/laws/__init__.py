"""The built-in laws, and the metrics that are read off them."""

import mortalis as mt
from mortalis_plugins.laws.adult import Gompertz, Makeham, MakehamSecond, Weibull
from mortalis_plugins.laws.finite import Babbage, DeMoivre
from mortalis_plugins.laws.first_exit import FirstExit
from mortalis_plugins.laws.heap import HeapHeight, HeapLeft, HeapMode, HeapRight, HeapWidth
from mortalis_plugins.laws.heligman_pollard import HeligmanPollard, Kostaki
from mortalis_plugins.laws.kostaki_splines import KostakiSplines
from mortalis_plugins.laws.lifespan import Siler, Thiele
from mortalis_plugins.laws.logistic import GammaGompertz, Kannisto, Perks
from mortalis_plugins.laws.p_spline import PSpline
from mortalis_plugins.laws.relational import Brass, Topals


@mt.hookimpl
def mortalis_laws() -> list[type[mt.Law]]:
    return [
        DeMoivre,
        Babbage,
        Gompertz,
        Makeham,
        MakehamSecond,
        Weibull,
        Siler,
        Thiele,
        Kannisto,
        Perks,
        GammaGompertz,
        HeligmanPollard,
        Kostaki,
        KostakiSplines,
        FirstExit,
        PSpline,
        Topals,
        Brass,
    ]


@mt.hookimpl
def mortalis_metrics() -> list[type[mt.Metric]]:
    return [HeapHeight, HeapWidth, HeapMode, HeapLeft, HeapRight]
