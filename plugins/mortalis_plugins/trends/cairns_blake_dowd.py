"""Cairns, Blake and Dowd's model of old age: a line in logit q, whose level and slope move."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio

_YOUNGEST = 40  # a table that starts here or later was cut for this model
_USUAL_START = 60
_MOST_STEPS = 100
_SETTLED = 1e-10
_PRIOR_DEATHS = 400  # that the ratio of all years counts for in the open interval of each
_YEARS_BEYOND = 70  # that the line is followed into the open interval


@attrs.frozen
class CairnsBlakeDowd(mt.Trend):
    """For old ages: logit q is a line in age, whose level and slope walk together.

    logit q = k1(t) + k2(t)·(x − x̄), where q = m/(1 + m/2) is the probability of dying within a
    year, x the middle year of a closed interval and x̄ their mean. Each year is fitted by binomial
    likelihood with counts or zero rates, and otherwise by least squares. An open interval has the
    rate that the line implies, times the year's `open_ratio`, which stays at its last value.
    A table that starts below age 40 is fitted from age 60.
    Source: Cairns, Blake and Dowd (2006), Journal of Risk and Insurance 73(4).
    """

    name = "cairns_blake_dowd"
    reference = "Cairns, Blake and Dowd (2006)"
    parameters: ClassVar = {
        **dict.fromkeys(["k1", "k2", "open_ratio"], ("year",)),
        **dict.fromkeys(["drift1", "drift2", "sigma1", "sigma2", "correlation"], ()),
    }

    def first_age(self, age: Array) -> float:
        return float(age[0] if age[0] >= _YOUNGEST else _USUAL_START)

    def fit(self, past: mt.Trend.Past) -> Mapping[str, Array]:
        closed = np.isfinite(past.width)
        if closed.sum() < 2:
            raise mt.DataError(
                "cairns_blake_dowd needs two closed intervals of age or more to draw a line "
                "through: start younger with ages=(50, None), or use lee_carter"
            )
        x = _centred(past.age, past.width)[closed]
        k1, k2 = _least_squares(np.exp(past.log_mx[..., closed]), x)
        converged = np.ones(len(k1), dtype=bool)
        rows = (past.mx == 0).any(axis=(1, 2)) | past.has_counts
        k1[rows], k2[rows], converged[rows] = _binomial(
            past.deaths[rows][..., closed], past.exposure[rows][..., closed], x, k1[rows], k2[rows]
        )

        open_ratio = np.ones(k1.shape)
        if not closed[-1]:
            implied = _rates(k1, k2, open_ratio, past.age, past.width) * past.exposure
            prior = np.where(rows, _PRIOR_DEATHS, 0)[:, None]
            open_ratio = _yearly_ratio(past.deaths[..., -1], implied[..., -1], prior)
        drift, shocks = past.drift_and_shocks(np.stack([k1, k2]))
        sigma = np.linalg.norm(shocks, axis=-1)
        covariance = (shocks[0] * shocks[1]).sum(axis=-1)
        return {
            **{"k1": k1, "drift1": drift[0], "sigma1": sigma[0]},
            **{"k2": k2, "drift2": drift[1], "sigma2": sigma[1]},
            "correlation": np.clip(ratio(covariance, sigma[0] * sigma[1]), -1, 1),
            "open_ratio": open_ratio,
            "fitted": _rates(k1, k2, open_ratio, past.age, past.width),
            "converged": converged,
        }

    def project(self, fit: Mapping[str, Array], future: mt.Trend.Future) -> Array:
        first, independent = np.moveaxis(future.walk(2), -1, 0)
        correlation = fit["correlation"][:, None]
        second = correlation * first + np.sqrt(1 - correlation**2) * independent
        k1 = fit["k1"][:, -1:] + fit["drift1"][:, None] * future.time
        k2 = fit["k2"][:, -1:] + fit["drift2"][:, None] * future.time
        k1, k2 = k1 + fit["sigma1"][:, None] * first, k2 + fit["sigma2"][:, None] * second
        return _rates(k1, k2, fit["open_ratio"][:, -1:], future.age, future.width)


def _centred(age: Array, width: Array) -> Array:
    """x − x̄, at the middle year of each closed interval and the first year of an open one."""
    closed = np.isfinite(width)
    x = np.where(closed, age + (width - 1) / 2, age)
    return np.asarray(x - x[closed].mean())


def _probabilities(k1: Array, k2: Array, x: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-k1[..., None] - k2[..., None] * x)))


def _rates(k1: Array, k2: Array, open_ratio: Array, age: Array, width: Array) -> Array:
    x = _centred(age, width)
    q = _probabilities(k1, k2, x)
    mx = q / (1 - q / 2)
    if np.isinf(width[-1]):
        # The open rate is deaths over years lived, as the line goes on year by year.
        onward = _probabilities(k1, k2, x[-1] + np.arange(_YEARS_BEYOND))
        alive = np.cumprod(1 - onward, axis=-1)
        years_lived = 0.5 + alive.sum(axis=-1) - alive[..., -1] / 2
        mx[..., -1] = open_ratio * (1 - alive[..., -1]) / years_lived
    return np.asarray(mx)


def _yearly_ratio(deaths: Array, implied: Array, prior: Array) -> Array:
    """Each year's deaths over those implied, drawn toward the ratio of all years if they are few.

    The oldest gain more slowly than the line says, so one ratio would start the forecast too low.
    """
    overall = deaths.sum(axis=-1, keepdims=True) / implied.sum(axis=-1, keepdims=True)
    return np.asarray((deaths + prior) / (implied + prior / overall))


def _least_squares(mx: Array, x: Array) -> tuple[Array, Array]:
    q = np.minimum(mx / (1 + mx / 2), 0.99)  # a rate of 2 or more has no logit
    logit = np.log(q / (1 - q))
    return logit.mean(axis=-1), (logit * x).sum(axis=-1) / (x**2).sum()


def _binomial(
    deaths: Array, exposure: Array, x: Array, k1: Array, k2: Array
) -> tuple[Array, Array, Array]:
    """Each year's logistic regression by Newton's method, and whether all of them converged."""
    at_risk = np.maximum(exposure + deaths / 2, deaths)
    is_settled = np.zeros(k1.shape, dtype=bool)
    for _ in range(_MOST_STEPS):
        q = _probabilities(k1, k2, x)
        excess, weight = deaths - at_risk * q, at_risk * q * (1 - q)
        # About the weighted mean age, the steps in level and slope are independent.
        centre = (weight * x).sum(axis=-1) / weight.sum(axis=-1)
        offset = x - centre[..., None]
        slope_step = (excess * offset).sum(axis=-1) / (weight * offset**2).sum(axis=-1)
        level_step = excess.sum(axis=-1) / weight.sum(axis=-1) - slope_step * centre
        change = np.abs(level_step) + np.abs(slope_step) * np.abs(x).max()
        share = np.where(is_settled, 0, 1 / np.maximum(change, 1))
        k1, k2 = k1 + share * level_step, k2 + share * slope_step
        is_settled |= change < _SETTLED
        if is_settled.all():
            break
    return k1, k2, np.asarray(is_settled.all(axis=-1))
