"""The baseline: every age goes on as it has."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.trends._thin import thin_ages

_LEAST_KNOWN = 0.5  # the error of ln m at four deaths, below which 1/√deaths runs away
_REACH = 3  # years of age, over which a neighbour's say in a borrowed pace falls by a factor e


@attrs.frozen
class Drift(mt.Trend):
    """Each age's log death rate goes on at its own mean pace.

    ln m(x, T + h) = level(x) + h·drift(x), where the level is ln m in the last year and the drift
    is its mean change in a step. An age that has a year with fewer than two deaths shares the pace
    of its neighbours. The fitted rates are that line, back to the first year. In draws the ages
    walk at random, with the covariance of their past `shocks`. Chance in the counts does not build
    up, so it is taken out of the shocks and enters once, as `level_error` and `drift_error`.
    Source: Bell (1997), Journal of Official Statistics 13(3).
    """

    name = "drift"
    reference = "Bell (1997)"
    parameters: ClassVar = {
        **dict.fromkeys(["level", "drift", "sigma", "level_error", "drift_error"], ("age",)),
        "shocks": ("year", "age"),
    }

    def fit(self, past: mt.Trend.Past) -> Mapping[str, Array]:
        log_mx = past.log_mx
        level = log_mx[:, -1]
        drift, shocks = past.drift_and_shocks(log_mx.swapaxes(1, 2))
        shocks = shocks.swapaxes(1, 2)
        deaths = np.exp(log_mx) * past.exposure
        weights = deaths.sum(axis=1) / deaths.sum(axis=(1, 2))[:, None]
        chance = _variance_from_chance(_unexplained(shocks, weights), deaths, past)
        shocks = _lasting(shocks, weights, _in_a_step(chance, past.time))
        drift_variance = (chance[:, 0] + chance[:, -1]) / past.time[0] ** 2
        if (is_thin := thin_ages(past)).any():
            shares = _shares_of_neighbours(deaths, past.age)
            drift = np.where(is_thin, np.einsum("pab,pb->pa", shares, drift), drift)
            borrowed = np.einsum("pab,pb->pa", shares**2, drift_variance)
            drift_variance = np.where(is_thin, borrowed, drift_variance)
        return {
            "level": level,
            "drift": drift,
            "sigma": np.linalg.norm(shocks, axis=1),
            "level_error": np.minimum(np.sqrt(chance[:, -1]), _LEAST_KNOWN),
            "drift_error": np.sqrt(drift_variance),
            "shocks": shocks,
            "fitted": np.exp(_line(level, drift, past.time)),
        }

    def project(self, fit: Mapping[str, Array], future: mt.Trend.Future) -> Array:
        # A random mix of the past shocks has their covariance, which is never formed.
        walk = future.walk(fit["shocks"].shape[1]) @ fit["shocks"]
        luck = future.normal(len(future.age))[:, 0]
        level = fit["level"] + fit["level_error"] * luck
        drift = fit["drift"] + fit["drift_error"] * luck
        return np.asarray(np.exp(_line(level, drift, future.time) + walk))


def _line(level: Array, drift: Array, time: Array) -> Array:
    return np.asarray(level[:, None] + time[:, None] * drift[:, None])


def _shares_of_neighbours(deaths: Array, age: Array) -> Array:
    """(population, age, neighbour): more for one that is near, and whose pace is well known."""
    precision = 1 / (1 / deaths[:, 0] + 1 / deaths[:, -1])
    weights = precision[:, None] * np.exp(-np.abs(age[:, None] - age) / _REACH)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _in_a_step(variance: Array, time: Array) -> Array:
    """What independent errors in each year add to the variance of a step, at each age."""
    return np.asarray(((variance[:, 1:] + variance[:, :-1]) / np.diff(time)[:, None]).mean(axis=1))


def _common(shocks: Array, weights: Array) -> Array:
    return np.asarray((shocks * weights[:, None]).sum(axis=-1, keepdims=True))


def _unexplained(shocks: Array, weights: Array) -> Array:
    """What is left of each age's shocks after regression on those of all ages."""
    common = _common(shocks, weights)
    slope = ratio((shocks * common).sum(axis=1), (common**2).sum(axis=1))
    return np.asarray(shocks - slope[:, None] * common)


def _variance_from_chance(unexplained: Array, deaths: Array, past: mt.Trend.Past) -> Array:
    """That of each ln m: 1/deaths, but no more than the age's changes leave room for."""
    in_a_step = _in_a_step(1 / deaths, past.time)
    variance = (unexplained**2).sum(axis=1)
    scale = np.ones(len(deaths))
    if not past.has_counts:
        # The deaths are known only up to a factor. Chance shows as changes that are undone.
        undone = -2 * (unexplained[:, 1:] * unexplained[:, :-1]).sum(axis=1)
        is_mostly_chance = np.median(ratio(undone, variance), axis=-1) > 0.5
        scale = is_mostly_chance * np.median(undone / in_a_step, axis=-1).clip(0)
    return np.asarray(np.minimum(scale[:, None], variance / in_a_step)[:, None] / deaths)


def _lasting(shocks: Array, weights: Array, chance: Array) -> Array:
    """The shocks that all ages share, and of an age's own the share that is not `chance`."""
    common = _common(shocks, weights)
    own = shocks - common
    variance = (own**2).sum(axis=1)
    # An age has the real variance of all ages, unless its own is well beyond what chance gives.
    usual = (weights * (variance - chance)).sum(axis=-1, keepdims=True).clip(0)
    at_most = chance * (1 + 6 * np.sqrt(3 / shocks.shape[1]))  # six standard errors
    real = np.maximum(usual, variance - at_most)
    kept = np.sqrt(1 - ratio(chance, real + chance))
    return np.asarray(common + kept[:, None] * own)
