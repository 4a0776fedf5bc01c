"""Of printed columns that say the same, leave out those that rounding has spoilt."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.reading.checks import widths
from mortalis.reading.cube import Cube

_COARSE = 1e-4  # five decimals of q are as good as whole survivors of 100,000
_MUCH_FINER = 5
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
