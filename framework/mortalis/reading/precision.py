"""Of printed columns that should say the same, settle those that are rounded or do not fit."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mortalis.errors import warn
from mortalis.kernel.arrays import Array
from mortalis.reading.checks import widths
from mortalis.reading.cube import Cube

_COARSE = 1e-4  # five decimals of q are as good as whole survivors of 100,000
_MUCH_FINER = 5
_SURVIVORS_APART = 0.005  # of the radix
_OF_AN_INTERVAL = ("qx", "mx", "ax", "Lx")
_FEWEST_RATES = 5  # fewer may be round by chance


class _Survival(NamedTuple):
    """The q that a column gives at the closed ages, and how far its rounding can move that."""

    qx: Array
    doubt: Array
    needs_ax: bool = False


def _survival_by_column(cube: Cube) -> dict[str, _Survival]:
    given, n = cube.arrays, widths(cube)[:-1]
    by_column = {}
    if "lx" in given:
        alive, next_alive = given["lx"][..., :-1], given["lx"][..., 1:]
        qx = np.where(alive == 0, 1, 1 - next_alive / alive)
        by_column["lx"] = _Survival(qx, np.where(alive == 0, 1, cube.unit("lx") / alive))
    if "mx" in given and len(cube.ages) >= _FEWEST_RATES:
        qx = -np.expm1(-n * given["mx"][..., :-1])
        by_column["mx"] = _Survival(qx, n * cube.unit("mx"), needs_ax=True)
    if "qx" in given:
        by_column["qx"] = _Survival(given["qx"][..., :-1], np.full(len(n), cube.unit("qx")))
    return by_column


def _is_rounding_of(coarse: _Survival, fine: _Survival) -> bool:
    apart = np.abs(coarse.qx - fine.qx)
    is_finer = np.nanmin(fine.doubt / coarse.doubt) * _MUCH_FINER < 1
    # What a is matters in the second order only.
    by_ax = np.minimum(coarse.qx, fine.qx) ** 2 if coarse.needs_ax or fine.needs_ax else 0
    agrees = not (apart > coarse.doubt + fine.doubt + by_ax).any()
    is_whole = not (np.isnan(fine.qx) & ~np.isnan(coarse.qx))[..., :-1].any()
    return bool(is_finer and agrees and is_whole and (apart > fine.doubt).any())


def with_finest_columns(cube: Cube) -> Cube:
    """The cube without a q that only rounds what l or m gives, and with such an m marked.

    The m stays, since at the last age it is precise enough and may be all that closes the table.
    """
    if cube.causes or len(cube.ages) < 2:
        return cube
    survival = _survival_by_column(cube)

    def better(column: str, others: Sequence[str]) -> str | None:
        if column not in survival or cube.unit(column) < _COARSE:
            return None
        present = (other for other in others if other in survival)
        return next((o for o in present if _is_rounding_of(survival[column], survival[o])), None)

    if better("mx", ["lx"]):
        cube = attrs.evolve(cube, has_coarse_rates=True)
    if other := better("qx", ["lx", "mx"]):
        arrays = {name: values for name, values in cube.arrays.items() if name != "qx"}
        cube = attrs.evolve(cube, arrays=arrays).noted(
            qx_of_the_file=f"rounded, so {other} is used"
        )
    return cube


def with_ax_in_years(cube: Cube) -> Cube:
    """The cube with an a that is a fraction of the interval, as Chiang's is, in years.

    Only L or e can show that it is one, by fitting it better.
    """
    given, n = cube.arrays, widths(cube)[:-1]
    is_wide = n > 1
    if not {"ax", "lx"} <= {*given} or cube.causes or not is_wide.any():
        return cube
    ax, lx = given["ax"][..., :-1], given["lx"]
    if "Lx" in given:
        lived = given["Lx"][..., :-1]
    elif "ex" in given:
        lived = -np.diff(lx * given["ex"])
    else:
        return cube
    by_the_dead, dead = lived - n * lx[..., 1:], -np.diff(lx)
    as_years, as_fraction = (
        np.nansum(np.abs(by_the_dead - dead * own)[..., is_wide]) for own in (ax, n * ax)
    )
    if (ax > 1).any() or not 2 * as_fraction < as_years:
        return cube
    in_years = np.concatenate([n * ax, given["ax"][..., -1:]], axis=-1)
    cube = attrs.evolve(
        cube, arrays={**given, "ax": in_years}, units={**cube.units, "ax": cube.unit("ax")}
    )
    return cube.noted(ax_of_the_file="a fraction of the interval, so it is multiplied by the width")


def _is_for_one_year(own: Array, by_survivors: Array, n: Array) -> bool:
    """Whether the q of most wide groups is about that of their first year alone."""
    years = np.log1p(-by_survivors) / np.log1p(-own)
    is_telling = (n >= 4) & np.isfinite(years)
    fits = (years > n / 2) & (years < 2 * n)
    return bool(2 * np.count_nonzero(fits & is_telling) > np.count_nonzero(is_telling))


def with_fitting_columns(cube: Cube, name: str) -> Cube:
    """The cube without the columns of single years that an abridged table may print beside l."""
    if not {"qx", "lx"} <= {*cube.arrays} or cube.causes or len(cube.ages) < 2:
        return cube
    survival = _survival_by_column(cube)
    own, by_survivors = survival["qx"], survival["lx"]
    alive = cube.arrays["lx"][..., 1:] / cube.arrays["lx"][..., :1]
    allowed = _SURVIVORS_APART + np.cumsum(own.doubt) + by_survivors.doubt[..., :1]
    if not (apart := np.abs(np.cumprod(1 - own.qx, axis=-1) - alive) > allowed).any():
        return cube
    if _is_for_one_year(own.qx, by_survivors.qx, widths(cube)[:-1]):
        arrays = {q: values for q, values in cube.arrays.items() if q not in _OF_AN_INTERVAL}
        return attrs.evolve(cube, arrays=arrays).noted(qx_of_the_file="of one year, so lx is used")
    if "ex" not in cube.arrays:  # that is checked later, and tells more
        warn(
            f"{name}: its qx do not give its lx, from {cube.place(apart)}, and the qx are used: "
            "check what the columns hold, and leave the wrong one out with columns="
        )
    return cube
