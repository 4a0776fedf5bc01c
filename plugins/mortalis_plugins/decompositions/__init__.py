"""The built-in decomposition methods."""

import mortalis as mt
from mortalis_plugins.decompositions.arriaga import Arriaga
from mortalis_plugins.decompositions.horiuchi import Horiuchi


@mt.hookimpl
def mortalis_decompositions() -> list[type[mt.DecompositionMethod]]:
    return [Arriaga, Horiuchi]
