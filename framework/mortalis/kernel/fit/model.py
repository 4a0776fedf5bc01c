"""A law as the optimiser sees it: a loss, with its slope and curvature, over a box of points."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from mortalis.errors import DataError, MortalisError, listing
from mortalis.kernel.arrays import Array, read_only, spans
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit import limits, quadrature, traits
from mortalis.kernel.fit.early_years import EarlyYears, where_steep
from mortalis.kernel.fit.observations import LEAST, Sample
from mortalis.kernel.fit.optimiser import Quadratic, times
from mortalis.kernel.fit.quadrature import CEILING, Scale
from mortalis.kernel.identities import q_from_m

_STEP = 1e-6  # relative, for the derivative of a curve that declares none


class Formula(Protocol):
    """What the kernel needs of a `Law`, which describes each of these."""

    name: ClassVar[str]
    bounds: ClassVar[Mapping[str, tuple[float, float]]]
    held: ClassVar[tuple[str, ...]]

    @property
    def scale(self) -> Scale: ...
    def curve(self, x: Array, *args: Any, **parameters: Any) -> Array: ...
    def starts(self, data: Any) -> Sequence[Mapping[str, Any]]: ...
    def derivatives(self, x: Array, *args: Any, **parameters: Any) -> Mapping[str, Any] | None: ...
    def penalty(self, *args: Any, **parameters: Any) -> Array | None: ...


def _require_declarations(law: Formula) -> None:
    bounds = getattr(law, "bounds", None)
    if not bounds or not all(np.shape(pair) == (2,) for pair in bounds.values()):
        raise MortalisError(f"{law.name} needs `bounds`: (lowest, highest) for each parameter")
    least, most = np.array(list(bounds.values()), dtype=float).T
    if not (np.isfinite(most - least) & (least < most)).all():
        raise MortalisError(f"{law.name} needs finite `bounds`, each with the lower one first")
    if law.scale not in ("hazard", "odds", "density"):
        raise MortalisError(f'the `scale` of {law.name} must be "hazard", "odds" or "density"')
    if law.scale != "hazard" and traits.is_relational(law):
        raise MortalisError(f"{law.name} is relational, so gives death rates: drop its `scale`")


class Model:
    """A law, with parameters as arrays (population, parameter).

    A *point* holds the logarithm of each parameter whose lower bound is positive, and the others
    as they are.
    """

    def __init__(
        self, law: Formula, fixed: limits.Fixed = None, bounds: limits.Bounds = None
    ) -> None:
        _require_declarations(law)
        self.law, self.names = law, tuple(law.bounds)
        ranges = limits.ranges(law.name, law.bounds, fixed, bounds)
        self.least, self.most = np.array(list(ranges.values()), dtype=float).T
        self.fixed = {name: ranges[name][0] for name in fixed or ()}
        self.bounds = {name: ranges[name] for name in bounds or ()}
        self.moving = np.array([name not in (*law.held, *self.fixed) for name in self.names])
        self.relational = traits.is_relational(law)
        is_hazard_of_age = law.scale == "hazard" and not self.relational
        self.integrated = is_hazard_of_age and traits.is_integrated(law)
        self._logged = self.least > 0
        self.low, self.high = self.point(self.least), self.point(self.most)
        self.penalised = law.penalty(**self.named(self.most[None])) is not None
        # A penalty settles all but a straight line, however many parameters there are.
        self.needs = 3 if self.penalised else int(self.moving.sum())

    def simpler(self, law: Formula) -> "Model":
        """Another law, under this fit's limits on the parameters of the same names."""
        fixed = {name: value for name, value in self.fixed.items() if name in law.bounds}
        bounds = {name: pair for name, pair in self.bounds.items() if name in law.bounds}
        return Model(law, fixed, bounds)

    def point(self, parameters: Array) -> Array:
        """The point of these parameters."""
        return np.where(self._logged, np.log(np.where(self._logged, parameters, 1)), parameters)

    def parameters(self, point: Array) -> Array:
        """The parameters at a point; on a bound, exactly that bound."""
        inside = np.where(self._logged, np.exp(point * self._logged), point)
        inside = np.where(point == self.low, self.least, inside)
        return np.where(point == self.high, self.most, inside)

    def stretch(self, parameters: Array) -> Array:
        """d parameter / d point"""
        return np.where(self._logged, parameters, 1)

    def named(self, parameters: Array) -> dict[str, Array]:
        """The parameters as a law takes them: a column for each name."""
        return dict(zip(self.names, read_only(parameters.T.copy()[..., None]), strict=True))

    def start(self, named: Mapping[str, Any], count: int) -> Array:
        """A start as points inside the box; its middle where the start has no number."""
        if set(named) != set(self.names):
            raise MortalisError(
                f"{self.law.name} starts from {listing(named)}, but has the parameters "
                f"{listing(self.names)}"
            )
        given = np.stack([np.broadcast_to(np.ravel(named[n]), count) for n in self.names], axis=-1)
        point = self.point(np.clip(given, self.least, self.most))
        return np.where(np.isnan(point), (self.low + self.high) / 2, point)

    def arguments(self, parameters: Array, against: Columns | None) -> dict[str, Any]:
        """The keywords of the law's `curve` and `derivatives`."""
        if not self.relational:
            return self.named(parameters)
        if against is None:
            raise DataError(
                f"{self.law.name} bends the rates of another table, so has none of its own: "
                "use it in fit or smooth, with against="
            )
        return {**self.named(parameters), "against": against}

    def curve(self, x: Array, parameters: Array, against: Columns | None = None) -> Array:
        """The curve of each population at the ages x."""
        values = self.law.curve(read_only(x), **self.arguments(parameters, against))
        return np.broadcast_to(values, (len(parameters), len(x)))

    def rates(self, parameters: Array, start: Array, width: Array, infant_a: Array) -> Array:
        """The death rate of each population in each interval; NaN where the curve is negative."""

        def curve(x: Array) -> Array:
            values = self.curve(x, parameters)
            return np.where(values < 0, np.nan, np.minimum(values, 1e100))

        return quadrature.rates(curve, self.law.scale, start, width, infant_a, self.integrated)

    def fitted_rates(self, sample: Sample, parameters: Array) -> Array:
        """The same in the closed intervals of a sample."""
        start, width = sample.intervals.start[sample.closed], sample.intervals.width[sample.closed]
        if not self.relational or sample.against is None:
            return self.rates(parameters, start, width, sample.infant_a)
        return self.bent_rates(parameters, sample.against)[:, -len(start) :]

    def bent_rates(self, parameters: Array, against: Columns) -> Array:
        """A relational law's death rates in the closed intervals of the other table."""
        rates = self.curve(against.age, parameters, against)[:, :-1]
        return np.where(rates < 0, np.nan, np.minimum(rates, CEILING))

    def steps(self, point: Array, size: float) -> Array:
        """A small change in each coordinate of a point."""
        floor = 1e-2 * (self.high - self.low)
        return size * np.where(self._logged, 1, np.maximum(np.abs(point), floor))

    def numerical_derivatives(
        self, x: Array, point: Array, against: Columns | None = None
    ) -> Array:
        """d curve / d point, (population, parameter, age), by differences inside the box."""
        step = self.steps(point, _STEP)
        below, above = np.maximum(point - step, self.low), np.minimum(point + step, self.high)
        slopes = np.zeros((*point.shape, len(x)))
        middle, *ends = (self.parameters(p) for p in (point, below, above))
        for i in np.flatnonzero(self.moving):
            own = np.arange(len(self.names)) == i
            lower, upper = (self.curve(x, np.where(own, end, middle), against) for end in ends)
            slopes[:, i] = (upper - lower) / (above - below)[:, i, None]
        return slopes

    def derivatives(self, x: Array, point: Array, against: Columns | None = None) -> Array:
        """The same, from the law's own derivatives if it has them."""
        parameters = self.parameters(point)
        declared = self.law.derivatives(read_only(x), **self.arguments(parameters, against))
        if declared is None:
            return self.numerical_derivatives(x, point, against)
        slopes, stretch = np.empty((*point.shape, len(x))), self.stretch(parameters)
        slopes[:, ~self.moving] = 0
        for i in np.flatnonzero(self.moving):
            np.multiply(declared[self.names[i]], stretch[:, i, None], out=slopes[:, i])
        return slopes

    def expected(self, sample: Sample, point: Array) -> tuple[Array, Array]:
        """The fitted values, and the derivatives of their logarithms in the point."""
        if self.relational and sample.against is not None:
            expected, slopes = self._relative_to(sample.against, sample, point)
            return expected, slopes / expected[:, None]
        return self._over_intervals(sample, point)

    def _relative_to(self, against: Columns, sample: Sample, point: Array) -> tuple[Array, Array]:
        """The fitted values of a relational law, and their derivatives."""
        n = sample.intervals.width
        fitted = slice(-len(n) - 1, -1)
        m = np.maximum(self.fitted_rates(sample, self.parameters(point)), LEAST)
        slopes = self.derivatives(against.age, point, against)[..., fitted]
        if sample.column == "mx":
            return m, slopes * (m < CEILING)[:, None]
        q = q_from_m(m, against.ax[:, fitted], n)
        return np.minimum(q, 1), slopes * np.where(q < 1, (q / m) ** 2 / n, 0)[:, None]

    def _over_intervals(self, sample: Sample, point: Array) -> tuple[Array, Array]:
        """`expected` for a curve of age."""
        pieces = sample.intervals
        early = EarlyYears.among(pieces.start, pieces.width) if self.integrated else None
        x = pieces.points(sample.scale)
        count = len(x)
        if early:
            x = np.append(x, early.x)
        curve, derivatives = self.curve(x, self.parameters(point)), self.derivatives(x, point)

        values = pieces.by_piece(curve[:, :count])
        expected = sample.expected(values)
        slopes = pieces.by_piece(derivatives[..., :count])
        response = sample.response(values)
        if slopes.shape[2] == 1 and not sample.tail:
            # Single years, for which one pass over the largest array is enough.
            slopes = slopes[:, :, 0]
            slopes *= (response[..., 0, :] / expected)[:, None]
        else:
            slopes = sample.by_observation((slopes * response[..., None, :, :]).sum(axis=2))
            slopes /= expected[:, None]

        if early:
            hazard = np.where(curve[:, count:] < 0, np.nan, np.minimum(curve[:, count:], CEILING))
            exact, response = getattr(early, sample.column)(hazard)
            exact, response = np.maximum(exact, LEAST), np.where(hazard < CEILING, response, 0)
            exact_slopes = (
                early.total(derivatives[..., count:] * response[:, None]) / exact[:, None]
            )
            usable = np.isfinite(exact + exact_slopes.sum(axis=1))
            young = slice(len(early))
            expected[:, young], follows = where_steep(
                expected[:, young], np.where(usable, exact, np.nan)
            )
            change = np.where(usable[:, None], exact_slopes - slopes[..., young], 0)
            slopes[..., young] += follows[:, None] * change
        negative = values.min(axis=(1, 2)) < 0
        return np.where(negative[:, None], np.nan, expected), slopes

    def misfit(self, sample: Sample, point: Array) -> Quadratic:
        """The loss around each population's point, without any penalty."""
        parts = []
        for rows in spans(len(point), 4 * sample.intervals.piece_width.size):
            some = sample[rows]
            expected, slopes = self.expected(some, point[rows])
            terms, pull, weight = some.terms(expected)
            curvature = (slopes * weight[:, None]) @ slopes.transpose(0, 2, 1)
            parts.append((terms.sum(axis=-1), times(slopes, pull), curvature))
        return Quadratic(*map(np.concatenate, zip(*parts, strict=True)))

    def with_penalty(self, misfit: Quadratic, point: Array) -> Quadratic:
        """The loss that the optimiser minimises."""
        if not self.penalised:
            return misfit
        parameters = self.parameters(point)
        matrix = np.asarray(self.law.penalty(**self.named(parameters)))
        rough = times(matrix, parameters)
        slopes = (matrix * self.stretch(parameters)[:, None]).swapaxes(-1, -2)
        return Quadratic(
            misfit.value + (rough**2).sum(axis=-1),
            misfit.slope + times(slopes, rough),
            misfit.curvature + slopes @ slopes.swapaxes(-1, -2),
        )

    def objective(self, sample: Sample, point: Array) -> Quadratic:
        """The loss and the penalty together."""
        return self.with_penalty(self.misfit(sample, point), point)
