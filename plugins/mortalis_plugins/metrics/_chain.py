"""The chain rule from m and a to q and d, for the metrics that declare their derivatives."""

from abc import abstractmethod

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, onward, ratio


def q_per_m(table: mt.Columns) -> Array:
    """∂q/∂m = n/(1 + (n − a)·m)², and 0 in the open interval."""
    n = closed(table.width)
    return _unless_capped(table, n / (1 + closed(n - table.ax) * table.mx) ** 2)


def q_per_a(table: mt.Columns) -> Array:
    """∂q/∂a = q²/n, and 0 in the open interval."""
    return _unless_capped(table, table.qx**2 / table.width)


def _unless_capped(table: mt.Columns, slope: Array) -> Array:
    """Between two tables a·m can pass 1, and there q stays at 1, as in the open interval."""
    slope[table.qx == 1] = 0
    return slope


def through_deaths(table: mt.Columns, per_d: Array) -> Array:
    """∂f/∂q from ∂f/∂d: one more death here is one fewer among all later ages."""
    return np.asarray(table.lx * per_d - ratio(following(onward(table.dx * per_d)), table.px))


class OfDeaths(mt.Metric):
    """A measure of the deaths d and their ages t = x + a, whose derivatives follow from those."""

    @abstractmethod
    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        """∂f/∂d, to which a constant may be added since Σ d = 1, and ∂f/∂t."""

    def derivative(self, table: mt.Columns) -> Array:
        per_d, per_t = self._partials(table)
        slope = through_deaths(table, per_d) * q_per_m(table)
        slope[..., -1] = -per_t[..., -1] / table.mx[..., -1] ** 2
        return np.asarray(slope)

    def ax_derivative(self, table: mt.Columns) -> Array:
        per_d, per_t = self._partials(table)
        return closed(through_deaths(table, per_d) * q_per_a(table) + per_t)
