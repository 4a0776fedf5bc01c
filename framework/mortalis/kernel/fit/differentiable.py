"""A law fitted to `Columns`, for the metrics that are built on one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortalis.kernel.arrays import Array, missing_where
from mortalis.kernel.columns import Columns
from mortalis.kernel.derivative import differentiate
from mortalis.kernel.fit import search, stand_in
from mortalis.kernel.fit.losses import Loss
from mortalis.kernel.fit.model import Formula, Model
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.fit.optimiser import restricted, times

_STEP = 3e-3  # relative, for the second derivatives of the loss
_STENCIL = ((-2, 1 / 12), (-1, -2 / 3), (1, 2 / 3), (2, -1 / 12))  # fourth-order differences
_NEWTON_STEPS = 3
_ONE_DEATH = 1e-3  # in dx, where the scale of the counts does not move the fit


class Estimate:
    """`parameters` by name, `loss` and `converged`, each with the leading shape of the tables."""

    def __init__(self, law: Formula, table: Columns, ages: Any, loss: str | None) -> None:
        self._model, self._shape = Model(law), table.mx.shape[:-1]
        span = ages_to_fit(table.age, ages)
        search.require_enough_ages(self._model, len(table.age[span]))
        criterion = loss_named(loss, law.scale, has_counts=loss is not None)
        # The mask picks every table, and lays any leading shape out as one axis.
        table = (table.only() if loss is None else table)[np.ones(self._shape, dtype=bool)]
        self._count, self._age_count = table.mx.shape
        values = np.empty((self._count, len(self._model.names)))
        reached, converged = np.empty(self._count), np.empty(self._count, dtype=bool)
        self._parts: list[tuple[Array, _Minimum]] = []
        with np.errstate(all="ignore"):
            counts_zeros = loss is None and not criterion.takes_zeros
            sparse = stand_in.has_telling_zeros(table, span) & counts_zeros
            for rows, stands_in in [(~sparse, False), (sparse, True)]:
                if rows.any():
                    part = _Minimum(self._model, table[rows], span, criterion, stands_in)
                    values[rows], reached[rows] = part.parameters(), part.loss()
                    converged[rows] = part.converged
                    self._parts.append((rows, part))
        columns = values.T.reshape(-1, *self._shape)
        self.parameters: dict[str, Array] = dict(zip(self._model.names, columns, strict=True))
        self.loss: Array = reached.reshape(self._shape)
        self.converged: Array = converged.reshape(self._shape)

    def derivative(self, per_parameter: Mapping[str, ArrayLike], per_loss: ArrayLike = 0) -> Array:
        """d f / d mx by age, for an f with these derivatives in the parameters and in the loss.

        It needs no further fit: the parameters move so that the slope of the loss stays zero.
        """

        def flat(values: ArrayLike) -> Array:
            return np.broadcast_to(values, self._shape).ravel()

        given = np.stack([flat(per_parameter.get(name, 0)) for name in self._model.names], axis=-1)
        slopes = np.zeros((self._count, self._age_count))
        with np.errstate(all="ignore"):
            for rows, part in self._parts:
                slopes[rows] = part.derivative(given[rows], flat(per_loss)[rows])
        return slopes.reshape(*self._shape, -1)


class _Minimum:
    """The fit of tables that have one leading axis, under one loss or by counts that stand in."""

    def __init__(
        self, model: Model, table: Columns, ages: slice, loss: Loss, stands_in: bool
    ) -> None:
        self._model, self._table, self._ages, self._loss = model, table, ages, loss
        self._stands_in = stands_in
        # The size of one death jumps when a zero moves. Only a penalty needs to know it.
        self._one_death = np.full((len(table.mx), 1), _ONE_DEATH)
        if stands_in and model.penalised:
            self._one_death = stand_in.one_death(table)
        self._sample = self._sample_of(table, self._one_death)
        self._sample.size[np.isnan(table.mx).any(axis=-1)] = 0
        self._point, self.converged = search.best_fit(model, self._sample)
        self._refine()

    def parameters(self) -> Array:
        return self._model.parameters(self._point)

    def loss(self) -> Array:
        reached = self._model.misfit(self._sample, self._point).value
        return missing_where(np.isnan(self._point[:, 0]), reached)

    def _sample_of(self, table: Columns, one_death: Array) -> Sample:
        sample = Sample.of(table, self._ages, self._model.law.scale, self._loss)
        if self._stands_in:
            return stand_in.poisson_sample(sample, table, self._ages, one_death)
        return sample

    def _inverse_hessian(self) -> Array:
        """From the true second derivatives of the loss, where the optimiser has expected ones."""
        model, sample, point = self._model, self._sample, self._point
        # Each step moves the curve by the same share, and stays inside the bounds.
        weight = search.Observations(sample).weight.sum(axis=-1, keepdims=True)
        pace = np.diagonal(model.misfit(sample, point).curvature, axis1=-2, axis2=-1) / weight
        room = np.minimum(point - model.low, model.high - point) / 2
        step = np.minimum(np.minimum(_STEP / np.sqrt(pace), model.steps(point, _STEP)), room)
        hessian = np.zeros((*point.shape, point.shape[-1]))
        for i in np.flatnonzero(model.moving):
            change = step * (np.arange(point.shape[-1]) == i)
            slopes = (w * model.objective(sample, point + t * change).slope for t, w in _STENCIL)
            hessian[:, i] = sum(slopes) / step[:, i, None]
        free = search.free_parameters(model, point)
        return search.inverse(restricted(hessian, free), free)[0]

    def _refine(self) -> None:
        """Newton's method on the slope, which keeps digits that the loss itself has lost."""
        model, sample, point = self._model, self._sample, self._point
        inverse = self._inverse_hessian()
        before = here = model.objective(sample, point)
        for _ in range(_NEWTON_STEPS):
            point = np.clip(point - times(inverse, here.slope), model.low, model.high)
            here = model.objective(sample, point)
        no_worse = here.value <= before.value * (1 + 1e-12)
        self._point = np.where(no_worse[:, None], point, self._point)

    def derivative(self, per_parameter: Array, per_loss: Array) -> Array:
        model, point = self._model, self._point
        wanted = per_parameter * model.stretch(self.parameters())
        wanted += 2 * per_loss[:, None] * model.misfit(self._sample, point).slope
        expected, slopes = model.expected(self._sample, point)
        shift = times(slopes.swapaxes(-1, -2), times(self._inverse_hessian(), wanted))

        def effect(row: np.intp, table: Columns) -> Array:
            terms, pull, _ = self._sample_of(table, self._one_death[row]).terms(expected[row])
            return np.asarray((per_loss[row] * terms - shift[row] * pull).sum(axis=-1))

        slopes_by_age = np.zeros(self._table.mx.shape)
        for row in np.flatnonzero((wanted != 0).any(axis=-1) | (per_loss != 0)):
            slopes_by_age[row] = differentiate(partial(effect, row), self._table[row], "mx")
        return slopes_by_age
