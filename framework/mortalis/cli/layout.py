"""Labelled arrays as tables of text."""

import itertools
import math
import shutil
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mortalis.plotting import text

_GAP = "  "
_LONGEST = 60


def _short(cell: object) -> str:
    """A long label loses its middle, since its end is often the code that tells it apart."""
    whole = text.printable(cell)
    return whole if len(whole) <= _LONGEST else f"{whole[: _LONGEST - 18]}...{whole[-15:]}"


def grid(frame: pd.DataFrame) -> list[str]:
    """The lines of a frame of text. Columns that do not fit the terminal go on below."""

    def columns(part: pd.DataFrame, side: str) -> list[list[str]]:
        padded = []
        for name, values in part.items():
            cells = [_short(cell) for cell in [name, *values.tolist()]]
            width = max(map(len, cells))
            padded.append([f"{cell:{side}{width}}" for cell in cells])
        return padded

    named = frame.index.names != [None]
    keys = columns(frame.index.to_frame(index=False), "<") if named else []
    room = max(shutil.get_terminal_size((120, 0)).columns, 80)
    parts: list[list[list[str]]] = []
    for column in columns(frame, ">"):
        if not parts or len(_GAP.join(cells[0] for cells in [*parts[-1], column])) > room:
            parts.append([*keys])
        parts[-1].append(column)
    lines = [line for part in parts for line in ["", *map(_GAP.join, zip(*part, strict=True))]]
    return lines[1:]


def fixed(value: float, decimals: int) -> str:
    """A number with so many decimals, and no sign if it rounds to zero."""
    return "NaN" if pd.isna(value) else f"{value:z.{decimals}f}"


def decimals_for(values: ArrayLike, digits: int) -> int:
    """How many decimals show the largest of the values with so many digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    top = sizes[np.isfinite(sizes)].max(initial=0)
    return min(12, max(0, digits - 1 - math.floor(math.log10(top)))) if top else 2


def aligned(frame: pd.DataFrame, digits: int) -> pd.DataFrame:
    """A frame of numbers as text, all with the same decimals."""
    return frame.map(fixed, decimals=decimals_for(frame, digits))


def populations(values: xr.DataArray, within: Sequence[Hashable]) -> Iterator[dict[Hashable, int]]:
    """The position of each population along the dimensions that are not `within` one."""
    sizes = {dim: size for dim, size in values.sizes.items() if dim not in within}
    return (dict(zip(sizes, at, strict=True)) for at in np.ndindex(*sizes.values()))


def labels(values: xr.DataArray, dim: Hashable) -> pd.Index:
    """The labels of a dimension as text; ages as the groups that they start."""
    if dim == "age":
        return pd.Index(text.age_groups(values), name=dim)
    return pd.Index(map(str, values.get_index(dim).tolist()), name=dim)


def by_population(values: xr.DataArray, rows: Hashable, alone: str) -> pd.DataFrame:
    """A column for each population, which is headed `alone` if there is only one."""
    others = [dim for dim in values.dims if dim != rows]
    names = itertools.product(*(labels(values, dim) for dim in others))
    cells = values.transpose(rows, *others).values.reshape(values.sizes[rows], -1)
    return pd.DataFrame(cells, labels(values, rows), [" ".join(name) or alone for name in names])


def by_row(data: xr.Dataset) -> pd.DataFrame:
    """A row for each population, age and cause, and a column for each variable."""
    data = data.expand_dims([name for name in data.coords if not data[name].ndim])
    if not data.dims:
        return pd.DataFrame({name: [values.item()] for name, values in data.items()})
    order = sorted(data.dims, key=lambda dim: {"age": 1, "cause": 2}.get(str(dim), 0))
    return data.reset_coords(drop=True).to_dataframe(order)


def causes_by_age(cells: xr.DataArray, digits: int) -> list[str]:
    """One population's contributions with both margins, the largest gain first."""
    frame = by_population(cells, "cause", "")
    frame["all ages"] = frame.sum(axis=1, skipna=False)
    frame = frame.sort_values("all ages", ascending=False, kind="stable")
    frame.loc["all causes"] = frame.sum(skipna=False)
    return grid(aligned(frame, digits))
