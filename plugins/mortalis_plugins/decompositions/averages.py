"""Decompositions of a weighted mean, such as the crude death rate."""

from abc import abstractmethod

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

Pair = tuple[Array, Array]


def two_factor_split(values: Pair, shares: Pair, toward_second: float = 0.5) -> Pair:
    """Δ(v·w) as Δv·w and Δw·v, with v taken this far from the first to the second."""
    dv, dw = values[1] - values[0], shares[1] - shares[0]
    return dv * (shares[1] - toward_second * dw), dw * (values[0] + toward_second * dv)


class _OfAverages(mt.DecompositionMethod):
    """Treats the crude death rate as the mean of the rates, weighted by exposure."""

    measures = ("crude_death_rate",)
    symmetric = True
    parts = ("direct", "compositional")

    @abstractmethod
    def average_components(self, values: Pair, shares: Pair) -> dict[str, Array]: ...

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return np.asarray(sum(self.components(first, second, metric).values()))

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        w1, w2 = (t.exposure / t.exposure.sum(axis=-1, keepdims=True) for t in (first, second))
        if not first.causes:
            return self.average_components((first.mx, second.mx), (w1, w2))
        rates = first.mx_by_cause, second.mx_by_cause
        return self.average_components(rates, (w1[..., None, :], w2[..., None, :]))


@attrs.frozen
class Kitagawa(_OfAverages):
    """A weighted mean, in the effects of its values and of its composition.

    direct = Δv·mean w and compositional = Δw·mean v, with weights w that sum to 1.
    Source: Kitagawa (1955), Journal of the American Statistical Association 50(272).
    """

    name = "kitagawa"
    title = "Kitagawa"
    reference = "Kitagawa (1955)"

    def average_components(self, values: Pair, shares: Pair) -> dict[str, Array]:
        return dict(zip(self.parts, two_factor_split(values, shares), strict=True))


@attrs.frozen
class DirectCompositional(_OfAverages):
    """A weighted mean, in the mean change and the covariance of values with growth.

    direct = v̇·w and compositional = (v − v̄)·(ẃ − mean ẃ)·w at the midpoint, where ẃ is a weight's
    growth rate and v̄ the mean over all groups. Values and shares are taken to move in straight
    lines, so (ẃ − mean ẃ)·w is Δw and nothing is left over. The totals are Kitagawa's, but a
    growing group adds to the mean only if its value is above that mean.
    Source: Vaupel and Canudas-Romo (2002), Demographic Research 7.
    """

    name = "direct_compositional"
    title = "direct and compositional change"
    reference = "Vaupel and Canudas-Romo (2002)"

    def average_components(self, values: Pair, shares: Pair) -> dict[str, Array]:
        mean = ((values[0] + values[1]) * (shares[0] + shares[1])).sum(axis=-1, keepdims=True) / 4
        centred = values[0] - mean, values[1] - mean
        return dict(zip(self.parts, two_factor_split(centred, shares), strict=True))
