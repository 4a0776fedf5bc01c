"""Give a method the rates that a metric of observed deaths really reads."""

import numpy as np

from mortalis.analysis.measures.evaluation import value_of
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns

_LEAST_OPEN_RATE = 1e-12  # stands in for no deaths, at which the open interval would never end


def with_counted_rates(metric: Metric, table: Columns) -> Columns:
    """The tables with deaths over exposure as their rates, where that is what the metric reads.

    A method moves the rates, and deaths follow as rate × exposure. But the oldest rates may be
    pooled or come from a law, and would then not lead back to the deaths that were observed.
    """
    if not (metric.observed and {"deaths", "exposure"} <= table._given.keys()):
        return table
    counted = divide(table.deaths, table.exposure, np.nan)
    counted = np.where(np.isnan(counted), table.mx, counted)
    counted[..., -1] = np.maximum(counted[..., -1], _LEAST_OPEN_RATE)
    if np.allclose(counted, table.mx, rtol=1e-12, atol=0, equal_nan=True):
        return table
    measured = value_of(metric, table)

    def gives_the_measure(mx: Array) -> Array:
        return np.isclose(value_of(metric, table.replace(mx=mx)), measured, rtol=1e-9, atol=0)

    reads_counts = gives_the_measure(counted) & ~gives_the_measure(table.mx)
    mx = np.where(reads_counts[..., None], counted, table.mx)
    return table.replace(mx=mx, deaths=table.deaths)
