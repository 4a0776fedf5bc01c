"""The observations that a trend is fitted to."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mortalis.kernel.arrays import Array, divide, read_only

# At an age with zeros, the rate expected of a year weighs as much as this many deaths. The mean of
# the logarithms is then at most 1/(8·3) too low.
_PRIOR_DEATHS = 3.0
_ALMOST_NO_DEATHS = 0.01  # for an age without any: a finite logarithm, and no effect on a table
_NEARBY = 5  # years of age
_USUAL_TILT = 0.5  # in ln m, over all the years; a handful of deaths cannot outweigh it


def _frozen(values: Any) -> Array:
    return read_only(np.asarray(values))


@attrs.frozen(eq=False)
class Past:
    """Death rates as read-only arrays (population, year, age), none of them missing.

    A trend with a field `over` gets (population, group, year, age).

    Attributes
    ----------
    age, width : array (age,)
        The start and the width of each interval. An open one is infinitely wide.
    time : array (year,)
        Whole steps from the last year, so ..., -2, -1, 0. Years that were left out leave gaps.
    mx : array
        The table's death rates. Some may be zero.
    exposure : array
        Person-years, all positive. Without counts, they are in proportion to the table's `Lx`.
    has_counts : bool
        Whether the exposure was observed.
    """

    age: Array = attrs.field(converter=_frozen)
    width: Array = attrs.field(converter=_frozen)
    time: Array = attrs.field(converter=_frozen)
    mx: Array = attrs.field(converter=_frozen)
    exposure: Array = attrs.field(converter=_frozen)
    has_counts: bool
    _expectancy: Callable[[Array], Array]

    @property
    def deaths(self) -> Array:
        """`mx` × `exposure`."""
        return np.asarray(self.mx * self.exposure)

    @property
    def log_mx(self) -> Array:
        """ln m, always finite: at an age with zeros, each year is drawn toward the age's level."""
        return log_rates(self.mx, self.exposure, self.time, self.age)

    @property
    def pooled_log_mx(self) -> Array:
        """`log_mx` of the groups together, (population, year, age), for a trend with `over`."""
        exposure = self.exposure.sum(axis=1)
        return log_rates(self.deaths.sum(axis=1) / exposure, exposure, self.time, self.age)

    def life_expectancy(self, mx: Array) -> Array:
        """Life expectancy at the first age, by the table's own rules.

        Parameters
        ----------
        mx : ndarray
            Death rates, shaped like `Past.mx`.

        Returns
        -------
        ndarray
            Without the axis of age.
        """
        return self._expectancy(mx)

    def random_walk(self, series: Array) -> tuple[Array, Array]:
        """Estimate a random walk with drift, allowing for years that were left out.

        Parameters
        ----------
        series : ndarray
            With the year on the last axis.

        Returns
        -------
        drift, sigma : ndarray
            The mean and the standard deviation of one step.
        """
        drift, shocks = self.drift_and_shocks(series)
        return drift, np.sqrt((shocks**2).sum(axis=-1))

    def drift_and_shocks(self, series: Array) -> tuple[Array, Array]:
        """Estimate several random walks that move together.

        Parameters
        ----------
        series : ndarray
            With the year on the last axis.

        Returns
        -------
        drift : ndarray
            The mean of one step.
        shocks : ndarray
            How each change departs from it, scaled so that the sum of the products of two series'
            shocks is the covariance of one step. The first year has a shock of 0.
        """
        gaps = np.diff(self.time)
        drift = (series[..., -1] - series[..., 0]) / gaps.sum()
        surprises = np.diff(series, axis=-1) - drift[..., None] * gaps
        shocks = np.zeros(series.shape)
        shocks[..., 1:] = surprises / np.sqrt(gaps * (len(gaps) - 1))
        return drift, shocks


def log_rates(mx: Array, exposure: Array, time: Array, age: Array) -> Array:
    """ln m, with (D + c)/(E + c/μ) for m at each age that has a zero in some year.

    μ is the age's rate over all years, times the year's level over all ages, tilted over time as
    the ages nearby are. Half a death in place of each zero would multiply the child mortality of
    a town.
    """
    has_zeros = (mx == 0).any(axis=-2, keepdims=True)
    if not has_zeros.any():
        return np.asarray(np.log(mx))
    deaths = mx * exposure
    deaths_of_age = np.maximum(deaths.sum(axis=-2, keepdims=True), _ALMOST_NO_DEATHS)
    rate_of_age = deaths_of_age / exposure.sum(axis=-2, keepdims=True)
    observed = deaths.sum(axis=-1, keepdims=True)
    expected = (rate_of_age * exposure).sum(axis=-1, keepdims=True)
    level_of_year = (observed + _PRIOR_DEATHS) / (expected + _PRIOR_DEATHS)
    usual = rate_of_age * level_of_year
    usual *= _tilt(deaths, usual * exposure, time, age)
    drawn_in = (deaths + _PRIOR_DEATHS) / (exposure + _PRIOR_DEATHS / usual)
    return np.asarray(np.log(np.where(has_zeros, drawn_in, mx)))


def _tilt(deaths: Array, expected: Array, time: Array, age: Array) -> Array:
    """How much faster deaths rise than expected around each age: a Newton step from no faster."""
    when = (time / np.ptp(time))[:, None]
    since = when - (when * expected).sum(-2, keepdims=True) / expected.sum(-2, keepdims=True)
    nearness = np.exp(-np.abs(age[:, None] - age) / _NEARBY)
    score = (since * deaths).sum(axis=-2, keepdims=True) @ nearness
    information = (since**2 * expected).sum(axis=-2, keepdims=True) @ nearness
    return np.asarray(np.exp(since * score / (information + 1 / _USUAL_TILT**2)))


def deviance_residuals(deaths: Array, expected: Array) -> Array:
    """Signed roots of each cell's Poisson deviance."""
    log_ratio = np.log(np.where(deaths > 0, divide(deaths, expected, np.inf), 1))
    deviance = 2 * (deaths * log_ratio - (deaths - expected))
    return np.asarray(np.sign(deaths - expected) * np.sqrt(np.maximum(deviance, 0)))
