"""Put a table together again from its stored arrays and the manifest that describes them."""

import json
import zlib
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import pandas as pd
import xarray as xr

from mortalis.kernel.arrays import Array, read_only
from mortalis.labelled import assumptions
from mortalis.storage import encoding
from mortalis.storage.encoding import from_json


def checksum(content: Array | bytes) -> str:
    """CRC-32, in hexadecimal."""
    return f"{zlib.crc32(content if isinstance(content, bytes) else content.ravel().data):08x}"


def parsed(text: bytes, crc32: str) -> dict[str, Any]:
    """The manifest; a `ValueError` if it is not as it was written."""
    if checksum(text) != crc32:
        raise ValueError("wrong checksum of the manifest")
    manifest: dict[str, Any] = json.loads(text)
    return manifest


def _variable(entry: dict[str, Any], stored: Array) -> xr.Variable:
    if checksum(stored) != entry["crc32"]:
        raise ValueError(f"wrong checksum of {entry['name']}")
    values: Any = read_only(encoding.from_netcdf(entry["form"], stored, entry["dtype"]))
    if "categories" in entry:
        values = pd.Categorical(values, from_json(entry["categories"]), entry["ordered"])
    return xr.Variable(from_json(entry["dims"]), values, dict(from_json(entry["attrs"])))


def dataset(manifest: dict[str, Any], stored: Callable[[dict[str, Any]], Array]) -> xr.Dataset:
    """The table. Format 2 is format 1 with the record of assumptions in its manifest."""
    # With pyarrow, pandas keeps text as UTF-8, and only labels stored as JSON may not fit in that.
    storage: AbstractContextManager[Any] = nullcontext()
    if any(entry["form"] == "json" for entry in manifest["variables"]):
        storage = pd.option_context("mode.string_storage", "python")
    with storage:
        return _assembled(manifest, stored)


def _assembled(manifest: dict[str, Any], stored: Callable[[dict[str, Any]], Array]) -> xr.Dataset:
    columns: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, xr.Variable] = {}
    for entry in manifest["variables"]:
        variable = _variable(entry, stored(entry))
        (coords if entry["coordinate"] else columns)[from_json(entry["name"])] = variable
    attrs = dict(from_json(manifest["attrs"]))
    data = xr.Dataset(columns, xr.Coordinates(coords, indexes={}), attrs)
    for name, *levels in from_json(manifest["indexes"]):
        if not levels and isinstance(coords[name].dtype, pd.CategoricalDtype):
            # Older versions of xarray can index categories only if they arrive as an index.
            dims, labels = coords[name].dims, pd.CategoricalIndex(coords[name].data)
            indexed = {name: xr.Variable(dims, labels, coords[name].attrs)}
            data = data.assign_coords(xr.Coordinates(indexed, indexes={}))
        data = data.set_xindex(levels or [name])
    if "assumptions" not in manifest:
        return data
    return assumptions.attach(
        data, assumptions.from_plain(dict(from_json(manifest["assumptions"])))
    )
