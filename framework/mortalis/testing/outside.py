"""Made-up covariates and other tables, for a metric that asks for them."""

import zlib
from collections.abc import Sequence

import attrs
import numpy as np

from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import AGAINST, COVARIATE, Columns, MissingColumn
from mortalis.testing import specimens
from mortalis.testing.specimens import CAUSES, COUNT, SINGLE


@attrs.frozen
class Outside:
    """What the specimens lack for one metric: its names of causes, covariates and `against`."""

    causes: tuple[str, ...] = CAUSES
    wanted: tuple[str, ...] = ()  # as MissingColumn names them

    @classmethod
    def of(cls, metric: Metric, causes: Sequence[str] = ()) -> "Outside":
        """Run the metric, and give it whatever it misses, until it misses nothing."""
        outside = cls((*causes, *CAUSES[len(causes) :])[: len(CAUSES)])
        while True:
            try:
                with np.errstate(all="ignore"):
                    metric.compute(outside.added_to(specimens.tables(SINGLE)))
            except MissingColumn as missing:
                if missing.name in outside.wanted:
                    return outside
                outside = attrs.evolve(outside, wanted=(*outside.wanted, missing.name))
            except Exception:
                return outside  # the checks report it, each in its own words
            else:
                return outside

    def added_to(self, table: Columns, level: float = 1.0) -> Columns:
        """The specimens with all this. `level` scales the covariates, but not `against`.

        Each of the six specimens gets its own. In a batch of another size, all get the same.
        """
        rows = np.arange(COUNT) if len(table.mx) == COUNT else np.full(len(table.mx), 2)
        given = dict(table._given)
        if "against" in self.wanted:
            other = specimens.tables(table.age, specimens.rates(table.age, 0.7), growth=0.01)
            given |= {AGAINST + name: values[rows] for name, values in other._given.items()}
        for name in self.wanted:
            if name.startswith(COVARIATE):
                given[name] = level * _shares(name, table.age)[rows]
            elif name.startswith(AGAINST + COVARIATE):
                given[name] = _shares(name, table.age)[rows]
        return Columns(table.age, causes=self.causes, **given)  # type: ignore[arg-type]


def _shares(name: str, age: Array) -> Array:
    """Shares that rise with age, as a prevalence does, and differ by population and by name."""
    midpoint = 70 + zlib.crc32(name.encode()) % 1000 / 50
    highest = np.linspace(0.5, 0.8, COUNT)[:, None]
    return np.asarray(0.03 + highest / (1 + np.exp((midpoint - age) / 14)))
