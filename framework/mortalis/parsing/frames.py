"""DataFrames from the files that hold typed columns or arrays: Parquet, Stata, R and netCDF."""

import importlib.util
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortalis.errors import DataError, MortalisError, import_extra, listing
from mortalis.parsing import decoding, grids

NETCDF = "netCDF"

_SIGNATURES = {
    "Parquet": re.compile(rb"PAR1[\x00-\x1f]"),
    "a Stata file": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "an R file": re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n"),
    NETCDF: re.compile(rb"CDF[\x01\x02\x05]|\x89HDF"),
}
_CDF_5 = b"CDF\x05"
_COUNTS = ("deaths", "exposure", "population", "pop")
_DEEPEST_LIST = 3

Frames = dict[str, pd.DataFrame]


def format_of(data: bytes) -> str | None:
    """The name of the format that starts with these bytes; None if it is none of those here."""
    return next((name for name, start in _SIGNATURES.items() if start.match(data)), None)


def _in_double_precision(frame: pd.DataFrame) -> pd.DataFrame:
    """With single-precision numbers as they were typed, so that their rounding still shows."""
    for position, dtype in enumerate(frame.dtypes):
        if dtype == np.float32:
            typed = frame.iloc[:, position].to_numpy().astype(str).astype(float)
            frame.isetitem(position, typed)
    return frame


def _from_parquet(data: bytes, encoding: str | None) -> Frames:
    parquet = import_extra("pyarrow.parquet", "pyarrow")
    about = parquet.read_metadata(io.BytesIO(data))
    grids.require_cells(about.num_rows * about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    decoding.require_size(sum(group.total_byte_size for group in groups))
    # As categories, a label takes its memory once.
    file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=about.schema.names)
    return {"": file.read(use_threads=False).to_pandas(use_threads=False)}


def _from_stata(data: bytes, encoding: str | None) -> Frames:
    try:
        return {"": pd.read_stata(io.BytesIO(data))}
    except ValueError:  # two codes may have one label, and then only the codes tell them apart
        return {"": pd.read_stata(io.BytesIO(data), convert_categoricals=False)}


def _r_frames(value: object, name: str, depth: int = 0) -> Iterator[tuple[str, pd.DataFrame]]:
    """The data frames and the arrays with names in an R object, which may be a list of them."""
    if isinstance(value, pd.DataFrame):
        yield name, value
    elif isinstance(value, xr.DataArray) and value.dtype.kind in "iuf":
        has_named_dims = not any(str(dim).startswith("dim_") for dim in value.dims)
        if has_named_dims:
            yield name, from_dataset(value.to_dataset(name=name or "value"))
        elif value.ndim == 2:
            yield name, pd.DataFrame(value.to_pandas()).rename_axis(index=None, columns=None)
    elif isinstance(value, Mapping) and depth < _DEEPEST_LIST:
        for key, item in value.items():
            yield from _r_frames(item, f"{name} {key}".strip(), depth + 1)


def _within_limits(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """R saves 1:n as three numbers, of which the first is the length."""

    def checked(state: Any) -> Any:
        grids.require_cells(int(state.value[0]))
        return expand(state)

    return checked


def _from_r(data: bytes, encoding: str | None) -> Frames:
    rdata = import_extra("rdata", "rdata")
    expanders = {
        name: _within_limits(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    parsed = rdata.parser.parse_data(data, altrep_constructor_dict=expanders, extension=extension)
    objects = rdata.conversion.convert(parsed, default_encoding=encoding or "utf-8")
    if not (frames := dict(_r_frames(objects, ""))):
        raise DataError("it holds no data frame, nor a matrix with names: save one from R")
    return frames


def _opened(data: bytes) -> xr.Dataset:
    # Ages with the unit "years" are no dates or durations.
    if data.startswith(b"CDF") and not data.startswith(_CDF_5):
        return xr.open_dataset(io.BytesIO(data), engine="scipy", decode_timedelta=False)
    if not data.startswith(_CDF_5) and all(map(importlib.util.find_spec, ("h5netcdf", "h5py"))):
        return xr.open_dataset(io.BytesIO(data), engine="h5netcdf", decode_timedelta=False)
    file = import_extra("netCDF4", "netCDF4").Dataset("data", memory=data)
    store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
    return xr.open_dataset(store, decode_timedelta=False)


def dataset_in(data: bytes) -> xr.Dataset:
    """The Dataset in a netCDF file. The values of a netCDF-4 file are read when they are used."""
    try:
        dataset = _opened(data)
    except (MortalisError, MemoryError):
        raise
    except Exception as error:
        raise DataError("it is truncated or damaged: copy it again, or save it again") from error
    grids.require_cells(max((one.size for one in dataset.variables.values()), default=0))
    return dataset


def from_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell of the largest variable, with the variables that fit its dimensions."""
    variables = {name: one for name, one in dataset.data_vars.items() if one.ndim}
    if not variables:
        raise DataError("it has no variables by age")
    dims = max(variables.values(), key=lambda one: (one.ndim, one.size)).dims
    fitting = [name for name, one in variables.items() if {*one.dims} <= {*dims}]
    for name, variable in variables.items():
        lacking = [dim for dim in dims if dim not in variable.dims and dataset.sizes[dim] > 1]
        people = [dim for dim in lacking if str(dim).lower() in ("age", "sex", "year", "time")]
        if str(name).lower() in _COUNTS and (people or name not in fitting):
            raise DataError(
                f"{name} is by {listing(variable.dims)} but other numbers by {listing(dims)}: "
                "give them the same dimensions, or give each as a Dataset of its own"
            )
    if unlabelled := [dim for dim in dims if str(dim).lower() == "age" and dim not in dataset]:
        raise DataError(f"the dimension {unlabelled[0]!r} has no labels: assign the ages to it")
    columns = dataset[fitting]
    grids.require_cells(math.prod(dataset.sizes[dim] for dim in dims) * len(columns.variables))
    frame = columns.to_dataframe(list(dims))
    # The levels of a stacked dimension are in the index and among the columns.
    return frame.drop(columns=[name for name in frame.index.names if name in frame.columns])


def _from_netcdf(data: bytes, encoding: str | None) -> Frames:
    return {"": from_dataset(dataset_in(data))}


_READERS = {
    "Parquet": _from_parquet,
    "a Stata file": _from_stata,
    "an R file": _from_r,
    NETCDF: _from_netcdf,
}


def frames_in(data: bytes, encoding: str | None) -> Frames:
    """The DataFrames in a file that `format_of` knows. Only R's have names."""
    kind = str(format_of(data))
    try:
        with warnings.catch_warnings(action="ignore"):  # of R's classes and Stata's encodings
            frames = _READERS[kind](data, encoding)
    except (MortalisError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"cannot be opened as {kind} ({str(error)[:100]}): download or save it again"
        ) from error
    return {name: _in_double_precision(frame) for name, frame in frames.items()}
