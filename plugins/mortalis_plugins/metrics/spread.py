"""How far ages at death lie from their mean. The deaths d of an interval sit at t = x + a."""

from abc import abstractmethod
from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.metrics._chain import OfDeaths
from mortalis_plugins.metrics._dispersion import (
    Dispersion,
    Scale,
    is_scale,
    lifespans,
    mean,
    share_hidden,
    spread_in_groups,
)

_REFERENCE = "van Raalte and Caswell (2013)"


class InYears(Dispersion, OfDeaths):
    """A measure of dispersion that is not relative to the mean."""

    units = "years"


@attrs.frozen
class Variance(InYears):
    """Variance of age at death.

    V = Σ d·(t − μ)², with t = x + a and μ = Σ d·t.
    Source: van Raalte and Caswell (2013), Demography 50(5).
    """

    name = "variance"
    reference = _REFERENCE
    units = "years^2"

    def compute(self, table: mt.Columns) -> Array:
        t, mu = lifespans(table)
        return mean(table, (t - mu) ** 2)

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        t, mu = lifespans(table)
        return (t - mu) ** 2, 2 * table.dx * (t - mu)

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return share_hidden(mean(table, spread_in_groups(table) ** 2), self.compute(table))

    def between_within(self, groups: mt.Columns, weights: Array) -> Mapping[str, Array]:
        """The variance of the groups' means, and the mean of their variances."""
        t, means = lifespans(groups)
        mu = (weights[..., None] * means).sum(axis=-2, keepdims=True)
        terms = {
            "between": (means - mu)[..., 0] ** 2,
            "within": self.compute(groups),
            "total": mean(groups, (t - mu) ** 2),
        }
        return {name: (weights * term).sum(axis=-1) for name, term in terms.items()}


@attrs.frozen
class StandardDeviation(InYears):
    """Standard deviation of age at death.

    √V. Source: van Raalte and Caswell (2013), Demography 50(5).
    """

    name = "standard_deviation"
    reference = _REFERENCE

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(np.sqrt(Variance().compute(table)))

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        per_d, per_t = Variance()._partials(table)
        twice = 2 * self.compute(table)[..., None]
        return ratio(per_d, twice), ratio(per_t, twice)

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return np.asarray(1 - np.sqrt(1 - Variance()._error_from_groups(table)))


@attrs.frozen
class OverTheMean(Dispersion, OfDeaths):
    """A measure in years, divided by the mean length of life."""

    scale: Scale = attrs.field(default="age_at_death", validator=is_scale, kw_only=True)

    @property
    @abstractmethod
    def _absolute(self) -> InYears:
        """The measure in years."""

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray(self._absolute.compute(table) / lifespans(table, self.scale)[1][..., 0])

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        t, mu = lifespans(table, self.scale)
        per_d, per_t = self._absolute._partials(table)
        value = self._absolute.compute(table)[..., None] / mu
        return (per_d - value * t) / mu, (per_t - value * table.dx) / mu

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return self._absolute._error_from_groups(table)


@attrs.frozen
class CoefficientOfVariation(OverTheMean):
    """Standard deviation of the length of life, over its mean.

    √V/μ. Source: Cowell (2011), Measuring Inequality, 3rd edition.
    """

    name = "coefficient_of_variation"
    reference = "Cowell (2011)"

    @property
    def _absolute(self) -> InYears:
        return StandardDeviation()


@attrs.frozen
class MeanAbsoluteDeviation(InYears):
    """Mean distance of an age at death from the mean age at death.

    Σ d·|t − μ|. Source: Cowell (2011), Measuring Inequality, 3rd edition.
    """

    name = "mean_absolute_deviation"
    reference = "Cowell (2011)"

    def compute(self, table: mt.Columns) -> Array:
        t, mu = lifespans(table)
        return mean(table, np.abs(t - mu))

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        t, mu = lifespans(table)
        side = np.sign(t - mu)
        balance = mean(table, side)[..., None]
        return np.abs(t - mu) - balance * t, table.dx * (side - balance)
