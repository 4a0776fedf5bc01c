"""Years of life in good health."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following, onward, ratio
from mortalis_plugins.metrics._chain import q_per_a, q_per_m

_ROUNDING = 1e-12  # a weighted mean of ones can come out just above 1


@attrs.frozen
class HealthyLifeExpectancy(mt.Metric):
    """Mean years left to live free of disability, by Sullivan's method; needs a covariate.

    H = Σ L·(1 − π)/l, where π is the share of each age who are in poor health: the table's
    covariate of the name in `covariate`. With a fixed, ∂H/∂m = −l·((n − a)·(1 − π) + H⁺)·∂q/∂m,
    and −l·(1 − π)/m² in the open interval. Source: Sullivan (1971), HSMHA Health Reports 86(4).
    """

    name = "healthy_life_expectancy"
    reference = "Sullivan (1971)"
    units = "years"
    undefined = "the prevalence is missing at some age"

    covariate: str = attrs.field(default="prevalence", validator=attrs.validators.instance_of(str))

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray((table.Lx * self._healthy(table)).sum(axis=-1))

    def derivative(self, table: mt.Columns) -> Array:
        healthy = self._healthy(table)
        slope = -_years_at_stake(table, healthy) * q_per_m(table)
        slope[..., -1] = -(table.lx * healthy)[..., -1] / table.mx[..., -1] ** 2
        return np.asarray(slope)

    def ax_derivative(self, table: mt.Columns) -> Array:
        healthy = self._healthy(table)
        return closed(table.dx * healthy - _years_at_stake(table, healthy) * q_per_a(table))

    def _healthy(self, table: mt.Columns) -> Array:
        """1 − π"""
        prevalence = table.covariates[self.covariate]
        impossible = (prevalence < -_ROUNDING) | (prevalence > 1 + _ROUNDING)
        if impossible.any():
            cell = tuple(np.argwhere(impossible)[0])
            raise mt.DataError(
                f"{self.covariate} outside 0..1 at age {table.age[cell[-1]]:g}, where it is "
                f"{prevalence[cell]:g}: {self.name} needs shares, such as 0.5 for 50%"
            )
        return np.asarray(1 - prevalence)


def _years_at_stake(table: mt.Columns, healthy: Array) -> Array:
    """l·((n − a)·(1 − π) + H⁺): the healthy years that dying in a closed interval costs."""
    within = table.lx * closed(table.width - table.ax) * healthy
    later = ratio(following(onward(table.Lx * healthy)), table.px)
    return np.asarray(within + later)
