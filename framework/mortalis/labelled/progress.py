"""A progress bar for long calls."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import xarray as xr

_PATIENCE = 2.0  # seconds before the bar appears


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _ignore(done: int) -> None:
    pass


@contextmanager
def progress(data: xr.Dataset, title: str) -> Iterator[Callable[[int], object]]:
    """A function that counts populations as done. A lazy table leaves that to dask."""
    if data["mx"].chunks is not None or not _watched():
        yield _ignore
        return
    from tqdm import tqdm  # type: ignore[import-untyped, unused-ignore]

    total = math.prod(size for dim, size in data["mx"].sizes.items() if dim != "age")
    with tqdm(desc=title, total=total, unit=" tables", delay=_PATIENCE, leave=False) as bar:
        yield bar.update
