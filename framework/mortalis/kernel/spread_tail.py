"""The sampling error of ages that were unfolded from one open interval.

They rest on two things: that interval's count, which fixes e, and the last closed rates, from
which the curve starts. A change in either is taken up as ln m′ = ln m + level + slope·(x − x₀).
Arrays are (population, cause, age).
"""

import attrs
import numpy as np

from mortalis.kernel import decrements, open_interval
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns
from mortalis.kernel.derivative import differentiate
from mortalis.kernel.open_interval import Anchor

_SLOPES = (-0.04, 0.04)
_MOST_LEVEL = 0.5  # about what five years of age do, as in unfolding
_MOST_YEARS = 30  # beyond these the hazard is all but level


@attrs.frozen(eq=False)
class SpreadTail:
    """The ages of a table, of which those from the position `first` were one open interval."""

    age: Array
    first: int

    @classmethod
    def of(cls, age: Array, spread_from: float) -> "SpreadTail":
        return cls(age, int(np.searchsorted(age, spread_from)))

    @property
    def folded_age(self) -> Array:
        """The ages of the table as it was observed."""
        return self.age[: self.first + 1]

    def folded(self, counts: Array) -> Array:
        """Counts as they were observed."""
        # Rounding takes off the dust of sharing them out, so that whole counts are whole again.
        total = counts[..., self.first :].sum(axis=-1, keepdims=True).round(8)
        return np.concatenate([counts[..., : self.first], total], axis=-1)

    def folded_rates(self, rates: Array, ax: Array) -> Array:
        """The rates by cause with the open interval back in place."""
        tail = self.tail(rates, ax)
        open_rates = (rates[..., self.first :] * tail.Lx[:, None]).sum(axis=-1) / tail.Tx[:, :1]
        return np.concatenate([rates[..., : self.first], open_rates[..., None]], axis=-1)

    def moved(self, rates: Array, ax: Array, drawn: Array) -> tuple[Array, Columns]:
        """The rates at all ages, and the tail's own table, if the folded rates were `drawn`."""
        tail, anchor = self.tail(rates, ax), Anchor.before(self.folded_age)
        before, after = (anchor.rate(one.sum(axis=1)) for one in (rates, drawn))
        start = np.clip(np.log(divide(after, before, 1.0)), -_MOST_LEVEL, _MOST_LEVEL)
        years = self._years(tail)

        def scaled(slope: Array, log_level: Array) -> Columns:
            return decrements.scaled(tail, np.exp(start + log_level + slope * years))

        new = open_interval.with_expectancy(scaled, 1 / drawn[..., -1].sum(axis=1), _SLOPES)
        observed = self.folded_rates(rates, ax)[..., -1:]
        own = rates[..., self.first :]
        weights = np.where(observed > 0, own / observed, tail.mx[:, None] * tail.Tx[:, None, :1])
        weights = weights * drawn[..., -1:]
        by_cause = new.mx[:, None] * weights / weights.sum(axis=1, keepdims=True)
        return np.concatenate([drawn[..., :-1], by_cause], axis=-1), new

    def folded_responses(self, responses: Array, rates: Array, ax: Array) -> Array:
        """d measure / d ln m of the folded table, from that of the whole; measures come first."""
        tail, anchor = self.tail(rates, ax), Anchor.before(self.folded_age)
        elasticity = differentiate(lambda one: np.log(one.Tx[..., 0]), tail, "mx") * tail.mx
        years, of_tail = self._years(tail), responses[..., self.first :]
        to_all_causes = of_tail.sum(axis=-2)
        # A higher open rate lowers ln e by as much, and the slope brings that about.
        to_open = -(to_all_causes * years).sum(axis=-1) / (elasticity * years).sum(axis=-1)
        to_anchor = to_all_causes.sum(axis=-1) + to_open * elasticity.sum(axis=-1)

        anchored = rates[..., : self.first] * anchor.weights
        parts = divide(anchored, anchored.sum(axis=(1, 2), keepdims=True))
        closed = responses[..., : self.first] + to_anchor[..., None, None] * parts
        open_rates = self.folded_rates(rates, ax)[..., -1]
        shares = open_rates / open_rates.sum(axis=1, keepdims=True)
        by_cause = of_tail.sum(axis=-1) + shares * (to_open - to_all_causes.sum(axis=-1))[..., None]
        return np.concatenate([closed, by_cause[..., None]], axis=-1)

    def tail(self, rates: Array, ax: Array) -> Columns:
        """The table of those who reach the old open age."""
        later = slice(self.first, None)
        return Columns(self.age[later], mx=rates[..., later].sum(axis=1), ax=ax[:, later])

    def _years(self, tail: Columns) -> Array:
        """x − x₀ at the mean age of death in each interval."""
        years = tail.age + tail.ax - Anchor.before(self.folded_age).age
        return np.asarray(np.minimum(years, _MOST_YEARS))
