"""Check and normalise the labels of ages, sexes, years and causes."""

import math
from collections.abc import Callable, Hashable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.errors import DataError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.kernel.ax import SHARE_OF_MALES
from mortalis.parsing.spellings import (
    AgeSpan,
    is_total,
    parse_age,
    parse_sex,
    parse_year,
    period_length,
    require_contiguous,
    shares_its_ends,
)


def _plain_array(labels: Any) -> Array:
    """The labels as an array whose text is Python's own, however pandas or NumPy stored it."""
    values = np.asarray(labels)
    if values.dtype.kind not in "OST":
        return values
    plain = np.empty(values.size, dtype=object)
    for i, label in enumerate(values.ravel().tolist()):
        plain[i] = label.decode(errors="replace") if isinstance(label, bytes) else label
    return plain.reshape(values.shape)


def _span(label: object) -> AgeSpan:
    if isinstance(label, pd.Interval):
        return AgeSpan(float(label.left), float(label.right))
    if (span := parse_age(label)) is None:
        raise DataError(
            f"cannot read the age {label!r}: use the start of each interval, from 0 up, "
            "or labels such as <1, 1-4, 85+"
        )
    return span


def _ranges(spans: list[AgeSpan]) -> list[tuple[float, float]]:
    """The end of each label that gives one, and the start of the next."""
    return [
        (this.end, later.start)
        for this, later in pairwise(spans)
        if this.end is not None and this.end != math.inf
    ]


def _overlap(spans: list[AgeSpan]) -> int:
    return 1 if shares_its_ends(_ranges(spans)) else 0


def _check_contiguous(spans: list[AgeSpan], labels: list[Any]) -> None:
    ranges, overlap = _ranges(spans), _overlap(spans)
    ends = []
    for this, later in pairwise(spans):
        if this.end is not None:
            ends.append(this.end - overlap)
        elif ranges:  # among ranges, a bare number is a single year
            ends.append(this.start + 1)
        else:
            ends.append(later.start)
    require_contiguous([span.start for span in spans], ends, [repr(label) for label in labels])


def age_starts(labels: Any) -> Array:
    """The start of each interval, in the order given; whole numbers where they all are."""
    values = _plain_array(labels)
    if values.ndim != 1 or not len(values):
        raise DataError("the ages must be a sequence with the start of each interval")
    if values.dtype.kind in "iuf" and np.isfinite(values).all() and values.min() >= 0:
        starts = values.astype(float)
    else:
        names = values.tolist()
        spans = [_span(name) for name in names]
        starts = np.array([span.start for span in spans])
        if len(set(names)) == len(names):
            order = np.argsort(starts, kind="stable")
            _check_contiguous([spans[i] for i in order], [names[i] for i in order])
    return starts.astype(np.int64) if (starts % 1 == 0).all() else starts


def closed_end(label: object) -> str:
    """The warning for a last age group whose label says that it ends."""
    return (
        f"the last age group, {label}, is closed but has to stand for all older ages too, "
        "which overstates life expectancy: add the oldest ages, or give end= for a partial table"
    )


def doubt_last_age(labels: Any) -> None:
    """Warn if the oldest of these labels has an upper end."""
    if (values := _plain_array(labels)).dtype.kind not in "iuf":
        last = max(values.tolist(), key=lambda name: _span(name).start)
        if _span(last).end not in (None, math.inf):
            warn(closed_end(last))


def _parsed(labels: Any, parse: Callable[[object], object], what: str, advice: str) -> Array:
    values = _plain_array(labels)
    names = values.ravel().tolist()
    parsed = {name: parse(name) for name in set(names)}
    for name in names:
        if parsed[name] is None:
            raise DataError(f"cannot read the {what} {name!r}: {advice}")
    return np.array([parsed[name] for name in names]).reshape(values.shape)


def sexes(labels: Any) -> Array:
    """`female`, `male` or `total` for each label."""
    return _parsed(labels, parse_sex, "sex", "label the sexes female, male or total")


def share_of_males(sex: Array) -> Array:
    """What the ax rules take for a sex: 1 for males, 0 for females and 1/2 for the total."""
    return np.array([SHARE_OF_MALES[label] for label in sex.ravel().tolist()]).reshape(sex.shape)


def years(labels: Any) -> Array:
    """The first year of each label."""
    values = _plain_array(labels)
    if values.dtype.kind in "iu":
        return values
    if values.dtype.kind == "M":
        return values.astype("datetime64[Y]").astype(np.int64) + 1970
    return _parsed(values, parse_year, "year", "use whole years or periods such as 1950-1955")


def periods(labels: Any) -> tuple[tuple[int, int], ...]:
    """The first year and the length of each of these labels that names a period."""
    values = _plain_array(labels)
    if values.dtype.kind in "iufM":
        return ()
    lengths = {parse_year(label): period_length(label) for label in values.ravel().tolist()}
    known = {first: length for first, length in lengths.items() if first is not None and length}
    # In 1950-1955, 1955-1960 the last year of each belongs to the next period.
    ranges = [(first + known[first], later) for first, later in pairwise(sorted(known))]
    overlap = 1 if shares_its_ends(ranges) else 0
    return tuple((first, known[first] - overlap) for first in sorted(known))


def causes(labels: Any) -> Array:
    """Each label as text."""
    names = _plain_array(labels).astype(str)
    for name in names.ravel().tolist():
        if is_total(name) and names.size > 1:
            raise DataError(f"the cause {name!r} is a total and would be counted twice: drop it")
    return names


_NORMALISERS: dict[Hashable, Callable[[Any], Array]] = {
    "age": age_starts,
    "sex": sexes,
    "year": years,
    "cause": causes,
}


def normalised(array: xr.DataArray) -> xr.DataArray:
    """The array with standard labels, none of them twice, and its ages in order."""
    changed = {}
    for name, coordinate in array.coords.variables.items():
        if name in _NORMALISERS and (coordinate.ndim or name != "age"):
            old = coordinate.values
            new = _NORMALISERS[name](old)
            if new.dtype != old.dtype or (new != old).any():
                changed[name] = (coordinate.dims, new)
    if changed:
        array = array.assign_coords(changed)
    indexes = array.indexes
    for dim in array.dims:
        if dim in indexes and not indexes[dim].is_unique:
            twice = listing(indexes[dim][indexes[dim].duplicated()].unique())
            raise DataError(f"duplicate {dim} {twice}: give each {dim} once")
    if "age" in indexes and not indexes["age"].is_monotonic_increasing:
        array = array.isel(age=indexes["age"].argsort())
    return array


def wanted(dim: Hashable, labels: Any) -> Any:
    """Labels to select by, spelt as a table spells them."""
    if dim == "sex" and isinstance(labels, str | list) and _plain_array(labels).dtype.kind == "U":
        return sexes(labels).tolist()
    return years(labels).tolist() if dim == "year" and isinstance(labels, str) else labels


def age_positions(age: Array, chosen: Iterable[float]) -> list[int]:
    """Where these ages are among the starts of the intervals."""
    positions = []
    for one in (np.asarray(value).item() for value in chosen):
        matches = np.flatnonzero(age == one)
        if not len(matches):
            raise DataError(
                f"no interval starts at age {one!r}: choose from {listing(f'{x:g}' for x in age)}"
            )
        positions.append(int(matches[0]))
    return positions


def last_age_end(values: Any) -> float | None:
    """Where the oldest age group of an array or Series ends, if its label says; inf if open."""
    if isinstance(values, pd.Series):
        levels = [name for name in values.index.names if str(name).lower() == "age"]
        values = values.index.unique(levels[0]) if levels else values.index
    elif isinstance(values, xr.DataArray):
        values = values["age"].values if "age" in values.coords else ()
    else:
        return None
    return end_of_ages(values)


def end_of_ages(labels: Any) -> float | None:
    """Where the oldest of these age groups ends, if its label says; inf if it is open."""
    values = _plain_array(labels)
    if values.dtype.kind in "iuf":
        return None
    spans = sorted((_span(label) for label in values.tolist()), key=lambda span: span.start)
    last = spans[-1].end
    return None if last is None else last - _overlap(spans)
