"""Call a trend on arrays, and check the form of what it returns."""

from collections.abc import Mapping

import numpy as np

from mortalis.errors import MortalisError, listing
from mortalis.extension.trend import Trend
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.trend.future import Future
from mortalis.kernel.trend.past import Past

_RESERVED = ("fitted", "converged", "age", "year", "sex", "draw")


def axes(trend: Trend) -> tuple[str, ...]:
    """The axes of the trend's rates, after the population."""
    return ("year", "age") if trend.over is None else ("group", "year", "age")


def declared_parameters(trend: Trend) -> Mapping[str, tuple[str, ...]]:
    """The trend's `parameters`, if they are well formed."""
    parameters = getattr(trend, "parameters", None)
    if not isinstance(parameters, Mapping) or not parameters:
        raise MortalisError(
            f"{trend.name} must declare its parameters with their axes, as in "
            'parameters = {"level": ("age",), "drift": ()}'
        )
    for name, own in parameters.items():
        if name in _RESERVED:
            raise MortalisError(f"{trend.name} has a parameter {name!r}, a name in use: rename it")
        if own != tuple(axis for axis in axes(trend) if axis in own):
            raise MortalisError(
                f"{trend.name} gives {name!r} the axes {own!r}: write a tuple with some of "
                f"{listing(map(repr, axes(trend)))}, in that order"
            )
    return parameters


def fit(trend: Trend, past: Past) -> dict[str, Array]:
    """The trend's parameters, `fitted` and `converged`."""
    count, *sizes = past.mx.shape
    size_of = dict(zip(axes(trend), sizes, strict=True))
    expected = {**declared_parameters(trend), "fitted": axes(trend), "converged": ()}
    returned = {"converged": np.ones(count, dtype=bool), **trend.fit(past)}
    if odd := sorted(expected.keys() ^ returned.keys()):
        raise MortalisError(
            f"the fit of {trend.name} must return its `parameters` and 'fitted', "
            f"but {listing(map(repr, odd))} is missing or not declared"
        )
    return {
        name: _shaped(trend, name, returned[name], (count, *(size_of[axis] for axis in own)), own)
        for name, own in expected.items()
    }


def project(
    trend: Trend, parameters: Mapping[str, Array], future: Future, shape: tuple[int, ...]
) -> Array:
    """The trend's rates. `shape` is that of the populations and any groups."""
    rates = trend.project({name: read_only(parameters[name]) for name in trend.parameters}, future)
    expected = (*shape, len(future.time), len(future.age))
    return _shaped(trend, "its projection", rates, expected, axes(trend))


def _shaped(
    trend: Trend, name: str, values: object, shape: tuple[int, ...], own: tuple[str, ...]
) -> Array:
    array = np.asarray(values)
    if array.shape != shape:
        raise MortalisError(
            f"{trend.name} gives {name} the shape {array.shape}, not {shape}: "
            f"its axes are ({listing(['population', *own])})"
        )
    return array
