"""The range of each parameter in one fit: the law's own, but for `fixed=` and `bounds=`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from mortalis.errors import DataError, unknown

Fixed: TypeAlias = Mapping[str, float] | None
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]] | None


def _finite_number(value: Any) -> float | None:
    if np.ndim(value) == 0 and hasattr(value, "item"):
        value = value.item()
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def _narrowed(name: str, own: tuple[float, float], given: Any) -> tuple[float, float]:
    is_pair = isinstance(given, tuple | list | np.ndarray) and len(given) == 2
    ends = zip(given, own, strict=True) if is_pair else [(math.nan, 0.0)] * 2
    low, high = (default if end is None else _finite_number(end) for end, default in ends)
    if low is None or high is None or low >= high:
        raise DataError(
            f"the bounds of {name} must be two finite numbers, the lower first, not {given!r}: "
            f"None keeps an end of the law's own, ({own[0]:g}, {own[1]:g})"
        )
    return low, high


def ranges(
    law: str, own: Mapping[str, tuple[float, float]], fixed: Fixed, bounds: Bounds
) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each parameter, which are equal for one that is fixed."""
    for keyword, given, example in [("fixed", fixed, "0.1"), ("bounds", bounds, "(0, 1)")]:
        if given is not None and not isinstance(given, Mapping):
            raise DataError(f'{keyword}= takes a dict, such as {{"{next(iter(own))}": {example}}}')
        for name in given or ():
            if name not in own:
                raise unknown(f"parameter of {law}", name, own)
    limits = dict(own)
    for name, pair in (bounds or {}).items():
        limits[name] = _narrowed(name, own[name], pair)
    for name, value in (fixed or {}).items():
        if name in (bounds or ()):
            raise DataError(f"{name} is both in fixed= and in bounds=: leave it out of one")
        if (number := _finite_number(value)) is None:
            raise DataError(f"{name} must be fixed at one finite number, the same for all tables")
        limits[name] = number, number
    return limits
