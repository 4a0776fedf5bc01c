"""A decomposition method."""

import attrs
import numpy as np

import mortalis as mt


@attrs.frozen
class OldestFirst(mt.DecompositionMethod):
    """Life expectancy by age, weighted by the second table's survivors: l₂·Δe − l₂⁺·Δe⁺."""

    name = "oldest_first"
    measures = ("life_expectancy",)

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric):
        return -np.diff(second.lx * (second.ex - first.ex), axis=-1, append=0)
