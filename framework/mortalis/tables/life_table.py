"""The life table."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mortalis.analysis.construct import build, covariates
from mortalis.analysis.construct.build import Ax, Settings
from mortalis.analysis.construct.closures import Close
from mortalis.analysis.decomposition import contour, pairs
from mortalis.analysis.decomposition.pairs import Measure, Method
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.laws import (
    extending,
    fitting,
    from_law,
    law_fit,
    ranking,
    smoothing,
    splitting,
)
from mortalis.analysis.laws.law_fit import LawFit
from mortalis.analysis.measures import evaluation, rate_profile
from mortalis.analysis.measures.between_within import between_within
from mortalis.analysis.measures.question import Question
from mortalis.analysis.measures.victims import victims
from mortalis.analysis.models import cohorts, people, survival, what_if
from mortalis.analysis.transform import causes, merge_ages, pooling, selection
from mortalis.analysis.trends import backtest, outlook
from mortalis.analysis.trends.fitting import fit_trend
from mortalis.analysis.uncertainty import limits
from mortalis.analysis.uncertainty.resampling import resample
from mortalis.analysis.uncertainty.sampled_covariates import with_covariates_drawn
from mortalis.analysis.uncertainty.standard_errors import standard_error
from mortalis.errors import DataError
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.extension.trend import Trend
from mortalis.kernel.fit.limits import Bounds, Fixed
from mortalis.labelled import assumptions, schema
from mortalis.labelled.inputs import Values
from mortalis.plotting import balance, curves
from mortalis.storage import netcdf
from mortalis.tables import display
from mortalis.tables.trend_fit import TrendFit

if TYPE_CHECKING:
    from mortalis.tables.cause_table import CauseLifeTable

Ages = Iterable[float | str] | None
Span = tuple[float | None, float | None] | None


def _with_record(data: xr.Dataset) -> xr.Dataset:
    """A table's Dataset with its record, which those from the first release lack."""
    if (
        isinstance(data, xr.Dataset)
        and not assumptions.has_record(data)
        and "ax_rule" in data.attrs
    ):
        return assumptions.attach(data.copy(), assumptions.from_format_1(data))
    return data


@attrs.frozen(eq=False, repr=False)
class LifeTable:
    """Life tables by age and any other dimensions.

    Build them with a `from_` method or `mortalis.read`. A table never changes: its methods give
    new ones, and work on all its populations at once.

    Attributes
    ----------
    data : xarray.Dataset
        Every column, the counts and covariates if there are any, and in its `attrs` notes on
        the assumptions that were made.

    Examples
    --------
    >>> table = mt.LifeTable.from_rates([0.02, 0.002, 0.08], ages=[0, 1, 65])
    >>> table.ex.values.round(1).tolist()
    [70.7, 71.1, 12.5]
    """

    data: xr.Dataset = attrs.field(converter=_with_record)

    _has_causes: ClassVar[bool] = False
    _cause_table: ClassVar[type[CauseLifeTable]]  # the subclass sets it, so needs no import here

    @data.validator
    def _is_a_table(self, _: object, data: object) -> None:
        built = isinstance(data, xr.Dataset) and assumptions.has_record(data) and "ax" in data
        if not built or ("mx_by_cause" in self.data) != self._has_causes:
            name = type(self).__name__
            raise DataError(f"this is not the data of a {name}: use {name}.from_rates or the like")

    def __getstate__(self) -> dict[str, xr.Dataset]:
        return {"data": self.data}

    def __setstate__(self, state: Mapping[str, xr.Dataset]) -> None:
        object.__setattr__(self, "data", _with_record(state["data"]))

    @classmethod
    def _require_no_causes(cls, constructor: str) -> None:
        if cls._has_causes:
            raise DataError(
                f"{constructor} gives a table without causes: call it on LifeTable, "
                "or build causes with from_rates or from_counts"
            )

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
        end: float | None = None,
    ) -> Self:
        """Build tables from death rates.

        Parameters
        ----------
        mx : DataArray, Series or sequence
            Deaths per person-year: a DataArray with an `age` dimension, a Series indexed by age and
            other levels, or a sequence with `ages`. A `CauseLifeTable` needs `cause` too.
        ages : iterable of float or str, optional
            The start of each interval, or labels such as "1-4" and "85+".
        sex : {"female", "male", "total"}, optional
            Chooses the infant rules, for data without sex labels.
        ax : str, float or array_like, optional
            The years lived in a closed interval by those who die in it, or a rule for them:
            "midpoint", "constant_hazard", "coale_demeny", "keyfitz", "greville" or "reed_merrell".
        radix : float
            The survivors at the first age.
        end : float, optional
            The age at which the last interval closes, for a partial table. Otherwise it is open.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> working = mt.LifeTable.from_rates([0.001, 0.005], ages=[25, 45], end=65)
        >>> round(float(working.ex.sel(age=25)), 1)  # years lived from 25 until 65
        38.7
        """
        return cls(
            build.from_rates(
                mx, Settings(ages, sex, ax, radix, end=end), has_causes=cls._has_causes
            )
        )

    @classmethod
    def from_counts(
        cls,
        deaths: Values,
        exposure: Values,
        *,
        close: Close = "pool",
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
        end: float | None = None,
    ) -> Self:
        """Build tables from deaths and person-years. They keep both, for errors and fits.

        Parameters
        ----------
        deaths, exposure : DataArray, Series or sequence
            In the forms that `from_rates` takes. For a `CauseLifeTable`, deaths have a `cause`.
        close : "pool", str or Law
            With "pool", the oldest ages that have no exposure, or no deaths from there on, share
            one rate with the ages just below. A law is fitted from age 80, and used from age 95
            and wherever exposure is lacking; "kannisto" is the HMD's choice.
        ages, sex, ax, radix, end
            As in `from_rates`. `ax` may also be "keyfitz_frauenthal".

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> table = mt.LifeTable.from_counts([20, 130, 900], [1e3, 65e3, 11e3], ages=[0, 1, 65])
        >>> round(float(table.standard_error("life_expectancy")), 2)
        0.64
        """
        settings = Settings(ages, sex, ax, radix, end=end)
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
        end: float | None = None,
    ) -> LifeTable:
        """Build tables from probabilities of dying.

        Parameters
        ----------
        qx : DataArray, Series or sequence
            A last q below 1 gives the open interval the rate that it implies. With a last q of 1,
            the open rate is 1/a if `ax` gives numbers, and is otherwise extrapolated.
        ages, sex, ax, radix, end
            As in `from_rates`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> table = mt.LifeTable.from_probabilities([0.1, 0.2], ages=[60, 65], end=70)
        >>> table.lx.values.round().tolist()
        [100000.0, 90000.0]
        """
        cls._require_no_causes("from_probabilities")
        return LifeTable(build.from_probabilities(qx, Settings(ages, sex, ax, radix, end=end)))

    @classmethod
    def from_survivors(
        cls,
        lx: Values,
        *,
        ages: Ages = None,
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
        end: float | None = None,
    ) -> LifeTable:
        """Build tables from the numbers who survive to each age.

        Parameters
        ----------
        lx : DataArray, Series or sequence
            On any radix. The table is that of `from_probabilities` with a last q of 1.
        ages, sex, ax, radix, end
            As in `from_rates`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> cohort = mt.LifeTable.from_survivors([40, 30, 10], ages=[0, 1, 2], ax=0.5)
        >>> cohort.ex.values.round(2).tolist()
        [1.5, 0.83, 0.5]
        """
        cls._require_no_causes("from_survivors")
        return LifeTable(build.from_survivors(lx, Settings(ages, sex, ax, radix, end=end)))

    @classmethod
    def from_law(
        cls,
        law: str | Law,
        *,
        ages: Iterable[float | str] = range(111),
        sex: str | None = None,
        ax: Ax = None,
        radix: float = 100_000,
        end: float | None = None,
        **parameters: Any,
    ) -> LifeTable:
        """Build tables that follow a law of mortality.

        Parameters
        ----------
        law : str or Law
            The open interval gets the law's own life expectancy, and wide intervals its own `ax`
            unless one is given.
        ages, sex, ax, radix, end
            As in `from_rates`.
        **parameters : float or DataArray
            The law's. A DataArray makes a table for each of its values.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> slopes = xr.DataArray([1.09, 1.1], {"scenario": ["slow", "fast"]})
        >>> tables = mt.LifeTable.from_law("gompertz", B=5e-5, c=slopes)
        >>> tables.ex.sel(age=0).values.round(1).tolist()
        [79.8, 73.2]
        """
        cls._require_no_causes("from_law")
        plugin = registry.law(law)
        if end is not None and "end" in plugin.bounds:  # a law keeps a parameter of this name
            parameters, end = {**parameters, "end": end}, None
        settings = Settings(
            list(ages) if isinstance(ages, Iterable) else ages, sex, ax, radix, end=end
        )
        return LifeTable(from_law.from_law(plugin, parameters, settings))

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
        """Select populations by label.

        Parameters
        ----------
        indexers : mapping, optional
            Labels by dimension, for names that cannot be keywords.
        **labels
            A label, a list or a slice for any dimension. `age=slice(65, None)` starts the tables
            at 65. Dropping old ages or some causes is refused: see `until` and `group_causes`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> old = mt.datasets.denmark().sel(sex="female", year=1983, age=slice(65, None))
        >>> float(old.lx[0]), round(float(old.ex[0]), 1)
        (100000.0, 17.9)
        """
        return type(self)(selection.by_label(self.data, {**(indexers or {}), **labels}))

    def isel(self, indexers: Mapping[str, Any] | None = None, /, **positions: Any) -> Self:
        """Select populations by position.

        Parameters
        ----------
        indexers : mapping, optional
            Positions by dimension, for names that cannot be keywords.
        **positions
            A position, a list or a slice for any dimension, under the rules of `sel`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> mt.datasets.denmark().isel(year=[0, -1]).data["year"].values.tolist()
        [1943, 1983]
        """
        return type(self)(selection.by_position(self.data, {**(indexers or {}), **positions}))

    def abridge(self, ages: Ages = None) -> Self:
        """Merge ages into wider intervals, which keeps `lx` and `ex` where they start.

        Parameters
        ----------
        ages : iterable of float or str, optional
            The starts of the new intervals, all among the old. By default 0, 1, 5, 10 and so on.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> women.abridge([0, 15, 65]).ex.values.round(1).tolist()
        [77.7, 63.5, 17.9]
        """
        return type(self)(merge_ages.abridge(self.data, ages))

    def pool(self, over: str, *, weights: Any = None) -> Self:
        """Merge the populations along a dimension into one, by adding up their counts.

        Parameters
        ----------
        over : str
            The dimension, which the result lacks.
        weights : DataArray, mapping or sequence, optional
            In place of the counts. With an `age` dimension they are exposures. Without one they
            are each population's share at the first age, such as its births.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> both_sexes = mt.datasets.denmark().pool("sex")
        >>> round(float(both_sexes.ex.sel(age=0, year=1983)), 1)
        74.7
        """
        return type(self)(pooling.pool(self.data, over, weights))

    def compute(self) -> Self:
        """Bring tables that are backed by dask into memory.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> lazy = mt.LifeTable.from_rates(mt.datasets.hungary_1966().mx.chunk(sex=1))
        >>> lazy.compute().ex.chunks is None
        True
        """
        return type(self)(self.data.compute())

    def add_covariate(self, name: str, values: Values, sample_size: Values | None = None) -> Self:
        """The tables with outside data by age, such as the prevalence of disability.

        A covariate follows its table through every operation and into a saved file. Metrics read
        it as `table.covariates[name]`, and it takes its own part in a decomposition.

        Parameters
        ----------
        name : str
            What metrics call it. It replaces an earlier covariate of that name.
        values : DataArray, Series, sequence or float
            On the table's ages or in wider groups, and over any of its other dimensions.
        sample_size : DataArray, Series, sequence or float, optional
            If the values are shares from a survey, the number of people asked in each of its age
            groups. Their sampling error then enters standard errors and draws.

        Returns
        -------
        LifeTable
            Of the same kind, with the covariate in `data[name]`.

        Examples
        --------
        >>> table = mt.datasets.hungary_1966()
        >>> table = table.add_covariate("prevalence", {0: 0.02, 45: 0.1, 65: 0.3})
        >>> table.data["prevalence"].sel(age=[40, 45, 85]).values.tolist()
        [0.02, 0.1, 0.3]
        """
        data = covariates.add_covariate(self.data, name, values, sample_size)
        return type(self)(with_covariates_drawn(data))

    # Measuring and comparing

    def measure(
        self, name: Measure, age: float | Sequence[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """Compute a metric for each population.

        Parameters
        ----------
        name : str or Metric
            One that `mortalis.available` lists, or a metric of your own.
        age : float or sequence of float, optional
            For those who reach this age; by default the first. A sequence makes a dimension.
        **options
            The metric's own, and two that any metric takes. With `until`, those who reach that age
            count as ending their lives there. `against` is a table to set this one against.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=[1943, 1983])
        >>> men.measure("gini").values.round(3).tolist()
        [0.176, 0.117]
        >>> men.measure("life_expectancy", age=25, until=75).values.round(1).tolist()
        [43.2, 43.9]
        """
        return evaluation.measure(self.data, Question.of(name, options), age)

    def sensitivity(self, name: Measure, age: float | None = None, **options: Any) -> xr.DataArray:
        """Differentiate a metric by the death rate at each age.

        Parameters
        ----------
        name, age, **options
            As in `measure`, with one age.

        Returns
        -------
        xarray.DataArray
            d measure / d mx by age, with `ax` held fixed in the closed intervals.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
        >>> men.sensitivity("life_expectancy").sel(age=[0, 70]).values.round(1).tolist()
        [-71.2, -6.6]
        """
        return evaluation.sensitivity(self.data, Question.of(name, options), age)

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
        """Credit the difference in a metric between populations to ages and causes.

        Parameters
        ----------
        over : str
            The dimension along which to compare, such as "year" or "sex".
        between : (first, second), optional
            Two of its labels: the difference is second less first. By default each label is
            compared with the one before, and the result has the later one.
        method, measure, age, split, **options
            As in `mortalis.decompose`.

        Returns
        -------
        Decomposition

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male")
        >>> gain = men.decompose(over="year", between=(1943, 1983))
        >>> gain.by("cause").sel(cause=["infections", "cancer"]).values.round(2).tolist()
        [1.41, -0.61]
        """
        comparison, question = pairs.comparison_for(method, measure, split, options)
        return pairs.decompose_along(self.data, over, between, comparison, question, age)

    def decompose_contour(
        self,
        over: str,
        between: Sequence[Any] | None = None,
        years: Sequence[Any] | None = None,
        measure: Measure = "life_expectancy",
        age: float | None = None,
        *,
        split: str = "stable",
        **options: Any,
    ) -> Decomposition:
        """Split a gap between two populations into the gap that was, and the difference in trends.

        This is the contour method of Jdanov, Shkolnikov, van Raalte and Andreev (2017).

        Parameters
        ----------
        over : str
            The dimension that holds the two populations.
        between : (first, second), optional
            Their labels; the gap is second minus first. Needed if `over` has more than two.
        years : (initial, final), optional
            Two labels of `year`, by default the earliest and the latest. The gap is the final one.
        measure : str or Metric
            Any metric.
        age : float, optional
            The measure is for those who reach this age.
        split : {"stable", "proportional"}
            How an age is shared among the causes, as in `mortalis.decompose`.
        **options
            The metric's own, `until` and `against`.

        Returns
        -------
        Decomposition
            By age and cause, with the `components` `initial` and `trend`. At each age they add up
            to the stepwise decomposition of the final gap.

        Examples
        --------
        >>> gap = mt.datasets.denmark().decompose_contour("sex", ("male", "female"), (1943, 1983))
        >>> {name: round(float(part.sum()), 2) for name, part in gap.components.items()}
        {'initial': 2.53, 'trend': 3.39}
        """
        question = Question.of(measure, options)
        return contour.decompose_contour(self.data, over, between, years, question, age, split)

    def rate_profile(
        self, *, last_width: float | None = None, mean_ages: Values | None = None
    ) -> xr.Dataset:
        """Describe the shape of the rate schedule, as Valkovics does.

        Parameters
        ----------
        last_width : float, optional
            The years that the open interval counts for; by default those up to age 100.
        mean_ages : DataArray, Series or sequence, optional
            The age at which each rate stands; by default x + ax.

        Returns
        -------
        xarray.Dataset
            By age `relative`, `ratio`, `slope`, `angle`, `arc_length`, `curvature`, `cumulated`,
            `distance` and `multiplier`; and `total` and `mean_age`. Each has a `long_name`.

        Examples
        --------
        >>> profile = mt.datasets.hungary_1966().sel(sex="male").rate_profile()
        >>> profile["ratio"].sel(age=[50, 55, 60]).values.round(2).tolist()
        [1.6, 1.69, 1.61]
        """
        return rate_profile.rate_profile(self.data, last_width, mean_ages)

    # Uncertainty, and inequality between populations

    def standard_error(
        self, name: Measure, age: float | Iterable[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """The standard error of a smooth metric, if deaths are Poisson counts.

        It is √Σ (sensitivity·mx)²/deaths, where ages that share one count are one term. For a
        small population, `interval` is more reliable.

        Parameters
        ----------
        name : str or Metric
        age : float or sequence of float, optional
            For those who reach this age; a list makes a dimension.
        **options
            The metric's own, and `until` and `against`. The table in `against` has no error.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> round(float(women.standard_error("life_expectancy")), 3)
        0.04
        """
        return standard_error(self.data, Question.of(name, options), age)

    def interval(
        self,
        name: Measure,
        age: float | Sequence[float] | None = None,
        level: float = 0.95,
        **options: Any,
    ) -> xr.Dataset:
        """A metric of each population, with confidence limits that hold in small ones too.

        The limits are the metric's own if it has any, as `smr` does. Otherwise they come from
        1,000 draws like those of `resample(method="bayes")`, or from the table's own draws.

        Parameters
        ----------
        name : str or Metric
        age : float or sequence of float, optional
            For those who reach this age; a list makes a dimension.
        level : float
            How often the limits should hold the true value.
        **options
            The metric's own, and `until` and `against`. The table in `against` has no error.

        Returns
        -------
        xarray.Dataset
            `estimate`, which is what `measure` gives, `lower` and `upper`.

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> limits = women.interval("life_expectancy")
        >>> [round(float(limits[name]), 1) for name in ("lower", "estimate", "upper")]
        [77.6, 77.7, 77.8]
        """
        return limits.interval(self.data, Question.of(name, options), age, level)

    def resample(self, draws: int = 1000, seed: int = 1, method: str = "poisson") -> Self:
        """The tables for random draws of the deaths, by cause if they have causes.

        Parameters
        ----------
        draws : int
            How many.
        seed : int
            A population's draws depend only on this, its labels and its counts.
        method : {"poisson", "bayes"}
            "poisson" draws counts around those observed, so a zero stays zero. "bayes" draws each
            rate from its gamma posterior, and suits small populations.

        Returns
        -------
        LifeTable
            With a `draw` dimension, over which `mortalis.interval` summarises whatever is
            computed from it.

        Examples
        --------
        >>> drawn = mt.datasets.denmark().all_causes().sel(year=1983).resample(200, method="bayes")
        >>> gap = drawn.ex.sel(age=0, sex="female") - drawn.ex.sel(age=0, sex="male")
        >>> round(float(mt.interval(gap)["estimate"]))
        6
        """
        return type(self)(resample(self.data, draws, seed, method))

    def between_within(
        self,
        name: Measure,
        over: str,
        weights: Any = None,
        *,
        age: float | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Split the inequality of several groups together into that between and within them.

        Parameters
        ----------
        name : str or Metric
            One that splits, such as "variance", "theil" or "gini".
        over : str
            The dimension of the groups.
        weights : mapping, sequence or DataArray, optional
            The groups' shares at the starting age; by default their exposures from that age on.
        age, **options
            As in `measure`, with one age.

        Returns
        -------
        xarray.Dataset
            `between` and `within`, for Gini also `overlap`, and their `total`.

        Examples
        --------
        >>> parts = mt.datasets.denmark().sel(year=1983).between_within("variance", over="sex")
        >>> round(float(parts["between"] / parts["total"]), 3)
        0.034
        """
        return between_within(self.data, Question.of(name, options), over, weights, age)

    # Laws

    def fit(
        self,
        law: str | Law,
        *,
        ages: Span = None,
        loss: str | None = None,
        fixed: Fixed = None,
        bounds: Bounds = None,
        against: LifeTable | None = None,
        **options: Any,
    ) -> LawFit:
        """Fit a law to the all-cause mortality of every population.

        It warns where the curve misses well-measured ages badly, or a parameter means nothing.

        Parameters
        ----------
        law : str or Law
            Such as "gompertz", "siler", "heligman_pollard" or "topals".
        ages : (first, last), optional
            The first and the last age, both included, of the closed intervals to fit.
        loss : str, optional
            "poisson" (the default with counts), "binomial", "negative_binomial" (which weighs
            ages evenly where deaths are many), "log" (the default without counts, unless some
            rates are zero), "relative" or "squared".
        fixed : dict, optional
            Parameters to hold at a value, such as ``{"B": 0.004}``.
        bounds : dict, optional
            Limits in place of the law's own, such as ``{"F": (15, 35)}``. None keeps an end.
        against : LifeTable, optional
            The table that a relational law bends, matched by label.
        **options
            The law's own.

        Returns
        -------
        LawFit
            With `parameters`, `standard_errors`, `fitted`, `predict` and `plot`.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
        >>> fit = men.fit("heligman_pollard", loss="negative_binomial", bounds={"F": (15, 35)})
        >>> round(float(fit.parameters["F"]))  # the age of the accident hump
        22
        """
        plugin, keywords = fitting.law_and_keywords(
            law, options, fixed=fixed, bounds=bounds, against=against
        )
        return law_fit.fit(self.data, plugin, ages, loss, **keywords)

    def compare_laws(
        self,
        laws: Iterable[str | Law],
        *,
        ages: Span = None,
        loss: str | None = None,
        against: LifeTable | None = None,
    ) -> xr.Dataset:
        """Fit each law, and rank them in each population: by BIC or, without one, by the loss.

        Parameters
        ----------
        laws : iterable of str or Law
            The laws to compare.
        ages, loss : optional
            As in `fit`. Losses are all of the death rates, so that they can be compared.
        against : LifeTable, optional
            The table for those of the laws that are relational.

        Returns
        -------
        Dataset
            `rank` (1 is best), `loss`, `aic`, `bic`, `parameters` (how many) and `converged`,
            along a `law` dimension.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
        >>> men.compare_laws(["gompertz", "siler", "kostaki"])["rank"].values.tolist()
        [3.0, 2.0, 1.0]
        """
        plugin = [registry.law(law) for law in ([laws] if isinstance(laws, str | Law) else laws)]
        return ranking.compare_laws(self.data, plugin, ages, loss, against)

    def smooth(
        self,
        law: str | Law = "p_spline",
        *,
        ages: Span = None,
        loss: str | None = None,
        fixed: Fixed = None,
        bounds: Bounds = None,
        against: LifeTable | None = None,
        **options: Any,
    ) -> Self:
        """Put a law's rates at the ages that it is fitted to.

        Other ages and the open interval keep their rates, and causes keep their shares.

        Parameters
        ----------
        law : str or Law
            By default a penalised spline. "topals" borrows the shape of the table in `against`.
        ages, loss, fixed, bounds, against : optional
            As in `fit`.
        **options
            The law's own.

        Returns
        -------
        LifeTable
            Of the same kind, with its exposure but without observed deaths.

        Examples
        --------
        >>> men = mt.datasets.denmark().sel(sex="male", year=1983)
        >>> round(float(men.smooth().ex.sel(age=0)), 1)
        71.8
        """
        plugin, keywords = fitting.law_and_keywords(
            law, options, fixed=fixed, bounds=bounds, against=against
        )
        return type(self)(smoothing.smooth(self.data, plugin, ages, loss, **keywords))

    def extend(
        self,
        to: float = 110,
        law: str | Law = "kannisto",
        *,
        start: float | None = None,
        ages: Span = None,
        loss: str | None = None,
        fixed: Fixed = None,
        bounds: Bounds = None,
        **options: Any,
    ) -> Self:
        """Carry the tables on to older ages with a law, keeping their life expectancy.

        The law passes through the last closed rates, at the slope that keeps e at the old open
        age. The open interval's counts and causes are shared out among the new ages. A partial
        table has no such e, and is completed by the law as it was fitted.

        Parameters
        ----------
        to : float
            The new open age. New intervals are as wide as the last closed one.
        law : str or Law
        start : float, optional
            Put the law's own rates at all ages from this one. Life expectancy then moves.
        ages : (first, last), optional
            The ages to fit; by default from 80, or from earlier if the table ends early.
        loss, fixed, bounds
            As in `fit`. With `fixed` or `bounds`, the level moves to keep e, and not the slope.
        **options
            The law's own.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> table = mt.datasets.hungary_1966()
        >>> [one.ex.sel(age=0).values.round(2).tolist() for one in (table, table.extend(to=110))]
        [[72.27, 67.51], [72.27, 67.51]]
        """
        plugin, held = fitting.law_and_keywords(law, options, fixed=fixed, bounds=bounds)
        return type(self)(extending.extend(self.data, plugin, to, start, ages, loss, **held))

    def split_ages(self) -> Self:
        """Split wide intervals into single years, with smooth rates and the same `lx` and `ex`.

        Returns
        -------
        LifeTable

        Examples
        --------
        >>> single = mt.datasets.hungary_1966().sel(sex="male").split_ages()
        >>> (1000 * single.mx.sel(age=[60, 61, 62])).values.round(1).tolist()
        [18.6, 20.8, 23.2]
        """
        return type(self)(splitting.split_ages(self.data))

    # Trends

    def fit_trend(
        self,
        trend: str | Trend = "lee_carter",
        *,
        ages: Span = None,
        exclude: int | Iterable[int] | None = None,
        **options: Any,
    ) -> TrendFit[LifeTable]:
        """Fit a model of change over `year` to the all-cause mortality of every population.

        Parameters
        ----------
        trend : str or Trend
            "lee_carter", "li_lee", "cairns_blake_dowd", "drift", or a plugin of your own.
        ages : (first, last), optional
            The first and the last age to fit, both included; either may be None. The forecast
            has these ages only.
        exclude : int or iterable of int, optional
            Years to leave out of the fit, such as those of a war. So are a population's missing
            years.
        **options
            The trend's own, such as `method="svd"` or `over="sex"`.

        Returns
        -------
        TrendFit
            With `parameters`, `fitted`, `residuals`, `converged`, `plot` and `forecast`.

        Examples
        --------
        >>> fit = mt.datasets.denmark().fit_trend("lee_carter", exclude=1943)
        >>> fit.forecast(to=2003).ex.sel(age=0, year=2003).values.round(1).tolist()
        [80.5, 72.1]
        """
        plugin = registry.trend(trend, **options)
        return TrendFit(fit_trend(self.data, plugin, ages, exclude), LifeTable)

    def compare_trends(
        self,
        trends: Iterable[str | Trend],
        holdout: int = 20,
        *,
        measure: Measure = "life_expectancy",
        age: float | None = None,
        ages: Span = None,
        exclude: int | Iterable[int] | None = None,
        draws: int | None = 1000,
        seed: int | None = 1,
        level: float = 0.95,
        jump_off: str = "fitted",
        **options: Any,
    ) -> xr.Dataset:
        """Fit each trend without the last years, forecast those, and see how far off it is.

        Parameters
        ----------
        trends : iterable of str or Trend
        holdout : int
            How many calendar years to hold out, at the end of those that are not excluded.
        measure : str or Metric
            What to judge the forecasts by.
        age : float, optional
            The measure is for those who reach this age.
        ages, exclude
            As in `fit_trend`. All trends are fitted to the same ages.
        draws, seed, jump_off
            As in `TrendFit.forecast`. Without draws there is no `coverage` or `width`.
        level : float
            The share of the draws between the limits.
        **options
            For the trends or the metric, whichever takes them, and `until`.

        Returns
        -------
        xarray.Dataset
            By `trend` and population, as means over the years held out: the absolute `error` of
            the measure, with its `rank` (1 is best); its `bias`, forecast less observed; the
            `coverage` and the `width` of the limits; and the absolute `log_rate_error`.

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female")
        >>> scores = women.compare_trends(["drift", "lee_carter"], holdout=10, draws=None)
        >>> scores["error"].values.round(1).tolist()
        [1.0, 1.2]
        """
        plugins, question = outlook.plugins_for(trends, measure, options)
        request = outlook.Request(question, age, draws, seed, level, jump_off)
        trial = backtest.Trial(holdout, ages, exclude)
        return backtest.compare_trends(self.data, plugins, trial, request)

    # For larger models

    def add_cause(self, name: str, rates: Values) -> CauseLifeTable:
        """Add a cause of death, whose rates add to `mx`.

        Parameters
        ----------
        name : str
            The new cause. The deaths of a table without causes become the cause "other".
        rates : float, sequence or DataArray
            A number, a value for each age, or values over any dimensions of the table or new ones.

        Returns
        -------
        CauseLifeTable

        Examples
        --------
        >>> table = mt.datasets.hungary_1966()
        >>> worse = table.add_cause("epidemic", 0.001)
        >>> (worse.ex - table.ex).sel(age=0).values.round(2).tolist()
        [-2.73, -2.43]
        """
        return self._cause_table(what_if.add_cause(self.data, name, rates))

    def survival(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """Give the probability of living from the first age to any later ones.

        Parameters
        ----------
        ages : array_like or DataArray
            A sequence makes an `age` dimension; a DataArray broadcasts against the populations.

        Returns
        -------
        xarray.DataArray
            `lx` over the radix where intervals start. Between, it agrees with `ax` and `Lx`.

        Examples
        --------
        >>> men = mt.datasets.hungary_1966().sel(sex="male")
        >>> men.survival([60, 62.5, 65]).values.round(3).tolist()
        [0.781, 0.742, 0.694]
        """
        return survival.survival(self.data, ages)

    def hazard(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """Give the force of mortality of the `survival` curve, which jumps where intervals meet.

        Parameters
        ----------
        ages : array_like or DataArray
            As in `survival`.

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> men = mt.datasets.hungary_1966().sel(sex="male")
        >>> men.hazard([60.5, 64.5]).values.round(4).tolist()
        [0.019, 0.0283]
        """
        return survival.hazard(self.data, ages)

    def survival_ratios(self, *, width: float | None = None) -> xr.DataArray:
        """Give the share of each age group that is alive one step later, for a Leslie matrix.

        Parameters
        ----------
        width : float, optional
            The years in a step and in a group; by default the width of the widest closed interval.

        Returns
        -------
        xarray.DataArray
            The next group's `Lx` over this one's. The last two groups, whose survivors are all in
            the open one, both have the same ratio of `Tx`.

        Examples
        --------
        >>> men = mt.datasets.hungary_1966().sel(sex="male")
        >>> men.survival_ratios().values[-3:].round(3).tolist()
        [0.557, 0.355, 0.355]
        """
        return survival.survival_ratios(self.data, width)

    def sample(
        self,
        n: int | None = None,
        seed: int | np.random.Generator | None = None,
        *,
        age: float | Values | None = None,
    ) -> xr.Dataset:
        """Draw people's ages and causes of death from each population.

        Parameters
        ----------
        n : int
            How many people. It may be left out if `age` has a value for each.
        seed : int or numpy.random.Generator, optional
            The same number gives the same people, however the table is chunked. A Generator
            moves on with each call.
        age : float or array_like, optional
            The age that all have reached, or one for each person. A DataArray may also vary by
            the table's dimensions.

        Returns
        -------
        xarray.Dataset
            `lifetime`, the age at death, and for a table by cause also `cause`, along `person`.

        Examples
        --------
        >>> women = mt.datasets.denmark().sel(sex="female", year=1983)
        >>> people = women.sample(seed=np.random.default_rng(1), age=[34.2, 71.9, 95.0])
        >>> (people["lifetime"].values > [34.2, 71.9, 95.0]).tolist()
        [True, True, True]
        """
        return people.sample(self.data, n, seed, age)

    def cohorts(self) -> Self:
        """Cohort tables from the diagonals of period tables by single age and year.

        Age x of a cohort comes from the year cohort + x. Only the cohorts that are seen at every
        age are kept, so join a forecast with `mortalis.concat` to complete the living ones.

        Returns
        -------
        LifeTable
            With `cohort` in place of `year`.

        Examples
        --------
        >>> rates = mt.datasets.denmark().mx.sel(age=slice(60, None)).interp(year=range(1950, 1984))
        >>> mt.LifeTable.from_rates(rates).cohorts().data["cohort"].values.tolist()
        [1890, 1891, 1892, 1893]
        """
        return type(self)(cohorts.cohorts(self.data))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tables to a netCDF file, from which `mortalis.load` gives them back.

        Parameters
        ----------
        path : str or path-like
            An earlier file is replaced only once the new one is whole.

        Examples
        --------
        >>> mt.datasets.denmark().save("denmark.nc")
        >>> type(mt.load("denmark.nc")).__name__
        'CauseLifeTable'
        """
        netcdf.write(self.data, path)

    # Showing

    def plot(
        self,
        column: str = "mx",
        *,
        kind: str | None = None,
        hue: str | None = "auto",
        log: bool | None = None,
        level: float = 0.95,
        colors: Mapping[Any, Any] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw a column by age; needs the `plot` extra.

        Parameters
        ----------
        column : str
            Any column of the table, such as "lx", "deaths" or "dx_by_cause", or a covariate.
        kind : {"line", "stack", "lexis", "balance"}, optional
            By default a stack for amounts by cause, and otherwise lines. "lexis" is a heat map over
            age and year. "balance" hangs each cause at the mean age of its victims.
        hue : str, optional
            The dimension that gets the colours. Each other dimension gets panels.
        log : bool, optional
            A logarithmic scale; by default for `mx` and `qx`.
        level : float
            For a table with draws, the share of them that the bands hold.
        colors : mapping, optional
            Colours by label.
        ax : Axes or sequence of them, optional
            One for each panel.

        Returns
        -------
        Axes or ndarray of Axes

        Examples
        --------
        >>> mt.datasets.hungary_1966().plot("ex").get_ylabel()
        'Life expectancy (years)'
        """
        if kind == "balance":
            shares, mean_ages = victims(self.data)
            return balance.plot(shares, mean_ages, level=level, colors=colors, ax=ax)
        values = causes.column_named(self.data, column)
        if (end := assumptions.end_of(self.data)) is not None:
            values = values.assign_attrs(until=end)
        return curves.plot(values, kind=kind, hue=hue, log=log, level=level, colors=colors, ax=ax)

    def to_dataframe(self) -> pd.DataFrame:
        """Give the columns in long form.

        Returns
        -------
        pandas.DataFrame
            One row for each population and age.

        Examples
        --------
        >>> frame = mt.datasets.hungary_1966().to_dataframe()
        >>> round(float(frame.loc[("male", 65), "ex"]), 1)
        12.9
        """
        return self.data.to_dataframe([*schema.population_dims(self.data), "age"])

    def __repr__(self) -> str:
        return display.as_text(type(self).__name__, self.data)

    def _repr_html_(self) -> str:
        return display.as_html(type(self).__name__, self.data)


def data_of(table: object) -> xr.Dataset:
    """The Dataset of an argument that has to be a table."""
    if not isinstance(table, LifeTable):
        raise DataError(
            f"expected a LifeTable, not a {type(table).__name__}: "
            "build one with LifeTable.from_rates or mt.read"
        )
    return table.data
