"""The built-in laws."""

import mortalis as mt
from mortalis_plugins.laws.adult import Gompertz, Makeham, MakehamSecond, Weibull
from mortalis_plugins.laws.finite import Babbage, DeMoivre
from mortalis_plugins.laws.heligman_pollard import HeligmanPollard, Kostaki
from mortalis_plugins.laws.lifespan import Siler, Thiele
from mortalis_plugins.laws.logistic import GammaGompertz, Kannisto, Perks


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
    ]
