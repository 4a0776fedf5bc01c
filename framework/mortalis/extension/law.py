"""The base class of mortality laws."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeAlias, final

from mortalis.extension.plugin import Plugin
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit import search
from mortalis.kernel.fit.differentiable import Estimate
from mortalis.kernel.fit.quadrature import Scale


class Law(Plugin):
    """A curve of mortality by age. A subclass needs `name`, `bounds`, `curve` and `starts`.

    Methods get the ages `x` as one row and each parameter, by name, as a column with a value for
    each population, so that a formula written for numbers broadcasts.

    Attributes
    ----------
    title : str
        Its proper name, for figures; by default, `name` with capitals.
    bounds : dict
        The lowest and highest value of each parameter. If both are positive, its log is fitted.
    scale : {"hazard", "odds", "density"}
        What the curve is: the hazard at x, the odds q/p of the year from x, or a density of deaths.
    held : tuple of str
        Parameters, such as knots, that keep the value that a start gives them.
    ages : (first, last)
        The ages that the law is meant for; None leaves an end open. A fit that misses other ages
        advises these, and `LawContract` tests these only.
    meaningful : dict
        The range in which a parameter means what its name says. A fit outside it warns.
    integrated : bool
        Whether a steep hazard is integrated below age 5. If not, it is read at mid-year.
    relational : bool
        Whether the law bends the rates of another table, which a fit is given as `against`.
    Observations : type
        What `starts` is given.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Level(mt.Law):
    ...     name = "level"
    ...     bounds = {"mu": (1e-6, 1.0)}
    ...
    ...     def curve(self, x, mu):
    ...         return mu + 0 * x
    ...
    ...     def starts(self, data):
    ...         return [{"mu": data.near(10)}]
    >>> fit = mt.datasets.denmark().sel(sex="male", year=1983).fit(Level(), ages=(20, 29))
    >>> round(float(fit.parameters["mu"]), 4)
    0.0011
    """

    Observations: TypeAlias = search.Observations

    title: ClassVar[str] = ""
    bounds: ClassVar[Mapping[str, tuple[float, float]]]
    scale: ClassVar[Scale] = "hazard"
    held: ClassVar[tuple[str, ...]] = ()
    ages: ClassVar[tuple[float | None, float | None]] = (None, None)
    meaningful: ClassVar[Mapping[str, tuple[float, float]]] = {}
    integrated: ClassVar[bool] = True
    relational: ClassVar[bool] = False

    @abstractmethod
    def curve(self, x: Array, *args: Any, **parameters: Any) -> Array:
        """The curve at some ages: finite and not negative, for any parameters in the bounds.

        Parameters
        ----------
        x : ndarray
            The ages, as one row.
        *args
            Never given. It lets a subclass name its parameters.
        **parameters : ndarray
            Each of `bounds`, shaped (population, 1). A relational law also gets `against`, the
            `Columns` of the other table. Then x is ``against.age``, and the curve is the death rate
            in each of those intervals, of which the last is never read.

        Returns
        -------
        ndarray
            Shaped (population, age).

        Examples
        --------
        >>> mt.law("gompertz").curve(np.array([0.0, 2.0]), B=0.01, c=1.1).round(4).tolist()
        [0.01, 0.0121]
        """

    @abstractmethod
    def starts(self, data: Observations) -> Sequence[Mapping[str, Any]]:
        """One or more sets of starting values; each population keeps the one that ends best.

        Parameters
        ----------
        data : Law.Observations
            With `x`, `y` and `weight`, and the helpers ``near(age)``, ``trend(first, last)`` and
            ``fit(simpler_law)``.

        Returns
        -------
        list of dict
            A number for each parameter, or one for each population. mortalis brings it inside the
            bounds.

        Examples
        --------
        >>> def starts(self, data):
        ...     B, c = data.trend(40, 90)
        ...     return [{"B": B, "c": c}]
        """

    def derivatives(self, x: Array, *args: Any, **parameters: Any) -> Mapping[str, Any] | None:
        """Optional, for speed: the derivative of the curve in each parameter that is not `held`.

        Parameters
        ----------
        x, *args, **parameters
            As in `curve`.

        Returns
        -------
        dict or None
            Arrays that broadcast to the curve's shape, by parameter. None asks for numerical ones.

        Examples
        --------
        >>> def derivatives(self, x, B, c):
        ...     return {"B": c**x, "c": B * x * c ** (x - 1)}
        """
        return None

    def penalty(self, *args: Any, **parameters: Any) -> Array | None:
        """Optional: matrices R that add ``|R·θ|²`` to the loss, where θ lists the parameters.

        The starts then compete by BIC or, without a likelihood, by generalised cross-validation.

        Parameters
        ----------
        *args, **parameters
            As in `curve`, but without `against`. R may depend on `held` parameters only.

        Returns
        -------
        ndarray or None
            Shaped (population, term, parameter); the first axis may have length 1.

        Examples
        --------
        >>> def penalty(self, young, middle, old):
        ...     return np.array([[[1.0, -1.0, 0.0], [0.0, 1.0, -1.0]]])
        """
        return None

    @final
    def fit(self, table: Columns, *, ages: Any = None, loss: str | None = None) -> Estimate:
        """`LifeTable.fit` for use inside a metric, which may be differentiated.

        Parameters
        ----------
        table : Columns
            Tables of any leading shape. A relational law reads their `against`.
        ages, loss : optional
            As in `LifeTable.fit`, but counts are read only if `loss` asks for them. By default,
            a table with zeros at these ages is fitted by the Poisson loss on its years lived.

        Returns
        -------
        Estimate
            With `parameters` (a dict of arrays, refined to the last digit), `loss`, `converged`,
            and `derivative`, which turns derivatives in the parameters into those in `mx`.

        Examples
        --------
        >>> ages = np.arange(40, 91)
        >>> table = mt.Columns.from_rates(5e-5 * 1.1 ** (ages + 0.5), ages)
        >>> round(float(mt.law("gompertz").fit(table).parameters["c"]), 6)
        1.1
        """
        return Estimate(self, table, ages, loss)
