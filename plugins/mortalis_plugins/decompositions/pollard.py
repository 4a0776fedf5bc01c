"""Pollard's integral, by the trapezoid rule."""

import attrs

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following


@attrs.frozen
class Pollard(mt.DecompositionMethod):
    """Life expectancy by age, as the change in each rate times a weight.

    −Δm·n·(W + W⁺)/2 with W = (l₁·e₂ + l₂·e₁)/2, and −Δm·(T₂/m₁ + T₁/m₂)/2 in the open interval.
    Source: Pollard (1982), Journal of the Institute of Actuaries 109(2); (1988), Demography 25(2).
    """

    name = "pollard"
    title = "Pollard"
    reference = "Pollard (1982, 1988)"
    measures = ("life_expectancy",)
    exact = False
    bound = 0.01
    symmetric = True

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return self.contributions_and_slope(first, second, metric)[0]

    def contributions_and_slope(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[Array, Array]:
        weight = (first.lx * second.ex + second.lx * first.ex) / 2
        slope = -closed(first.width) * (weight + following(weight)) / 2
        # T = l/m there, so this is the formula above.
        slope[..., -1] = -(first.lx + second.lx)[..., -1] / (2 * (first.mx * second.mx)[..., -1])
        return slope * (second.mx - first.mx), slope
