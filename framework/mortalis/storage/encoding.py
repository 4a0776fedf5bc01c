"""Labels and attributes in the few types that JSON and netCDF-3 have.

This is part of the file format: what is written here must be readable for good.
"""

import datetime
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mortalis.kernel.arrays import Array

_INT32 = np.iinfo(np.int32)


class Unstorable(Exception):
    """A value that would not come back as it is."""


def to_json(value: Any) -> Any:
    """The value as strict JSON, in which an object's one key names a type that JSON lacks."""
    kind = type(value)
    if value is None or kind in (str, bool, int):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if kind is list:
        return [to_json(item) for item in value]
    if kind is tuple:
        return {"tuple": to_json(list(value))}
    if kind is dict:
        return {"dict": [[to_json(key), to_json(item)] for key, item in value.items()]}
    if kind is bytes:
        return {"bytes": value.hex()}
    if kind is datetime.date or (kind is datetime.datetime and value.tzinfo is None):
        return {kind.__name__: value.isoformat()}
    if kind is np.ndarray or isinstance(value, np.generic):
        array = np.asarray(value)
        parts = [dtype_name(array.dtype), list(array.shape), _items(array)]
        return {"array" if kind is np.ndarray else "scalar": parts}
    raise Unstorable(f"a {kind.__name__}")


def from_json(value: Any) -> Any:
    """The inverse of `to_json`."""
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if isinstance(value, dict):
        ((tag, content),) = value.items()
        return _TAGS[tag](content)
    return value


def dtype_name(dtype: Any) -> str:
    """NumPy's code for a type that can be stored."""
    if not isinstance(dtype, np.dtype) or dtype.kind not in "biufMmUSOT":
        raise Unstorable(f"values of type {dtype}")
    if dtype.kind == "f" and dtype.itemsize > 8:
        raise Unstorable("numbers of more than double precision")
    return "T" if dtype.kind == "T" else dtype.str


def _items(array: Array) -> list[Any]:
    """Each element as JSON; dates in ISO 8601, and durations as a count of their unit."""
    if array.dtype.kind in "Mm":
        array = array.astype(str if array.dtype.kind == "M" else np.int64)
    return [to_json(item) for item in array.ravel().tolist()]


def _array(dtype: str, shape: Any, items: list[Any]) -> Array:
    return np.fromiter(map(from_json, items), object, len(items)).astype(dtype).reshape(shape)


_TAGS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": lambda items: tuple(from_json(items)),
    "dict": lambda pairs: dict(from_json(pairs)),
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "array": lambda parts: _array(*parts),
    "scalar": lambda parts: _array(*parts)[()],
}


def _is_plain_text(item: object) -> bool:
    """Whether UTF-8 padded with zero bytes can hold it."""
    return type(item) is str and not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in item)


def to_netcdf(values: Array) -> tuple[str, Array]:
    """The form in which an array is stored, and the array of doubles, ints or characters."""
    kind = values.dtype.kind
    if kind == "f":
        return "number", values.astype(">f8", order="C")
    if kind in "biu" and _INT32.min <= int(values.min()) and int(values.max()) <= _INT32.max:
        return "number", values.astype(">i4", order="C")
    items = _items(values)
    form = "text" if all(map(_is_plain_text, items)) else "json"
    texts = [item if form == "text" else json.dumps(item) for item in items]
    return form, as_characters(texts, values.shape)


def as_characters(texts: list[str], shape: tuple[int, ...]) -> Array:
    """Texts as an array of this shape and one more axis, of the bytes of their UTF-8."""
    encoded = [text.encode() for text in texts]
    # A multiple of 4 leaves netCDF nothing to pad, so the checksums reach the file's last byte.
    width = 4 * (max(map(len, encoded)) // 4 + 1)
    return np.array(encoded, f"S{width}").view("S1").reshape(*shape, width)


def from_netcdf(form: str, stored: Array, dtype: str) -> Array:
    """The inverse of `to_netcdf`."""
    if form == "number":
        return stored.astype(dtype)
    texts = [text.decode() for text in stored.view(f"S{stored.shape[-1]}").ravel().tolist()]
    items = texts if form == "text" else [json.loads(text) for text in texts]
    return _array(dtype, stored.shape[:-1], items)
