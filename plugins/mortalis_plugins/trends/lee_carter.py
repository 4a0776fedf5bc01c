"""Lee and Carter's model: one index of mortality, to which each age responds."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import in_

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.trends._bilinear import first_component, product
from mortalis_plugins.trends._poisson import maximum_likelihood

_MOST_STEPS = 50
_MATCHED = 1e-11  # in the logarithm of the deaths or of life expectancy


@attrs.frozen
class LeeCarter(mt.Trend):
    """One index of mortality that walks with a drift, and each age's response to it.

    ln m = a(x) + b(x)·k(t) with Σb = 1. `method` is "poisson", maximum likelihood with Σk = 0, or
    "svd", the first singular triple of ln m − a; the default is "poisson" with counts or zero
    rates. After "svd", `adjust` solves each year's k again to match its "deaths" or its "e0".
    Source: Lee and Carter (1992), Journal of the American Statistical Association 87(419);
    Lee and Miller (2001), Demography 38(4); Brouhns, Denuit and Vermunt (2002), Insurance:
    Mathematics and Economics 31(3).
    """

    name = "lee_carter"
    reference = "Lee and Carter (1992)"
    parameters: ClassVar = {"a": ("age",), "b": ("age",), "k": ("year",), "drift": (), "sigma": ()}

    method: str | None = attrs.field(default=None, validator=in_((None, "poisson", "svd")))
    adjust: str | None = attrs.field(default=None, validator=in_((None, "deaths", "e0")))

    def __attrs_post_init__(self) -> None:
        if self.method == "poisson" and self.adjust:
            raise ValueError("adjust corrects the k of method='svd': leave out one of the two")

    def fit(self, past: mt.Trend.Past) -> Mapping[str, Array]:
        log_mx = past.log_mx
        a = log_mx.mean(axis=1)
        b, k = first_component(log_mx - a[:, None])
        converged = np.ones(len(a), dtype=bool)
        if self.adjust:
            k, converged = _adjusted(self._total_to_match(past), past.mx, a, b, k)
        elif (rows := self._by_likelihood(past)).any():
            a[rows], b[rows], k[rows], converged[rows] = maximum_likelihood(
                past.deaths[rows], past.exposure[rows], a[rows], b[rows], k[rows]
            )
        drift, sigma = past.random_walk(k)
        estimates = {"a": a, "b": b, "k": k, "drift": drift, "sigma": sigma}
        return {**estimates, "fitted": _rates(a, b, k), "converged": converged}

    def project(self, fit: Mapping[str, Array], future: mt.Trend.Future) -> Array:
        error = fit["sigma"][:, None] * future.walk()[..., 0]
        k = fit["k"][:, -1:] + fit["drift"][:, None] * future.time + error
        return _rates(fit["a"], fit["b"], k)

    def _by_likelihood(self, past: mt.Trend.Past) -> Array:
        """Which populations get the Poisson fit."""
        if self.method is None:
            return np.asarray((past.mx == 0).any(axis=(1, 2)) | past.has_counts)
        return np.full(len(past.mx), self.method == "poisson")

    def _total_to_match(self, past: mt.Trend.Past) -> Callable[[Array], Array]:
        if self.adjust == "e0":
            return past.life_expectancy
        if not past.has_counts:
            raise mt.DataError(
                "adjust='deaths' needs counts: build the table with from_counts, or use "
                "adjust='e0'",
                remedy={"adjust": "e0"},
            )
        return lambda mx: (mx * past.exposure).sum(axis=-1)


def _rates(a: Array, b: Array, k: Array) -> Array:
    return np.asarray(np.exp(a[:, None] + product(b, k)))


def _adjusted(
    total: Callable[[Array], Array], observed: Array, a: Array, b: Array, k: Array
) -> tuple[Array, Array]:
    """The k at which each year has the observed total, by Newton's method, and if all were found.

    Where b has both signs a year may have no such k. It then keeps the one it had.
    """
    target, solved = total(observed), k

    def miss(k: Array) -> Array:
        return np.asarray(np.log(total(_rates(a, b, k)) / target))

    unit = 1 / np.abs(b).max(axis=-1, keepdims=True)  # moves no ln m by more than 1
    for _ in range(_MOST_STEPS):
        here = miss(solved)
        is_matched = np.abs(here) < _MATCHED
        if is_matched.all():
            break
        slope = (miss(solved + 1e-6 * unit) - here) / (1e-6 * unit)
        solved = np.where(is_matched, solved, solved - np.clip(ratio(here, slope), -unit, unit))
    return np.where(is_matched, solved, k), np.asarray(is_matched.all(axis=-1))
