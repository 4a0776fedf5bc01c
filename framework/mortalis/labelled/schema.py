"""What the Dataset behind a table holds, and the way from it to `Columns`."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.columns import Columns
from mortalis.labelled.apply import apply

DESCRIPTIONS = {
    "mx": ("death rate", "1/year"),
    "qx": ("probability of dying", "1"),
    "ax": ("years lived in the interval by those who die in it", "years"),
    "lx": ("survivors", "persons"),
    "dx": ("life-table deaths", "persons"),
    "Lx": ("years lived in the interval", "person-years"),
    "Tx": ("years lived from this age on", "person-years"),
    "ex": ("life expectancy", "years"),
    "deaths": ("observed deaths", "persons"),
    "exposure": ("exposure", "person-years"),
}
COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
SCALED_BY_RADIX = ("lx", "dx", "Lx", "Tx")
DERIVED = tuple(f"{name}_by_cause" for name in ("dx", "lx", "Lx", "Tx", "ex"))
COUNTS = ("deaths", "deaths_by_cause", "exposure")
STORED = ("qx", "ax", "lx", "Lx", "ex")  # quicker to read than to derive, from the first age
_SOURCES = ("mx", "ax", "mx_by_cause", "deaths", "exposure")


def described(name: str) -> dict[str, str]:
    """`long_name` and `units` of a column."""
    stem = name.removesuffix("_by_cause")
    long_name, units = DESCRIPTIONS[stem]
    if stem != name:
        long_name += " by cause"
    return {"long_name": long_name, "units": units}


def core_dims(name: str) -> tuple[str, ...]:
    """The dimensions that a column has besides the populations."""
    return ("cause", "age") if name.endswith("_by_cause") else ("age",)


def population_dims(data: xr.Dataset) -> list[Hashable]:
    """The dimensions that count populations."""
    return [dim for dim in data.variables["mx"].dims if dim != "age"]


def require_population_dim(data: xr.Dataset, dim: Hashable) -> None:
    """An error unless `dim` counts populations."""
    if dim not in population_dims(data):
        raise unknown("dimension of populations", dim, population_dims(data))


def require_counts(data: xr.Dataset, purpose: str) -> None:
    """An error unless the table holds observed deaths."""
    if "deaths" not in data:
        raise DataError(f"{purpose} needs observed deaths: build the table with from_counts")


def present(data: xr.Dataset, *names: str) -> xr.Dataset:
    """Those of these variables that the table has."""
    return data[[name for name in dict.fromkeys(names) if name in data]]


def sources(data: xr.Dataset, *more: str) -> xr.Dataset:
    """The variables from which `Columns` derives all others, and any more."""
    return present(data, *_SOURCES, *more)


@attrs.frozen(eq=False)
class Grid:
    """The ages and causes of a table: all that a block function knows of its labels."""

    age: Array
    causes: tuple[str, ...]

    @classmethod
    def of(cls, data: xr.Dataset) -> "Grid":
        causes = data.variables["cause"].values.tolist() if "cause" in data.dims else ()
        return cls(data.variables["age"].values.astype(float), tuple(causes))

    def columns(self, block: Mapping[str, Array], prefix: str = "") -> Columns:
        """The tables in a block."""
        given = {name: block[prefix + name] for name in _SOURCES if prefix + name in block}
        table = Columns(self.age, causes=self.causes, **given)
        if prefix + "lx" in block:
            radix = block[prefix + "lx"][:, :1]
            for name in STORED:
                values = block[prefix + name]
                setattr(
                    table, name, read_only(values / radix if name in SCALED_BY_RADIX else values)
                )
        return table


def map_tables(
    function: Callable[[Columns], Mapping[str, Array]],
    data: xr.Dataset,
    outputs: Mapping[str, Sequence[str]],
    *,
    start: int = 0,
    **options: Any,
) -> xr.Dataset:
    """`apply` for a function of `Columns`, which begin at the age at position `start`.

    The function is never shown a missing population, which is one whose `ax` is NaN.
    """
    inputs = sources(data).isel(age=slice(start, None)) if start else sources(data)
    grid = Grid.of(inputs)
    if "mx_by_cause" in inputs:
        options.setdefault("order", inputs.variables["mx_by_cause"].dims)
    return apply(
        lambda block: function(grid.columns(block)), inputs, outputs, skip_nan=["ax"], **options
    )


def rates_of(data: xr.Dataset) -> xr.DataArray:
    """The rates at the finest level that the table has."""
    return data["mx_by_cause" if "mx_by_cause" in data else "mx"]


def deaths_of(data: xr.Dataset) -> xr.DataArray:
    """The observed deaths at the finest level that the table has."""
    return data["deaths_by_cause" if "deaths_by_cause" in data else "deaths"]


def with_long_names(data: xr.Dataset, long_names: Mapping[str, str]) -> xr.Dataset:
    """The Dataset, whose variables now have these long names."""
    for name, long_name in long_names.items():
        data.variables[name].attrs = {"long_name": long_name}
    return data
