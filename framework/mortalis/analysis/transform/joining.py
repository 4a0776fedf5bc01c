"""Join tables along a dimension, into one whose record is true of them all."""

from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import covariates
from mortalis.analysis.transform import causes
from mortalis.errors import DataError, listing
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.assumptions import Assumptions, Covariate
from mortalis.labelled.inputs import lined_up

_TIMES = ("year", "cohort")


def concat(parts: Sequence[xr.Dataset], dim: Hashable, names: Sequence[Any] | None) -> xr.Dataset:
    """The tables one after another along `dim`, which gets these `names` if it is new."""
    if not parts:
        raise DataError("there are no tables to join: give a list such as [past, future]")
    if dim in ("age", "cause") or any(dim in part.data_vars for part in parts):
        raise DataError(f"tables are joined along a dimension of populations, not along {dim!r}")
    _require_same_ages(parts)
    listed, shared = _joint_covariates(parts, dim)
    kept, notes = _common_variables(parts, listed)
    record = replace(_joint_record(kept), covariates=listed)

    pieces = [_on_radix(part.drop_vars(shared), record.radix) for part in kept]
    pieces = _on_one_grid(_along(pieces, dim, names), dim)
    table = xr.concat(
        pieces, dim, data_vars="all", coords="different", compat="equals", join="exact"
    )
    table = _with_distinct_labels(table, dim)
    for name, variable in shared.items():
        table[name] = lined_up(variable, table, "the tables").variable
    for column in map(table.variables.__getitem__, table.data_vars):
        if isinstance(column.data, np.ndarray):
            column.data = column.data.view()
            column.data.flags.writeable = False
    table.attrs = _joint_notes(parts, record) | notes
    table.encoding = {}
    return assumptions.attach(table, record)


def _require_same_ages(parts: Sequence[xr.Dataset]) -> None:
    def in_words(part: xr.Dataset) -> str:
        end = assumptions.end_of(part)
        ages = listing((f"{age:g}" for age in part["age"].values), 5)
        return f"{ages}+" if end is None else f"{ages}, ending at {end:g}"

    for part in parts[1:]:
        same_end = assumptions.end_of(part) == assumptions.end_of(parts[0])
        if not (same_end and np.array_equal(part["age"].values, parts[0]["age"].values)):
            raise DataError(
                f"the tables have different ages ({in_words(parts[0])}; {in_words(part)}): bring "
                "them to the same ones with sel(age=slice(first, None)), abridge or extend"
            )


def _joint_covariates(
    parts: Sequence[xr.Dataset], dim: Hashable
) -> tuple[tuple[Covariate, ...], dict[str, xr.DataArray]]:
    """The covariates that all tables have, and those of their variables that are the same in all.

    These stay one set of values, from one sample.
    """
    listed = []
    shared: dict[str, xr.DataArray] = {}
    by_name = [{one.name: one for one in assumptions.covariates_of(part)} for part in parts]
    for name, first in by_name[0].items():
        if not all(name in own for own in by_name):
            continue
        versions = [own[name] for own in by_name]
        if len({version.samples for version in versions}) > 1:
            raise DataError(
                f"{name} has samples in different age groups, or only in some tables: "
                "join the tables without it, and add it afterwards"
            )
        variables = [one for one in (name, first.error_name) if one in parts[0]]
        varies_by = [one for version in versions for one in version.varies_by]
        if all(_is_shared(parts, variable, dim) for variable in variables):
            shared |= {variable: parts[0][variable] for variable in variables}
            varies_by = [one for one in varies_by if one != dim]
        elif first.samples:
            varies_by.append(str(dim))
        groups = tuple(sorted({age for version in versions for age in version.groups}))
        listed.append(first._replace(groups=groups, varies_by=tuple(dict.fromkeys(varies_by))))
    return tuple(listed), shared


def _is_shared(parts: Sequence[xr.Dataset], name: str, dim: Hashable) -> bool:
    first, *others = (part[name].reset_coords(drop=True) for part in parts)
    return dim not in first.dims and all(first.equals(other) for other in others)


def _common_variables(
    parts: Sequence[xr.Dataset], listed: tuple[Covariate, ...]
) -> tuple[list[xr.Dataset], dict[str, str]]:
    """The tables with only what all of them have, and notes of what is lost."""
    everywhere = set.intersection(*(set(map(str, part.data_vars)) for part in parts))
    lost = {str(name) for part in parts for name in part.data_vars} - everywhere
    if "mx_by_cause" in lost:
        parts = [causes.all_causes(part) for part in parts]
    names = {one.name for one in listed}
    kept = [part.drop_vars(lost, errors="ignore") for part in parts]
    words = {"mx_by_cause": "causes", "deaths": "deaths", "exposure": "exposure"}
    words |= {one.name: one.name for part in parts for one in assumptions.covariates_of(part)}
    dropped = [word for name, word in words.items() if name in lost and name not in names]
    return kept, {"dropped": f"{listing(dropped)}, which not all tables had"} if dropped else {}


def _joint_record(parts: Sequence[xr.Dataset]) -> Assumptions:
    """What all records agree on and, where they differ, what claims least."""
    first, *others = records = [assumptions.of(part) for part in parts]
    agreed = {
        field.name: getattr(first, field.name)
        for field in fields(first)
        if all(getattr(other, field.name) == getattr(first, field.name) for other in others)
    }
    closing = {"closure", "law", "law_ages", "spread_from"}
    if any(record.law_ages for record in records):
        closing.add("law_from")
    if "deaths" not in parts[0] or not closing <= agreed.keys():
        agreed |= {"closure": None, "follows_counts": False}
    law_ages = [record.law_from for record in records if record.law_from is not None]
    lengths = {period for record in records for period in record.periods}
    # A year that the tables give different lengths has none that is true of all.
    starts = [start for start, _ in lengths]
    return replace(
        Assumptions(**agreed),
        radix=first.radix,
        law_from=min(law_ages, default=None),
        law_fills_gaps=any(record.law_fills_gaps for record in records),
        open_rate_guessed=any(record.open_rate_guessed for record in records),
        abridged=any(record.abridged for record in records),
        periods=tuple(sorted(period for period in lengths if starts.count(period[0]) == 1)),
    )


def _joint_notes(parts: Sequence[xr.Dataset], record: Assumptions) -> dict[Hashable, Any]:
    notes: dict[Hashable, Any] = {}
    for key in dict.fromkeys(key for part in parts for key in part.attrs):
        by_text = {str(part.attrs[key]): part.attrs[key] for part in parts if key in part.attrs}
        notes[key] = next(iter(by_text.values())) if len(by_text) == 1 else " | ".join(by_text)
    notes.pop("covariates", None)
    if record.covariates:
        notes["covariates"] = listing(one.name for one in record.covariates)
    return notes | {"radix": record.radix}


def _on_radix(part: xr.Dataset, radix: float) -> xr.Dataset:
    factor = radix / assumptions.of(part).radix
    if factor == 1:
        return part
    columns = {name: part.variables[name] for name in schema.SCALED_BY_RADIX}
    return part.assign({name: one.copy(data=one.data * factor) for name, one in columns.items()})


def _along(parts: list[xr.Dataset], dim: Hashable, names: Sequence[Any] | None) -> list[xr.Dataset]:
    """The tables, each with the dimension."""
    has_it = [dim in part.coords or dim in part.dims for part in parts]
    if names is not None and any(has_it):
        raise DataError(f"the tables already have a {dim}: give them as a list, without names")
    if any(has_it) and not all(has_it):
        raise DataError(f"only some of the tables have a {dim}: label the others too")
    if not any(has_it):
        if names is None:
            raise DataError(
                f"the tables have no {dim!r} to be joined along. For a new dimension, name each "
                'table, as in mt.concat({"low": first, "high": second}, "scenario")'
            )
        spelt = xr.DataArray(np.zeros(len(names)), {dim: list(names)}, [dim])
        names = labels.normalised(spelt).indexes[dim].tolist()
        parts = [part.assign_coords({dim: name}) for part, name in zip(parts, names, strict=True)]
    if any(dim in part.coords and part[dim].dims not in ((), (dim,)) for part in parts):
        raise DataError(f"{dim} describes another dimension: join the tables along that one")
    return [part if dim in part.dims else part.expand_dims(dim, axis=-1) for part in parts]


def _on_one_grid(parts: list[xr.Dataset], dim: Hashable) -> list[xr.Dataset]:
    """The tables with the same other labels. One that lacks a dimension is repeated along it."""
    grid = xr.Dataset()
    for part in parts:
        template = part[[name for name in ("mx", "mx_by_cause") if name in part]]
        template = lined_up(template.isel({dim: 0}, drop=True), grid, "the tables")
        new = [name for name in template.dims if name not in grid.dims]
        grid = grid.assign(
            {f"along {name}": template[name].reset_coords(drop=True) for name in new}
        )
    _require_same_people(parts, grid, dim)
    if any(part["mx"].chunks for part in parts):
        parts = [part.chunk() for part in parts]  # before repeating, or dask would hash each copy
    # A note on the labels that only some tables have says nothing of the others.
    everywhere = set.intersection(*(set(part.coords) for part in parts)) | set(grid.coords)
    widest = max(parts, key=lambda part: part["mx"].ndim)
    order = [*schema.rates_of(widest).dims, ...]
    pieces = []
    for part in parts:
        own = covariates.variables_of(part)
        part = lined_up(part.drop_vars(set(part.coords) - everywhere), grid, "the tables")
        lacking = {name: size for name, size in grid.sizes.items() if name not in part.dims}
        columns = {
            name: one.variable.set_dims({**one.sizes, **lacking})  # type: ignore[no-untyped-call]
            for name, one in part.data_vars.items()
            if name not in own
        }
        labelled = grid.drop_dims([name for name in grid.dims if name not in lacking]).coords
        pieces.append(part.assign(columns).assign_coords(labelled).transpose(*order))
    return pieces


def _require_same_people(parts: list[xr.Dataset], grid: xr.Dataset, dim: Hashable) -> None:
    """A table may stand for every draw or scenario, but not for a population that it is not."""
    for name in {name for part in parts for name in part.coords} - {dim}:
        alone = {str(part[name].values) for part in parts if _is_one_label(part, name)}
        is_unstated = name in ("sex", *_TIMES) and any(name not in part.coords for part in parts)
        if name in grid.dims:
            differs = bool(alone) or is_unstated
        else:
            differs = dim in _TIMES and (len(alone) > 1 or is_unstated)
        if differs:
            each = (
                listing(np.ravel(part[name]), 4) if name in part.coords else "unstated"
                for part in parts
            )
            raise DataError(
                f"the tables are for different populations ({name} {'; '.join(each)}): "
                f"select the same {name} in all"
            )


def _is_one_label(part: xr.Dataset, name: Hashable) -> bool:
    return name in part.coords and not part[name].ndim


def _with_distinct_labels(table: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """The table, unless a label comes twice, with its times in order."""
    index = table.get_index(dim)
    if not index.is_unique:
        twice = listing(index[index.duplicated()].unique())
        raise DataError(f"the {dim} {twice} is in more than one table: select it from only one")
    if dim in _TIMES and not index.is_monotonic_increasing:
        return table.isel({dim: index.argsort()})
    return table
