"""A metric."""

import attrs

import mortalis as mt


@attrs.frozen
class EarlyDeaths(mt.Metric):
    """Share of deaths before a given age."""

    name = "early_deaths"
    before: float = 65

    def compute(self, table: mt.Columns):
        return (table.dx * (table.age < self.before)).sum(axis=-1)
