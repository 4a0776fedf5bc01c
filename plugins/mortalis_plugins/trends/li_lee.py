"""Li and Lee's model: groups that follow one trend, and do not drift apart for ever."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.trends._bilinear import first_component, product
from mortalis_plugins.trends._thin import thin_ages

_GRID = np.linspace(-1, 1, 41)
_REFINEMENTS = 6  # each narrows the search twentyfold
_MOST_PERSISTENT = 1 - 1e-9
_PLENTY = 100  # deaths at one age in a year


@attrs.frozen
class LiLee(mt.Trend):
    """Groups share one Lee-Carter trend, and their departures from it fade.

    ln m = a(x) + B(x)·K(t) + b(x)·k(t) for each label of the dimension `over`. B and K are the
    first singular triple of the groups' pooled rates, and b and k that of what is left of a group.
    K walks with a drift. k is an AR(1) with mean 0, k(t) = ar1·k(t − 1) + e, fitted by exact
    likelihood; e has the standard deviation `ar1_sigma`. If an age has a year with fewer than
    two deaths, ages with few deaths get less say in K and k.
    Source: Li and Lee (2005), Demography 42(3).
    """

    name = "li_lee"
    reference = "Li and Lee (2005)"
    parameters: ClassVar = {
        "a": ("group", "age"),
        "B": ("age",),
        "K": ("year",),
        "drift": (),
        "sigma": (),
        "b": ("group", "age"),
        "k": ("group", "year"),
        "ar1": ("group",),
        "ar1_sigma": ("group",),
    }

    over: str = attrs.field(default="sex", validator=attrs.validators.instance_of(str))

    def fit(self, past: mt.Trend.Past) -> Mapping[str, Array]:
        pooled, log_mx = past.pooled_log_mx, past.log_mx
        weights = _weights_of_ages(past)
        B, K = first_component(pooled - pooled.mean(axis=1, keepdims=True), weights)
        a = log_mx.mean(axis=2)
        b, k = first_component(log_mx - a[:, :, None] - product(B, K)[:, None], weights[:, None])
        drift, sigma = past.random_walk(K)
        ar1, ar1_sigma = _autoregression(k, np.diff(past.time))
        common = {"B": B, "K": K, "drift": drift, "sigma": sigma}
        own = {"a": a, "b": b, "k": k, "ar1": ar1, "ar1_sigma": ar1_sigma}
        return {**common, **own, "fitted": _rates(a, B, K, b, k)}

    def project(self, fit: Mapping[str, Array], future: mt.Trend.Future) -> Array:
        error = fit["sigma"][:, None] * future.walk(shared=True)[..., 0]
        K = fit["K"][:, -1:] + fit["drift"][:, None] * future.time + error
        shocks = fit["ar1_sigma"][..., None] * future.normal()[..., 0]
        k, latest = np.empty(shocks.shape), fit["k"][..., -1]
        for step in range(len(future.time)):
            latest = k[..., step] = fit["ar1"] * latest + shocks[..., step]
        return _rates(fit["a"], fit["B"], K, fit["b"], k)


def _weights_of_ages(past: mt.Trend.Past) -> Array:
    """All 1, unless some ages are thin: then a few of those would give k their noise."""
    deaths = np.exp(past.log_mx) * past.exposure
    variance = (1 / deaths).mean(axis=(1, 2))  # of ln m, by chance
    has_thin_ages = np.asarray(thin_ages(past).any(axis=(1, 2)))
    return np.where(has_thin_ages[:, None], 1 / np.sqrt(1 + _PLENTY * variance), 1)


def _rates(a: Array, B: Array, K: Array, b: Array, k: Array) -> Array:
    return np.asarray(np.exp(a[:, :, None] + product(B, K)[:, None] + product(b, k)))


def _autoregression(k: Array, gaps: Array) -> tuple[Array, Array]:
    """The coefficient and the standard deviation of an AR(1) with mean 0, on ever finer grids."""
    best, reach = np.zeros((*k.shape[:-1], 1)), 1.0
    for _ in range(_REFINEMENTS):
        candidates = np.clip(best + reach * _GRID, -_MOST_PERSISTENT, _MOST_PERSISTENT)
        misfit, _ = _profile(candidates, k, gaps)
        # Where every gap is even the sign is unknown, and the positive one is taken.
        last_best = len(_GRID) - 1 - misfit[..., ::-1].argmin(axis=-1, keepdims=True)
        best = np.take_along_axis(candidates, last_best, axis=-1)
        reach *= _GRID[1] - _GRID[0]
    _, variance = _profile(best, k, gaps)
    return np.where(k.any(axis=-1), best[..., 0], 0), np.sqrt(variance[..., 0])


def _profile(candidates: Array, k: Array, gaps: Array) -> tuple[Array, Array]:
    """−2·log likelihood, less a constant, and the best variance, for each candidate coefficient."""
    ar1, k = candidates[..., None], k[..., None, :]
    # The first year follows an endless gap, so nothing is carried into it.
    carried = np.concatenate([np.zeros(ar1.shape), ar1**gaps], axis=-1)
    spread = (1 - carried**2) / (1 - ar1**2)
    variance = ((k - carried * np.roll(k, 1, axis=-1)) ** 2 / spread).mean(axis=-1)
    return k.shape[-1] * np.log(variance) + np.log(spread).sum(axis=-1), variance
