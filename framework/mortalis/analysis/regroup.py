"""Tables made from a table by merging ages or causes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis import build, labels, schema
from mortalis.analysis.apply import apply
from mortalis.errors import DataError, listing, unknown
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns


def rates_of(data: xr.Dataset) -> xr.DataArray:
    """The rates at the finest level that the table has."""
    return data["mx_by_cause" if "mx_by_cause" in data else "mx"]


def deaths_of(data: xr.Dataset) -> xr.DataArray:
    """The observed deaths at the finest level that the table has."""
    return data["deaths_by_cause" if "deaths_by_cause" in data else "deaths"]


def group_starts(age: Array, starts: Any) -> list[int]:
    """The positions at which these groups of ages begin."""
    age = labels.age_starts(age)
    if (np.diff(age) <= 0).any():
        raise DataError("the ages are not in order: sort them before grouping")
    positions = labels.age_positions(age, sorted(set(labels.age_starts(list(starts)).tolist())))
    if positions[0] != 0:
        raise DataError(f"the first group must start at the first age, {age[0]:g}")
    return positions


def _summed(data: xr.Dataset, dim: str, groups: Sequence[Sequence[int]], names: Any) -> xr.Dataset:
    """Each variable summed over groups of positions along `dim`, which gets these labels."""

    def add(block: Mapping[str, Array]) -> Mapping[str, Array]:
        axis = 1 if dim == "cause" else -1
        sums = [block["parts"].take(group, axis).sum(axis) for group in groups]
        return {"sums": np.stack(sums, axis)}

    found = {}
    for name, values in data.data_vars.items():
        core = [core for core in ("cause", "age") if core in values.dims]
        parts = values.to_dataset(name="parts")
        found[name] = apply(add, parts, {"sums": core}, coords={dim: names})["sums"]
        found[name].attrs = values.attrs
    return xr.Dataset(found)


def summed_by_age(data: xr.Dataset, positions: Sequence[int]) -> xr.Dataset:
    """Each variable summed within the groups of ages that begin at these positions."""
    if not data.data_vars:
        return data
    groups = np.split(np.arange(data.sizes["age"]), positions[1:])
    return _summed(data, "age", [g.tolist() for g in groups], data["age"].values[list(positions)])


def abridge(data: xr.Dataset, ages: Any) -> xr.Dataset:
    """Wider intervals with the same survivors and years lived."""
    age = data["age"].values
    if ages is None:
        ages = age[(age % 5 == 0) | (age == 1) | (age == age[0])]
    positions = group_starts(age, ages)
    rates = str(rates_of(data).name)

    def merge(table: Columns) -> Mapping[str, Array]:
        given = getattr(table, rates).reshape(len(table.mx), -1, len(age))
        mx, ax = [], []
        for start, end in zip(positions, [*positions[1:], len(age)], strict=True):
            # Each group starts afresh, so that one which nobody reaches still has a rate.
            rest = Columns(age[start:], mx=table.mx[:, start:], ax=table.ax[:, start:])
            lived, dead = rest.Lx[:, None, : end - start], rest.dx[:, : end - start]
            mx.append((given[..., start:end] * lived).sum(axis=-1) / lived.sum(axis=-1))
            years = (dead * (rest.age - age[start] + rest.ax)[:, : end - start]).sum(axis=-1)
            ax.append(divide(years, dead.sum(axis=-1), rest.width[: end - start].sum() / 2))
        shape = (*getattr(table, rates).shape[:-1], -1)
        return {"rates": np.stack(mx, axis=-1).reshape(shape), "ax": np.stack(ax, axis=-1)}

    outputs = {"rates": schema.core_dims(rates), "ax": ("age",)}
    found = schema.map_tables(merge, data, outputs, coords={"age": age[positions]})
    notes = {"ax_rule": "from finer ages", "rates": schema.ABRIDGED_RATES}
    if data.attrs["closure"] == "kannisto" and len(positions) < len(age):
        notes["closure"] = "kannisto, before the ages were merged"
    table = build.revised(data, found["rates"], found["ax"], keep=(), **notes)
    counts = summed_by_age(schema.present(data, *schema.COUNTS), positions)
    return table.assign({name: counts.variables[name] for name in counts.data_vars})


def all_causes(data: xr.Dataset) -> xr.Dataset:
    """The table without its causes."""
    return data.drop_dims("cause", errors="ignore")


def cause_names(data: xr.Dataset, chosen: str | Sequence[str]) -> list[str]:
    """One cause or several, as a list; an error for any that the table lacks."""
    names = [str(name) for name in np.ravel(chosen if isinstance(chosen, str) else list(chosen))]
    for name in names:
        if name not in data.indexes["cause"]:
            raise unknown("cause", name, data.indexes["cause"])
    return names


def group_causes(
    data: xr.Dataset, groups: Mapping[str, str | Sequence[str]], rest: str | None
) -> xr.Dataset:
    """Fewer causes, each the sum of its members."""
    members = {str(group): cause_names(data, names) for group, names in groups.items()}
    named = [name for names in members.values() for name in names]
    if twice := {name for name in named if named.count(name) > 1}:
        raise DataError(f"{listing(sorted(twice))} would be counted twice: put it in one group")
    for name in data["cause"].values.tolist():
        if name not in named:
            if rest is None and name in members:
                raise DataError(f"the group {name!r} has the name of another cause: rename it")
            members.setdefault(name if rest is None else rest, []).append(name)
    by_cause = data[[name for name in data.data_vars if "cause" in data[name].dims]]
    causes = data["cause"].values.tolist()
    positions = [[causes.index(name) for name in names] for names in members.values()]
    grouped = _summed(by_cause, "cause", positions, labels.causes(list(members)))
    return all_causes(data).assign(grouped.data_vars)


def by_cause_column(data: xr.Dataset, name: str) -> xr.DataArray:
    """A column for the eventual victims of each cause."""
    scale = data.attrs["radix"] if name[:2] in schema.SCALED_BY_RADIX else 1
    outputs = {name: schema.core_dims(name)}
    found = schema.map_tables(lambda table: {name: getattr(table, name) * scale}, data, outputs)
    return found[name].assign_attrs(schema.described(name))
