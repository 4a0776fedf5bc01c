"""Life expectancy as the mean of the mean ages of each cause's victims."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.decompositions.averages import two_factor_split

_WEIGHT_OF_SECOND = {"mean": 0.5, "first": 0.0, "second": 1.0}


@attrs.frozen
class Valkovics(mt.DecompositionMethod):
    """Life expectancy by cause alone: who dies of what, and how old they are then.

    f₂·e_i₂ − f₁·e_i₁, with f = l_i/l the share who die of a cause and e_i their life expectancy.
    `structure` is Δf times the standard's e_i and `level` is the rest, Δe_i times f; the
    `standard` is the "mean" of the tables, the "first" or the "second". A cause that kills more
    people counts positively, so these are not the gains from progress against each cause.
    Source: Emil Valkovics, "On some properties of mortality rates", Tables 6 and 7.
    """

    name = "valkovics"
    title = "Valkovics"
    reference = "Valkovics, On some properties of mortality rates"
    measures = ("life_expectancy",)
    symmetric = True
    by_age = False
    parts = ("structure", "level")

    standard: str = attrs.field(
        default="mean", validator=attrs.validators.in_([*_WEIGHT_OF_SECOND])
    )

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return np.asarray(second.Tx_by_cause[..., 0] - first.Tx_by_cause[..., 0])

    def components(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        e1, e2 = first.ex_by_cause[..., 0], second.ex_by_cause[..., 0]
        # A cause with victims in only one table has changed in structure alone.
        ages = np.where(np.isnan(e1), e2, e1), np.where(np.isnan(e2), e1, e2)
        level, structure = two_factor_split(
            (np.nan_to_num(ages[0]), np.nan_to_num(ages[1])),
            (first.lx_by_cause[..., 0], second.lx_by_cause[..., 0]),
            _WEIGHT_OF_SECOND[self.standard],
        )
        return {"structure": structure, "level": level}
