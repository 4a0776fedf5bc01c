"""From what users pass to the sources that readers get."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from mortalis.errors import DataError
from mortalis.extension.source import Source
from mortalis.parsing import decoding, limits

Readable = str | os.PathLike[str] | pd.DataFrame | IO[Any]

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before the message of any `DataError`."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{name}: {error}", remedy=error.remedy) from error.__cause__


@contextmanager
def _file(given: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    if "://" in str(given):
        raise DataError(f"{given} is an address: download the file, and give its path")
    try:
        with Path(given).expanduser().open("rb") as file:
            yield file
    except OSError as error:
        raise DataError(f"cannot open {given}: {error.strerror or error}") from error


def saved_table(given: Sequence[Readable]) -> Path | None:
    """The path, if what was given is a file that `table.save` wrote."""
    for one in given:
        # Looking into a pipe would use up its first bytes.
        if isinstance(one, str | os.PathLike) and os.path.isfile(path := Path(one).expanduser()):  # noqa: PTH113
            with _file(path) as file:
                if file.read(4) not in _NETCDF:
                    continue
            if len(given) > 1:
                raise DataError(f"{path.name} is a finished table: read it on its own")
            return path
    return None


def _content(file: IO[Any]) -> bytes | str:
    parts = [file.read(1 << 22)]
    size = len(parts[0])
    while parts[-1] and size <= limits.BYTES:
        parts.append(file.read(1 << 22))
        size += len(parts[-1])
    content: bytes | str = parts[0][:0].join(parts)
    return content


def opened(given: Readable, position: int, encoding: str | None, decimal: str | None) -> Source:
    """The source for a path, an open file or a DataFrame."""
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
            f"cannot read a {type(given).__name__}: give paths, open files or DataFrames, "
            "each as an argument of its own"
        )
    if isinstance(data, str):
        data, encoding = data.encode(), "utf-8"
    with naming(name):
        data, name = decoding.unpacked(data, name)
    return Source(name, data, position, encoding, decimal)
