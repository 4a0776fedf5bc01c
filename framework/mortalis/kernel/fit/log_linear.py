"""The best smoothness for a penalised curve whose log is linear in its coefficients.

The general optimiser would fit each candidate from afar. Here each fit starts where the last one
ended, and needs two or three of Newton's steps on the coefficients that the data reach.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.fit.observations import Sample
from mortalis.kernel.fit.optimiser import Quadratic, step_within, times

_STEPS = 60
_CLOSE = 0.02  # a promised fall, in losses of one observation, that leaves next to nothing
_RIDGE = 1e-12  # relative to the curvature


class _Problem(NamedTuple):
    """The loss of a sample as a function of the coefficients, which lie in `low`..`high`."""

    sample: Sample
    basis: Array
    penalty: Array
    low: Array
    high: Array

    def misfit(self, rows: Array, theta: Array) -> Quadratic:
        sample = self.sample[rows]
        # A product for each population gives the same bits whatever else is in the batch.
        values = sample.intervals.by_piece(np.exp(theta[:, None] @ self.basis)[:, 0])
        expected = sample.expected(values)
        elasticity = sample.response(values) * values / expected[:, None]
        terms, pull, weight = sample.terms(expected)
        if elasticity.shape[1] == 1:
            # In single years the populations share their slopes, but for a factor at each age.
            slopes, factor = self.basis, elasticity[:, 0]
            pull, weight = pull * factor, weight * factor**2
        else:
            slopes = np.einsum("rpi,cpi->rci", elasticity, sample.intervals.by_piece(self.basis))
        transposed = np.ascontiguousarray(slopes.swapaxes(-1, -2))
        curvature = (slopes * weight[:, None]) @ transposed
        return Quadratic(terms.sum(axis=-1), times(slopes, pull), curvature)

    def roughness(self, theta: Array) -> Array:
        return np.asarray((theta * times(self.penalty, theta)).sum(axis=-1))

    def curvature(self, misfit: Array, smoothness: Array) -> Array:
        total = smoothness[:, None, None] * self.penalty
        total += misfit
        np.einsum("rii->ri", total)[...] *= 1 + _RIDGE
        np.einsum("rii->ri", total)[...] += 1e-200
        return np.asarray(total)

    def descend(self, theta: Array, here: Quadratic, smoothness: Array) -> None:
        """Move `theta`, and the misfit `here`, to the minimum for this smoothness."""
        rows, reach = np.flatnonzero(np.isfinite(here.value)), np.ones(len(theta))
        count = self.sample.count
        for _ in range(_STEPS):
            if not len(rows):
                break
            old, weight = theta[rows], smoothness[rows]
            loss = here.value[rows] + weight * self.roughness(old)
            slope = here.slope[rows] + weight[:, None] * times(self.penalty, old)
            curvature = self.curvature(here.curvature[rows], weight)
            step = step_within(slope, curvature, self.low - old, self.high - old)
            new = np.clip(old + reach[rows, None] * step, self.low, self.high)
            there = self.misfit(rows, new)
            better = there.value + weight * self.roughness(new) < loss
            theta[rows[better]] = new[better]
            for kept, trial in zip(here, there, strict=True):
                kept[rows[better]] = trial[better]
            reach[rows] = np.where(better, np.minimum(2 * reach[rows], 1), reach[rows] / 4)
            promised = -(slope * step).sum(axis=-1)
            rows = rows[promised > _CLOSE * loss / count[rows] + 1e-16 * weight]

    def degrees_of_freedom(self, theta: Array, here: Quadratic, smoothness: Array) -> Array:
        curvature = self.curvature(here.curvature, smoothness)
        # A coefficient on a bound takes no part.
        held = (theta <= self.low) | (theta >= self.high)
        np.einsum("rii->ri", curvature)[held] = 1e200
        return np.asarray(np.trace(np.linalg.solve(curvature, here.curvature), axis1=1, axis2=2))


def best_smoothness(
    sample: Sample,
    basis: Callable[[Array], Array],
    differences: Array,
    candidates: Array,
    start: Array,
    bounds: Array,
) -> tuple[Array, Array]:
    """The best of the `candidates`, (population, candidate), and the coefficients that it gives.

    ln curve = θ·basis(x), and the loss gains smoothness·|differences·θ|². `start` suits the first
    candidate, and `bounds` is (coefficient, 2).
    """
    whole = basis(sample.intervals.points(sample.scale))
    seen = whole.any(axis=-1)
    # The coefficients that no observation reaches follow the others, as smoothly as they can.
    following = -np.linalg.pinv(differences[:, ~seen]) @ differences[:, seen]
    left = differences[:, seen] + differences[:, ~seen] @ following
    problem = _Problem(sample, whole[seen], left.T @ left, *bounds[seen].T)

    theta = np.clip(start[:, seen], problem.low, problem.high)
    here = problem.misfit(np.arange(len(theta)), theta)
    least, best = np.full(len(theta), np.inf), theta.copy()
    best_candidate = candidates[:, 0].copy()
    for smoothness in candidates.T:
        problem.descend(theta, here, smoothness)
        merit = sample.merit(here.value, problem.degrees_of_freedom(theta, here, smoothness))
        ahead = merit < least
        least[ahead], best[ahead] = merit[ahead], theta[ahead]
        best_candidate[ahead] = smoothness[ahead]
    coefficients = np.empty(start.shape)
    coefficients[:, seen], coefficients[:, ~seen] = best, times(following, best)
    return best_candidate, coefficients
