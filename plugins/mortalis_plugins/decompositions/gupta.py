"""Gupta's decomposition through the generalised double-decrement table."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following


def _reading(first: mt.Columns, second: mt.Columns) -> Array:
    """The first table's excess deaths, times the years they would have lived in the second."""
    midway = second.ex + closed(following(second.ex) - second.ex) / 2
    return np.asarray(first.lx * first.excess_qx(second) * midway)


@attrs.frozen
class Gupta(mt.DecompositionMethod):
    """Life expectancy by age, as excess deaths times the years that each one loses.

    `forward` is half of l₁·γ·(e₂ + e₂⁺)/2, with γ = (q₁ − q₂)·(1 − q₂/2)/(1 − q₂), and half of
    l₁·Δe in the open interval. `backward` is the same with the tables swapped, negated.
    Source: P. B. Gupta, "Analysis of the differential in life expectancy by differentials in
    mortality at individual ages", Sankhyā B, equations 8 and 9.
    """

    name = "gupta"
    title = "Gupta"
    reference = "P. B. Gupta, Sankhyā B"
    measures = ("life_expectancy",)
    exact = False
    bound = 0.005
    symmetric = True
    parts = ("forward", "backward")

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return np.asarray(sum(self.components(first, second, metric).values()))

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        return {"forward": _reading(first, second) / 2, "backward": -_reading(second, first) / 2}
