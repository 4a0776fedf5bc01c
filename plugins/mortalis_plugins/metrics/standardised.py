"""Direct standardisation."""

from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.metrics._counts import (
    Causes,
    as_causes,
    count_limits,
    deaths_from,
    has_exposure,
    share_of,
    unexposed_deaths,
)
from mortalis_plugins.metrics._standards import Groups, Standard, as_standard, common_groups

# Beyond both, merging the standard's oldest groups takes some 5% or more off a national rate.
_USUAL_OPEN_AGE = 85
_MERGED_SHARE = 0.0125

# From 85 on, the loss is about this part of what the merged groups give at the open interval's
# rate, in France and Hungary from 1950 to 2019.
_LOST_BY_MERGING = 0.25
_TOLERATED_SHIFT = 0.02


@attrs.frozen
class StandardisedRate(mt.Metric):
    """Deaths per person-year, had the population the ages of a standard one.

    Σ w·m with Σ w = 1 over the ages measured, where m is deaths D over exposure E in each of the
    standard's groups. `standard` is "esp2013", "esp1976", "who", "us2000", "segi", or weights by
    the first age of each group. `cause` is one cause or several. Dobson's limits are
    rate + √(V/O)·(O′ − O), with V = Σ w²·D/E², O all deaths and O′ Byar's limits for O.
    Source: Dobson, Kuulasmaa, Eberle and Scherer (1991), Statistics in Medicine 10(3).
    """

    name = "standardised_rate"
    reference = "Dobson, Kuulasmaa, Eberle and Scherer (1991)"
    units = "1/year"
    observed = True
    undefined = "nobody is exposed in one of the standard's groups; merge it with the next"

    standard: Standard = attrs.field(default="esp2013", converter=as_standard)
    cause: Causes = attrs.field(default=None, converter=as_causes)

    def compute(self, table: mt.Columns) -> Array:
        groups = common_groups(self.standard, table)
        return np.asarray(self._terms(table, groups).sum(axis=-1))

    def limits(self, table: mt.Columns, level: float) -> tuple[Array, Array]:
        groups = common_groups(self.standard, table)
        deaths = _sums(table, groups, deaths_from(table, self.cause))
        deaths = np.where(groups.weights > 0, deaths, 0)
        exposure = _sums(table, groups, table.exposure)
        per_death = np.where(groups.weights > 0, ratio(groups.weights, exposure), 0)
        count, variance = deaths.sum(axis=-1), (per_death**2 * deaths).sum(axis=-1)
        # With no deaths V/O is 0/0, so a death counts for the most that any one could.
        scale = np.sqrt(ratio(variance, count, per_death.max(axis=-1) ** 2))
        rate = self.compute(table)
        lower, upper = (rate + scale * (limit - count) for limit in count_limits(count, level))
        return np.maximum(lower, 0), upper

    def cautions(self, table: mt.Columns) -> Mapping[str, Array]:
        groups, cautions = common_groups(self.standard, table), {}
        if groups.merged > _MERGED_SHARE and table.age[-1] < _USUAL_OPEN_AGE:
            message = (
                f"the open interval starts at {table.age[-1]:g}, so older ages are not "
                "standardised: the rate depends on how old those people are, and is not "
                f"comparable with published ones; use finer ages, or until={table.age[-1]:g}"
            )
            cautions[message] = np.ones(table.mx.shape[:-1], dtype=bool)
        elif groups.merged and table.age[-1] >= _USUAL_OPEN_AGE:
            message = (
                f"the standard's groups from age {table.age[-1]:g} are merged, so the rate is "
                "likely to be off by 2% or more, and mostly too low: compare it only with rates "
                "of the same open age, or use finer ages or a standard that ends there"
            )
            cautions[message] = self._is_shifted_by_merging(table, groups)
        if has_exposure(table):
            is_used = (_sums(table, groups, table.exposure) > 0) & (groups.weights > 0)
            group = np.searchsorted(groups.firsts, np.arange(len(table.age)), side="right") - 1
            cautions |= unexposed_deaths(table.deaths * is_used[..., group], table.exposure)
        return cautions

    def _is_shifted_by_merging(self, table: mt.Columns, groups: Groups) -> Array:
        """Where merging the oldest groups matters, beside the rate and beside its chance error."""
        terms = self._terms(table, groups)
        of_merged = terms[..., -1] * ratio(groups.merged_here, groups.weights[-1])
        shift = _LOST_BY_MERGING * ratio(of_merged, terms.sum(axis=-1))
        deaths = deaths_from(table, self.cause).sum(axis=-1) if has_exposure(table) else np.inf
        return np.asarray((shift > _TOLERATED_SHIFT) & (shift > 0.5 / np.sqrt(deaths)))

    def _terms(self, table: mt.Columns, groups: Groups) -> Array:
        """w·m, for which a group without weight needs no rate."""
        return np.where(groups.weights > 0, groups.weights * self._rates(table, groups), 0)

    def _rates(self, table: mt.Columns, groups: Groups) -> Array:
        """Each group's observed rate or, where it has no exposure, that of the life table."""
        mx = table.mx * share_of(table, self.cause)
        lived = np.maximum(table.Lx, 1e-300)  # ages that nobody reaches count alike
        stationary = _sums(table, groups, lived * mx) / _sums(table, groups, lived)
        if not has_exposure(table):
            return np.asarray(stationary)
        exposure = _sums(table, groups, table.exposure)
        observed = ratio(_sums(table, groups, deaths_from(table, self.cause)), exposure, np.nan)
        return np.where(np.isnan(observed), stationary, observed)


def _sums(table: mt.Columns, groups: Groups, values: Array) -> Array:
    """The sum in each group, without the age at which a partial table ends."""
    real = values if table.end is None else values[..., :-1]
    return np.add.reduceat(real, groups.firsts, axis=-1)
