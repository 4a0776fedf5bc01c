"""Kostaki's law for the young, and cubic pieces for the ages where it misses."""

from itertools import combinations, pairwise
from typing import ClassVar

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array, ratio
from mortalis_plugins.laws._shared import Bounds, Starts
from mortalis_plugins.laws.heligman_pollard import Kostaki

_KNOTS = ("x1", "x2", "x3", "x4")
_LIMITS = {"a": 5.0, "b": 1.0, "c": 0.1}
_COEFFICIENTS = {f"{n}{piece}": (-top, top) for piece in "123" for n, top in _LIMITS.items()}
_NEVER = 200.0  # a knot that no age reaches
_SHORTEST, _FEWEST = 8, 4  # years and observations in a piece


def _basis(x: Array, knots: list[Array]) -> list[Array]:
    """What each coefficient multiplies. Past the last knot, it keeps its mean slope."""
    beyond = ratio(np.maximum(x - knots[-1], 0), np.maximum(knots[-1] - knots[0], 0))
    terms = []
    for start, end in pairwise(knots):
        length = np.maximum(end - start, 0)
        t = np.clip(x - start, 0, length)
        terms += [power + beyond * length**n for n, power in enumerate((t, t * t, t * t * t), 1)]
    return terms


def _pieces(x: Array, parameters: dict[str, Array]) -> tuple[list[Array], Array]:
    """The basis, and the odds over those at the first knot."""
    basis = _basis(x, [parameters[knot] for knot in _KNOTS])
    rise = sum(parameters[name] * term for name, term in zip(_COEFFICIENTS, basis, strict=True))
    return basis, np.exp(np.clip(rise, -50, 50))


def _young(parameters: dict[str, Array]) -> dict[str, Array]:
    return {name: parameters[name] for name in Kostaki.bounds}


@attrs.frozen
class KostakiSplines(mt.Law):
    """Kostaki's odds for the young, then three cubic pieces whose knots are searched.

    Up to age x1, `kostaki`. From each knot xk to the next, ln(q/p) rises by ak·t + bk·t² + ck·t³,
    with t = x − xk. Past x4, the last age with deaths, it keeps its mean slope since x1. Where
    pieces would not lower the loss, all knots are 200 and the curve is Kostaki's own.
    Source: Zafeiris and Kostaki (2019), Communications in Statistics - Theory and Methods 48(1).
    Their pieces are cubic in q; in the log odds, they cannot leave 0..1.
    """

    name = "kostaki_splines"
    title = "Kostaki with splines"
    reference = "Zafeiris and Kostaki (2019)"
    scale = "odds"
    bounds: ClassVar[Bounds] = {
        **Kostaki.bounds,
        **dict.fromkeys(_KNOTS, (0.0, _NEVER)),
        **_COEFFICIENTS,
    }
    held = _KNOTS

    def curve(self, x: Array, **parameters: Array) -> Array:
        young = Kostaki().curve(np.minimum(x, parameters["x1"]), **_young(parameters))
        return np.asarray(young * _pieces(x, parameters)[1])

    def derivatives(self, x: Array, **parameters: Array) -> dict[str, Array]:
        basis, factor = _pieces(x, parameters)
        young = Kostaki().derivatives(np.minimum(x, parameters["x1"]), **_young(parameters))
        odds = factor * Kostaki().curve(np.minimum(x, parameters["x1"]), **_young(parameters))
        cubic = {name: odds * term for name, term in zip(_COEFFICIENTS, basis, strict=True)}
        return {name: slope * factor for name, slope in young.items()} | cubic

    def starts(self, data: mt.Law.Observations) -> Starts:
        kostaki = data.fit(Kostaki())
        plain = {**kostaki, **dict.fromkeys(_KNOTS, _NEVER), **dict.fromkeys(_COEFFICIENTS, 0.0)}
        firsts = [max(25, data.x[0] + _SHORTEST) + later for later in range(0, 40, 7)]
        return [plain, *({**kostaki, **_best_pieces(data, kostaki, x1)} for x1 in firsts)]


def _best_pieces(
    data: mt.Law.Observations, kostaki: dict[str, Array], first: float
) -> dict[str, Array]:
    """Knots and coefficients from this first knot on, by weighted least squares of the log odds."""
    later = data.x > first
    x, weight = data.x[later], data.weight[:, later]
    joint = Kostaki().curve(np.array([first]), **kostaki)
    rise = np.nan_to_num(np.log(data.y[:, later] / joint))
    last = np.where(weight > 0, x, 0).max(axis=-1, initial=0)
    least = np.full(len(last), np.inf)
    best = np.tile([_NEVER] * len(_KNOTS) + [0] * len(_COEFFICIENTS), (len(last), 1))
    for inner in combinations(x[np.unique(x // 3, return_index=True)[1]], 2):
        knots = list(np.array([first, *inner, x[-1]]))
        if np.diff(knots).min() < _SHORTEST:
            continue
        counts = [(weight[:, (a < x) & (x <= b)] > 0).sum(axis=-1) for a, b in pairwise(knots)]
        if not (rows := np.flatnonzero(np.min(counts, axis=0) >= _FEWEST)).size:
            continue
        basis = np.array(_basis(x, knots))
        weighted = basis * weight[rows, None]
        cubics = np.linalg.solve(weighted @ basis.T, weighted @ rise[rows, :, None])
        miss = (weight[rows] * (rise[rows] - (basis.T @ cubics)[..., 0]) ** 2).sum(axis=-1)
        rows, cubics, miss = (values[miss < least[rows]] for values in (rows, cubics, miss))
        least[rows] = miss
        best[rows] = np.column_stack(
            [np.tile(knots[:3], (len(rows), 1)), last[rows], cubics[..., 0]]
        )
    return dict(zip([*_KNOTS, *_COEFFICIENTS], best.T, strict=True))
