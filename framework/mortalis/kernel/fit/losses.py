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

_SHAPE = 50
"""k in the negative binomial's variance μ + μ²/k: no age counts for more than k deaths."""


class Loss(NamedTuple):
    """A loss. One with a likelihood is a deviance, and says which column its counts are about."""

    name: str
    terms: Callable[[Array, Array, Array], Terms]
    takes_zeros: bool = True
    column: Literal["mx", "qx"] | None = None
    saturated: Callable[[Array, Array], Array] | None = None  # the log-likelihood where f = y
    knows_variance: bool = False  # whether its weights are those of the sampling error
    bias: float = 0  # how far noise lowers ln f, in relative variances of y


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


def _negative_binomial(f: Array, y: Array, size: Array) -> Terms:
    mean, deaths = size * f, size * y
    damping = _SHAPE / (mean + _SHAPE)
    excess = np.where(y > 0, (y - f) / f * _SHAPE / (deaths + _SHAPE), 0)
    deviance = deaths * np.log1p(excess) - _SHAPE * np.log((deaths + _SHAPE) / (mean + _SHAPE))
    return 2 * np.maximum(deviance, 0), (mean - deaths) * damping, mean * damping


def _negative_binomial_saturated(y: Array, size: Array) -> Array:
    from scipy.special import gammaln, xlogy

    deaths = y * size
    total = deaths + _SHAPE
    ways = gammaln(total) - gammaln(_SHAPE) - gammaln(deaths + 1)
    return np.asarray(ways + xlogy(deaths, deaths / total) + _SHAPE * np.log(_SHAPE / total))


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
        Loss("poisson", _poisson, column="mx", saturated=_poisson_saturated, knows_variance=True),
        Loss(
            "binomial", _binomial, column="qx", saturated=_binomial_saturated, knows_variance=True
        ),
        Loss(
            "negative_binomial",
            _negative_binomial,
            column="mx",
            saturated=_negative_binomial_saturated,
        ),
        Loss("log", _log, takes_zeros=False, bias=0.5),
        Loss("relative", _relative, takes_zeros=False, bias=2),
        Loss("squared", _squared),
    )
}
