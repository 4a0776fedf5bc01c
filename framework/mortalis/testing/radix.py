"""Notice a plugin that takes the survivors to start at 100,000, when they start at 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mortalis.kernel.columns import Columns

RADIX = 100_000
_COLUMNS = [f"{name}{suffix}" for name in ("lx", "dx", "Lx", "Tx") for suffix in ("", "_by_cause")]


class _RadixUsed(BaseException):
    """Not an Exception, which the plugin might catch."""


class _Watched(np.ndarray[Any, Any]):
    """An array that came from the survivors, as does all that is computed from it."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **keywords: Any) -> Any:
        if method == "__call__" and len(inputs) == 2 and _takes_out_radix(ufunc, *inputs):
            raise _RadixUsed
        if "out" in keywords:
            keywords["out"] = tuple(map(_plain, keywords["out"]))
        return _watched(getattr(ufunc, method)(*map(_plain, inputs), **keywords))

    def __array_function__(self, *call: Any) -> Any:
        return _watched(super().__array_function__(*call))


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _Watched) else value


def _watched(value: Any) -> Any:
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind == "f"
    return value.view(_Watched) if is_numbers else value


def _takes_out_radix(ufunc: np.ufunc, left: Any, right: Any) -> bool:
    """Whether this is x/100000, x·0.00001 or 100000 − x, for an x that was not scaled up first."""
    values, number = (left, right) if isinstance(left, _Watched) else (right, left)
    if np.ndim(number) or not isinstance(values, _Watched):
        return False
    if (np.abs(_plain(values)) >= RADIX / 10).any():
        return False
    if ufunc is np.multiply:
        return bool(number == 1 / RADIX)
    is_taken_out = ufunc is (np.divide if values is left else np.subtract)
    return is_taken_out and bool(number == RADIX)


def uses_radix(compute: Callable[[Columns], object], table: Columns) -> bool:
    """Whether `compute` takes 100,000 out of these tables' survivors. It spoils the tables."""
    columns = {name: getattr(table, name) for name in _COLUMNS}
    for name, values in columns.items():
        setattr(table, name, _watched(values))
    try:
        compute(table)
    except _RadixUsed:
        return True
    return False
