"""Nusselder and Looman's decomposition of health expectancy."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, closed, ratio


@attrs.frozen
class NusselderLooman(mt.DecompositionMethod):
    """Healthy life expectancy into mortality and disability, by the age at which years are lived.

    Mortality takes ΔL·(1 − π̄) and disability −Δπ·L̄, where π is the prevalence and a bar is the
    mean of the two tables. A cause's part of ΔL comes from its rates at that age and all younger
    ones: with y = L/l, ΔL = l̄·Δy + ȳ·Δl and Δl⁺ = l̄·Δp + p̄·Δl, where Δy and Δp are split by cause.
    Source: Nusselder and Looman (2004), Demography 41(2).
    """

    name = "nusselder_looman"
    title = "Nusselder and Looman"
    reference = "Nusselder and Looman (2004)"
    measures = ("healthy_life_expectancy",)
    symmetric = True
    credits_years_lived = True

    def supports(self, metric: mt.Metric) -> bool:
        return metric.name in self.measures

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        [(name, disability)] = self.covariate_contributions(first, second, metric).items()
        healthy = 1 - (first.covariates[name] + second.covariates[name]) / 2
        if first.causes:
            held = self.midway(first, second).ax
            return np.asarray(_years_gained_by_cause(first, second, held) * healthy[..., None, :])
        return np.asarray((second.Lx - first.Lx) * healthy + disability)

    def covariate_contributions(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        name = getattr(metric, "covariate", "prevalence")
        rise = second.covariates[name] - first.covariates[name]
        return {name: -rise * (first.Lx + second.Lx) / 2}


def _years_each(table: mt.Columns) -> Array:
    """y = L/l = n·p + a·q"""
    return np.asarray(closed(table.width) * table.px + table.ax * table.qx)


def _years_gained_by_cause(first: mt.Columns, second: mt.Columns, a: Array) -> Array:
    """Each cause's part of ΔL. The slopes of p and y in the rate hold this `a` fixed."""
    n = closed(first.width)
    left = closed(n - a)
    p_slope = -n / ((1 + left * first.mx) * (1 + left * second.mx))
    y_slope = p_slope * left
    y_slope[..., -1] = -1 / (first.mx * second.mx)[..., -1]

    y_first, y_second = _years_each(first), _years_each(second)
    p_change = _by_cause(first, second, second.px - first.px, p_slope)
    y_change = _by_cause(first, second, y_second - y_first, y_slope)

    l_mean = (first.lx + second.lx)[..., None, :] / 2
    p_mean = (first.px + second.px)[..., None, :] / 2
    y_mean = (y_first + y_second)[..., None, :] / 2
    l_change = np.zeros(p_change.shape)
    for x in range(len(n) - 1):
        l_change[..., x + 1] = l_mean[..., x] * p_change[..., x] + p_mean[..., x] * l_change[..., x]
    return np.asarray(l_mean * y_change + y_mean * l_change)


def _by_cause(first: mt.Columns, second: mt.Columns, change: Array, slope: Array) -> Array:
    """slope·Δm_i for each cause, and the rest of the change, which a makes, by its share of m."""
    own = slope[..., None, :] * (second.mx_by_cause - first.mx_by_cause)
    rest = change[..., None, :] - own.sum(axis=-2, keepdims=True)
    shares = sum(ratio(table.mx_by_cause, table.mx[..., None, :]) for table in (first, second))
    shares = ratio(shares, np.sum(shares, axis=-2, keepdims=True), 1 / len(first.causes))
    return np.asarray(own + rest * shares)
