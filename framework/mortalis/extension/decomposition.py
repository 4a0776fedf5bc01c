"""The base class of decomposition methods."""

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
    """Credits measure(second) − measure(first) to ages. Needs only `name` and `contributions`."""

    title: ClassVar[str] = ""
    """Its proper name, for the titles of figures; by default, `name`."""

    measures: ClassVar[tuple[str, ...] | None] = None
    """Names of the metrics it can decompose; None for any."""

    exact: ClassVar[bool] = True
    """Whether the contributions add up to the difference."""

    bound: ClassVar[float] = 0.02
    """If not exact: the largest residual on single ages, over the sum of absolute contributions."""

    symmetric: bool = False
    """Whether swapping the tables only changes the signs. A subclass may make this an option."""

    by_age: ClassVar[bool] = True
    """False for a method that returns one contribution for each cause, with no age axis."""

    credits_years_lived: ClassVar[bool] = False
    """True if it credits the age at which years are lived, not the age whose rate differs."""

    parts: ClassVar[tuple[str, ...]] = ()
    """Names of what `components` returns."""

    summaries: ClassVar[Mapping[str, Literal["level", "change"]]] = {}
    """Names of what `summary` returns. `per_year` divides each "change" by the time between."""

    @abstractmethod
    def contributions(self, first: Columns, second: Columns, metric: Metric) -> Array:
        """Each age's contribution, shaped like `mx`. mortalis splits it by cause.

        A method with its own split returns the shape of `mx_by_cause` where there are causes.
        """

    def components(self, first: Columns, second: Columns, metric: Metric) -> Mapping[str, Array]:
        """Optional: named parts that add up to the contributions."""
        return {}

    def covariate_contributions(
        self, first: Columns, second: Columns, metric: Metric
    ) -> Mapping[str, Array]:
        """Optional: the part of each age's contribution that each covariate takes, by its name.

        By default, that is what the method credits when the covariate alone differs, as a mean
        over all else being the first table's and the second's. Mortality takes the rest.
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
        """Optional: named figures, one for each cause, or for each table without causes."""
        return {}

    def average_components(
        self, values: tuple[Array, Array], shares: tuple[Array, Array]
    ) -> Mapping[str, Array]:
        """Optional, for `decompose_average`: the `parts` of the change in Σ value × share.

        Each pair is first, then second. The groups are on the last axis, where shares sum to 1.
        """
        raise NotImplementedError

    def supports(self, metric: Metric) -> bool:
        """Whether it can decompose this metric: one of `measures`, with its default options."""
        return self.measures is None or (metric.name in self.measures and metric == type(metric)())

    def contributions_and_slope(
        self, first: Columns, second: Columns, metric: Metric
    ) -> tuple[Array, Array | None]:
        """Optional, for speed: also the contribution per unit of Δm with `ax` held fixed.

        The slope splits an age among the causes. With None, mortalis finds it numerically.
        """
        return self.contributions(first, second, metric), None

    @final
    @staticmethod
    def midway(first: Columns, second: Columns) -> Columns:
        """The all-cause tables of mean rates, with the `ax` that a slope holds fixed."""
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
