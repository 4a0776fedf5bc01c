"""Decompose a measure that reads covariates: each takes its part, and mortality the rest."""

from collections.abc import Mapping

import attrs
import numpy as np

from mortalis.analysis.construct.covariates import MORTALITY
from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.plugin import optional_method
from mortalis.kernel.arrays import Array, missing_where
from mortalis.kernel.columns import Columns
from mortalis.labelled.blocks import checked_shape


@attrs.frozen
class WithCovariates:
    """A comparison whose contributions, where there are causes, have a row for each covariate."""

    comparison: Comparison
    names: tuple[str, ...]

    def totals(
        self, first: Columns, second: Columns, out: Array | None = None
    ) -> Mapping[str, Array]:
        """The contributions, the difference and the residual."""
        first, second = self.comparison.of_one_size(first, second)
        parts = self.parts(first, second)
        credited = np.asarray(sum(parts.values()))
        by_age = credited.sum(axis=1) if first.causes else credited
        difference, residual = self.comparison.balance(first, second, by_age)
        credited = missing_where(np.isnan(difference), credited)
        return {"contribution": credited, "difference": difference, "residual": residual}

    def components(self, first: Columns, second: Columns) -> Mapping[str, Array]:
        """The parts of mortality and of each covariate."""
        first, second = self.comparison.of_one_size(first, second)
        parts = self.parts(first, second)
        undefined = np.isnan(np.reshape(sum(parts.values()), (len(first.mx), -1)).sum(axis=-1))
        return {name: missing_where(undefined, part) for name, part in parts.items()}

    def parts(self, first: Columns, second: Columns) -> dict[str, Array]:
        """The same, even where the difference is undefined."""
        method, metric = self.comparison.method, self.comparison.metric
        of_covariates = optional_method(method, DecompositionMethod.covariate_contributions)
        given = of_covariates(first, second, metric)
        parts = {
            name: checked_shape(given[name], first.mx.shape, method.name) for name in self.names
        }
        mortality, slope = self.comparison.contributions(first, second)
        # A method's own split by cause holds the causes alone, but its totals by age hold all.
        if mortality.shape == first.mx.shape:
            mortality = mortality - sum(parts.values())
        mortality = self.comparison.by_cause(first, second, mortality, slope)
        if not first.causes:
            return {MORTALITY: mortality, **parts}
        causes = len(first.causes)
        rows = {MORTALITY: np.pad(mortality, [(0, 0), (0, len(self.names)), (0, 0)])}
        for row, name in enumerate(self.names, start=causes):
            rows[name] = np.zeros(rows[MORTALITY].shape)
            rows[name][:, row] = parts[name]
        return rows
