"""A number for each population, from its labels, so that selecting it leaves its draws alone."""

import hashlib
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.kernel.arrays import Array
from mortalis.labelled import schema


def _hashed(name: Hashable, labels: Any) -> Array:
    """A 64-bit number for each label."""
    texts = (f"{name}={label}" for label in labels)
    digests = (hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), dtype="<u8")


def population_keys(data: xr.Dataset, among: Collection[Hashable] | None = None) -> xr.Variable:
    """A 64-bit number for each population, from all its labels or from those `among` these."""
    dims = [dim for dim in schema.population_dims(data) if among is None or dim in among]
    keys = np.zeros([1, *(data.sizes[dim] for dim in dims)], dtype=np.uint64)
    for part in np.ix_(*(_hashed(dim, data.get_index(dim)) for dim in dims)):
        keys += part
    for name, label in data.coords.items():
        if label.ndim == 0 and (among is None or name in among):
            keys += _hashed(name, pd.Index(label.values[None]))
    return xr.Variable(dims, keys[0])
