"""Life tables for a trend's rates, made as those of the past were."""

import attrs
import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.ax import RULES
from mortalis.kernel.columns import Columns, partial_columns
from mortalis.kernel.construction import Conventions
from mortalis.kernel.identities import constant_hazard_a

_YOUNG = 40  # years from the first age, in which a rate of zero is most likely


@attrs.frozen(eq=False)
class Rules:
    """A table's ages, the age at which it ends if it does, and its rule for `ax` if it has one."""

    age: Array
    end: float | None
    ax_rule: str | None

    @property
    def width(self) -> Array:
        return np.diff(self.age, append=np.inf if self.end is None else self.end)

    def moved_ax(self, mx: Array, known_mx: Array, known_ax: Array) -> Array:
        """The `ax` of known rates, for new ones: in a wide interval it moves as c(m) does."""
        n = np.where(np.isfinite(self.width), self.width, 0)
        ax = np.broadcast_to(known_ax, mx.shape).copy()
        wide = n > 1
        now, before = (constant_hazard_a(m[..., wide], n[wide]) for m in (mx, known_mx))
        ax[..., wide] = np.clip(ax[..., wide] + now - before, 0, n[wide])
        return ax

    def life_expectancy(self, mx: Array, known_mx: Array, known_ax: Array, male: Array) -> Array:
        """At the first age. The known columns serve a table that has no rule."""
        rule = None if self.ax_rule is None else RULES[self.ax_rule]
        given = self.moved_ax(mx, known_mx, known_ax) if rule is None else None
        ax = Conventions(self.age, rule, given, male, derived=True, end=self.end).ax_for_rates(mx)
        if self.end is None:
            return Columns(self.age, mx=mx, ax=ax).ex[..., 0]
        return partial_columns(np.append(self.age, self.end), {"mx": mx, "ax": ax}).ex[..., 0]


def stand_in_exposure(mx: Array, Lx: Array, age: Array) -> Array:
    """For rates without counts: the years lived, scaled so that a low number of deaths is one.

    That number is the lower quartile of a population's young cells that are not zero.
    """
    young = (mx * Lx)[..., age < age[0] + _YOUNG].reshape(len(mx), -1)
    one_death = [np.quantile(row[row > 0], 0.25) if row.any() else 1.0 for row in young]
    return np.asarray(Lx / np.expand_dims(one_death, tuple(range(1, mx.ndim))))
