"""The Dataset of a table as a netCDF-3 file. docs/reference/file-format.md has the layout.

Every release reads all earlier formats: a change of layout needs a new `FORMAT` and keeps the
reader of the old one.
"""

import io
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex, PandasMultiIndex

from mortalis.errors import DataError
from mortalis.labelled import assumptions
from mortalis.parsing import frames
from mortalis.storage import encoding, manifest, resaved
from mortalis.storage.atomic import replacing
from mortalis.storage.encoding import Unstorable, to_json
from mortalis.storage.manifest import checksum

FORMAT = 2

_SIGNATURE = b"CDF\x02"
_LARGEST = 2**31 - 4  # bytes in one variable, as SciPy writes its size
_USABLE_NAME = re.compile(r"(?!mortalis_)[A-Za-z][A-Za-z0-9_]{0,63}")


class NotAsSaved(DataError):
    """The file is netCDF, but no table as `write` left it."""


@contextmanager
def _saving(what: str) -> Iterator[None]:
    try:
        yield
    except Unstorable as error:
        raise DataError(
            f"cannot save {what}, which holds {error}: make it text or numbers, or drop it"
        ) from None


def _attributes(attrs: dict[Any, Any], owner: str) -> list[Any]:
    pairs = []
    for key, value in attrs.items():
        with _saving(f"the attribute {key!r} of {owner}"):
            pairs.append(to_json([key, value]))
    return pairs


def _type_of(variable: xr.Variable) -> dict[str, Any]:
    """The NumPy type of the values and, if pandas has another for them, that too."""
    dtype: Any = variable.dtype
    # Older versions of xarray report a NumPy type even for an index that has one of pandas'.
    if isinstance(variable, xr.IndexVariable):
        of_index = variable.to_index().dtype
        dtype = dtype if isinstance(of_index, np.dtype | pd.StringDtype) else of_index
    if isinstance(dtype, pd.CategoricalDtype):
        categories = to_json(dtype.categories.tolist())
        return {"dtype": "|O", "categories": categories, "ordered": bool(dtype.ordered)}
    return {"dtype": "|O" if isinstance(dtype, pd.StringDtype) else encoding.dtype_name(dtype)}


def _indexes(data: xr.Dataset) -> list[Any]:
    """The names of each index: one coordinate, or a stacked dimension and then its levels."""
    names = []
    for index, coords in data.xindexes.group_by_index():
        with _saving(f"the index of {next(iter(coords))!r}"):
            if type(index) is PandasMultiIndex:
                names.append(to_json([index.dim, *index.index.names]))
            elif type(index) is PandasIndex:
                names.append(to_json([*coords]))
            else:
                raise Unstorable(f"a {type(index).__name__}")
    return names


def _fill(file: Any, data: xr.Dataset) -> None:
    names = {
        name: name if isinstance(name, str) and _USABLE_NAME.fullmatch(name) else f"mortalis_{i}"
        for i, name in enumerate(dict.fromkeys([*data.variables, *data.dims]))
    }
    indexes = _indexes(data)
    stacked = [index[0] for index in indexes if len(index) > 1]
    for dim, size in data.sizes.items():
        file.createDimension(names[dim], size)
    entries = []
    for name, variable in data.variables.items():
        if name in stacked:
            continue
        with _saving(repr(name)):
            entry = {"name": to_json(name), "dims": to_json([*variable.dims]), **_type_of(variable)}
            form, stored = encoding.to_netcdf(np.asarray(variable.values, entry["dtype"]))
        dims = [names[dim] for dim in variable.dims]
        if form != "number":
            dims.append(f"mortalis_bytes_{stored.shape[-1]}")
            if dims[-1] not in file.dimensions:
                file.createDimension(dims[-1], stored.shape[-1])
        target = file.createVariable(names[name], stored.dtype, dims)
        target.data[...] = stored
        # For other netCDF programs only: `load` takes every attribute from the manifest.
        for key in ("long_name", "units"):
            if isinstance(text := variable.attrs.get(key), str):
                setattr(target, key, text.encode(errors="replace"))
        if form != "number":
            target._Encoding = "utf-8"
        entry |= {"stored_as": names[name], "form": form, "crc32": checksum(stored)}
        entry |= {"coordinate": name in data.coords}
        entries.append(entry | {"attrs": _attributes(variable.attrs, repr(name))})
    contents = {
        "attrs": _attributes(data.attrs, "the table"),
        "variables": entries,
        "indexes": indexes,
    }
    if assumptions.has_record(data):  # the command line also writes results, which have none
        plain = assumptions.to_plain(assumptions.of(data))
        contents["assumptions"] = _attributes(plain, "the table's assumptions")
    text = json.dumps(contents, allow_nan=False).encode()
    file.mortalis_format = np.int32(FORMAT)
    file.mortalis_manifest = text
    file.mortalis_crc32 = checksum(text)


def write(data: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Save the Dataset, whole or not at all."""
    from scipy.io import netcdf_file

    for name, variable in data.variables.items():
        if not 0 < variable.size * 8 <= _LARGEST:
            size = "is empty" if not variable.size else "exceeds the 2 GiB that netCDF-3 allows"
            raise DataError(f"cannot save {name!r}, which {size}: select a part of the table")
    with replacing(path) as temporary, temporary.open("wb") as stream:
        file = netcdf_file(stream, "w", version=2)
        _fill(file, data.compute())
        file.close()


def _dataset(file: Any) -> xr.Dataset:
    contents = manifest.parsed(file.mortalis_manifest, file.mortalis_crc32.decode())
    return manifest.dataset(contents, lambda entry: file.variables.pop(entry["stored_as"]).data)


def _is_resaved(file: Any) -> bool:
    """Whether xarray wrote the file: it marks missing values, and renames the widths of text."""
    has_fill_values = any(hasattr(variable, "_FillValue") for variable in file.variables.values())
    return has_fill_values or any(re.fullmatch(r"string\d+", dim) for dim in file.dimensions)


def _from_resaved(content: bytes, path: str | os.PathLike[str], foreign: DataError) -> xr.Dataset:
    try:
        dataset = frames.dataset_in(content)
    except DataError as error:
        raise DataError(f"{path}: {error}") from error
    if resaved.MARK not in dataset.attrs:
        raise foreign
    if (data := resaved.restored(dataset)) is None:
        raise NotAsSaved(
            f"{path} was changed by another program after mortalis saved it, so its columns may "
            "no longer agree: build the table from it again with mt.read"
        )
    return data


def read(path: str | os.PathLike[str]) -> xr.Dataset:
    """The Dataset in a file that `write` made, even if xarray has saved it again."""
    from scipy.io import netcdf_file

    foreign = NotAsSaved(
        f"{path} is not a table saved by mortalis: for files of rates or counts use mt.read"
    )
    with Path(path).expanduser().open("rb") as stream:
        start = stream.read(len(_SIGNATURE))
        is_ours = _SIGNATURE.startswith(start)
        if not is_ours and frames.format_of(start) != frames.NETCDF:
            raise foreign
        stream.seek(0)
        # From memory, so that a damaged length cannot ask for more bytes than there are.
        content = io.BytesIO(stream.read())
    if not is_ours:
        return _from_resaved(content.getvalue(), path, foreign)
    try:
        with content:
            file = netcdf_file(content, mmap=False)
        version = getattr(file, "mortalis_format", None)
        if version in (1, 2) and not _is_resaved(file):
            return _dataset(file)
        if version not in (None, 1, 2) and not version > FORMAT:
            raise ValueError(f"no such format: {version}")
    except MemoryError:
        raise
    except Exception as error:  # SciPy reports a short or garbled file in many ways
        raise DataError(
            f"{path} is truncated or damaged: copy it again, or save the table again"
        ) from error
    if version is None:
        raise foreign
    if version <= FORMAT:
        return _from_resaved(Path(path).expanduser().read_bytes(), path, foreign)
    raise DataError(
        f"{path} has format {version}, from a newer mortalis; this one reads up to format "
        f"{FORMAT}: upgrade mortalis"
    )
