"""The base class of decomposition methods."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, final

from mortalis.extension.metric import Metric
from mortalis.extension.plugin import Plugin
from mortalis.kernel import cause_split
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import COVARIATE, Columns


def covariate_inputs(metric: Metric, table: Columns) -> tuple[str, ...]:
    """The names of the covariates that a metric reads."""
    inputs = metric.inputs(table)
    return tuple(name for name in table.covariates if COVARIATE + name in inputs)


class DecompositionMethod(Plugin):
    """Credits measure(second) − measure(first) to ages. Needs only `name` and `contributions`.

    Attributes
    ----------
    title : str
        Its proper name, for the titles of figures; by default, `name`.
    measures : tuple of str or None
        Names of the metrics that it can decompose; None for any.
    exact : bool
        Whether the contributions add up to the difference.
    bound : float
        If not exact: the largest residual on single ages, over the sum of absolute contributions.
    symmetric : bool
        Whether swapping the tables only changes the signs. A subclass may make this an option.
    by_age : bool
        False for a method that returns one contribution for each cause, with no age axis.
    credits_years_lived : bool
        True if it credits the age at which years are lived, not the age whose rate differs.
    parts : tuple of str
        Names of what `components` returns.
    summaries : mapping
        Names of what `summary` returns, each a "level" or a "change". `per_year` divides the
        changes by the time between the tables.

    Examples
    --------
    >>> class YearsLived(mt.DecompositionMethod):
    ...     name, measures, credits_years_lived = "years_lived", ("life_expectancy",), True
    ...
    ...     def contributions(self, first, second, metric):
    ...         return second.Lx - first.Lx
    >>> hungary = mt.datasets.hungary_1966()
    >>> gap = hungary.decompose("sex", ("male", "female"), method=YearsLived())
    >>> round(float(gap.contribution.sum()), 2)
    4.76
    """

    title: ClassVar[str] = ""
    measures: ClassVar[tuple[str, ...] | None] = None
    exact: ClassVar[bool] = True
    bound: ClassVar[float] = 0.02
    symmetric: bool = False
    by_age: ClassVar[bool] = True
    credits_years_lived: ClassVar[bool] = False
    parts: ClassVar[tuple[str, ...]] = ()
    summaries: ClassVar[Mapping[str, Literal["level", "change"]]] = {}

    @abstractmethod
    def contributions(self, first: Columns, second: Columns, metric: Metric) -> Array:
        """What each age adds to the difference. mortalis splits it by cause.

        Parameters
        ----------
        first, second : Columns
            Batches of tables with the same shape, from the starting age.
        metric : Metric

        Returns
        -------
        ndarray
            Shaped like `mx`; or like `mx_by_cause`, for a method with its own split by cause.

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> arriaga, e = mt.method("arriaga"), mt.metric("life_expectancy")
        >>> arriaga.contributions(first, second, e).round(2).tolist()
        [1.31, 4.09]
        """

    def components(self, first: Columns, second: Columns, metric: Metric) -> Mapping[str, Array]:
        """Optional: named parts that add up to the contributions.

        Parameters
        ----------
        first, second : Columns
            Batches of tables with the same shape, from the starting age.
        metric : Metric

        Returns
        -------
        mapping of str to ndarray
            One for each name in `parts`.

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> parts = mt.method("arriaga").components(first, second, mt.metric("life_expectancy"))
        >>> parts["direct"].round(2).tolist()
        [0.45, 4.09]
        """
        return {}

    def covariate_contributions(
        self, first: Columns, second: Columns, metric: Metric
    ) -> Mapping[str, Array]:
        """Optional: the part of each age's contribution that each covariate takes.

        By default, that is what the method credits when the covariate alone differs, as a mean
        over all else being the first table's and the second's. Mortality takes the rest.

        Parameters
        ----------
        first, second : Columns
            Batches of tables with the same shape, from the starting age.
        metric : Metric

        Returns
        -------
        mapping of str to ndarray
            One for each covariate that the metric reads, by its name.

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> stepwise, e = mt.method("stepwise"), mt.metric("life_expectancy")
        >>> stepwise.covariate_contributions(first, second, e)  # it reads none
        {}
        """
        inputs, parts = metric.inputs(first), {}
        first, second = first.only(*inputs), second.only(*inputs)
        for name in covariate_inputs(metric, first):
            before, after = (
                {COVARIATE + name: table.covariates[name]} for table in (first, second)
            )
            in_first = self.contributions(first, first.replace(**after), metric)
            in_second = self.contributions(second.replace(**before), second, metric)
            parts[name] = (in_first + in_second) / 2
        return parts

    def summary(self, first: Columns, second: Columns, metric: Metric) -> Mapping[str, Array]:
        """Optional: named figures, one for each cause, or for each table without causes.

        Parameters
        ----------
        first, second : Columns
            Batches of tables with the same shape, from the starting age.
        metric : Metric

        Returns
        -------
        mapping of str to ndarray
            One for each name in `summaries`.

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> method, e = mt.method("vaupel_canudas_romo"), mt.metric("life_expectancy")
        >>> round(float(method.summary(first, second, e)["pace"]), 3)  # ln 2
        0.693
        """
        return {}

    def average_components(
        self, values: tuple[Array, Array], shares: tuple[Array, Array]
    ) -> Mapping[str, Array]:
        """Optional, for `decompose_average`: the parts of the change in Σ value × share.

        Parameters
        ----------
        values, shares : pair of ndarray
            First, then second. The groups are on the last axis, where the shares sum to 1.

        Returns
        -------
        mapping of str to ndarray
            One for each name in `parts`.

        Examples
        --------
        >>> values = np.array([1.0, 5.0]), np.array([2.0, 3.0])
        >>> shares = np.array([0.75, 0.25]), np.array([0.5, 0.5])
        >>> mt.method("kitagawa").average_components(values, shares)["direct"].tolist()
        [0.625, -0.75]
        """
        raise NotImplementedError

    def supports(self, metric: Metric) -> bool:
        """Whether it can decompose this metric: one of `measures`, with its default options.

        Parameters
        ----------
        metric : Metric

        Returns
        -------
        bool

        Examples
        --------
        >>> mt.method("pollard").supports(mt.metric("gini"))
        False
        """
        return self.measures is None or (metric.name in self.measures and metric == type(metric)())

    def contributions_and_slope(
        self, first: Columns, second: Columns, metric: Metric
    ) -> tuple[Array, Array | None]:
        """Optional, for speed: also the contribution per unit of Δm with `ax` held fixed.

        Parameters
        ----------
        first, second : Columns
            Batches of tables with the same shape, from the starting age.
        metric : Metric

        Returns
        -------
        contributions : ndarray
        slope : ndarray or None
            It splits an age among the causes. With None, mortalis finds it numerically.

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> arriaga, e = mt.method("arriaga"), mt.metric("life_expectancy")
        >>> arriaga.contributions_and_slope(first, second, e)[1].round(1).tolist()
        [-130.5, -40.9]
        """
        return self.contributions(first, second, metric), None

    @final
    @staticmethod
    def midway(first: Columns, second: Columns) -> Columns:
        """The all-cause tables of mean rates, with the `ax` that a slope holds fixed.

        Parameters
        ----------
        first, second : Columns

        Returns
        -------
        Columns

        Examples
        --------
        >>> first = mt.Columns.from_rates([0.02, 0.2], ages=[70, 80])
        >>> second = mt.Columns.from_rates([0.01, 0.1], ages=[70, 80])
        >>> mt.DecompositionMethod.midway(first, second).mx.round(3).tolist()
        [0.015, 0.15]
        """
        return cause_split.midway(first, second)


def title_of(method: DecompositionMethod) -> str:
    """A method's proper name. One that renames another does not inherit the other's title."""
    for ancestor in type(method).__mro__:
        title = vars(ancestor).get("title")
        if title and isinstance(title, str):
            return title
        if "name" in vars(ancestor):
            break
    return method.name
