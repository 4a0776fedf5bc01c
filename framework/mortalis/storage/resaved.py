"""Saved tables that have been through xarray, which keeps the manifest but not the layout."""

import contextlib
from typing import Any

import numpy as np
import xarray as xr

from mortalis.kernel.arrays import Array
from mortalis.storage import encoding, manifest
from mortalis.storage.encoding import from_json

MARK = "mortalis_manifest"

_FORMATS = (1, 2)


def _manifest_of(dataset: xr.Dataset) -> dict[str, Any] | None:
    if MARK in dataset.attrs and dataset.attrs.get("mortalis_format") in _FORMATS:
        with contextlib.suppress(ValueError):
            text, crc32 = dataset.attrs[MARK], dataset.attrs.get("mortalis_crc32")
            return manifest.parsed(str(text).encode(), str(crc32))
    return None


def _as_stored(entry: dict[str, Any], dataset: xr.Dataset) -> Array:
    """A variable as `write` stored it, which its checksum then confirms."""
    values = dataset.variables[entry["stored_as"]].values
    if entry["form"] != "number":
        return encoding.as_characters([str(text) for text in values.ravel().tolist()], values.shape)
    return values.astype(">f8" if np.dtype(entry["dtype"]).kind == "f" else ">i4", order="C")


def restored(dataset: xr.Dataset) -> xr.Dataset | None:
    """The table, if this Dataset holds one with every value as it was saved; otherwise None."""
    if (contents := _manifest_of(dataset)) is None:
        return None
    try:
        return manifest.dataset(contents, lambda entry: _as_stored(entry, dataset))
    except (ValueError, KeyError):
        return None


def with_own_names(dataset: xr.Dataset) -> xr.Dataset:
    """What is left of a saved table, with the names and the coordinates that it had."""
    if (contents := _manifest_of(dataset)) is None:
        return dataset
    entries = [entry for entry in contents["variables"] if entry["stored_as"] in dataset.variables]
    names = {entry["stored_as"]: from_json(entry["name"]) for entry in entries}
    dataset = dataset.set_coords([entry["stored_as"] for entry in entries if entry["coordinate"]])
    return dataset.rename({stored: name for stored, name in names.items() if stored != name})
