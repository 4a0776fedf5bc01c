"""The level of mortality."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, following
from mortalis_plugins.metrics._chain import q_per_a, q_per_m
from mortalis_plugins.metrics._counts import deaths_at


def years_at_stake(table: mt.Columns) -> Array:
    """n − a + e⁺: what dying in a closed interval costs, against surviving it."""
    return closed(table.width - table.ax + following(table.ex))


@attrs.frozen
class LifeExpectancy(mt.Metric):
    """Mean years left to live or, with `until`, to live before that age.

    e = Σ L/l. With a fixed, ∂e/∂m = −l·(n − a + e⁺)·∂q/∂m, and −l/m² in the open interval.
    Source: Preston, Heuveline and Guillot (2001), Demography, chapter 3.
    """

    name = "life_expectancy"
    reference = "Preston, Heuveline and Guillot (2001)"
    units = "years"

    until: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.gt(0))
    )

    def compute(self, table: mt.Columns) -> Array:
        if self.until is not None and self.until < table.age[0]:
            raise mt.DataError(f"until={self.until} is below the starting age, {table.age[0]:g}")
        years = table.Lx if self.until is None else table.Lx_until(self.until)
        return np.asarray(years.sum(axis=-1))

    def derivative(self, table: mt.Columns) -> Array | None:
        if self.until is not None:
            return None
        slope = -table.lx * years_at_stake(table) * q_per_m(table)
        slope[..., -1] = -table.lx[..., -1] / table.mx[..., -1] ** 2
        return np.asarray(slope)

    def ax_derivative(self, table: mt.Columns) -> Array | None:
        if self.until is not None:
            return None
        return closed(table.dx - table.lx * years_at_stake(table) * q_per_a(table))


@attrs.frozen
class CrudeDeathRate(mt.Metric):
    """Deaths per person-year in the observed population; needs exposure.

    Σ m·E / Σ E. Source: Preston, Heuveline and Guillot (2001), Demography, chapter 1.
    """

    name = "crude_death_rate"
    reference = "Preston, Heuveline and Guillot (2001)"
    units = "1/year"
    observed = True
    undefined = "from the starting age on, nobody is exposed or some exposure is missing"

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(deaths_at(table.mx, table.exposure) / table.exposure.sum(axis=-1))
