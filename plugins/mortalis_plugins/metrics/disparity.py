"""Life disparity: the life expectancy that people lose by dying."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, ratio
from mortalis_plugins.metrics._chain import q_per_a, q_per_m
from mortalis_plugins.metrics.expectancy import years_at_stake


@attrs.frozen
class EDagger(mt.Metric):
    """e†, the mean life expectancy lost at death.

    e† = Σ d·ē, with ē = e + (a/n)·(e⁺ − e), and ē = e in the open interval.
    Source: Vaupel and Canudas-Romo (2003), Demography 40(2).
    """

    name = "e_dagger"
    reference = "Vaupel and Canudas-Romo (2003)"
    units = "years"

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray((table.dx * table.ex_at_death).sum(axis=-1))

    def derivative(self, table: mt.Columns) -> Array:
        per_q, per_e = self._partials(table)
        slope = per_q * q_per_m(table)
        slope[..., -1] = -per_e[..., -1] / table.mx[..., -1] ** 2
        return np.asarray(slope)

    def ax_derivative(self, table: mt.Columns) -> Array:
        per_q, per_e = self._partials(table)
        later_death = table.dx * (following(table.ex) - table.ex) / table.width
        return closed(per_q * q_per_a(table) + per_e * table.qx + later_death)

    @staticmethod
    def _partials(table: mt.Columns) -> tuple[Array, Array]:
        """∂e†/∂q at each age, and ∂e†/∂e there, which counts every earlier e that it feeds."""
        late = table.ax / table.width
        direct = table.qx * (1 - late)
        direct[..., 1:] += ratio(table.qx * late, table.px)[..., :-1]
        per_e = table.lx * np.cumsum(direct, axis=-1)
        lost = table.dx * table.ex_at_death
        lost_later = following(np.cumsum(lost[..., ::-1], axis=-1)[..., ::-1])
        per_q = table.lx * table.ex_at_death - ratio(lost_later, table.px)
        return per_q - per_e * years_at_stake(table), per_e
