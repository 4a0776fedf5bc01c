"""The line-integral decomposition."""

import functools

import attrs
import numpy as np
from attrs.validators import ge, gt, instance_of, optional

import mortalis as mt
from mortalis_plugins._arrays import Array

_HALVINGS = 6


@attrs.frozen
class Horiuchi(mt.DecompositionMethod):
    """Any measure: the integral of its derivative along the straight line between the tables.

    An age contributes ∫ (∂f/∂m·Δm + ∂f/∂a·Δa) dt from (m₁, a₁) to (m₂, a₂), by Gauss-Legendre
    quadrature with `nodes` points. A stretch of the line whose contributions miss its change in f
    by more than `tolerance`, relative to the size of f, is halved, up to six times. Exposure,
    covariates and the rates by cause move along the line too, for a measure that reads them.
    Source: Horiuchi, Wilmoth and Pletcher (2008), Demography 45(4).
    """

    name = "horiuchi"
    title = "Horiuchi"
    reference = "Horiuchi, Wilmoth and Pletcher (2008)"
    symmetric = True

    nodes: int = attrs.field(default=8, validator=[instance_of(int), ge(1)])
    tolerance: float | None = attrs.field(default=None, validator=optional(gt(0)))

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        return self.contributions_and_slope(first, second, metric)[0]

    def contributions_and_slope(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[Array, Array]:
        parts, slope = self._by_input(first, second, metric)
        return np.asarray(sum(parts.values())), slope

    def covariate_contributions(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> dict[str, Array]:
        parts, _ = self._by_input(first, second, metric)
        by_name = {name: parts.get(f"covariate:{name}") for name in first.covariates}
        return {name: part for name, part in by_name.items() if part is not None}

    def _by_input(
        self, first: mt.Columns, second: mt.Columns, metric: mt.Metric
    ) -> tuple[dict[str, Array], Array]:
        """What each column that the metric reads contributes by age, and the slope in the rates."""
        names = metric.inputs(first)
        # The mask picks every table, and lays any leading shape out as one axis.
        every = np.ones(first.mx.shape[:-1], dtype=bool)
        start, end = first.only(*names)[every], second.only(*names)[every]
        line = _Line(metric, names, start, end)
        tolerance = self.tolerance or (2e-10 if metric.smooth else 1e-5)
        size = np.abs(metric.compute(start)) + np.abs(metric.compute(end))
        parts, slope = self._integrate(line, tolerance * size, _HALVINGS)
        by_name = dict(zip(names, parts.reshape(len(names), *first.mx.shape), strict=True))
        return by_name, slope.reshape(every.shape + slope.shape[1:])

    def _integrate(self, line: "_Line", allowed: Array, halvings: int) -> tuple[Array, Array]:
        parts, slope = line.quadrature(self.nodes)
        rough = np.abs(line.rise() - parts.sum(axis=(0, -1))) > allowed
        if halvings and rough.any():
            halves = [self._integrate(h, allowed[rough], halvings - 1) for h in line.halves(rough)]
            parts[:, rough] = halves[0][0] + halves[1][0]
            slope[rough] = (halves[0][1] + halves[1][1]) / 2
        return parts, slope


@attrs.frozen
class _Line:
    """The straight line between two batches of tables, in the columns that a metric reads."""

    metric: mt.Metric
    names: tuple[str, ...]
    start: mt.Columns
    end: mt.Columns

    def changes(self) -> dict[str, Array]:
        changes = {n: getattr(self.end, n) - getattr(self.start, n) for n in self.names}
        changes["ax"][..., -1] = 0  # the open a is 1/m, and moves with m
        return changes

    def at(self, t: float, changes: dict[str, Array]) -> mt.Columns:
        return self.start.replace(**{n: getattr(self.start, n) + t * changes[n] for n in changes})

    def rise(self) -> Array:
        return self.metric.compute(self.end) - self.metric.compute(self.start)

    def halves(self, rows: Array) -> list["_Line"]:
        ends = self.start[rows], self.at(0.5, self.changes())[rows], self.end[rows]
        return [attrs.evolve(self, start=ends[i], end=ends[i + 1]) for i in (0, 1)]

    def quadrature(self, nodes: int) -> tuple[Array, Array]:
        """The contributions as (column, table, age), and the mean derivative in the rates."""
        changes = self.changes()
        rates = "mx" if "mx" in changes else "mx_by_cause"
        # Causes can offset one another, so the slope is needed even where Δm is zero.
        needed = {name: None if name == rates else changes[name] != 0 for name in changes}
        mean = {name: np.zeros(change.shape) for name, change in changes.items()}
        for point, weight in zip(*_gauss_legendre(nodes), strict=True):
            table = self.at(point, changes)
            for name in changes:
                mean[name] += weight * self.metric.gradient(table, name, needed[name])
        parts = (mean[name] * changes[name] for name in changes)
        by_age = [part.sum(axis=1) if part.ndim == 3 else part for part in parts]
        return np.stack(by_age), mean[rates]


@functools.cache
def _gauss_legendre(nodes: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2
