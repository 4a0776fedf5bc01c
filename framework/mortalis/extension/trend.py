"""The base class of trends."""

from __future__ import annotations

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
        """Estimate the model for many populations at once.

        Parameters
        ----------
        past : Trend.Past
            The death rates and exposures, as arrays (population, year, age).

        Returns
        -------
        dict of arrays
            Each of `parameters`, and the `fitted` death rates, shaped like `past.mx`. An iterative
            fit also returns `converged`, with a truth value for each population.

        Examples
        --------
        >>> fit = mt.datasets.denmark().fit_trend(mt.trend("lee_carter"))  # calls this method
        >>> list(fit.parameters)
        ['a', 'b', 'k', 'drift', 'sigma']
        """

    @abstractmethod
    def project(self, fit: Mapping[str, Array], future: Future) -> Array:
        """Carry the fit on. Random numbers come from `future`, and from nowhere else.

        Parameters
        ----------
        fit : dict of arrays
            The `parameters`. Each draw of a population is a population of its own.
        future : Trend.Future
            The steps ahead, and the random numbers `walk` and `normal`.

        Returns
        -------
        ndarray
            Death rates (population, year, age) at `future.time`.

        Examples
        --------
        >>> future = mt.datasets.denmark().fit_trend("drift").forecast(to=1993)  # calls this method
        >>> future.data["year"].values.tolist()
        [1988, 1993]
        """

    def first_age(self, age: Array) -> float:
        """Optional: the age from which to fit a table, unless the user gives `ages`.

        Parameters
        ----------
        age : ndarray
            The start of each of the table's intervals.

        Returns
        -------
        float

        Examples
        --------
        >>> mt.trend("cairns_blake_dowd").first_age(np.arange(101))
        60.0
        """
        return float(age[0])
