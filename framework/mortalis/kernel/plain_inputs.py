"""The rates and a of tables given as plain arrays, with few checks and little overhead."""

from functools import lru_cache
from typing import Any

import numpy as np

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.ax import SHARE_OF_MALES, rule_named
from mortalis.kernel.construction import Conventions, check_amounts

_SEX_UNKNOWN = read_only(np.array(SHARE_OF_MALES["total"]))


def _share_of_males(sex: Any) -> Array:
    if sex is None:
        return _SEX_UNKNOWN
    labels = np.asarray(sex)
    try:
        shares = [SHARE_OF_MALES[label] for label in labels.ravel().tolist()]
    except KeyError as error:
        raise unknown("sex", error.args[0], SHARE_OF_MALES) from None
    return np.array(shares).reshape(labels.shape)


@lru_cache(maxsize=16)
def _rise_from_zero_up(packed_ages: bytes) -> bool:
    """Remembered, as an optimiser gives the same ages every time."""
    age = np.frombuffer(packed_ages)
    return bool(age[0] >= 0 and (age[1:] > age[:-1]).all())


def _checked_ages(ages: Any, end: float | None) -> Array:
    try:
        age = np.array(ages, dtype=float)
    except (TypeError, ValueError):
        raise DataError("ages must be numbers: the start of each interval") from None
    if age.ndim != 1 or not len(age) or not _rise_from_zero_up(age.tobytes()):
        raise DataError("ages must be the start of each interval, from 0 up and in rising order")
    if end is not None and not age[-1] < end < np.inf:
        raise DataError(f"end must be an age above the last start, {age[-1]:g}")
    return age


def plain_inputs(
    mx: Any, ages: Any, sex: Any, ax: Any, end: float | None
) -> tuple[Array, Array, Array]:
    """The ages, the rates and a. All are copies, so the caller may reuse its own arrays."""
    age, rates, male = _checked_ages(ages, end), np.array(mx, dtype=float), _share_of_males(sex)
    if rates.shape[-1:] != age.shape or not rates.size:
        raise DataError(f"mx has shape {rates.shape}: its last axis must hold the {len(age)} ages")
    check_amounts(rates, "rate")
    rule, given = None, None
    if ax is None or isinstance(ax, str):
        rule = rule_named(ax or "default")
    else:
        given = _spread(np.asarray(ax, dtype=float), rates.shape, "ax")
    if male.ndim:
        male = _spread(male, rates.shape[:-1], "sex")
    conventions = Conventions(age, rule, given, male, end=end, warns=False)
    return age, rates, conventions.ax_for_rates(rates)


def _spread(values: Array, shape: tuple[int, ...], name: str) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise DataError(f"{name} has shape {values.shape}, which does not fit {shape}") from None
