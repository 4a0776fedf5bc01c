"""The three effects from which every exact decomposition of life expectancy by age is built."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, ratio


class Effects(NamedTuple):
    """Arriaga's effects of replacing one table's mortality by another's, age by age."""

    direct: Array
    indirect: Array
    interaction: Array

    @property
    def exclusive(self) -> Array:
        return self.direct + self.indirect

    @property
    def total(self) -> Array:
        return self.exclusive + self.interaction


def _years(table: mt.Columns, metric: mt.Metric) -> tuple[Array, Array]:
    """L/l and e⁺, counting only the years that the life expectancy counts."""
    until = getattr(metric, "until", None)
    if until is None:
        return closed(table.width) * table.px + table.ax * table.qx, following(table.ex)
    lived = table.Lx_until(until)
    onward = np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1]
    return ratio(lived, table.lx), following(ratio(onward, table.lx))


def effects(first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Effects:
    """direct = l₁·Δ(L/l), indirect = l₁·Δp·e₁⁺, interaction = l₁·Δp·Δe⁺"""
    (within1, later1), (within2, later2) = _years(first, metric), _years(second, metric)
    saved = first.lx * (first.qx - second.qx)
    return Effects(first.lx * (within2 - within1), saved * later1, saved * (later2 - later1))


def mean_effects(first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Effects:
    """The mean of the effects and of the negated effects of going back."""
    there, back = effects(first, second, metric), effects(second, first, metric)
    return Effects(*((one - other) / 2 for one, other in zip(there, back, strict=True)))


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

    def _effects(self) -> Callable[[mt.Columns, mt.Columns, mt.Metric], Effects]:
        return mean_effects if self.symmetric else effects

    def supports(self, metric: mt.Metric) -> bool:
        return metric.name in self.measures

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return self._effects()(first, second, metric).total

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        found = self._effects()(first, second, metric)
        return {name: getattr(found, name) for name in self.parts}

    def contributions_and_slope(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[Array, Array | None]:
        found = self.contributions(first, second, metric)
        if getattr(metric, "until", None) is not None:
            return found, None
        held = self.midway(first, second).ax
        slope = _slope(first, second, held)
        return found, (slope + _slope(second, first, held)) / 2 if self.symmetric else slope
