"""Ages read off the survival curve, and spans between them."""

import attrs
import numpy as np
from attrs.validators import gt, lt

import mortalis as mt
from mortalis_plugins._arrays import Array, following, ratio
from mortalis_plugins.metrics._chain import OfDeaths
from mortalis_plugins.metrics._curve import (
    bend_at,
    is_in_bent_group,
    overshoot,
    point_at,
    point_in,
    points_at,
    span_partials,
)
from mortalis_plugins.metrics._dispersion import (
    Dispersion,
    Scale,
    at,
    hidden_differences,
    is_scale,
    lifespans,
    origin,
)

_REFERENCE = "Wilmoth and Horiuchi (1999)"
_MOST_YEARS_OFF = 2
_MOST_IN_OPEN_INTERVAL = 0.15  # of the shortest span


class _OnTheCurve(Dispersion, OfDeaths):
    # The slope is 1 over the deaths of one interval, and jumps from each interval to the next.
    smooth = False
    units = "years"


class _AgeReached(_OnTheCurve):
    share: float

    def compute(self, table: mt.Columns) -> Array:
        return point_at(table, self.share).age[..., 0]

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        return span_partials(table, table.age[:1], *point_at(table, self.share))

    def _reads_open_interval(self, table: mt.Columns) -> Array:
        return np.asarray(table.lx[..., -1] > self.share)

    def _leans_on_open_interval(self, table: mt.Columns) -> Array:
        return np.asarray(np.abs(overshoot(table, self.share)) > _MOST_YEARS_OFF)

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return np.where(is_in_bent_group(table, point_at(table, self.share).age), np.inf, 0)


@attrs.frozen
class SurvivalAge(_AgeReached):
    """The age that a `share` of people reach.

    l(age) = share, with l linear in closed intervals and exponential in the open one.
    Source: Cheung, Robine, Tu and Caselli (2005), Demography 42(2).
    """

    name = "survival_age"
    reference = "Cheung, Robine, Tu and Caselli (2005)"

    share: float = attrs.field(default=0.9, validator=[gt(0), lt(1)], kw_only=True)


@attrs.frozen
class MedianAge(_AgeReached):
    """Median age at death.

    l(age) = ½, with l linear in closed intervals and exponential in the open one.
    Source: Canudas-Romo (2010), Demography 47(2).
    """

    name = "median_age"
    reference = "Canudas-Romo (2010)"
    share = 0.5


@attrs.frozen
class InterquartileRange(_OnTheCurve):
    """Years between the ages that three quarters and one quarter of people reach.

    Source: Wilmoth and Horiuchi (1999), Demography 36(4).
    """

    name = "interquartile_range"
    reference = _REFERENCE

    def compute(self, table: mt.Columns) -> Array:
        late, early = (SurvivalAge(share=share).compute(table) for share in (0.25, 0.75))
        return np.asarray(late - early)

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        late, early = (SurvivalAge(share=share)._partials(table) for share in (0.25, 0.75))
        return late[0] - early[0], late[1] - early[1]

    def _error_from_groups(self, table: mt.Columns) -> Array:
        early, late = (point_at(table, share).age for share in (0.75, 0.25))
        years_off = np.where(is_in_bent_group(table, early), bend_at(table, early), 0)
        # The factor is that of French tables.
        return np.maximum(0.7 * hidden_differences(table), ratio(years_off, (late - early)[..., 0]))


@attrs.frozen
class Rectangularity(_OnTheCurve):
    """Mean length of life, over the length that 1 in 1,000 reach.

    μ/ω, where l(ω) = 0.001: the share of its enclosing rectangle that the survival curve fills.
    Source: Wilmoth and Horiuchi (1999), Demography 36(4), as the moving rectangle.
    """

    name = "rectangularity"
    reference = _REFERENCE
    units = ""
    _oldest = SurvivalAge(share=0.001)

    scale: Scale = attrs.field(default="age_at_death", validator=is_scale, kw_only=True)

    def _longest(self, table: mt.Columns) -> Array:
        return self._oldest.compute(table)[..., None] - origin(table, self.scale)

    def compute(self, table: mt.Columns) -> Array:
        return np.asarray((lifespans(table, self.scale)[1] / self._longest(table))[..., 0])

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        (t, mu), omega = lifespans(table, self.scale), self._longest(table)
        per_d, per_t = self._oldest._partials(table)
        return (t - mu / omega * per_d) / omega, (table.dx - mu / omega * per_t) / omega

    def _leans_on_open_interval(self, table: mt.Columns) -> Array:
        return self._oldest._leans_on_open_interval(table)

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return self._oldest._error_from_groups(table)


@attrs.frozen
class KannistoC(_OnTheCurve):
    """The shortest span of ages that holds a `share` of the deaths: C50, or C10 or C25.

    The least b − a with l(a) − l(b) = share; l is linear in closed intervals and exponential in
    the open one. Source: Kannisto (2000), Demographic Research 3(6).
    """

    name = "kannisto_c"
    reference = "Kannisto (2000)"

    share: float = attrs.field(default=0.5, validator=[gt(0), lt(1)], kw_only=True)

    def compute(self, table: mt.Columns) -> Array:
        start, end, _ = self._shortest(table)
        return np.asarray((end - start)[..., 0])

    def least_deaths(self, table: mt.Columns) -> float:
        # Found by simulation: with fewer, 95% limits cover 90% or less.
        width = float(np.median(np.diff(table.age))) if len(table.age) > 1 else 1.0
        return 50 / (self.share * width) ** 3

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        return span_partials(table, *self._shortest(table))

    def _leans_on_open_interval(self, table: mt.Columns) -> Array:
        start, end, _ = self._shortest(table)
        return np.asarray(end - table.age[-1] > _MOST_IN_OPEN_INTERVAL * (end - start))[..., 0]

    def _error_from_groups(self, table: mt.Columns) -> Array:
        _, end, _ = self._shortest(table)
        return np.where(is_in_bent_group(table, end), np.inf, hidden_differences(table))

    def _shortest(self, table: mt.Columns) -> tuple[Array, Array, Array]:
        """The span's start and end, and the density of deaths at the end that is free to move.

        Either one end is an age of the table, or the span ends in the open interval at the
        density with which it starts.
        """
        lx, ages = table.lx, np.broadcast_to(table.age, table.lx.shape)
        after, before = points_at(table, lx - self.share), points_at(table, lx + self.share)
        left = table.dx / table.width / table.mx[..., -1:]
        fits = (left < lx[..., -1:]) & (following(lx) < left + self.share)
        left = np.where(fits & (left + self.share < lx) & (left > 0), left, np.nan)
        own = np.broadcast_to(np.arange(len(table.age)), lx.shape)
        low = point_in(table, own, left + self.share)
        high = point_in(table, np.full_like(own, len(table.age) - 1), left)
        start = np.concatenate([ages, before.age, low.age], axis=-1)
        end = np.concatenate([after.age, ages, high.age], axis=-1)
        density = np.concatenate([after.density, before.density, low.density], axis=-1)
        best = np.nan_to_num(end - start, nan=np.inf).argmin(axis=-1, keepdims=True)
        return at(start, best), at(end, best), at(density, best)
