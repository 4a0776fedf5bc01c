"""The base class of mortality laws."""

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
    """

    Observations: TypeAlias = search.Observations
    """What `starts` is given."""

    bounds: ClassVar[Mapping[str, tuple[float, float]]]
    """The lowest and highest value of each parameter. If both are positive, its log is fitted."""

    scale: ClassVar[Scale] = "hazard"
    """What the curve is: the "hazard" at x, the "odds" q/p of the year from x, or a "density"."""

    held: ClassVar[tuple[str, ...]] = ()
    """Parameters, such as knots, that keep the value that a start gives them."""

    @abstractmethod
    def curve(self, x: Array, *args: Any, **parameters: Any) -> Array:
        """The curve at the ages x: finite and not negative, for any parameters in the bounds."""

    @abstractmethod
    def starts(self, data: Observations) -> Sequence[Mapping[str, Any]]:
        """One or more sets of starting values; each population keeps the one that ends best.

        A value is a number, or one for each population. mortalis brings it inside the bounds.
        """

    def derivatives(self, x: Array, *args: Any, **parameters: Any) -> Mapping[str, Any] | None:
        """Optional, for speed: d curve / d parameter, for each that is not `held`."""
        return None

    def penalty(self, *args: Any, **parameters: Any) -> Array | None:
        """Optional: matrices R, (population, term, parameter), that add |R·θ|² to the loss.

        R may depend on `held` parameters only. The starts then compete by BIC or, without a
        likelihood, by generalised cross-validation.
        """
        return None

    @final
    def fit(self, table: Columns, *, ages: Any = None, loss: str | None = None) -> Estimate:
        """`LifeTable.fit` for use inside a metric, which may be differentiated.

        The parameters are refined to the last digit, and counts are read only if `loss` asks.
        """
        return Estimate(self, table, ages, loss)
