"""How far two people's ages at death lie from one another."""

from collections.abc import Mapping

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, onward
from mortalis_plugins.metrics._dispersion import at, half_mean_difference, lead, lifespans
from mortalis_plugins.metrics.spread import InYears, OverTheMean

_REFERENCE = "Shkolnikov, Andreev and Begun (2003)"


def _in_order(values: Array, shares: Array) -> tuple[Array, Array]:
    order = np.argsort(values, axis=-1, kind="stable")
    return at(values, order), at(shares, order)


@attrs.frozen
class InterindividualDifference(InYears):
    """Half the mean absolute difference between two people's ages at death.

    ½ ΣΣ d·d′·|t − t′|, with t = x + a: the Gini coefficient in years.
    Source: Shkolnikov, Andreev and Begun (2003), Demographic Research 8(11).
    """

    name = "interindividual_difference"
    reference = _REFERENCE

    def compute(self, table: mt.Columns) -> Array:
        return half_mean_difference(table.age + table.ax, table.dx)

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        t = table.age + table.ax
        return t * (1 - 2 * table.lx) + 2 * onward(table.dx * t), table.dx * lead(table.dx)


@attrs.frozen
class _OfGini(OverTheMean):
    @property
    def _absolute(self) -> InYears:
        return InterindividualDifference()


@attrs.frozen
class Gini(_OfGini):
    """Gini coefficient of the length of life.

    G = ΣΣ d·d′·|t − t′| / 2μ, with t = x + a and μ = Σ d·t.
    Source: Shkolnikov, Andreev and Begun (2003), Demographic Research 8(11).
    """

    name = "gini"
    reference = _REFERENCE
    group_parts = ("between", "within", "overlap")

    def between_within(self, groups: mt.Columns, weights: Array) -> Mapping[str, Array]:
        """The Gini of the groups' means; that of pairs from one group; and what overlap adds."""
        t, means = lifespans(groups, self.scale)
        mu = (weights * means[..., 0]).sum(axis=-1)
        everyone = (*weights.shape[:-1], -1)
        deaths = (weights[..., None] * groups.dx).reshape(everyone)
        total = half_mean_difference(*_in_order(t.reshape(everyone), deaths)) / mu
        between = half_mean_difference(*_in_order(means[..., 0], weights)) / mu
        within = (weights**2 * self._absolute.compute(groups)).sum(axis=-1) / mu
        overlap = total - between - within
        return {"between": between, "within": within, "overlap": overlap, "total": total}


@attrs.frozen
class Drewnowski(_OfGini):
    """Drewnowski's index of the equality of lifespans.

    1 − G. Source: Aburto, Basellini, Baudisch and Villavicencio (2022), Theoretical Population
    Biology 148.
    """

    name = "drewnowski"
    reference = "Aburto, Basellini, Baudisch and Villavicencio (2022)"

    def compute(self, table: mt.Columns) -> Array:
        return 1 - super().compute(table)

    def _partials(self, table: mt.Columns) -> tuple[Array, Array]:
        per_d, per_t = super()._partials(table)
        return -per_d, -per_t
