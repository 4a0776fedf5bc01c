"""Fit a law to every population of a sample, from each of its starts, and keep the best."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mortalis.errors import DataError, MortalisError
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.columns import Columns, MissingColumn
from mortalis.kernel.fit import log_linear
from mortalis.kernel.fit.model import Formula, Model
from mortalis.kernel.fit.observations import Sample
from mortalis.kernel.fit.optimiser import Quadratic, minimise, restricted
from mortalis.kernel.fit.quadrature import point_of
from mortalis.kernel.regression import fitted_line, weighted_mean

_RIDGE = 1e-13  # makes any matrix with a unit diagonal invertible
_NEGLIGIBLE = 1e-7  # a relative error in the curve that is as good as none


class Observations:
    """The data from which a law takes its starting values.

    `x` has one age for each interval. `y`, (population, interval), is about what the curve should
    be there, and NaN where nobody died. `weight` is how much the loss minds an error in ln y.
    """

    def __init__(self, sample: Sample, model: Model | None = None) -> None:
        self._sample, self._model = sample, model
        start, n = sample.intervals.start[sample.closed], sample.intervals.width[sample.closed]
        y = np.where((sample.size > 0) & (sample.observed > 0), sample.observed, np.nan)
        y, weight = y[:, sample.closed], np.nan_to_num(sample.terms(y)[2])[:, sample.closed]
        if sample.column == "qx":
            y = -np.log1p(-np.minimum(y, 0.999)) / n
        self.x: Array = read_only(point_of(start, n, sample.scale))
        self.y: Array = read_only(np.expm1(np.minimum(y, 10)) if sample.scale == "odds" else y)
        self.weight: Array = read_only(np.where(np.isnan(y), 0, weight))

    @property
    def against(self) -> Columns:
        """The table that a relational law bends, as its `curve` gets it."""
        if self._sample.against is None:
            raise MissingColumn("against")
        return self._sample.against

    def near(self, age: float) -> Array:
        """A typical y around this age, or at the nearest that has one: (population, 1)."""
        distance = (self.x - age) / (0.3 + 0.1 * age)
        weight = np.where(np.isnan(self.y), 0, 1 / (1 + distance**8))
        return np.asarray(np.exp(weighted_mean(np.log(self.y), weight)))

    def trend(self, first: float = 0, last: float = np.inf) -> tuple[Array, Array]:
        """B and c, each (population, 1), of the line y = B·c^x through these ages.

        Where they hold fewer than two observations, the line goes through all ages.
        """
        inside = (self.x >= first) & (self.x <= last) & ~np.isnan(self.y)
        too_few = inside.sum(axis=-1, keepdims=True) < 2
        line = fitted_line(self.x, np.log(self.y), (inside | too_few) & ~np.isnan(self.y))
        return np.exp(line.at(0)), np.exp(line.slope)

    def fit(self, law: Formula) -> dict[str, Array]:
        """The parameters, each (population, 1), of a simpler law on the same scale."""
        if law.scale != self._sample.scale:
            raise MortalisError(f"{law.name} is not a law of the {self._sample.scale}")
        model = Model(law) if self._model is None else self._model.simpler(law)
        return model.named(model.parameters(best_fit(model, self._sample).point))

    def best_smoothness(
        self,
        basis: Callable[[Array], Array],
        differences: Array,
        candidates: Array,
        bounds: Sequence[tuple[float, float]],
    ) -> tuple[Array, Array]:
        """A quick search for a penalised curve whose log is θ·basis(x), with θ inside `bounds`.

        Of the `candidates` λ, (population, candidate), for a penalty λ·|differences·θ|², it gives
        each population's best, and its θ.
        """
        smoothest_first = np.sort(candidates)[:, ::-1]
        # The start is the least-squares curve through the log of y.
        terms = basis(self.x)
        weighted = terms * self.weight[:, None]
        ridge = 1e-9 * self.weight.mean(axis=-1)[:, None, None] * np.eye(len(terms))
        penalty = smoothest_first[:, :1, None] * (differences.T @ differences)
        target = weighted @ np.nan_to_num(np.log(self.y))[..., None]
        start = np.linalg.solve(weighted @ terms.T + ridge + penalty, target)[..., 0]
        return log_linear.best_smoothness(
            self._sample, basis, differences, smoothest_first, start, np.array(bounds)
        )


class Solution(NamedTuple):
    """Where each population's fit ended; NaN for one that could not be fitted."""

    point: Array
    converged: Array


def require_enough_ages(model: Model, count: int) -> None:
    """An error if there are fewer intervals than the law needs."""
    if count < model.needs:
        raise DataError(
            f"{model.law.name} needs {model.needs} closed intervals of age for its parameters, "
            f"but has {count}: fit more ages, or a law with fewer parameters"
        )


def has_enough(model: Model, sample: Sample) -> Array:
    """Which populations have some deaths, and no fewer observations than the law needs."""
    some_deaths = (sample.observed * sample.size > 0).any(axis=-1)
    return np.asarray(some_deaths & (sample.count >= model.needs))


def free_parameters(model: Model, point: Array) -> Array:
    """Which parameters the optimiser moves and has not brought to a bound."""
    return np.asarray(model.moving & (point > model.low) & (point < model.high))


def inverse(matrix: Array, free: Array) -> tuple[Array, Array]:
    """The inverse among the free parameters, and which of them the matrix settles."""
    size = np.sqrt(np.abs(np.diagonal(matrix, axis1=-2, axis2=-1)))
    free = free & (size > 1e-100) & np.isfinite(matrix.sum(axis=(-2, -1)))[:, None]
    unit = np.where(free, 1 / size, 0)
    outer = unit[:, :, None] * unit[:, None, :]
    scaled = np.linalg.inv(restricted(matrix * outer, free) + _RIDGE * np.eye(free.shape[-1]))
    # Where the ridge accounts for much of a variance, the data do not.
    ridge_share = _RIDGE * (scaled**2).sum(axis=-1) / np.diagonal(scaled, axis1=-2, axis2=-1)
    return scaled * outer, free & (ridge_share < 0.01)


def degrees_of_freedom(model: Model, misfit: Quadratic, point: Array) -> Array:
    """The number of parameters or, under a penalty, the effective number."""
    if not model.penalised:
        return np.full(len(point), float(len(model.names) - len(model.fixed)))
    covariance, _ = inverse(
        model.with_penalty(misfit, point).curvature, free_parameters(model, point)
    )
    return np.asarray((covariance * misfit.curvature).sum(axis=(-2, -1)))


def _merit(model: Model, sample: Sample, point: Array) -> Array:
    """What chooses among starts: the loss or, under a penalty, BIC or else cross-validation."""
    misfit = model.misfit(sample, point)
    if not model.penalised:
        return misfit.value
    return sample.merit(misfit.value, degrees_of_freedom(model, misfit, point))


def starting_points(model: Model, data: Observations) -> Array:
    """The law's starts: (start, population, parameter)."""
    starts = model.law.starts(data)
    if hasattr(starts, "keys") or not len(starts):
        raise MortalisError(f"{model.law.name} must return a list of starts, each a dict")
    return np.stack([model.start(named, len(data.y)) for named in starts])


def best_from(model: Model, sample: Sample, starts: Array) -> Solution:
    """Fit each population from each of these starts, and keep its best."""
    populations = np.arange(starts.shape[1])
    start, owner = np.concatenate(starts), np.tile(populations, len(starts))
    point, converged = minimise(
        lambda trial, rows: model.objective(sample[owner[rows]], trial),
        start,
        np.where(model.moving, model.low, start),
        np.where(model.moving, model.high, start),
        _NEGLIGIBLE**2 * Observations(sample).weight.sum(axis=-1)[owner],
    )
    point, converged = point.reshape(starts.shape), converged.reshape(starts.shape[:2])
    merit = np.stack([_merit(model, sample, each) for each in point])
    merit = np.where(np.isnan(merit), np.inf, merit)
    # Among starts that reach the same loss, the first that converged is the answer.
    least = merit.min(axis=0)
    tied = merit <= least + 1e-8 * np.abs(least)
    best = (tied * (1 + converged)).argmax(axis=0), populations
    return Solution(np.where(np.isinf(least)[:, None], np.nan, point[best]), converged[best])


def best_fit(model: Model, sample: Sample) -> Solution:
    """The best fit of each population from the law's own starts."""
    point = np.full((len(sample.observed), len(model.names)), np.nan)
    converged = np.zeros(len(point), dtype=bool)
    if (enough := has_enough(model, sample)).any():
        sample = sample[enough]
        starts = starting_points(model, Observations(sample, model))
        point[enough], converged[enough] = best_from(model, sample, starts)
    return Solution(point, converged)
