"""Two metrics, of which the second reads a covariate."""

import attrs

import mortalis as mt


@attrs.frozen
class EarlyDeaths(mt.Metric):
    """Share of deaths before a given age."""

    name = "early_deaths"
    before: float = 65

    def compute(self, table: mt.Columns):
        return (table.dx * (table.age < self.before)).sum(axis=-1)


@attrs.frozen
class YearsAtWork(mt.Metric):
    """Years of life spent in work."""

    name = "years_at_work"
    units = "years"

    def compute(self, table: mt.Columns):
        return (table.Lx * table.covariates["employment"]).sum(axis=-1)
