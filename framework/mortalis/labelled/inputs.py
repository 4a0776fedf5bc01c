"""Turn what users pass into labelled arrays, and line such arrays up without dropping a label."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mortalis.errors import DataError, listing, warn
from mortalis.labelled import labels

Values = xr.DataArray | pd.Series | ArrayLike
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def _from_series(series: "pd.Series[Any]", name: str) -> xr.DataArray:
    index = series.index
    if not isinstance(index, pd.MultiIndex):
        if str(index.name).lower() in ("year", "sex", "cause"):
            raise DataError(f"{name} is indexed by {index.name}: index it by age")
        # As many rows as an abridged table has, and numbered as pandas numbers rows by default.
        if index.name is None and 10 < len(index) < 30 and index.equals(pd.RangeIndex(len(index))):
            warn(
                f"the index of {name} may be row numbers, but is read as ages 0 to "
                f"{len(index) - 1}: give ages=, or name the index 'age'"
            )
        return xr.DataArray(series.to_numpy(na_value=np.nan), {"age": index.to_numpy()}, ["age"])
    if None in index.names:
        raise DataError(f"name every level of the index of {name}, one of them 'age'")
    if not index.is_unique:
        twice = zip(index.names, index[index.duplicated()][0], strict=True)
        place = ", ".join(f"{level} {label}" for level, label in twice)
        raise DataError(f"duplicate rows of {name} at {place}: give each once")
    codes, coords = [], {}
    for level in range(index.nlevels):
        code, distinct = pd.factorize(index.get_level_values(level), use_na_sentinel=False)
        codes.append(code)
        coords[str(index.names[level]).lower()] = np.asarray(distinct)
    cube = np.full([len(distinct) for distinct in coords.values()], np.nan)
    cube[tuple(codes)] = series.to_numpy(dtype=float, na_value=np.nan)
    return xr.DataArray(cube, coords, list(coords))


def _is_indexed_by_age(index: "pd.Index[Any]", ages: Any) -> bool:
    """Whether the index holds ages, rather than the row numbers that `ages` is to replace."""
    if index.nlevels > 1 or str(index.name).lower() == "age":
        return True
    return not isinstance(index, pd.RangeIndex) and set(index) == set(ages)


def _from_anything(values: Values, name: str, ages: Any) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    if isinstance(values, pd.DataFrame):
        raise DataError(f"{name} is a DataFrame: pass one column indexed by age, or use mt.read")
    if isinstance(values, pd.Series) and (ages is None or _is_indexed_by_age(values.index, ages)):
        return _from_series(values, name)
    plain: Any = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    if plain.ndim != 1:
        raise DataError(
            f"{name} has {plain.ndim} dimensions: give one value for each age, "
            "or a DataArray that names its dimensions"
        )
    return xr.DataArray(plain, dims=["age"])


def year_labels(values: Values) -> Any:
    """The years of an array or a Series as they are spelt; none if it has no years."""
    if isinstance(values, xr.DataArray) and "year" in values.coords:
        return values.coords.variables["year"].values
    if isinstance(values, pd.Series):
        for name in values.index.names:
            if str(name).lower() == "year":
                return values.index.unique(name)
    return ()


def numeric(array: xr.DataArray) -> xr.DataArray:
    """The array in double precision."""
    return array if array.dtype == np.float64 else array.astype(np.float64)


def by_age(values: Values, name: str, ages: Any = None, *, is_whole: bool = False) -> xr.DataArray:
    """Numbers with an `age` dimension and standard labels; `is_whole` if no age may be lacking."""
    try:
        array = numeric(_from_anything(values, name, ages))
    except (TypeError, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(f"{name} must be numbers ({error})") from error
    if "age" not in array.dims:
        raise DataError(f"{name} has no 'age' dimension, only: {listing(array.dims) or 'none'}")
    if ages is not None:
        ages = np.asarray(ages)
        if ages.shape != (array.sizes["age"],):
            raise DataError(f"{name} has {array.sizes['age']} values for {ages.size} ages")
        if "age" not in array.coords:
            array = array.assign_coords(age=ages)
        elif set(labels.age_starts(ages)) != set(labels.age_starts(array["age"].values)):
            raise DataError(f"ages= differs from the ages that label {name}: give only one")
    elif "age" not in array.coords:
        raise DataError(f"the ages of {name} are not known: give ages=, the start of each interval")
    if 0 in array.shape:
        raise DataError(f"{name} is empty")
    normalised = labels.normalised(array)
    if is_whole:
        labels.doubt_last_age(array.coords.variables["age"].values)
    return normalised


def lined_up(other: Labelled, model: xr.DataArray | xr.Dataset, what: str) -> Labelled:
    """`other` with its labels in the order of `model`'s; an error unless they are the same."""
    ours, theirs = model.indexes, other.indexes
    for dim in other.dims:
        if dim in ours and dim in theirs and not ours[dim].equals(theirs[dim]):
            if len(odd := ours[dim].symmetric_difference(theirs[dim], sort=False)):
                raise DataError(
                    f"{what} have different {dim} labels ({listing(odd)} not in both): "
                    + _REMEDIES.get(str(dim), "select the same ones in both")
                )
            other = other.isel({dim: theirs[dim].get_indexer(ours[dim])})
        elif dim in model.dims and other.sizes[dim] != model.sizes[dim]:
            raise DataError(
                f"{what} have {model.sizes[dim]} and {other.sizes[dim]} values along {dim}: "
                "select the same ones in both"
            )
    return other


_REMEDIES = {
    "age": "bring them to the same ages, for tables with abridge",
    "cause": "bring them to the same causes, for tables with group_causes",
}


def merged(parts: Mapping[str, Labelled], what: str) -> xr.Dataset:
    """Arrays, or the variables of Datasets as `part.name`, in one Dataset that broadcasts them.

    A coordinate on which the parts disagree describes none of the result, and is dropped.
    """
    result = xr.Dataset()
    disputed = set()
    for key, part in parts.items():
        part = lined_up(part, result, what)
        for name, theirs in part.coords.variables.items():
            ours: Any = result.coords.variables.get(name)
            if name in part.dims:
                if ours is not None and name not in result.dims:
                    result = result.drop_vars([name])
                disputed.discard(name)
            elif name in result.dims:
                part = part.drop_vars([name])
            elif name in disputed or (ours is not None and not ours.equals(theirs)):
                disputed.add(name)
                part, result = part.drop_vars([name]), result.drop_vars([name], errors="ignore")
        if isinstance(part, xr.DataArray):
            named = {key: part.variable}
        else:
            named = {f"{key}.{name}": part.variables[name] for name in part.data_vars}
        new = [name for name in part.coords if name in result.coords]
        result = result.assign_coords(part.drop_vars(new).coords).assign(named)
    return result
