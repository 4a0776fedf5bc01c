"""Levenberg-Marquardt within bounds, for many small problems at once.

Each problem has its own damping and stops on its own, so its answer does not depend on the others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortalis.kernel.arrays import Array

_ITERATIONS = 2000  # reached only by the few that creep along a valley the data leave flat
_TOLERANCE = 1e-10  # a fall in the loss, relative to it, that is not worth another step
_PATIENCE, _LATE_TOLERANCE = 100, 1e-8  # the same after many steps, along a valley that is flat
_LEVEL = 1e-4  # the most that one parameter alone may still promise at a minimum
_LEARNING_FROM = 70  # steps, after which a fit is slow enough to have its curvature corrected


class Quadratic(NamedTuple):
    """value + 2·slope·s + s·curvature·s, the loss of each problem at a step s from a point."""

    value: Array
    slope: Array
    curvature: Array


Objective = Callable[[Array, Array], Quadratic]
"""(points, the problem that each belongs to) -> the loss around those points."""


def times(matrix: Array, vector: Array) -> Array:
    """Each matrix times its own vector."""
    return np.asarray((matrix @ vector[..., None])[..., 0])


def restricted(matrix: Array, free: Array) -> Array:
    """The matrices, with the identity's rows and columns for the parameters that are not free."""
    rows, held = np.nonzero(~free)
    matrix = matrix.copy()
    matrix[rows, held] = matrix[rows, :, held] = 0
    matrix[rows, held, held] = 1
    return matrix


def _diagonal(matrix: Array) -> Array:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def _unblocked(slope: Array, down: Array, up: Array) -> Array:
    """Which parameters have room to move downhill."""
    return np.asarray(np.where(slope > 0, down < 0, up > 0))


def step_within(slope: Array, matrix: Array, down: Array, up: Array) -> Array:
    """Towards the minimum of the quadratic. What meets a bound stays, and the rest is redone."""
    free, step = _unblocked(slope, down, up), np.zeros(slope.shape)
    rows = np.arange(len(slope))
    for _ in range(slope.shape[-1]):
        moving, local, so_far = free[rows], matrix[rows], step[rows]
        pull = -(slope[rows] + times(local, so_far)) * moving
        move = np.linalg.solve(restricted(local, moving), pull[..., None])[..., 0]
        bound = np.where(move > 0, up[rows], down[rows])
        room = np.where(move == 0, np.inf, (bound - so_far) / move)
        share = np.minimum(room.min(axis=-1, keepdims=True), 1)
        stopped = room <= share
        step[rows] = np.where(stopped, bound, so_far + share * move)
        free[rows] = moving & ~stopped
        if not len(rows := rows[stopped.any(axis=-1)]):
            break
    return step


def _is_finite(local: Quadratic) -> Array:
    return np.asarray(np.isfinite(local.value + local.curvature.sum(axis=(-2, -1))))


def _corrected(missing: Array, step: Array, surprise: Array) -> Array:
    """The curvature that Gauss and Newton leave out, as a step's `surprise` in the slope shows it.

    It is large where residuals are, as at the sharp edge of a hump through a town's deaths. Without
    it, that one direction forces so much damping that all others creep.
    """
    seen = (step * surprise).sum(axis=-1)
    expected = (step * times(missing, step)).sum(axis=-1)
    kept = np.where(seen < expected, np.maximum(seen / expected, 0.1), 1)
    shrunk = missing * kept[:, None, None]
    # A symmetric update of rank one, if it adds curvature and does so clearly along the step.
    rest = surprise - times(shrunk, step)
    size = (step * rest).sum(axis=-1)
    usable = size > 0.1 * np.abs(step * rest).sum(axis=-1)
    update = rest[:, :, None] * rest[:, None, :] / size[:, None, None]
    corrected = shrunk + np.where(usable[:, None, None], update, 0)
    return np.where(np.isfinite(corrected), corrected, 0)


def minimise(
    objective: Objective,
    start: Array,
    low: Array,
    high: Array,
    negligible: Array,
) -> tuple[Array, Array]:
    """The point of least loss that each start leads to, and whether it is a minimum.

    `low` and `high` bound each start, and hold a parameter still where they are equal.
    `negligible` is a loss that is as good as none.
    """
    point, converged = start.copy(), np.zeros(len(start), dtype=bool)
    here = objective(point, np.arange(len(point)))
    rows = np.flatnonzero(_is_finite(here))
    here = Quadratic(*(part[rows] for part in here))
    scale = _diagonal(here.curvature)
    damping, growth = np.full(len(rows), 1e-2), np.full(len(rows), 2.0)
    identity = np.eye(point.shape[-1])
    missing = np.zeros(here.curvature.shape)
    for iteration in range(_ITERATIONS):
        if not len(rows):
            break
        x, least, most = point[rows], low[rows], high[rows]
        down, up = least - x, most - x
        # A term that fades from the curve keeps its scale a while, or its parameters would bolt.
        scale = np.maximum(0.9 * scale, _diagonal(here.curvature))
        scale = np.maximum(scale, (1e-3 * here.value + 1e-200)[:, None] / _span(least, most) ** 2)
        curvature = here.curvature + missing
        damped = curvature + (damping[:, None] * scale)[:, None, :] * identity
        step = step_within(here.slope, damped, down, up)
        trial = np.where(step <= down, least, np.where(step >= up, most, x + step))
        there = objective(trial, rows)
        promised = -(step * (2 * here.slope + times(curvature, step))).sum(axis=-1)
        fall = here.value - there.value
        better = (fall > 0) & _is_finite(there)
        tolerance = _TOLERANCE if iteration < _PATIENCE else _LATE_TOLERANCE
        small = tolerance * here.value + negligible[rows]
        done = (promised <= small) & ~(fall > small)
        steepest = (_unblocked(here.slope, down, up) * here.slope**2 / scale).max(axis=-1)
        converged[rows] = done & (steepest <= _LEVEL * here.value + 1e4 * negligible[rows])

        if iteration >= _LEARNING_FROM:
            surprise = there.slope - here.slope - times(here.curvature + there.curvature, step) / 2
            missing = _corrected(missing, step, surprise)

        # Nielsen's rule: the better the quadratic foretold the fall, the less damping.
        relief = np.clip(1 - (2 * fall / promised - 1) ** 3, 1 / 3, 2)
        damping = np.clip(damping * np.where(better, relief, growth), 1e-12, 1e30)
        growth = np.where(better, 2, 2 * growth)
        point[rows[better]] = trial[better]
        for kept, new in zip(here, there, strict=True):
            kept[better] = new[better]
        if done.any():
            rows, scale, damping, growth = (a[~done] for a in (rows, scale, damping, growth))
            here, missing = Quadratic(*(part[~done] for part in here)), missing[~done]
    return point, converged


def _span(low: Array, high: Array) -> Array:
    return np.where(high > low, high - low, 1)
