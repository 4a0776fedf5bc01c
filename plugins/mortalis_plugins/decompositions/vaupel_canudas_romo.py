"""The change in life expectancy as progress against mortality and how well it is aimed."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio


@attrs.frozen
class VaupelCanudasRomo(mt.DecompositionMethod):
    """Life expectancy by age and cause, in mean progress and its covariance with years lost.

    ρ_i·d_i·ē on the table of mean rates, with ρ_i = −Δm_i/m̄_i and ē the life expectancy at age
    x + a. `progress` is ρ̄_i·d_i·ē, with ρ̄_i weighted by d_i, and `covariance` is
    (ρ_i − ρ̄_i)·d_i·ē. In the summary, contribution = (progress + covariance)·share, and
    progress = ρ̄_i·years_lost. As ρ̄_i cannot pass 2, the `pace` is the fall in the logarithm of the
    cause's rate, ln(Σ L·m_i₁ / Σ L·m_i₂), which is ρ̄_i where the change is small.
    Source: Vaupel and Canudas-Romo (2003), Demography 40(2).
    """

    name = "vaupel_canudas_romo"
    title = "Vaupel and Canudas-Romo"
    reference = "Vaupel and Canudas-Romo (2003)"
    measures = ("life_expectancy",)
    exact = False
    symmetric = True
    parts = ("progress", "covariance")
    summaries: ClassVar[Mapping[str, Literal["level", "change"]]] = {
        "pace": "change",
        "years_lost": "level",
        "progress": "change",
        "covariance": "change",
        "share": "level",
        "contribution": "change",
    }

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return self.contributions_and_slope(first, second, metric)[0]

    def contributions_and_slope(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[Array, Array]:
        # d_i = L·m̄_i, so ρ_i·d_i = −Δm_i·L, which needs no division by a rate that may be zero.
        mean = self.midway(first, second)
        slope = -mean.Lx * mean.ex_at_death
        return slope * (second.mx - first.mx), slope

    def _terms(self, first: mt.Columns, second: mt.Columns) -> tuple[Array, Array, Array]:
        """d_i, ρ_i·d_i and ē."""
        mean = self.midway(first, second)
        before, after, lived, lost = first.mx, second.mx, mean.Lx, mean.ex_at_death
        if first.causes:
            before, after = first.mx_by_cause, second.mx_by_cause
            lived, lost = lived[..., None, :], lost[..., None, :]
        return lived * (before + after) / 2, lived * (before - after), lost

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        deaths, averted, lost = self._terms(first, second)
        mean_rho = ratio(averted.sum(axis=-1), deaths.sum(axis=-1))
        progress = mean_rho[..., None] * deaths * lost
        return {"progress": progress, "covariance": averted * lost - progress}

    def summary(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> dict[str, Array]:
        deaths, averted, lost = self._terms(first, second)
        share, contribution = deaths.sum(axis=-1), (averted * lost).sum(axis=-1)
        mean_rho = ratio(averted.sum(axis=-1), share, np.nan)
        years_lost = ratio((deaths * lost).sum(axis=-1), share, np.nan)
        # A cause that appears or vanishes has |ρ̄| = 2, and no finite pace.
        pace = 2 * np.arctanh(np.where(np.abs(mean_rho) < 2 - 1e-12, mean_rho, np.nan) / 2)
        return {
            "pace": pace,
            "years_lost": years_lost,
            "progress": mean_rho * years_lost,
            "covariance": ratio(contribution, share, np.nan) - mean_rho * years_lost,
            "share": share,
            "contribution": contribution,
        }
