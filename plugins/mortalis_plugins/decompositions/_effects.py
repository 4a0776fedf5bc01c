"""The three effects from which every exact decomposition of life expectancy by age is built."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, onward, ratio


@attrs.frozen
class _Effects:
    """Arriaga's effects of replacing the first table's mortality by the second's, age by age."""

    first: mt.Columns
    second: mt.Columns
    until: float | None

    def _within(self, table: mt.Columns) -> Array:
        """L/l, counting only the years that the life expectancy counts."""
        if self.until is not None:
            return ratio(table.Lx_until(self.until), table.lx)
        if table.lx[..., -1].min() > 1e-250:
            return np.asarray(table.Lx / table.lx)
        # Nobody reaches some ages, but e is still defined there.
        return np.asarray(table.ex - table.px * following(table.ex))

    def _later(self, table: mt.Columns) -> Array:
        """e⁺, likewise."""
        if self.until is None:
            return following(table.ex)
        return following(ratio(onward(table.Lx_until(self.until)), table.lx))

    def _saved(self) -> Array:
        """l₁·Δp"""
        return np.asarray(self.first.lx * (self.first.qx - self.second.qx))

    def direct(self) -> Array:
        return np.asarray(self.first.lx * (self._within(self.second) - self._within(self.first)))

    def indirect(self) -> Array:
        return np.asarray(self._saved() * self._later(self.first))

    def interaction(self) -> Array:
        return np.asarray(self._saved() * (self._later(self.second) - self._later(self.first)))

    def exclusive(self) -> Array:
        return np.asarray(self.direct() + self.indirect())

    def total(self) -> Array:
        # e₁⁺ cancels between the indirect effect and the interaction, and is then not computed.
        return np.asarray(self.direct() + self._saved() * self._later(self.second))


def _slope(first: mt.Columns, second: mt.Columns, a: Array) -> Array:
    n = closed(first.width)
    left = closed(n - a)
    slope = -first.lx * n * (left + following(second.ex))
    slope /= (1 + left * first.mx) * (1 + left * second.mx)
    slope[..., -1] = -first.lx[..., -1] / (first.mx[..., -1] * second.mx[..., -1])
    return np.asarray(slope)


class ByEffects(mt.DecompositionMethod):
    """A method that adds up the effects, one way or, if symmetric, as the mean of both ways."""

    measures: ClassVar[tuple[str, ...]] = ("life_expectancy",)

    def _effect(self, name: str, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        def of(*pair: mt.Columns) -> Array:
            effects = _Effects(pair[0], pair[1], getattr(metric, "until", None))
            return np.asarray(getattr(effects, name)())

        return (of(first, second) - of(second, first)) / 2 if self.symmetric else of(first, second)

    def supports(self, metric: mt.Metric) -> bool:
        return metric.name in self.measures

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return self._effect("total", first, second, metric)

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        return {name: self._effect(name, first, second, metric) for name in self.parts}

    def contributions_and_slope(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[Array, Array | None]:
        credited = self.contributions(first, second, metric)
        if getattr(metric, "until", None) is not None:
            return credited, None
        held = self.midway(first, second).ax
        slope = _slope(first, second, held)
        return credited, (slope + _slope(second, first, held)) / 2 if self.symmetric else slope
