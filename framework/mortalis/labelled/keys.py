"""Numbers that stand for the labels of populations, to seed their random numbers."""

import hashlib
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.kernel.arrays import Array


def _hashed(name: Hashable, labels: Any) -> Array:
    """A 64-bit number for each label."""
    texts = (f"{name}={label}" for label in labels)
    digests = (hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), dtype="<u8")


def of_labels(data: xr.Dataset, dims: Sequence[Hashable]) -> xr.Variable:
    """A number for each population along `dims`, which stays the same when it is selected."""
    keys = np.zeros([1, *(data.sizes[dim] for dim in dims)], dtype=np.uint64)
    for part in np.ix_(*(_hashed(dim, data.get_index(dim)) for dim in dims)):
        keys += part
    for name, label in data.coords.items():
        if label.ndim == 0:
            keys += _hashed(name, pd.Index(label.values[None]))
    return xr.Variable(dims, keys[0])
