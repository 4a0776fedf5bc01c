"""Put the rows of all files into one dense cube for each quantity."""

import math
import re
from collections.abc import Mapping, Sequence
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
from mortalis.parsing.spellings import AgeSpan
from mortalis.reading.pieces import Piece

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

    @property
    def age(self) -> Array:
        return np.array([span.start for span in self.ages])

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
    texts = [str(label) for label in labels]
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
        labels.sort(key=lambda span: (span.start, span.end or span.start))
    elif name == "year":
        labels.sort()
    position = {key(label): i for i, label in enumerate(labels)}
    return labels, [
        np.array([position[key(label)] for label in column.distinct])[column.codes]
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
    found = np.full(size, -1)
    for a, b in pairs:
        found[b] = a
    return found if found.min() >= 0 and all((found[b] == a).all() for a, b in pairs) else None


def _filled(quantity: str, parts: list[tuple[Piece, Array]], axes: Mapping[str, Any]) -> Array:
    shape = [len(axis) for axis in axes.values()]

    def place(cell: int) -> str:
        named = zip(axes.items(), np.unravel_index(cell, shape), strict=True)
        return ", ".join(f"{name} {spelt(axis[i])}" for (name, axis), i in named)

    cube = np.full(math.prod(shape), np.nan)
    once = pd.Index(np.concatenate([[], *(cells for p, cells in parts if not p.repeats)]))
    if not once.is_unique:
        raise DataError(
            f"duplicate rows of {quantity.removesuffix('_by_cause')} at "
            f"{place(int(once[once.duplicated()][0]))}: give each once, "
            "or add the column that tells them apart"
        )
    known = [(cells[k := ~np.isnan(piece.values)], piece.values[k]) for piece, cells in parts]
    for cells, values in known:
        cube[cells] = values
    for cells, values in known:
        if (differs := ~np.isclose(cube[cells], values, rtol=1e-9, atol=0)).any():
            raise DataError(
                f"{quantity} differs between the causes at {place(cells[differs][0])}: "
                "it belongs to the whole population, and only deaths or mx can be by cause"
            )
    absent = parts[0][0].notes.get("absent_deaths")
    if absent is not None and quantity.startswith("deaths"):
        unlisted = np.ones(len(cube), dtype=bool)
        for _, cells in parts:
            unlisted[cells] = False
        cube[unlisted] = absent
    return cube.reshape(shape)


def _described(
    dims: list[str], labels: Mapping[str, list[Any]], codes: Mapping[str, Codes]
) -> dict[str, tuple[str, Array]]:
    """The columns that only describe another, as a name does a code, and so are no dimension."""
    described: dict[str, tuple[str, Array]] = {}
    others = [name for name in reversed(dims) if name not in _STANDARD and len(labels[name]) > 1]
    for name in sorted(others, key=lambda name: len(labels[name])):
        for dim in (dim for dim in dims if dim != name and dim not in described):
            if (found := _follows(codes[name], codes[dim], len(labels[dim]))) is not None:
                described[name] = (dim, _typed(labels[name])[found])
                break
    return described


def _require_labelled(name: str, labels: list[Any], codes: Codes, pieces: Sequence[Piece]) -> None:
    for piece, own in zip(pieces, codes, strict=True):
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
        found = np.zeros(len(pieces[i].values), dtype=np.int64)
        for name in along:
            found = found * sizes[name] + (0 if (code := codes[name][i]) is None else code)
        return found

    arrays = {}
    for quantity in dict.fromkeys(piece.quantity for piece in pieces):
        own = [*populations, *schema.core_dims(quantity)]
        parts = [(p, cells(i, own)) for i, p in enumerate(pieces) if p.quantity == quantity]
        arrays[quantity] = _filled(quantity, parts, {name: labels[name] for name in own})
    axes = {name: _typed(labels[name]) for name in populations}
    return Cube(arrays, axes, labels["age"], labels.get("cause", []), coords)
