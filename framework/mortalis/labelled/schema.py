"""What the Dataset behind a table holds, and the way from it to `Columns`."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import unknown
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.columns import AGAINST, COVARIATE, Columns, partial_columns
from mortalis.labelled import assumptions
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


def present(data: xr.Dataset, *names: str) -> xr.Dataset:
    """Those of these variables that the table has."""
    return data[[name for name in dict.fromkeys(names) if name in data]]


def sources(data: xr.Dataset, *more: str) -> xr.Dataset:
    """The variables from which `Columns` derives all others, and any more."""
    covariates = [covariate.name for covariate in assumptions.covariates_of(data)]
    against = [str(name) for name in data.data_vars if str(name).startswith(AGAINST)]
    return present(data, *_SOURCES, *covariates, *against, *more)


def age_edges(data: xr.Dataset) -> Array:
    """The start of each interval and, for a partial table, the age at which it ends."""
    age, end = data.variables["age"].values, assumptions.end_of(data)
    return age if end is None else np.append(age, end)


@attrs.frozen(eq=False)
class Grid:
    """The ages, causes and covariates of a table: all that a block function knows of its labels.

    The ages are those of its `Columns`, so a partial table's include its end.
    """

    age: Array
    causes: tuple[str, ...]
    covariates: tuple[str, ...]
    ends: bool

    @classmethod
    def of(cls, data: xr.Dataset) -> "Grid":
        causes = data.variables["cause"].values.tolist() if "cause" in data.dims else ()
        covariates = tuple(covariate.name for covariate in assumptions.covariates_of(data))
        ends = assumptions.end_of(data) is not None
        return cls(age_edges(data).astype(float), tuple(causes), covariates, ends)

    def column_name(self, variable: str) -> str:
        """What `Columns` calls a variable of the table."""
        return COVARIATE + variable if variable in self.covariates else variable

    def columns(self, block: Mapping[str, Array], prefix: str = "") -> Columns:
        """The tables in a block, whose arrays' names may have a prefix."""
        own = {name.removeprefix(prefix): block[name] for name in block if name.startswith(prefix)}
        given: dict[str, Any] = {
            self.column_name(name): values
            for name, values in own.items()
            if name in _SOURCES or name in self.covariates or name.startswith(AGAINST)
        }
        if self.ends:
            return partial_columns(self.age, given, self.causes)
        table = Columns(self.age, causes=self.causes, **given)
        if "lx" in own:
            radix = own["lx"][:, :1]
            for name in STORED:
                values = own[name] / radix if name in SCALED_BY_RADIX else own[name]
                setattr(table, name, read_only(values))
        return table

    def without_end(
        self, results: Mapping[str, Array], outputs: Mapping[str, Sequence[str]]
    ) -> Mapping[str, Array]:
        """Results that have a value at each age of the `Columns`, on the ages of the table."""
        if not self.ends:
            return results
        by_age = [name for name, dims in outputs.items() if "age" in dims]
        return {**results, **{name: results[name][..., :-1] for name in by_age}}


def map_tables(
    function: Callable[[Columns], Mapping[str, Array]],
    data: xr.Dataset,
    outputs: Mapping[str, Sequence[str]],
    *,
    start: int = 0,
    **options: Any,
) -> xr.Dataset:
    """`apply` for a function of `Columns`, which begin at the age at position `start`.

    The function is never shown a missing population, which is one whose `ax` is NaN. Unless
    `coords` names other ages, its results by age are on those of the `Columns`.
    """
    inputs = sources(data).isel(age=slice(start, None)) if start else sources(data)
    grid = Grid.of(inputs)
    has_own_ages = "age" in (options.get("coords") or {})

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        results = function(grid.columns(block))
        return results if has_own_ages else grid.without_end(results, outputs)

    if "mx_by_cause" in inputs:
        options.setdefault("order", inputs.variables["mx_by_cause"].dims)
    return apply(run, inputs, outputs, skip_nan=["ax"], **options)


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
