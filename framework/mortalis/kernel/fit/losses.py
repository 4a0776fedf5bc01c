"""How far a fitted value f is from an observed one, y.

A loss gives each observation's term, half the term's derivative in ln f, and half its expected
second derivative there. `size` is the number at risk where there is a likelihood and 1 elsewhere;
it is 0 for an observation that is left out.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from mortalis.kernel.arrays import Array

Terms = tuple[Array, Array, Array]


class Loss(NamedTuple):
    """A loss. One with a likelihood is a deviance, and says which column its counts are about."""

    name: str
    terms: Callable[[Array, Array, Array], Terms]
    takes_zeros: bool = True
    column: Literal["mx", "qx"] | None = None
    saturated: Callable[[Array, Array], Array] | None = None  # the log-likelihood where f = y


def _deviance(f: Array, y: Array) -> Array:
    """f − y − y·ln(f/y), in a form that keeps its digits where f is close to y."""
    base = np.where(y > 0, y, f)
    excess = (f - base) / base
    log_ratio = np.log1p(excess)
    if (far := excess < -0.99).any():
        log_ratio[far] = np.log(f[far] / base[far])
    return np.asarray(f - y - y * log_ratio)


def _poisson(f: Array, y: Array, size: Array) -> Terms:
    return 2 * size * _deviance(f, y), size * (f - y), size * f


def _poisson_saturated(y: Array, size: Array) -> Array:
    from scipy.special import gammaln, xlogy

    deaths = y * size
    return np.asarray(xlogy(deaths, deaths) - deaths - gammaln(deaths + 1))


def _binomial(f: Array, y: Array, size: Array) -> Terms:
    p = np.maximum(1 - f, 1e-12)
    return 2 * size * (_deviance(f, y) + _deviance(p, 1 - y)), size * (f - y) / p, size * f / p


def _binomial_saturated(y: Array, size: Array) -> Array:
    # Two Poisson counts, given their sum, are binomial.
    both = _poisson_saturated(y, size) + _poisson_saturated(1 - y, size)
    return np.asarray(both - _poisson_saturated(np.ones(1), size))


def _squares(miss: Array, rise: Array | float, size: Array) -> Terms:
    return size * miss**2, size * miss * rise, size * rise**2


def _log(f: Array, y: Array, size: Array) -> Terms:
    return _squares(np.log(f / y), 1.0, size)


def _relative(f: Array, y: Array, size: Array) -> Terms:
    return _squares(f / y - 1, f / y, size)


def _squared(f: Array, y: Array, size: Array) -> Terms:
    return _squares(f - y, f, size)


LOSSES = {
    loss.name: loss
    for loss in (
        Loss("poisson", _poisson, column="mx", saturated=_poisson_saturated),
        Loss("binomial", _binomial, column="qx", saturated=_binomial_saturated),
        Loss("log", _log, takes_zeros=False),
        Loss("relative", _relative, takes_zeros=False),
        Loss("squared", _squared),
    )
}
