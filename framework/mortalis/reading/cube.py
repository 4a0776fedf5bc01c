"""Put the rows of all files into one dense cube for each quantity."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from mortalis.errors import DataError, listing
from mortalis.kernel.arrays import Array
from mortalis.kernel.faults import first_true
from mortalis.labelled import schema
from mortalis.parsing import limits
from mortalis.parsing.numerals import rounding_unit
from mortalis.parsing.spellings import AgeSpan
from mortalis.reading.pieces import Period, Piece, compact
from mortalis.reading.spans import in_order

Codes = Sequence[Array | None]
"""For each piece, the position of each row's label; None if it has no such labels."""

_STANDARD = ("age", "cause", "sex", "year")


def spelt(label: object) -> str:
    """A label as it is shown in a message."""
    if not isinstance(label, AgeSpan):
        return str(label)
    start, end = label
    if end is None or end == math.inf:
        return f"{start:g}" if end is None else f"{start:g}+"
    return f"{start:g}-{end - 1:g}" if end > start + 1 else f"{start:g}"


@attrs.frozen(eq=False)
class Cube:
    """Arrays of populations × [cause ×] age, with NaN where the files give nothing."""

    arrays: dict[str, Array]
    populations: Mapping[str, Array]
    ages: list[AgeSpan]
    causes: list[str]
    coords: Mapping[str, Any]  # labels that are no dimension
    periods: Sequence[Period] = ()  # those of the years, whether or not they are a dimension
    notes: Mapping[str, Any] = attrs.Factory(dict)  # what was done to the numbers
    units: Mapping[str, float] = attrs.Factory(dict)  # of rounding, where the arrays hide them
    has_coarse_rates: bool = False  # survivors tell more than the rounded rates do

    @property
    def age(self) -> Array:
        return np.array([span.start for span in self.ages])

    def age_labels(self, end: float) -> list[str]:
        """Labels that say where each group ends, the last at `end`."""
        return [f"[{a!r}, {b!r})" for a, b in pairwise([*self.age.tolist(), float(end)])]

    def ages_between_gaps(self, quantity: str) -> list[int]:
        """The positions of the ages from the first to the last at which there is any number."""
        values = self.arrays[quantity]
        given = np.flatnonzero(~np.isnan(values).reshape(-1, len(self.ages)).all(axis=0))
        return list(range(given[0], given[-1] + 1)) if len(given) else []

    def unit(self, quantity: str) -> float:
        """The power of ten that the file rounds a quantity to; 0 if it does not."""
        return self.units.get(quantity) or rounding_unit(self.arrays[quantity])

    def noted(self, **notes: Any) -> "Cube":
        """The cube with more to record in the table."""
        return attrs.evolve(self, notes={**self.notes, **notes})

    def has_numbers(self, quantity: str) -> Array:
        """Which populations have any of this quantity."""
        values = self.arrays[quantity]
        return np.asarray(
            ~np.isnan(values).all(axis=tuple(range(len(self.populations), values.ndim)))
        )

    def selected(self, dim: str, positions: Sequence[int]) -> "Cube":
        """The cube with only these labels of a dimension of populations."""
        axis, kept = list(self.populations).index(dim), np.array(positions, dtype=int)
        coords = dict(self.coords)
        for name, along in coords.items():
            if isinstance(along, tuple) and along[0] == dim:
                coords[name] = (dim, along[1][kept])
        return attrs.evolve(
            self,
            arrays={name: values.take(kept, axis) for name, values in self.arrays.items()},
            populations={**self.populations, dim: self.populations[dim][kept]},
            coords=coords,
            periods=[self.periods[i] for i in kept] if dim == "year" else self.periods,
        )

    def at_ages(self, positions: Sequence[int]) -> "Cube":
        """The cube with only these age groups."""
        if len(positions) == len(self.ages):
            return self
        arrays = {name: values[..., list(positions)] for name, values in self.arrays.items()}
        return attrs.evolve(self, arrays=arrays, ages=[self.ages[i] for i in positions])

    def place(self, mask: Array) -> str:
        """The labels of the first true value in a mask of populations [× age]."""
        axes: dict[str, Any] = {**self.populations, "age": self.ages}
        named = zip(axes.items(), first_true(mask), strict=False)
        return ", ".join(f"{name} {spelt(axis[i])}" for (name, axis), i in named) or "the table"

    def labelled(self, values: Array) -> xr.DataArray:
        """An array of this cube with its labels, and its dimensions in the usual order."""
        causes = {"cause": self.causes} if values.ndim > len(self.populations) + 1 else {}
        axes = {**self.populations, **causes, "age": self.age}
        array = xr.DataArray(values, axes, list(axes)).assign_coords(self.coords)
        return array.transpose("age", *causes, ...)


def _typed(labels: list[Any]) -> Array:
    """Labels as numbers if that is how numbers are spelt, which a code such as 01 is not."""
    texts = [str(label.first if isinstance(label, Period) else label) for label in labels]
    if all(re.fullmatch(r"-?(?:0|[1-9]\d{0,17})", text) for text in texts):
        return np.array(texts).astype(np.int64)
    if all(re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:\.\d*[1-9]|\.0)?", text) for text in texts):
        return np.array(texts).astype(float)
    return np.array(labels)


def _axis(name: str, pieces: Sequence[Piece]) -> tuple[list[Any], Codes]:
    """The labels of all pieces, and the position among them of each piece's rows."""

    def key(label: Any) -> Any:
        return label.casefold() if isinstance(label, str) else label

    columns = [piece.labels.get(name) for piece in pieces]
    first: dict[Any, Any] = {}
    for column in columns:
        for label in column.distinct if column else ():
            first.setdefault(key(label), label)
    labels = list(first.values())
    if name == "age":
        limits.require(len(labels), limits.AGES, "age groups", "group them")
        labels = in_order(labels)
    elif name == "year":
        labels.sort()
    position = {key(label): i for i, label in enumerate(labels)}
    return labels, [
        compact(np.array([position[key(label)] for label in column.distinct])).take(column.codes)
        if column
        else None
        for column in columns
    ]


def _follows(own: Codes, other: Codes, size: int) -> Array | None:
    """The one label of `own` that goes with each of the `size` labels of `other`, if there is."""
    pairs = [(a, b) for a, b in zip(own, other, strict=True) if a is not None and b is not None]
    # What is fixed within each file, as its country is, tells the files apart.
    if len(pairs) < sum(a is not None for a in own) or all(np.ptp(a) == 0 for a, _ in pairs):
        return None
    follower = np.full(size, -1)
    # A few of the rows are enough to rule out most pairs of columns.
    for rows in (slice(None, None, 97), slice(None)):
        for a, b in pairs:
            follower[b[rows]] = a[rows]
        if not all((follower[b[rows]] == a[rows]).all() for a, b in pairs):
            return None
    return follower if follower.min() >= 0 else None


def _absent(listed: Array, ages: list[AgeSpan], by_cause: bool) -> Array:
    """The cells that are left out, as against those of other populations and other age groups."""
    has_rows = listed.any(axis=-2, keepdims=True) if by_cause else listed
    start = np.array([span.start for span in ages])
    end = np.array([span.end or np.nextafter(span.start, np.inf) for span in ages])
    overlap = (start[:, None] < end) & (start < end[:, None])
    in_another_group = has_rows.astype(np.float32) @ overlap.astype(np.float32) > 0
    is_own_group = has_rows | ~in_another_group
    return np.asarray(~listed & is_own_group & has_rows.any(axis=-1, keepdims=True))


def _filled(quantity: str, parts: list[tuple[Piece, Array]], axes: Mapping[str, Any]) -> Array:
    shape = [len(axis) for axis in axes.values()]

    def place(cell: int) -> str:
        named = zip(axes.items(), np.unravel_index(cell, shape), strict=True)
        return ", ".join(f"{name} {spelt(axis[i])}" for (name, axis), i in named)

    cube = np.full(math.prod(shape), np.nan)
    listed = np.zeros(len(cube), dtype=bool)
    once = [(piece, cells) for piece, cells in parts if not piece.repeats]
    for piece, cells in once:
        listed[cells] = True
        cube[cells] = piece.values
    if np.count_nonzero(listed) < sum(len(cells) for _, cells in once):
        every = np.concatenate([cells for _, cells in once])
        raise DataError(
            f"duplicate rows of {quantity.removesuffix('_by_cause')} at "
            f"{place(int(every[pd.Index(every).duplicated()][0]))}: give each once, "
            "or add the column that tells them apart"
        )
    if len(once) < len(parts):
        known = [(cells[k := ~np.isnan(piece.values)], piece.values[k]) for piece, cells in parts]
        for cells, values in known:
            cube[cells] = values
        for cells, values in known:
            if (differs := np.abs(cube[cells] - values) > 1e-9 * np.abs(values)).any():
                raise DataError(
                    f"{quantity} differs between the causes at {place(cells[differs][0])}: "
                    "it belongs to the whole population, and only deaths or mx can be by cause"
                )
    cube = cube.reshape(shape)
    absent = parts[0][0].notes.get("absent_deaths")
    if absent is not None and quantity.startswith("deaths") and len(once) == len(parts):
        cube[_absent(listed.reshape(shape), axes["age"], "cause" in axes)] = absent
    return cube


def _described(
    dims: list[str], labels: Mapping[str, list[Any]], codes: Mapping[str, Codes]
) -> dict[str, tuple[str, Array]]:
    """The columns that only describe another, as a name does a code, and so are no dimension."""
    described: dict[str, tuple[str, Array]] = {}
    others = [name for name in reversed(dims) if name not in _STANDARD and len(labels[name]) > 1]
    for name in sorted(others, key=lambda name: len(labels[name])):
        for dim in (dim for dim in dims if dim != name and dim not in described):
            if (follower := _follows(codes[name], codes[dim], len(labels[dim]))) is not None:
                described[name] = (dim, _typed(labels[name])[follower])
                break
    return described


def _require_labelled(name: str, labels: list[Any], codes: Codes, pieces: Sequence[Piece]) -> None:
    for piece, own in zip(pieces, codes, strict=True):
        if own is None and name == "group" and piece.quantity.endswith("_by_cause"):
            raise DataError(
                f"the population is by group ({listing(labels, 4)}) but the other columns are "
                'taken for causes: if they are those groups too, give across="group"',
                remedy={"across": "group"},
            )
        if own is None:
            raise DataError(
                f"some numbers are by {name} ({listing(labels, 4)}) but some of "
                f"{piece.quantity} have no {name}: add it to each file and column"
            )


def cube_of(pieces: Sequence[Piece]) -> Cube:
    """All pieces on common labels."""
    names = list(dict.fromkeys(name for piece in pieces for name in piece.labels))
    names.sort(key=lambda name: _STANDARD.index(name) if name in _STANDARD else len(_STANDARD))
    limits.require(len(names), limits.LABEL_COLUMNS, "columns of labels", "leave some out")
    labels, codes = {}, {}
    for name in names:
        labels[name], codes[name] = _axis(name, pieces)
    asked = {"age", "cause"}.union(*(piece.dimensions for piece in pieces))
    dims = [name for name in names if len(labels[name]) > 1 or name in asked]
    coords: dict[str, Any] = {
        name: _typed(labels[name])[0]
        for name in names
        if name not in dims and all(own is not None for own in codes[name])
    }
    described = _described(dims, labels, codes)
    sizes = {name: len(labels[name]) for name in dims if name not in described}
    populations = [name for name in sizes if name not in ("age", "cause")]
    coords |= {name: along for name, along in described.items() if along[0] in populations}
    for name in names:
        if name == "sex" or (name in populations and sizes[name] > 1):
            _require_labelled(name, labels[name], codes[name], pieces)
    limits.require(
        math.prod(sizes.values()),
        limits.in_proportion(sum(len(piece.values) for piece in pieces), limits.CUBE_CELLS),
        f"cells for these rows in {' × '.join(f'{size:,} {name}' for name, size in sizes.items())}",
        "leave out columns that are no dimension, or read fewer populations at a time",
    )

    def cells(i: int, along: list[str]) -> Array:
        positions = np.zeros(len(pieces[i].values), dtype=np.int32)  # the limit keeps them small
        for name in along:
            positions *= sizes[name]
            positions += 0 if (code := codes[name][i]) is None else code
        return positions

    arrays = {}
    for quantity in dict.fromkeys(piece.quantity for piece in pieces):
        own = [*populations, *schema.core_dims(quantity)]
        parts = [(p, cells(i, own)) for i, p in enumerate(pieces) if p.quantity == quantity]
        arrays[quantity] = _filled(quantity, parts, {name: labels[name] for name in own})
    axes = {name: _typed(labels[name]) for name in populations}
    return Cube(
        arrays, axes, labels["age"], labels.get("cause", []), coords, labels.get("year", ())
    )
