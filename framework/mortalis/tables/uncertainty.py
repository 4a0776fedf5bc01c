"""Sampling error, and inequality between and within populations."""

from collections.abc import Iterable
from typing import Any, Self

import xarray as xr

from mortalis.analysis.between_within import between_within
from mortalis.analysis.decompose import Measure
from mortalis.analysis.resample import resample
from mortalis.analysis.standard_error import standard_error
from mortalis.extension import registry
from mortalis.tables.base import Table


class Uncertainty(Table):
    """These methods of a table."""

    __slots__ = ()

    def standard_error(
        self, name: Measure, age: float | Iterable[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """The standard error of a smooth metric, if deaths are Poisson counts.

        It is √Σ (sensitivity·mx)²/deaths, where ages that share a pooled rate count as one. The
        arguments are those of `measure`.
        """
        return standard_error(self.data, registry.metric(name, **options), age)

    def resample(self, draws: int = 1000, seed: int = 1) -> Self:
        """The tables for Poisson draws of the deaths, by cause if they have causes.

        The result has a `draw` dimension, over which `mortalis.interval` summarises whatever is
        computed from it. A population's draws depend only on `seed`, its labels and its counts.
        """
        return type(self)(resample(self.data, draws, seed))

    def between_within(
        self,
        name: Measure,
        over: str,
        weights: Any = None,
        *,
        age: float | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """The inequality of the groups along `over` together: `between` + `within` = `total`.

        Gini has a third part, `overlap`. `weights` are the groups' shares at the starting age, as
        a mapping, a sequence or a DataArray; by default, their exposures from that age on.
        """
        return between_within(self.data, registry.metric(name, **options), over, weights, age)
