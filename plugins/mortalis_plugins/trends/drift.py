"""The baseline: every age goes on as it has."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array


@attrs.frozen
class Drift(mt.Trend):
    """Each age's log death rate goes on at its own mean pace.

    ln m(x, T + h) = level(x) + h·drift(x), where the level is ln m in the last year and the drift
    is its mean change in a step. The ages walk at random, with the covariance of their past
    `shocks`. The fitted rates are the straight line from the first year to the last.
    Source: Bell (1997), Journal of Official Statistics 13(3).
    """

    name = "drift"
    reference = "Bell (1997)"
    parameters: ClassVar = {
        "level": ("age",),
        "drift": ("age",),
        "sigma": ("age",),
        "shocks": ("year", "age"),
    }

    def fit(self, past: mt.Trend.Past) -> Mapping[str, Array]:
        series = past.log_mx.swapaxes(1, 2)
        level = series[..., -1]
        drift, shocks = past.drift_and_shocks(series)
        return {
            "level": level,
            "drift": drift,
            "sigma": np.linalg.norm(shocks, axis=-1),
            "shocks": shocks.swapaxes(1, 2),
            "fitted": np.exp(_line(level, drift, past.time)),
        }

    def project(self, fit: Mapping[str, Array], future: mt.Trend.Future) -> Array:
        # A random mix of the past shocks has their covariance, which is never formed.
        error = future.walk(fit["shocks"].shape[1]) @ fit["shocks"]
        return np.asarray(np.exp(_line(fit["level"], fit["drift"], future.time) + error))


def _line(level: Array, drift: Array, time: Array) -> Array:
    return np.asarray(level[:, None] + time[:, None] * drift[:, None])
