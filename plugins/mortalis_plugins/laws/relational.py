"""Laws that bend the rates of another table, so that a small area borrows its nation's shape."""

from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws._shared import Bounds, Starts

_KNOTS = (0, 1, 10, 20, 40, 70)
_OFFSETS = (*(f"alpha_{knot}" for knot in _KNOTS), "alpha_last")
# A deviance is minus twice the log-likelihood, so the penalty doubles too.
_ROUGHNESS = np.sqrt(2) * np.diff(np.eye(len(_OFFSETS), len(_OFFSETS) + 1), axis=0)
_LARGEST_LOGIT = 300  # stands for survivors of exactly 1 or 0


def _hats(x: Array, last: Array) -> dict[str, Array]:
    """What each offset multiplies in each interval. A group of ages stands at its middle year."""
    middle = np.append((x[:-1] + x[1:] - 1) / 2, x[-1])
    *young, from_70 = (np.interp(middle, _KNOTS, hat) for hat in np.eye(len(_KNOTS)))
    towards_last = np.clip((middle - _KNOTS[-1]) / (last - _KNOTS[-1]), 0, 1)
    return dict(zip(_OFFSETS, [*young, from_70 - towards_last, towards_last], strict=True))


@attrs.frozen
class Topals(mt.Law):
    """Another table's rates, times a factor whose log is linear between seven ages.

    ln m = ln m* + Σ α_j·B_j(x), where m* is the rate of the table in `against=`, and the B_j are
    hat functions at the ages 0, 1, 10, 20, 40, 70 and `last`, the last one fitted. The fit
    maximises Σ (D·ln m − E·m) − Σ (α_{j+1} − α_j)², for deaths D and exposure E.
    Source: de Beer (2012), Demographic Research 27; Gonzaga and Schmertmann (2016), Revista
    Brasileira de Estudos de População 33(3).
    """

    name = "topals"
    title = "TOPALS"
    reference = "de Beer (2012); Gonzaga and Schmertmann (2016)"
    relational = True
    bounds: ClassVar[Bounds] = {**dict.fromkeys(_OFFSETS, (-15.0, 15.0)), "last": (71.0, 200.0)}
    held = ("last",)

    def curve(self, x: Array, against: mt.Columns, last: Array, **alpha: Array) -> Array:
        offset = sum(alpha[name] * hat for name, hat in _hats(x, last).items())
        return np.asarray(against.mx * np.exp(offset))

    def derivatives(
        self, x: Array, against: mt.Columns, last: Array, **alpha: Array
    ) -> dict[str, Array]:
        m = self.curve(x, against, last, **alpha)
        return {name: m * hat for name, hat in _hats(x, last).items()}

    def penalty(self, **parameters: Array) -> Array:
        return np.asarray(_ROUGHNESS[None])

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{**dict.fromkeys(_OFFSETS, 0.0), "last": data.against.age[-1] - 1}]


@attrs.frozen
class Brass(mt.Law):
    """Survivors whose logit is a straight line in that of another table.

    Y = alpha + beta·Y*, with Brass's logit Y = ½·ln((1 − l)/l), and Y* that of the table in
    `against=`. So alpha > 0 is higher mortality, and beta > 1 moves deaths from youth to old age.
    l is 1 at the table's first age, and q becomes m with the other table's ax.
    Source: Brass (1971), in Biological Aspects of Demography.
    """

    name = "brass"
    reference = "Brass (1971)"
    relational = True
    bounds: ClassVar[Bounds] = {"alpha": (-5.0, 5.0), "beta": (0.1, 5.0)}

    def curve(self, x: Array, against: mt.Columns, alpha: Array, beta: Array) -> Array:
        dead = np.cumsum(against.dx[..., :-1], axis=-1)
        standard = np.log(dead / against.lx[..., 1:]) / 2
        logit = alpha + beta * np.clip(standard, -_LARGEST_LOGIT, _LARGEST_LOGIT)
        cumulated_hazard = np.logaddexp(0, 2 * logit)  # −ln l at the end of each interval
        q = -np.expm1(-np.diff(cumulated_hazard, prepend=0))
        n, a = against.width[:-1], against.ax[..., :-1]
        m = q / (n - (n - a) * q)
        return np.concatenate([m, m[..., -1:]], axis=-1)  # the last interval is never read

    def starts(self, data: mt.Law.Observations) -> Starts:
        return [{"alpha": 0.0, "beta": 1.0}]
