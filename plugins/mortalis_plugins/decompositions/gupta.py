"""Gupta's decomposition through the generalised double-decrement table."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, ratio

_STEPS = 64  # through the first interval, which gives the mean of e to 0.0001 years


def _mean_infant_expectancy(table: mt.Columns) -> Array:
    """The mean of e(t) = (e₀ − years lived before t)/l(t) over the first interval."""
    infancy = mt.Columns(table.age[:2], mx=table.mx[..., :2], ax=table.ax[..., :2])
    edges = np.linspace(0, table.width[0], _STEPS + 1)
    lived = np.stack([infancy.Lx_until(edge)[..., 0] for edge in edges], axis=-1)
    left = table.ex[..., :1] - (lived[..., 1:] + lived[..., :-1]) / 2
    return np.asarray(ratio(left, np.diff(lived, axis=-1) / edges[1]).mean(axis=-1))


def _reading(first: mt.Columns, second: mt.Columns, uneven_infants: bool) -> Array:
    """The first table's excess deaths, times the years they would have lived in the second."""
    excess = first.lx * first.excess_qx(second)
    years_lost = second.ex + closed(following(second.ex) - second.ex) / 2
    if uneven_infants and second.age[0] == 0 and len(second.age) > 1:
        q, k = second.qx[..., 0], 1 - second.ax[..., 0] / second.width[0]
        excess[..., 0] *= (1 - k * q) / (1 - q / 2)
        years_lost[..., 0] = _mean_infant_expectancy(second)
    return np.asarray(excess * years_lost)


@attrs.frozen
class Gupta(mt.DecompositionMethod):
    """Life expectancy by age, as excess deaths times the years that each one loses.

    `forward` is half of l₁·γ·(e₂ + e₂⁺)/2, with γ = (q₁ − q₂)·(1 − q₂/2)/(1 − q₂), and half of
    l₁·Δe in the open interval. `backward` is the same with the tables swapped, negated.
    With `uneven_infants`, age 0 allows for deaths that come early in it: 1 − q₂/2 becomes
    1 − k·q₂ with k = 1 − a₂/n, and (e₂ + e₂⁺)/2 becomes the mean of e₂ over the interval.
    Source: P. B. Gupta, "Analysis of the differential in life expectancy by differentials in
    mortality at individual ages", Sankhyā B, equations 8 and 9, and section 5.3.
    """

    name = "gupta"
    title = "Gupta"
    reference = "P. B. Gupta, Sankhyā B"
    measures = ("life_expectancy",)
    exact = False
    bound = 0.005
    symmetric = True
    parts = ("forward", "backward")

    uneven_infants: bool = attrs.field(default=False, validator=attrs.validators.in_([False, True]))

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return np.asarray(sum(self.components(first, second, metric).values()))

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        forward = _reading(first, second, self.uneven_infants)
        backward = -_reading(second, first, self.uneven_infants)
        return {"forward": forward / 2, "backward": backward / 2}
