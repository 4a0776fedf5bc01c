"""How one distribution of lifespans stands to another."""

from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, following, ratio
from mortalis_plugins.metrics._counts import has_exposure
from mortalis_plugins.metrics._dispersion import WIDE_OPEN_INTERVAL

_NEGLIGIBLE = 0.002  # a fiftieth of the usual divergence between the sexes
_FEW_DEATHS = (
    "chance makes up over a tenth of the divergence: with so few deaths it is too high; "
    "smooth or abridge the table, or pool populations"
)


@attrs.frozen
class Outsurvival(mt.Metric):
    """The chance of outliving someone from another table; needs against=.

    Σ d′·(l⁺ + d·s), where a prime marks the other table and s is the chance of dying later in the
    same interval. Its odds are those of a/n over those of a′/n, which gives 1/2 for equal a, and
    a/a′ in the open interval, as constant hazards do. Two who both reach the end of a partial
    table tie, which counts as 1/2. Source: Vaupel, Bergeron-Boucher and Kashnitsky (2021),
    Demographic Research 44.
    """

    name = "outsurvival"
    reference = "Vaupel, Bergeron-Boucher and Kashnitsky (2021)"
    undefined = "the other table is missing"

    def compute(self, table: mt.Columns) -> Array:
        other = table.against
        later = table.ax * (1 - other.ax / table.width)
        earlier = other.ax * (1 - table.ax / table.width)
        dies_later = ratio(later, later + earlier, 0.5)
        if table.end is not None:
            dies_later = np.where(table.age == table.end, 0.5, dies_later)
        return np.asarray((other.dx * (following(table.lx) + table.dx * dies_later)).sum(axis=-1))

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        if table.end is not None:
            return {}
        # Only the pairs who both reach the open interval are in doubt.
        return {WIDE_OPEN_INTERVAL: (table.lx * table.against.lx)[..., -1] > 0.25}


@attrs.frozen
class KullbackLeibler(mt.Metric):
    """How far the ages at death diverge from those of another table; needs against=.

    Σ d·ln(d/d′) over the intervals, where d′ is the other table's; an interval with d = 0 adds
    nothing. Source: Kullback and Leibler (1951); Edwards and Tuljapurkar (2005), Population and
    Development Review 31(4).
    """

    name = "kullback_leibler"
    reference = "Kullback and Leibler (1951); Edwards and Tuljapurkar (2005)"
    undefined = (
        "the other table is missing, or has no deaths at an age where this one has some; "
        "smooth or abridge it"
    )

    def compute(self, table: mt.Columns) -> Array:
        relative = ratio(table.dx, table.against.dx, np.nan)
        return np.asarray((table.dx * np.log(np.where(table.dx == 0, 1, relative))).sum(axis=-1))

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        cautions = {}
        if table.end is None:
            cautions[WIDE_OPEN_INTERVAL] = table.lx[..., -1] > 0.25
        if has_exposure(table):
            # Smoothed rates leave expected deaths, which are not whole numbers, and less noise.
            is_counted = (table.deaths == np.round(table.deaths)).all(axis=-1)
            doubtful = _from_chance(table) > np.maximum(self.compute(table) / 10, _NEGLIGIBLE)
            cautions[_FEW_DEATHS] = is_counted & doubtful
        return cautions


def _from_chance(table: mt.Columns) -> Array:
    """What Poisson noise adds to the divergence: about Σ d′·p′/(2·D), for D deaths expected."""
    other = table.against
    expected = np.maximum(table.exposure * other.mx, 0.5)  # below that, the effect levels off
    return np.asarray((other.dx * other.px / (2 * expected)).sum(axis=-1))
