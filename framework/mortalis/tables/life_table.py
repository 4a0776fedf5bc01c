"""The life table."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs
import pandas as pd
import xarray as xr

from mortalis.analysis import (
    build,
    decompose,
    diagnostics,
    measure,
    pooling,
    regroup,
    schema,
    selection,
)
from mortalis.analysis.build import Ax, Settings
from mortalis.analysis.decompose import Measure, Method
from mortalis.analysis.inputs import Values
from mortalis.analysis.result import Decomposition
from mortalis.extension import registry
from mortalis.tables import display
from mortalis.tables.base import Ages
from mortalis.tables.embedding import Embedding
from mortalis.tables.graduation import Graduation
from mortalis.tables.plotting import Plotting
from mortalis.tables.uncertainty import Uncertainty


@attrs.frozen(eq=False, repr=False)
class LifeTable(Uncertainty, Graduation, Embedding, Plotting):
    """Life tables by age and any other dimensions. Build them with a `from_` method.

    `data` holds every column, and in its `attrs` the assumptions that were made.
    """

    # Building

    @classmethod
    def from_rates(
        cls,
        mx: Values,
        *,
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
    ) -> Self:
        """Tables from death rates per person-year.

        `mx` is a DataArray with an `age` dimension, a Series indexed by age and other levels, or
        a sequence with `ages`, the start of each interval. The last interval is open. `sex`
        chooses the infant rules for data without sex labels. `ax`, the years lived in a closed
        interval by those who die in it, is a number, an array, or one of "midpoint",
        "constant_hazard", "coale_demeny", "keyfitz" and "reed_merrell".
        """
        return cls(build.from_rates(mx, Settings(ages, sex, ax, radix), has_causes=cls._has_causes))

    @classmethod
    def from_counts(
        cls,
        deaths: Values,
        exposure: Values,
        *,
        close: str = "pool",
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
    ) -> Self:
        """Tables from deaths and person-years; the other keywords are those of `from_rates`.

        With `close="pool"`, the oldest ages that have no exposure, or no deaths from there on,
        share one rate with the ages just below. `close="kannisto"` fits that law from age 80 and
        uses it from age 95 and wherever exposure is lacking.
        """
        settings = Settings(ages, sex, ax, radix)
        return cls(build.from_counts(deaths, exposure, close, settings, has_causes=cls._has_causes))

    @classmethod
    def from_probabilities(
        cls,
        qx: Values,
        *,
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
    ) -> "LifeTable":
        """Tables from probabilities of dying; the keywords are those of `from_rates`.

        A last q below 1 gives the open interval the rate it implies. With a last q of 1, the open
        rate is 1/`ax` if `ax` gives numbers, and is otherwise extrapolated from the ages before.
        """
        cls._require_no_causes("from_probabilities")
        return LifeTable(build.from_probabilities(qx, Settings(ages, sex, ax, radix)))

    @classmethod
    def from_survivors(
        cls,
        lx: Values,
        *,
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
    ) -> "LifeTable":
        """Tables from survivors, rescaled to `radix`: `from_probabilities` with a last q of 1."""
        cls._require_no_causes("from_survivors")
        return LifeTable(build.from_survivors(lx, Settings(ages, sex, ax, radix)))

    # Columns

    @property
    def mx(self) -> xr.DataArray:
        """Death rate."""
        return self.data["mx"]

    @property
    def qx(self) -> xr.DataArray:
        """Probability of dying in the interval."""
        return self.data["qx"]

    @property
    def ax(self) -> xr.DataArray:
        """Years lived in the interval by those who die in it."""
        return self.data["ax"]

    @property
    def lx(self) -> xr.DataArray:
        """Survivors at the start of the interval."""
        return self.data["lx"]

    @property
    def dx(self) -> xr.DataArray:
        """Deaths in the interval."""
        return self.data["dx"]

    @property
    def Lx(self) -> xr.DataArray:
        """Years lived in the interval."""
        return self.data["Lx"]

    @property
    def Tx(self) -> xr.DataArray:
        """Years lived from the start of the interval on."""
        return self.data["Tx"]

    @property
    def ex(self) -> xr.DataArray:
        """Life expectancy at the start of the interval."""
        return self.data["ex"]

    # Selecting and merging

    def sel(self, indexers: Mapping[str, Any] | None = None, /, **labels: Any) -> Self:
        """Some populations, by label. `age=slice(65, None)` starts the tables at 65."""
        return type(self)(selection.by_label(self.data, {**(indexers or {}), **labels}))

    def isel(self, indexers: Mapping[str, Any] | None = None, /, **positions: Any) -> Self:
        """Some populations, by position."""
        return type(self)(selection.by_position(self.data, {**(indexers or {}), **positions}))

    def abridge(self, ages: Ages = None) -> Self:
        """The tables on wider intervals (0, 1, 5, 10 ... by default), with the same lx and ex."""
        return type(self)(regroup.abridge(self.data, ages))

    def pool(self, over: str, *, weights: Any = None) -> Self:
        """The populations along a dimension as one, by adding up their counts.

        `weights` replace the counts: with an `age` dimension they are exposures, and without one
        they are each population's share at the first age, such as its births.
        """
        return type(self)(pooling.pool(self.data, over, weights))

    def compute(self) -> Self:
        """The tables in memory, if they are lazy."""
        return type(self)(self.data.compute())

    # Measuring and comparing

    def measure(
        self, name: Measure, age: float | Sequence[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """A metric of each population, for those who reach `age`; a list makes a dimension."""
        return measure.measure(self.data, registry.metric(name, **options), age)

    def sensitivity(self, name: Measure, age: float | None = None, **options: Any) -> xr.DataArray:
        """d measure / d mx at each age, with `ax` held fixed in the closed intervals."""
        return measure.sensitivity(self.data, registry.metric(name, **options), age)

    def decompose(
        self,
        over: str,
        between: Sequence[Any] | None = None,
        method: Method = "horiuchi",
        measure: Measure = "life_expectancy",
        age: float | None = None,
        *,
        split: str = "stable",
        **options: Any,
    ) -> Decomposition:
        """Compare two labels of a dimension, or each of its steps, labelled with the later end.

        The keywords are those of `mortalis.decompose`.
        """
        comparison = decompose.chosen(method, measure, split, options)
        schema.require_population_dim(self.data, over)
        first, second, span = decompose.pair_along(self.data, over, between)
        return decompose.decompose(first, second, comparison, age, span)

    def rate_profile(
        self, *, last_width: float | None = None, mean_ages: Values | None = None
    ) -> xr.Dataset:
        """Valkovics' diagnostics of the rate schedule: its ratios, slopes, curvature and sums.

        The open interval counts as `last_width` years, by default those up to age 100. Rates sit
        at `mean_ages`, by default x + ax.
        """
        return diagnostics.rate_profile(self.data, last_width, mean_ages)

    # Showing and keeping

    def to_dataframe(self) -> pd.DataFrame:
        """The columns, with one row for each population and age."""
        return self.data.to_dataframe([*schema.population_dims(self.data), "age"])

    def __repr__(self) -> str:
        return display.as_text(type(self).__name__, self.data)

    def _repr_html_(self) -> str:
        return display.as_html(type(self).__name__, self.data)
