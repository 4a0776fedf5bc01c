"""The two ends of a comparison: which populations they are, and the years between them."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array
from mortalis.labelled import assumptions, labels
from mortalis.labelled.inputs import merged
from mortalis.parsing.spellings import parse_year


class Ends(NamedTuple):
    """What is compared with what."""

    first: xr.Dataset
    second: xr.Dataset
    span: xr.DataArray | None  # the years from one to the other, if they are known
    compared: str  # such as "from male to female"


def of_tables(first: xr.Dataset, second: xr.Dataset) -> Ends:
    """Two tables, named by the labels in which they differ."""
    return Ends(first, second, _years_between(first, second), _in_words(first, second))


def along(data: xr.Dataset, over: Hashable, between: Sequence[Any] | None) -> Ends:
    """Two labels of a dimension, or each of its steps."""
    return _steps(data, over) if between is None else _two_labels(data, over, between)


def two_labels_of(data: xr.Dataset, over: Hashable, between: Sequence[Any]) -> list[Any]:
    """The two labels as the data spell them."""
    if isinstance(between, str) or np.shape(np.array(between, dtype=object)) != (2,):
        raise DataError(f"between takes two labels of {over}: the first, then the second")
    index = data.get_index(over)
    wanted = [label if label in index else labels.wanted(over, label) for label in between]
    for label in wanted:
        if label not in index:
            raise unknown(str(over), label, index)
    return wanted


def _two_labels(data: xr.Dataset, over: Hashable, between: Sequence[Any]) -> Ends:
    wanted = two_labels_of(data, over, between)
    first, second = (data.sel({over: label}) for label in wanted)
    span = _years_between(first, second) if over == "year" else None
    return Ends(first, second, span, _from_label_to_label(data, over, wanted))


def _steps(data: xr.Dataset, over: Hashable) -> Ends:
    if data.sizes[over] < 2:
        raise DataError(f"there is only one {over}, so nothing to compare it with")
    is_ordered = over in data.indexes and data[over].dtype.kind in "iufM"
    if is_ordered and not data.indexes[over].is_monotonic_increasing:
        data = data.sortby(over)
    first, second = data.isel({over: slice(-1)}), data.isel({over: slice(1, None)})
    compared = f"from each {over} to the next"
    if data.sizes[over] == 2:
        compared = _from_label_to_label(data, over, data.get_index(over).tolist())
    if over not in data.indexes:
        return Ends(first, second, None, compared)
    span = None
    if over == "year" and _has_years(data):
        span = _middles(second) - _middles(first).values
    # The later end labels both, in every coordinate along this dimension.
    outdated = [name for name in data.coords if over in data[name].dims]
    later = second.coords.to_dataset()[[over]].coords
    return Ends(first.drop_vars(outdated).assign_coords(later), second, span, compared)


def _years_between(first: xr.Dataset, second: xr.Dataset) -> xr.DataArray | None:
    """The years from the middle of the first's period to that of the second's, if both have one."""
    if not (_has_years(first) and _has_years(second)):
        return None
    both = merged({"first": _middles(first), "second": _middles(second)}, "the two tables")
    return both["second"] - both["first"]


def _has_years(data: xr.Dataset) -> bool:
    if "year" not in data.coords:
        return False
    # The labels of a weighted mean stay as they were given, so its periods may still be text.
    return data["year"].dtype.kind in "iuf" or _is_text_of_years(data["year"].values)


def _is_text_of_years(years: Array) -> bool:
    spelt = years.ravel().tolist()
    return all(isinstance(label, str) and parse_year(label) is not None for label in spelt)


def _period_lengths(data: xr.Dataset) -> dict[int, int]:
    return dict(assumptions.of(data).periods) if assumptions.has_record(data) else {}


def _middles(data: xr.Dataset) -> xr.DataArray:
    """The middle of each period. A label that gave no length stands for one year."""
    years, lengths = data["year"], _period_lengths(data)
    if years.dtype.kind not in "iuf":
        years = xr.DataArray(labels.years(years.values), years.coords, years.dims)
    length = [lengths.get(year, 1) for year in years.values.ravel().tolist()]
    middles: xr.DataArray = years + np.reshape(length, years.shape) / 2
    return middles


def _label_in_words(data: xr.Dataset, name: Hashable, label: Any) -> str:
    """Such as "male", "1985-1989" or, as a bare code says nothing, "country 250"."""
    if name == "year":
        length = _period_lengths(data).get(label, 1)
        return f"{label}-{label + length - 1}" if length > 1 else str(label)
    return label if isinstance(label, str) else f"{name} {label}"


def _from_label_to_label(data: xr.Dataset, dim: Hashable, pair: Sequence[Any]) -> str:
    first, second = (_label_in_words(data, dim, label) for label in pair)
    return f"from {first} to {second}"


def _own_labels(data: xr.Dataset, other: xr.Dataset) -> str:
    """The labels of a table that the other does not share."""
    words = []
    for name, coordinate in data.coords.variables.items():
        if name in data.dims and name not in other.dims and name not in ("age", "cause"):
            words.append(f"each {name}")
        is_shared = name in other.coords and np.array_equal(coordinate, other.variables[name])
        if coordinate.ndim == 0 and not is_shared:
            value = coordinate.values
            label = value[()] if value.dtype.kind == "M" else value.item()
            words.append(_label_in_words(data, name, label))
    return " ".join(words)


def _in_words(first: xr.Dataset, second: xr.Dataset) -> str:
    start, end = _own_labels(first, second), _own_labels(second, first)
    if not start:
        return f"from the first table to {end or 'the second'}"
    return f"from {start} to {end or 'the second table'}"
