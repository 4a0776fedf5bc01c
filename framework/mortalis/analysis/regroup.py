"""Tables made from a table by selecting, or by merging ages, populations or causes."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis import build, labels, schema
from mortalis.analysis.apply import apply
from mortalis.analysis.inputs import lined_up, numeric
from mortalis.errors import DataError, listing, unknown
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.columns import Columns


def rates_of(data: xr.Dataset) -> xr.DataArray:
    """The rates at the finest level that the table has."""
    return data["mx_by_cause" if "mx_by_cause" in data else "mx"]


def _still_a_table(data: xr.Dataset, part: xr.Dataset) -> xr.Dataset:
    if "cause" in data.dims and sorted(np.atleast_1d(part["cause"])) != sorted(
        data["cause"].values
    ):
        raise DataError(
            "some of the causes do not make a life table: select from table.mx_by_cause, "
            "or use group_causes, remove_cause or single_decrement"
        )
    for dim in part.dims:
        if dim in part.indexes and not part.indexes[dim].is_unique:
            raise DataError(f"this selects the same {dim} twice: give each once")
    if 0 in part.sizes.values():
        raise DataError("nothing matches this selection")
    ages = part.sizes.get("age")
    if ages is None or not np.array_equal(part["age"].values, data["age"].values[-ages:]):
        raise DataError(
            "a life table needs every age from its first on: use age=slice(first, None), "
            "abridge, or select from a column such as table.ex"
        )
    if ages == data.sizes["age"]:
        return part
    return build.revised(part, rates_of(part), part["ax"], keep=schema.COUNTS)


def _selected(
    data: xr.Dataset, indexers: Mapping[Any, Any], select: Callable[[], xr.Dataset]
) -> xr.Dataset:
    for dim in indexers:
        if dim not in data.dims and dim not in data.indexes:
            raise unknown("dimension", dim, data.dims)
    return _still_a_table(data, select())


def by_label(data: xr.Dataset, indexers: Mapping[Any, Any]) -> xr.Dataset:
    """`Dataset.sel`, if what is left is still a table."""
    indexers = {dim: labels.wanted(dim, chosen) for dim, chosen in indexers.items()}
    # A file of one sex or year gives a table with that label but no such dimension.
    for name in [name for name in indexers if name in data.coords and not data[name].ndim]:
        if not np.array_equal(chosen := indexers.pop(name), data[name].values):
            raise unknown(name, chosen, [data[name].item()])
    try:
        return _selected(data, indexers, lambda: data.sel(indexers))
    except KeyError as error:
        for dim, chosen in indexers.items():
            for label in [] if isinstance(chosen, slice) else np.ravel(chosen).tolist():
                if label not in data.indexes[dim]:
                    raise unknown(dim, label, data.indexes[dim]) from None
        raise DataError(f"nothing matches this selection: {error}") from error


def by_position(data: xr.Dataset, indexers: Mapping[Any, Any]) -> xr.Dataset:
    """`Dataset.isel`, if what is left is still a table."""
    return _selected(data, indexers, lambda: data.isel(indexers))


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
    table = build.revised(data, found["rates"], found["ax"], ax_rule="from finer ages")
    counts = summed_by_age(data[[name for name in schema.COUNTS if name in data]], positions)
    return table.assign({name: counts.variables[name] for name in counts.data_vars})


def group_weights(data: xr.Dataset, over: Hashable, weights: Any) -> xr.DataArray:
    """Weights of the populations along `over`, from a DataArray, a mapping or a sequence."""
    if hasattr(weights, "keys"):
        weights = xr.DataArray([weights[key] for key in weights.keys()], {over: [*weights.keys()]})  # noqa: SIM118
    elif not isinstance(weights, xr.DataArray):
        if np.ndim(weights) != 1:
            raise DataError(f"weights must have one value for each {over}")
        weights = xr.DataArray(np.asarray(weights), dims=[over])
    array = lined_up(labels.normalised(numeric(weights)), data, "the table and the weights")
    if over not in array.dims or not set(array.dims) <= set(data["mx"].dims):
        raise DataError(f"weights need the dimension {over}, and none that the table lacks")
    if not (np.isfinite(array) & (array >= 0)).all() or not (array.sum([over]) > 0).all():
        raise DataError("weights must be finite, none negative and not all zero")
    return array.reset_coords(drop=True)


def require_separate_groups(data: xr.Dataset, over: Hashable) -> None:
    """An error unless the populations along `over` can be added up."""
    schema.require_population_dim(data, over)
    if over == "sex" and "total" in data["sex"].values and data.sizes["sex"] > 1:
        raise DataError('the total would be counted twice: first sel(sex=["female", "male"])')


def pool(data: xr.Dataset, over: Hashable, weights: Any) -> xr.Dataset:
    """The populations along `over` as one."""
    require_separate_groups(data, over)
    if weights is None and "exposure" not in data:
        raise DataError(f"pooling needs the size of each {over}: give weights=, or use from_counts")

    def total(values: xr.DataArray) -> xr.DataArray:
        pooled = values.sum([over], skipna=False)
        if over != "sex":
            return pooled
        return pooled.assign_coords(sex="total" if data.sizes["sex"] > 1 else data["sex"].item())

    exposure = data["exposure"] if weights is None else group_weights(data, over, weights)
    is_cohort = "age" not in exposure.dims
    if is_cohort:
        exposure = data["Lx"] * exposure
    # Where nobody is left, any positive weights will do.
    share = exposure.where(exposure.sum([over], skipna=False) != 0, 1.0)
    dead = data["mx"] * share
    dead = dead.where(dead.sum([over], skipna=False) != 0, 1.0)
    mean_ax = total(data["ax"] * dead) / total(dead)
    settings = build.Settings.of(data)
    ax = settings.ax if isinstance(settings.ax, str) and not is_cohort else mean_ax
    if weights is None and "deaths" in data:
        deaths = total(data["deaths_by_cause" if "cause" in data.dims else "deaths"])
        return build.from_counts(
            deaths,
            total(exposure),
            data.attrs["closure"],
            attrs.evolve(settings, ax=ax),
            has_causes="cause" in data.dims,
        )
    notes = {} if isinstance(ax, str) else {"ax_rule": "mean of the pooled tables"}
    table = build.revised(data, total(rates_of(data) * share) / total(share), ax, keep=(), **notes)
    return table.assign(exposure=total(exposure).variable) if weights is None else table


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
