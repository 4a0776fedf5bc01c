"""Notice a plugin that takes the survivors to start at 100,000 or the like, and not at 1."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from mortalis.kernel.columns import AGAINST, Columns

RADIX = 100_000
RADICES = (1000, 10_000, RADIX, 1_000_000)
_COLUMNS = [f"{name}{suffix}" for name in ("lx", "dx", "Lx", "Tx") for suffix in ("", "_by_cause")]


_uses: ContextVar[set[int]] = ContextVar("uses")


class _Watched(np.ndarray[Any, Any]):
    """An array that came from the survivors, as does all that is computed from it."""

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **keywords: Any) -> Any:
        if method == "__call__" and len(inputs) == 2:
            _uses.get(set()).update(r for r in RADICES if _takes_out(r, ufunc, *inputs))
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


def _takes_out(radix: int, ufunc: np.ufunc, left: Any, right: Any) -> bool:
    """Whether this is x/radix, radix − x or x < radix/2, for an x that was not scaled up first."""
    values, number = (left, right) if isinstance(left, _Watched) else (right, left)
    if not isinstance(values, _Watched) or isinstance(number, _Watched):
        return False
    largest = np.abs(_plain(values)).max(initial=0)
    if largest >= radix / 10 or not np.size(number):
        return False
    if ufunc in (np.less, np.less_equal, np.greater, np.greater_equal):
        is_quantile = (radix / 10 < np.asarray(number)) & (np.asarray(number) < radix)
        return bool(largest == 1 and is_quantile.all())
    if ufunc is np.multiply:
        return bool(np.all(number == 1 / radix))
    is_taken_out = ufunc is (np.divide if values is left else np.subtract)
    return is_taken_out and bool(np.all(number == radix))


def radices_used(compute: Callable[[Columns], object], table: Columns) -> set[int]:
    """The radices that `compute` takes out of these tables' survivors. It spoils the tables."""
    for each in [table, *([table.against] if AGAINST + "mx" in table._given else [])]:
        columns = {name: getattr(each, name) for name in _COLUMNS}
        for name, values in columns.items():
            setattr(each, name, _watched(values))
    used: set[int] = set()
    token = _uses.set(used)
    try:
        compute(table)
    finally:
        _uses.reset(token)
    # A covariate may well be a rate per 1,000, or a cost to be given in millions.
    return used & {RADIX} if table.covariates else used
