"""From what users pass to the sources that readers get."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd
import xarray as xr

from mortalis.errors import DataError
from mortalis.extension.source import Source
from mortalis.parsing import decoding, frames, limits
from mortalis.storage import netcdf, resaved

Readable = str | os.PathLike[str] | pd.DataFrame | xr.Dataset | xr.DataArray | IO[Any]

_HEADER_BYTES = 1 << 16


class Saved(NamedTuple):
    """A table that mortalis finished earlier."""

    name: str
    data: xr.Dataset


@contextmanager
def naming(name: str, hints: Sequence[str] = ()) -> Iterator[None]:
    """Put the file's name before the message of any `DataError`, and any hints after it."""
    try:
        yield
    except DataError as error:
        message = ". ".join([f"{name}: {error}", *hints])
        raise DataError(message, remedy=error.remedy) from error.__cause__


@contextmanager
def _file(given: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    if "://" in str(given):
        raise DataError(f"{given} is an address: download the file, and give its path")
    try:
        with Path(given).expanduser().open("rb") as file:
            yield file
    except OSError as error:
        raise DataError(f"cannot open {given}: {error.strerror or error}") from error


def _saved(given: Readable) -> Saved | None:
    if isinstance(given, xr.Dataset):
        data = resaved.restored(given)
        return None if data is None else Saved("Dataset", data)
    # Looking into a pipe would use up its first bytes.
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(Path(given).expanduser()):  # noqa: PTH113
        return None
    with _file(given) as file:
        start = file.read(_HEADER_BYTES)
    is_marked = b"mortalis_format" in start or start.startswith(b"\x89HDF")
    if frames.format_of(start) != frames.NETCDF or not is_marked:
        return None
    try:
        return Saved(Path(given).name, netcdf.read(given))
    except netcdf.NotAsSaved:  # it is ordinary data now
        return None


def saved_table(given: Sequence[Readable]) -> Saved | None:
    """The table, if what was given is one that `table.save` wrote, and has not been changed."""
    saved = next(filter(None, map(_saved, given)), None)
    if saved and len(given) > 1:
        raise DataError(f"{saved.name} is a finished table: read it on its own")
    return saved


def _content(file: Any) -> bytes | str:
    parts = [file.read(1 << 22)]
    size = len(parts[0])
    while parts[-1] and size <= limits.BYTES:
        parts.append(file.read(1 << 22))
        size += len(parts[-1])
    content: bytes | str = parts[0][:0].join(parts)
    return content


def _of_dataset(dataset: xr.Dataset, name: str, position: int, decimal: str | None) -> Source:
    with naming(name):
        frame = frames.from_dataset(resaved.with_own_names(dataset))
    return Source(name, b"", position, None, decimal, frame)


def opened(given: Readable, position: int, encoding: str | None, decimal: str | None) -> Source:
    """The source for a path, an open file, a DataFrame or a Dataset."""
    if isinstance(given, xr.Dataset | xr.DataArray):
        if isinstance(given, xr.DataArray):
            given = given.to_dataset(name=given.name or "value")
        return _of_dataset(given, "Dataset", position, decimal)
    if isinstance(given, pd.DataFrame | pd.Series):
        return Source("DataFrame", b"", position, None, decimal, pd.DataFrame(given))
    if isinstance(given, str | os.PathLike):
        name = Path(given).name
        with _file(given) as file, naming(name):
            decoding.require_size(os.fstat(file.fileno()).st_size)
            data = _content(file)
    elif hasattr(given, "read"):
        name, data = Path(str(getattr(given, "name", "file"))).name, _content(given)
    else:
        raise DataError(
            f"cannot read a {type(given).__name__}: give paths, open files, DataFrames or "
            "Datasets, each as an argument of its own"
        )
    if isinstance(data, str):
        data, encoding = data.encode(), "utf-8"
    with naming(name):
        data, name = decoding.unpacked(data, name)
        if frames.format_of(data) == frames.NETCDF:
            dataset = frames.dataset_in(data)
            if resaved.MARK in dataset.attrs:
                return _of_dataset(dataset, name, position, decimal)
    return Source(name, data, position, encoding, decimal)
