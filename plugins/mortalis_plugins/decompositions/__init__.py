"""The built-in decomposition methods."""

import mortalis as mt
from mortalis_plugins.decompositions.arriaga import (
    Andreev,
    Arriaga,
    Chandrasekaran,
    LopezRuzicka,
    Pressat,
)
from mortalis_plugins.decompositions.averages import DirectCompositional, Kitagawa
from mortalis_plugins.decompositions.gupta import Gupta
from mortalis_plugins.decompositions.horiuchi import Horiuchi
from mortalis_plugins.decompositions.nusselder_looman import NusselderLooman
from mortalis_plugins.decompositions.pollard import Pollard
from mortalis_plugins.decompositions.stepwise import Stepwise
from mortalis_plugins.decompositions.valkovics import Valkovics
from mortalis_plugins.decompositions.vaupel_canudas_romo import VaupelCanudasRomo


@mt.hookimpl
def mortalis_decompositions() -> list[type[mt.DecompositionMethod]]:
    return [
        Andreev,
        Arriaga,
        Chandrasekaran,
        DirectCompositional,
        Gupta,
        Horiuchi,
        Kitagawa,
        LopezRuzicka,
        NusselderLooman,
        Pollard,
        Pressat,
        Stepwise,
        Valkovics,
        VaupelCanudasRomo,
    ]
