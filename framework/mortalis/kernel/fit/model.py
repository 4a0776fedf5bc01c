"""A law as the optimiser sees it: a loss, with its slope and curvature, over a box of points."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from mortalis.errors import MortalisError, listing
from mortalis.kernel.arrays import Array, read_only, spans
from mortalis.kernel.fit import quadrature
from mortalis.kernel.fit.observations import Sample
from mortalis.kernel.fit.optimiser import Quadratic, times
from mortalis.kernel.fit.quadrature import Scale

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


class Model:
    """A law, with parameters as arrays (population, parameter).

    A *point* holds the logarithm of each parameter whose lower bound is positive, and the others
    as they are.
    """

    def __init__(self, law: Formula) -> None:
        bounds = getattr(law, "bounds", None)
        if not bounds or not all(np.shape(pair) == (2,) for pair in bounds.values()):
            raise MortalisError(f"{law.name} needs `bounds`: (lowest, highest) for each parameter")
        self.law, self.names = law, tuple(bounds)
        self.least, self.most = np.array(list(bounds.values()), dtype=float).T
        if not (np.isfinite(self.most - self.least) & (self.least < self.most)).all():
            raise MortalisError(f"{law.name} needs finite `bounds`, each with the lower one first")
        if law.scale not in ("hazard", "odds", "density"):
            raise MortalisError(f'the `scale` of {law.name} must be "hazard", "odds" or "density"')
        self.moving = np.array([name not in law.held for name in self.names])
        self._logged = self.least > 0
        self.low, self.high = self.point(self.least), self.point(self.most)
        self.penalised = law.penalty(**self.named(self.most[None])) is not None
        # A penalty settles all but a straight line, however many parameters there are.
        self.needs = 3 if self.penalised else int(self.moving.sum())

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

    def curve(self, x: Array, parameters: Array) -> Array:
        """The curve of each population at the ages x."""
        values = self.law.curve(read_only(x), **self.named(parameters))
        return np.broadcast_to(values, (len(parameters), len(x)))

    def rates(self, parameters: Array, start: Array, width: Array, infant_a: Array) -> Array:
        """The death rate of each population in each interval; NaN where the curve is negative."""

        def curve(x: Array) -> Array:
            values = self.curve(x, parameters)
            return np.where(values < 0, np.nan, np.minimum(values, 1e100))

        return quadrature.rates(curve, self.law.scale, start, width, infant_a)

    def steps(self, point: Array, size: float) -> Array:
        """A small change in each coordinate of a point."""
        floor = 1e-2 * (self.high - self.low)
        return size * np.where(self._logged, 1, np.maximum(np.abs(point), floor))

    def numerical_derivatives(self, x: Array, point: Array) -> Array:
        """d curve / d point, (population, parameter, age), by differences inside the box."""
        step = self.steps(point, _STEP)
        below, above = np.maximum(point - step, self.low), np.minimum(point + step, self.high)
        found = np.zeros((*point.shape, len(x)))
        middle, *ends = (self.parameters(p) for p in (point, below, above))
        for i in np.flatnonzero(self.moving):
            own = np.arange(len(self.names)) == i
            lower, upper = (self.curve(x, np.where(own, end, middle)) for end in ends)
            found[:, i] = (upper - lower) / (above - below)[:, i, None]
        return found

    def derivatives(self, x: Array, point: Array) -> Array:
        """The same, from the law's own derivatives if it has them."""
        parameters = self.parameters(point)
        declared = self.law.derivatives(read_only(x), **self.named(parameters))
        if declared is None:
            return self.numerical_derivatives(x, point)
        found, stretch = np.zeros((*point.shape, len(x))), self.stretch(parameters)
        for i in np.flatnonzero(self.moving):
            np.multiply(declared[self.names[i]], stretch[:, i, None], out=found[:, i])
        return found

    def expected(self, sample: Sample, point: Array) -> tuple[Array, Array]:
        """The fitted values, and the derivatives of their logarithms in the point."""
        pieces = sample.intervals
        x = pieces.points(sample.scale)
        values = pieces.by_piece(self.curve(x, self.parameters(point)))
        negative = values.min(axis=(1, 2)) < 0
        expected = np.where(negative[:, None], np.nan, sample.expected(values))
        slopes = pieces.by_piece(self.derivatives(x, point))
        slopes *= sample.response(values)[..., None, :, :]
        slopes = sample.by_observation(slopes[:, :, 0] if slopes.shape[2] == 1 else slopes.sum(2))
        slopes /= expected[:, None]
        return expected, slopes

    def misfit(self, sample: Sample, point: Array) -> Quadratic:
        """The loss around each population's point, without any penalty."""
        parts = []
        for rows in spans(len(point), 2 * sample.intervals.piece_width.size):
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
