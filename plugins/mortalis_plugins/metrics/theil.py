"""Theil's two indices: means of a function of r = t/μ, a lifespan over the mean lifespan."""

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


def _log(r: Array) -> Array:
    """ln r, and 0 at 0, where it is multiplied by nothing."""
    return np.asarray(np.log(np.where(r == 0, 1, r)))


@attrs.frozen
class _GeneralisedEntropy(Dispersion, OfDeaths):
    reference = "Theil (1967)"

    scale: Scale = attrs.field(default="age_at_death", validator=is_scale, kw_only=True)

    @abstractmethod
    def _term(self, r: Array) -> Array:
        """What a life of relative length r adds to the index."""

    @abstractmethod
    def _term_slope(self, r: Array) -> Array:
        """The derivative of `_term`."""

    @abstractmethod
    def _importance(self, r: Array) -> Array:
        """What multiplies the weight of a group with relative mean r in the part within groups."""

    def compute(self, table: mt.Columns) -> Array:
        t, mu = lifespans(table, self.scale)
        return mean(table, self._term(t / mu))

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        t, mu = lifespans(table, self.scale)
        r = t / mu
        slope = self._term_slope(r)
        via_mean = mean(table, slope * r)[..., None]
        return self._term(r) - via_mean * r, table.dx * (slope - via_mean) / mu

    def _error_from_groups(self, table: mt.Columns) -> Array:
        (t, mu), spread = lifespans(table, self.scale), spread_in_groups(table)
        early, late = self._term((t - spread) / mu), self._term((t + spread) / mu)
        seen = self.compute(table)
        return share_hidden(mean(table, (early + late) / 2) - seen, seen)

    def between_within(self, groups: mt.Columns, weights: Array) -> Mapping[str, Array]:
        """The index of the groups' means, and a weighted mean of their own indices."""
        t, means = lifespans(groups, self.scale)
        mu = (weights[..., None] * means).sum(axis=-2, keepdims=True)
        r = (means / mu)[..., 0]
        own = self.compute(groups)
        terms = {
            "between": self._term(r),
            "within": self._importance(r) * own,
            "total": np.where(np.isnan(own), np.nan, mean(groups, self._term(t / mu))),
        }
        return {name: (weights * term).sum(axis=-1) for name, term in terms.items()}


@attrs.frozen
class Theil(_GeneralisedEntropy):
    """Theil's index of the inequality of lifespans.

    Σ d·(t/μ)·ln(t/μ), with t = x + a and μ = Σ d·t.
    Source: Theil (1967), Economics and Information Theory.
    """

    name = "theil"

    def _term(self, r: Array) -> Array:
        return np.asarray(r * _log(r))

    def _term_slope(self, r: Array) -> Array:
        return _log(r) + 1

    def _importance(self, r: Array) -> Array:
        return r


@attrs.frozen
class MeanLogDeviation(_GeneralisedEntropy):
    """Mean logarithmic deviation of lifespans, which weighs the earliest deaths most.

    Σ d·ln(μ/t), with t = x + a and μ = Σ d·t.
    Source: Theil (1967), Economics and Information Theory.
    """

    name = "mean_log_deviation"
    undefined = "the first ax is 0, and a life of no length has no logarithm"

    def compute(self, table: mt.Columns) -> Array:
        no_length = (lifespans(table, self.scale)[0][..., 0] == 0) & (table.dx[..., 0] > 0)
        return np.where(no_length, np.nan, super().compute(table))

    def _term(self, r: Array) -> Array:
        return -_log(r)

    def _term_slope(self, r: Array) -> Array:
        return ratio(-1, r)

    def _importance(self, r: Array) -> Array:
        return np.ones_like(r)
