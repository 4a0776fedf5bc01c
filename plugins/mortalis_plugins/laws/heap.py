"""The old-age heap of deaths, as the `first_exit` density shows it."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from attrs.validators import in_

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.laws.first_exit import BASINS, FirstExit, log_slopes
from mortalis_plugins.metrics._dispersion import Dispersion

_AGES = np.arange(5.0, 135.0)
_YOUNGEST_HEAP = 40
_SHARPNESS = 30  # each basin is weighted by its loss to minus this power
_STEP = 1e-5


def _root(function: Callable[[Array], Array], crossing: Array) -> Array:
    """Newton's root in the last year of `_AGES` that is marked; NaN if there is none."""
    year = np.where(crossing, _AGES[:-1], -np.inf).max(axis=-1, keepdims=True)
    year = np.where(np.isinf(year), np.nan, year)
    x = year + 0.5
    for _ in range(6):
        here = function(x)
        x = np.clip(x - _STEP * here / (function(x + _STEP) - here), year, year + 1)
    return x


def _falls_through_zero(values: Array) -> Array:
    return np.asarray((values[..., :-1] > 0) & (values[..., 1:] <= 0))


def _mode(shape: Mapping[str, Array]) -> Array:
    def slope(x: Array) -> Array:
        return log_slopes(x, **shape)[0]

    return _root(slope, _falls_through_zero(slope(_AGES)))


def _inflection_points(mode: Array, shape: Mapping[str, Array]) -> tuple[Array, Array]:
    """The ages next to the mode, below and above it, at which g″ = 0."""

    def bend(x: Array) -> Array:
        """g″/g"""
        first, second = log_slopes(x, **shape)
        return np.asarray(first**2 + second)

    bends = bend(_AGES)
    below = _falls_through_zero(bends) & (_AGES[:-1] < mode)
    above = _falls_through_zero(-bends) & (_AGES[1:] > mode)
    first_above = above & (above.cumsum(axis=-1) == 1)
    return _root(bend, below), _root(bend, first_above)


@attrs.frozen
class _Heap(Dispersion):
    """A figure of the fitted density. Near a tie of the two basins it passes smoothly between."""

    reference = "Zafeiris and Skiadas (2017)"
    undefined = "the fitted density has no peak above age 40 and the table's first age"

    basin: str = attrs.field(default="best", validator=in_(("best", *BASINS)))

    @abstractmethod
    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array: ...

    def _of(self, parameters: Mapping[str, Array], table: mt.Columns) -> Array:
        shape = {name: values[..., None] for name, values in parameters.items()}
        k, mode = shape.pop("k"), _mode(shape)
        inside = mode > max(_YOUNGEST_HEAP, table.age[0])
        return np.where(inside, self._figure(mode, k, **shape), np.nan)[..., 0]

    def _fits(self, table: mt.Columns) -> tuple[list[Any], list[Array], Array]:
        """Two fits, their figures, and the second's share of the result."""
        fits = [FirstExit(basin).fit(table) for basin in BASINS if self.basin in ("best", basin)]
        figures = [np.where(f.converged, self._of(f.parameters, table), np.nan) for f in fits]
        if len(fits) == 1:
            return fits * 2, figures * 2, np.array(0.0)
        share = (1 + np.tanh(_SHARPNESS / 2 * np.log(fits[0].loss / fits[1].loss))) / 2
        # The worse fit has no say if it shows no heap.
        return fits, figures, np.where(np.isnan(figures[0] + figures[1]), share.round(), share)

    def compute(self, table: mt.Columns) -> Array:
        _, figures, share = self._fits(table)
        return np.asarray(_times(1 - share, figures[0]) + _times(share, figures[1]))

    def derivative(self, table: mt.Columns) -> Array:
        fits, figures, share = self._fits(table)
        per_lead = _times(_SHARPNESS * share * (1 - share), figures[1] - figures[0])
        slope = np.zeros(table.mx.shape)
        for fit, weight, sign in zip(fits, (1 - share, share), (1, -1), strict=True):
            partials = self._partials(fit.parameters, table)
            weighted = {name: _times(weight, partial) for name, partial in partials.items()}
            slope += fit.derivative(weighted, sign * per_lead / fit.loss)
        return slope

    def ax_derivative(self, table: mt.Columns) -> Array:
        return np.zeros(table.mx.shape)

    def _partials(self, parameters: Mapping[str, Array], table: mt.Columns) -> dict[str, Array]:
        """The figure's derivative in each parameter, from all their steps in one batch."""
        values = np.stack(list(parameters.values()))
        steps = 10 * _STEP * np.maximum(values, 1e-2)
        own = np.eye(len(values)).reshape(len(values), len(values), *[1] * (values.ndim - 1))
        moved = np.stack([values[:, None] + t * own * steps for t in (1, -1, 2, -2)], axis=1)
        up, down, far_up, far_down = self._of(dict(zip(parameters, moved, strict=True)), table)
        slopes = (8 * (up - down) - (far_up - far_down)) / (12 * steps)
        return dict(zip(parameters, slopes, strict=True))


def _times(weight: Array, values: Array) -> Array:
    """The product, which is 0 without weight even where a value is NaN."""
    return np.where(weight == 0, 0, weight * values)


@attrs.frozen
class HeapHeight(_Heap):
    """Height of the old-age heap: the share of all deaths in its peak year of age.

    g(M), where M is the old-age mode of the fitted `first_exit` density g.
    Source: Zafeiris and Skiadas (2017), in The Population of the Balkans at the Dawn of the 21st
    Century.
    """

    name = "heap_height"
    units = "1/year"

    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array:
        return FirstExit().curve(mode, k, **shape)


@attrs.frozen
class HeapWidth(_Heap):
    """Width of the old-age heap, between the inflection points on either side of its peak.

    The distance between the ages around the mode at which g″ = 0, for the fitted `first_exit`
    density g.
    Source: Zafeiris and Skiadas (2017), in The Population of the Balkans at the Dawn of the 21st
    Century.
    """

    name = "heap_width"
    units = "years"

    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array:
        left, right = _inflection_points(mode, shape)
        return np.asarray(right - left)


@attrs.frozen
class HeapMode(_Heap):
    """Age at the peak of the old-age heap: a modal age that noise in single ages does not move.

    The age M above 40 at which g′ = 0, for the fitted `first_exit` density g.
    Source: Zafeiris, Mortality Analysis with a Life Table, Figure 8.
    """

    name = "heap_mode"
    units = "years"

    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array:
        return mode


@attrs.frozen
class HeapLeft(_Heap):
    """Age at which the old-age heap rises fastest: its left inflection point.

    The last age below the mode at which g″ = 0, for the fitted `first_exit` density g.
    Source: Zafeiris, Mortality Analysis with a Life Table, Figure 8.
    """

    name = "heap_left"
    units = "years"

    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array:
        return _inflection_points(mode, shape)[0]


@attrs.frozen
class HeapRight(_Heap):
    """Age at which the old-age heap falls fastest: its right inflection point.

    The first age above the mode at which g″ = 0, for the fitted `first_exit` density g.
    Source: Zafeiris, Mortality Analysis with a Life Table, Figure 8.
    """

    name = "heap_right"
    units = "years"

    def _figure(self, mode: Array, k: Array, **shape: Array) -> Array:
        return _inflection_points(mode, shape)[1]
