"""Life disparity: the life expectancy that people lose by dying."""

from abc import abstractmethod
from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, onward, ratio
from mortalis_plugins.metrics._chain import q_per_a, q_per_m, through_deaths
from mortalis_plugins.metrics._dispersion import (
    Dispersion,
    Scale,
    at,
    hidden_differences,
    is_scale,
    lifespans,
)
from mortalis_plugins.metrics.expectancy import LifeExpectancy, years_at_stake


class _OfYearsLost(Dispersion):
    def _error_from_groups(self, table: mt.Columns) -> Array:
        # e is nearly straight within a group, so in French tables these err a fifth as much.
        return hidden_differences(table) / 5


@attrs.frozen
class EDagger(_OfYearsLost):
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
        return through_deaths(table, table.ex_at_death) - per_e * years_at_stake(table), per_e

    def between_within(self, groups: mt.Columns, weights: Array) -> Mapping[str, Array]:
        """The mean of the groups' e†, and what not knowing a person's group adds to it."""
        within = (weights * self.compute(groups)).sum(axis=-1)
        total = self.compute(_as_one_cohort(groups, weights))
        return {"between": total - within, "within": within, "total": total}


def _as_one_cohort(groups: mt.Columns, weights: Array) -> mt.Columns:
    def pooled(values: Array) -> Array:
        return np.asarray((weights[..., None] * values).sum(axis=-2))

    deaths = pooled(groups.dx)
    mx = ratio(deaths, pooled(groups.Lx), pooled(groups.mx))
    ax = ratio(pooled(groups.dx * groups.ax), deaths, pooled(groups.ax))
    return mt.Columns(groups.age, mx=mx, ax=ax)


class _OfDisparity(_OfYearsLost):
    """A function of e† and e, whose derivatives in m and in a have one form."""

    @abstractmethod
    def _slope(self, table: mt.Columns, column: str) -> Array:
        """The derivative in `mx` or `ax`."""

    def derivative(self, table: mt.Columns) -> Array:
        return self._slope(table, "mx")

    def ax_derivative(self, table: mt.Columns) -> Array:
        return self._slope(table, "ax")


@attrs.frozen
class Entropy(_OfDisparity):
    """Keyfitz's entropy: the percentage that e gains when all rates fall by one percent.

    e†/e, or e†/(x + e) with `scale="age_at_death"`.
    Source: Keyfitz (1977), Applied Mathematical Demography.
    """

    name = "entropy"
    reference = "Keyfitz (1977)"

    scale: Scale = attrs.field(default="remaining_life", validator=is_scale, kw_only=True)

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(EDagger().compute(table) / lifespans(table, self.scale)[1][..., 0])

    def _slope(self, table: mt.Columns, column: str) -> Array:
        lost, lived = (metric.gradient(table, column) for metric in (EDagger(), LifeExpectancy()))
        mu = lifespans(table, self.scale)[1]
        return np.asarray((lost - self.compute(table)[..., None] * lived) / mu)


@attrs.frozen
class ThresholdAge(_OfDisparity):
    """a†: saving lives below this age lowers e†, and saving lives above it raises e†.

    The root of g = e†(a) − e(a)·(1 − H(a)), with H = −ln l and g linear between the table's ages.
    Source: Zhang and Vaupel (2009), Demographic Research 20(29).
    """

    name = "threshold_age"
    reference = "Zhang and Vaupel (2009)"
    units = "years"
    undefined = "the entropy is 1 or more, so saving lives raises e† at every age"

    def compute(self, table: mt.Columns) -> Array:
        before, low, high = self._crossing(table)
        return np.asarray((table.age[before] + table.width[before] * low / (low - high))[..., 0])

    @staticmethod
    def _crossing(table: mt.Columns) -> tuple[Array, Array, Array]:
        """The interval in which g turns positive, and g at its two ends."""
        disparity = ratio(onward(table.dx * table.ex_at_death), table.lx)
        gap = disparity - table.ex * (1 + np.log(table.lx))
        after = (gap >= 0).argmax(axis=-1, keepdims=True)
        # A constant hazard has an entropy of 1, give or take rounding.
        exists = gap[..., :1] < -1e-9 * table.ex[..., :1]
        before = np.maximum(after - 1, 0)
        return before, np.where(exists, at(gap, before), np.nan), at(gap, after)

    def _slope(self, table: mt.Columns, column: str) -> Array:
        before, low, high = self._crossing(table)
        hazard_slope = ratio((q_per_m if column == "mx" else q_per_a)(table), table.px)

        def gap_slope(start: Array) -> Array:
            later = np.arange(len(table.age)) >= start
            # With no deaths before an age, e† and e move as those of the people who reach it.
            rest = table.only().replace(mx=table.mx * later)
            lost, lived = (one.gradient(rest, column) for one in (EDagger(), LifeExpectancy()))
            own = lost - lived * (1 + np.log(at(table.lx, start)))
            return np.where(later, own, at(table.ex, start) * hazard_slope)

        after = np.minimum(before + 1, len(table.age) - 1)
        moved = low * gap_slope(after) - high * gap_slope(before)
        return np.asarray(table.width[before] * moved / (low - high) ** 2)
