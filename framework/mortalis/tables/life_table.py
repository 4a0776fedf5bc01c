"""The life table."""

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
from mortalis.analysis.decomposition import pairs
from mortalis.analysis.decomposition.pairs import Measure, Method
from mortalis.analysis.decomposition.result import Decomposition
from mortalis.analysis.laws import extending, fitting, from_law, ranking, smoothing, splitting
from mortalis.analysis.laws.law_fit import LawFit
from mortalis.analysis.measures import evaluation, rate_profile
from mortalis.analysis.measures.between_within import between_within
from mortalis.analysis.measures.question import Question
from mortalis.analysis.measures.victims import victims
from mortalis.analysis.models import cohorts, people, survival, what_if
from mortalis.analysis.transform import causes, merge_ages, pooling, selection
from mortalis.analysis.trends import backtest, outlook
from mortalis.analysis.trends.fitting import fit_trend
from mortalis.analysis.uncertainty.resampling import resample
from mortalis.analysis.uncertainty.standard_errors import standard_error
from mortalis.errors import DataError
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.extension.trend import Trend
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
    """Life tables by age and any other dimensions. Build them with a `from_` method.

    `data` holds every column, and in its `attrs` the assumptions that were made.
    """

    data: xr.Dataset = attrs.field(converter=_with_record)

    _has_causes: ClassVar[bool] = False
    _cause_table: ClassVar["type[CauseLifeTable]"]  # the subclass sets it, so needs no import here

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
        """Tables from death rates per person-year.

        `mx` is a DataArray with an `age` dimension, a Series indexed by age and other levels, or
        a sequence with `ages`, the start of each interval. The last interval is open. `sex`
        chooses the infant rules for data without sex labels. `ax`, the years lived in a closed
        interval by those who die in it, is a number, an array, or one of "midpoint",
        "constant_hazard", "coale_demeny", "keyfitz" and "reed_merrell".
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
        """Tables from deaths and person-years; the other keywords are those of `from_rates`.

        With `close="pool"`, the oldest ages that have no exposure, or no deaths from there on,
        share one rate with the ages just below. A law, by name or instance, is fitted from age 80
        and used from age 95 and wherever exposure is lacking; "kannisto" is the HMD's choice.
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
    ) -> "LifeTable":
        """Tables from probabilities of dying; the keywords are those of `from_rates`.

        A last q below 1 gives the open interval the rate it implies. With a last q of 1, the open
        rate is 1/`ax` if `ax` gives numbers, and is otherwise extrapolated from the ages before.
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
    ) -> "LifeTable":
        """Tables from survivors, rescaled to `radix`: `from_probabilities` with a last q of 1."""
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
    ) -> "LifeTable":
        """Tables that follow a law. A parameter is a number, or a DataArray for many tables.

        The open interval gets the law's own life expectancy, and wide intervals its own `ax`
        unless one is given. The other keywords are those of `from_rates`.
        """
        cls._require_no_causes("from_law")
        settings = Settings(
            list(ages) if isinstance(ages, Iterable) else ages, sex, ax, radix, end=end
        )
        return LifeTable(from_law.from_law(registry.law(law), parameters, settings))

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
        return type(self)(merge_ages.abridge(self.data, ages))

    def pool(self, over: str, *, weights: Any = None) -> Self:
        """The populations along a dimension as one, by adding up their counts.

        `weights` replace the counts: with an `age` dimension they are exposures, and without one
        they are each population's share at the first age, such as its births.
        """
        return type(self)(pooling.pool(self.data, over, weights))

    def compute(self) -> Self:
        """The tables in memory, if they are lazy."""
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
        return type(self)(covariates.add_covariate(self.data, name, values, sample_size))

    # Measuring and comparing

    def measure(
        self, name: Measure, age: float | Sequence[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """A metric of each population, for those who reach `age`; a list makes a dimension."""
        return evaluation.measure(self.data, Question.of(name, options), age)

    def sensitivity(self, name: Measure, age: float | None = None, **options: Any) -> xr.DataArray:
        """d measure / d mx at each age, with `ax` held fixed in the closed intervals."""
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
        """Compare two labels of a dimension, or each of its steps, labelled with the later end.

        The keywords are those of `mortalis.decompose`.
        """
        comparison, question = pairs.comparison_for(method, measure, split, options)
        return pairs.decompose_along(self.data, over, between, comparison, question, age)

    def rate_profile(
        self, *, last_width: float | None = None, mean_ages: Values | None = None
    ) -> xr.Dataset:
        """Valkovics' diagnostics of the rate schedule: its ratios, slopes, curvature and sums.

        The open interval counts as `last_width` years, by default those up to age 100. Rates sit
        at `mean_ages`, by default x + ax.
        """
        return rate_profile.rate_profile(self.data, last_width, mean_ages)

    # Uncertainty, and inequality between populations

    def standard_error(
        self, name: Measure, age: float | Iterable[float] | None = None, **options: Any
    ) -> xr.DataArray:
        """The standard error of a smooth metric, if deaths are Poisson counts.

        It is √Σ (sensitivity·mx)²/deaths, where ages that share a pooled rate count as one. The
        arguments are those of `measure`.
        """
        return standard_error(self.data, Question.of(name, options), age)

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
        return between_within(self.data, Question.of(name, options), over, weights, age)

    # Laws

    def fit(
        self, law: str | Law, *, ages: Span = None, loss: str | None = None, **options: Any
    ) -> LawFit:
        """Fit a law to the all-cause mortality of every population.

        `ages` is the first and the last age, both included, of the closed intervals to fit.
        `loss` is "poisson" (the default with counts), "binomial", "log" (the default without),
        "relative" or "squared". `options` go to the law.
        """
        plugin = registry.law(law, **options)
        return LawFit(
            plugin, fitting.fit(self.data, plugin, ages, loss), schema.age_edges(self.data)
        )

    def compare_laws(
        self, laws: Iterable[str | Law], *, ages: Span = None, loss: str | None = None
    ) -> xr.Dataset:
        """Fit each law, and rank them in each population: by BIC or, without one, by the loss.

        Gives `rank` (1 is best), `loss`, `aic`, `bic`, `parameters` (how many) and `converged`,
        along a `law` dimension. Losses are all of the death rates, so that they can be compared.
        """
        plugin = [registry.law(law) for law in ([laws] if isinstance(laws, str | Law) else laws)]
        return ranking.compare_laws(self.data, plugin, ages, loss)

    def smooth(
        self,
        law: str | Law = "p_spline",
        *,
        ages: Span = None,
        loss: str | None = None,
        **options: Any,
    ) -> Self:
        """The tables with a law's rates at the ages it is fitted to; the keywords are `fit`'s.

        Other ages and the open interval keep their rates, and causes keep their shares.
        """
        return type(self)(smoothing.smooth(self.data, registry.law(law, **options), ages, loss))

    def extend(
        self,
        to: float = 110,
        law: str | Law = "kannisto",
        *,
        start: float | None = None,
        ages: Span = None,
        loss: str | None = None,
        **options: Any,
    ) -> Self:
        """The tables carried on by a law, so that their open interval begins at the age `to`.

        The law is fitted to `ages`, by default from 80, and replaces the rates from `start`, by
        default the open interval. New ages have the open interval's shares of the causes.
        """
        plugin = registry.law(law, **options)
        return type(self)(extending.extend(self.data, plugin, to, start, ages, loss))

    def split_ages(self) -> Self:
        """The tables on single years, with smooth rates and the same lx and life expectancy."""
        return type(self)(splitting.split_ages(self.data))

    # Trends

    def fit_trend(
        self,
        trend: str | Trend = "lee_carter",
        *,
        ages: Span = None,
        exclude: int | Iterable[int] | None = None,
        **options: Any,
    ) -> "TrendFit[LifeTable]":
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

    def add_cause(self, name: str, rates: Values) -> "CauseLifeTable":
        """The tables with one more cause of death, whose rates add to `mx`.

        `rates` is a number, a value for each age, or a DataArray over any dimensions of the table
        or new ones. The deaths of a table without causes become the cause "other".
        """
        return self._cause_table(what_if.add_cause(self.data, name, rates))

    def survival(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The probability of living from the first age to any later ones: `lx` over the radix.

        A sequence of ages makes an `age` dimension; a DataArray broadcasts against the
        populations. Between the starts of intervals, the curve agrees with `ax` and `Lx`.
        """
        return survival.survival(self.data, ages)

    def hazard(self, ages: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The force of mortality of the `survival` curve; it jumps where intervals meet."""
        return survival.hazard(self.data, ages)

    def survival_ratios(self, *, width: float | None = None) -> xr.DataArray:
        """The share of each age group alive `width` years later, for a Leslie matrix.

        The groups are `width` years wide, by default as wide as the widest closed interval. Each
        has L⁺/L, but the last two, whose survivors are all in the open group, both have T⁺/T.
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

        An earlier file is replaced only once the new one is whole.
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
        """The columns, with one row for each population and age."""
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
