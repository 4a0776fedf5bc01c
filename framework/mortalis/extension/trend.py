"""The base class of trends."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, TypeAlias

from mortalis.extension.plugin import Plugin
from mortalis.kernel.arrays import Array
from mortalis.kernel.trend import future, past


class Trend(Plugin):
    """A model of mortality over time. A subclass needs `name`, `parameters`, `fit` and `project`.

    Both methods work on plain arrays (population, year, age), for many populations at once.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class NoChange(mt.Trend):
    ...     '''Every rate stays as it last was.'''
    ...
    ...     name = "no_change"
    ...     parameters = {"last": ("age",)}
    ...
    ...     def fit(self, past):
    ...         return {"last": past.mx[:, -1], "fitted": past.mx}
    ...
    ...     def project(self, fit, future):
    ...         return fit["last"][:, None] * np.ones((len(future.time), 1))
    >>> women = mt.datasets.denmark().sel(sex="female")
    >>> women.fit_trend(NoChange()).forecast(to=1993).ex.sel(age=0).values.round(2).tolist()
    [77.69, 77.69]
    """

    Past: TypeAlias = past.Past
    """What `fit` is given."""

    Future: TypeAlias = future.Future
    """What `project` is given."""

    parameters: ClassVar[Mapping[str, tuple[str, ...]]]
    """The axes of each parameter after the population: some of "group", "year" and "age"."""

    over: str | None = None
    """Make this a field to fit the labels of a dimension together, on an axis before the year."""

    @abstractmethod
    def fit(self, past: Past) -> Mapping[str, Array]:
        """Each of `parameters`, and the `fitted` death rates, shaped like `past.mx`.

        An iterative fit also returns `converged`, with a truth value for each population.
        """

    @abstractmethod
    def project(self, fit: Mapping[str, Array], future: Future) -> Array:
        """Death rates (population, year, age) at `future.time`, from the `parameters` in `fit`.

        Random numbers come from `future.walk` and `future.normal`, and from nowhere else.
        """

    def first_age(self, age: Array) -> float:
        """Optional: the age from which to fit a table with these ages, unless the user says."""
        return float(age[0])
