"""Tables with causes of death removed or added, and what each cause costs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.measures import evaluation
from mortalis.analysis.transform import causes
from mortalis.errors import DataError, listing
from mortalis.kernel import construction, decrements, open_gain
from mortalis.kernel.arrays import BLOCK, Array, sum_onward, with_one_more
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag, refuse
from mortalis.kernel.pooled_tail import pool_start
from mortalis.labelled import arguments, assumptions, labels, schema
from mortalis.labelled.apply import apply

Causes = str | Sequence[str]

_REST = "other"
_OVERSTATED = (
    "the gain is too high by a tenth or more",
    "much of it lies in the open interval, whose rate does not rise with age; use "
    "extend(to=110) before removing the cause",
)
_NEW_TABLE = {"rates": ("cause", "age"), "ax": ("age",)}


def _map_with(
    function: Callable[[Columns, Array], Mapping[str, Array]],
    data: xr.Dataset,
    values: xr.DataArray,
    outputs: Mapping[str, Sequence[str]],
    *,
    start: int = 0,
    **options: Any,
) -> xr.Dataset:
    """`map_tables` for a function of the tables and of values that broadcast against them."""
    if "age" not in values.dims:
        values = values.expand_dims(age=data.sizes["age"])
    inputs = schema.present(data, "mx", "ax", "mx_by_cause")
    inputs = arguments.beside(inputs, "given values", values).isel(age=slice(start, None))
    grid = schema.Grid.of(inputs)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        given = with_one_more(block["given values"], 0) if grid.ends else block["given values"]
        return grid.without_end(function(grid.columns(block), given), outputs)

    return apply(
        run,
        inputs,
        outputs,
        order=schema.rates_of(data).dims,
        skip_nan=["ax"],
        **options,
    )


def _with_new_rates(data: xr.Dataset, new: xr.Dataset, change: str) -> xr.Dataset:
    """The table with the `rates` and `ax` in `new`, and a note of the change."""
    earlier = data.attrs.get("what_if")
    notes = {
        "ax_rule": "moved with the rates",
        "what_if": f"{earlier}; then {change}" if earlier else change,
    }
    table = build.derived_table(data, new["rates"], new["ax"])
    table = assumptions.updated(table, notes, ax_rule=None, follows_counts=False)
    if "exposure" in data:
        table["exposure"] = data["exposure"].broadcast_like(table["mx"]).variable
    return table


def _cause_list(data: xr.Dataset, cause: Causes) -> list[str]:
    names = causes.cause_names(data, cause if np.iterable(cause) else str(np.asarray(cause)))
    if not names:
        raise DataError(f"name at least one cause: choose from {listing(data.indexes['cause'])}")
    return list(dict.fromkeys(names))


def _fractions(data: xr.Dataset, names: list[str], fraction: Any) -> tuple[xr.DataArray, str]:
    """The fraction of every cause of the table, 0 for those not named, and the same in words."""
    if isinstance(fraction, xr.DataArray) and "cause" in fraction.dims:
        fraction = fraction.assign_coords(cause=labels.causes(fraction["cause"].values))
        if sorted(fraction["cause"].values) != sorted(names):
            raise DataError(
                f"fraction is for the causes {listing(fraction['cause'].values)}, but those to "
                f"remove are {listing(names)}: label it with the same ones"
            )
    given = arguments.fraction(data.sel(cause=names), fraction, "fraction")
    by_cause = given if "cause" in given.dims else given.expand_dims(cause=names)
    return by_cause.reindex(cause=data["cause"].values, fill_value=0.0), arguments.in_words(given)


def _without(
    data: xr.Dataset, fractions: xr.DataArray, change: str, advice: str, *, is_for_gain: bool
) -> xr.Dataset:
    def remove(table: Columns, fraction: Array) -> Mapping[str, Array]:
        rates, ax = decrements.removed(table, fraction)
        immortal = (rates.sum(axis=-2) == 0) & np.isinf(table.width)
        refuse(immortal & (table.end is None), "no deaths are left in the open interval", advice)
        if is_for_gain:
            after = Columns(table.age, mx_by_cause=rates, ax=ax)
            flag(open_gain.is_overstated(table, after), *_OVERSTATED)
        return {"rates": rates, "ax": ax}

    return _with_new_rates(data, _map_with(remove, data, fractions, _NEW_TABLE), change)


def remove_cause(data: xr.Dataset, cause: Causes, fraction: Any) -> xr.Dataset:
    """The table with a fraction of these causes' hazard gone."""
    names = _cause_list(data, cause)
    fractions, words = _fractions(data, names, fraction)
    advice = "life expectancy would be infinite; remove fewer causes, or a fraction below 1 there"
    change = f"removed {', '.join(names)} (fraction {words})"
    return _without(data, fractions, change, advice, is_for_gain=True)


def single_decrement(data: xr.Dataset, cause: Causes) -> xr.Dataset:
    """The table in which only these causes act."""
    names = _cause_list(data, cause)
    others = 1 - _fractions(data, names, 1.0)[0]
    advice = (
        "life expectancy would be infinite; survival from this cause alone is "
        "table.lx / table.remove_cause(cause).lx"
    )
    return _without(data, others, f"removed all but {', '.join(names)}", advice, is_for_gain=False)


def removal_gains(data: xr.Dataset, fraction: Any, age: Any) -> xr.DataArray:
    """The gain in life expectancy from removing each cause in turn."""

    def gains(table: Columns, fractions: Array) -> Mapping[str, Array]:
        before, after = table.only()[:, None], decrements.without_each(table, fractions)
        is_immortal = after.mx[..., -1] <= 0
        flag(
            open_gain.is_overstated(before, after)[..., None] & np.isinf(table.width), *_OVERSTATED
        )
        flag(
            is_immortal.any(axis=-1),
            "one cause has all the deaths of the open interval",
            "nobody would die without it, so its gain is NaN; use a fraction below 1, or abridge",
        )
        return {
            "gain": np.where(is_immortal, np.nan, after.Lx.sum(axis=-1) - before.Lx.sum(axis=-1))
        }

    fractions, _ = _fractions(data, data["cause"].values.tolist(), fraction)
    rows = max(1, BLOCK // (data.sizes["cause"] * data.sizes["age"]))
    start = evaluation.start_of(data, age)
    result = _map_with(gains, data, fractions, {"gain": ("cause",)}, start=start, rows=rows)
    return evaluation.described(result["gain"], "removal_gain", "years", assumptions.end_of(data))


def years_lost(data: xr.Dataset, until: Any, age: Any) -> xr.DataArray:
    """The years of life that each cause takes between two ages."""
    start, end = evaluation.start_of(data, age), arguments.number(until, "until")
    if end < (first := data["age"].values[start]):
        raise DataError(f"until={end:g} is before the starting age, {first:g}: give a later one")
    if end > (assumptions.end_of(data) or np.inf):
        assumptions.require_complete(data, f"until={end:g}")
    result = schema.map_tables(
        lambda table: {"lost": decrements.years_lost(table, end)},
        data,
        {"lost": ("cause",)},
        start=start,
    )
    return evaluation.described(result["lost"], "years_lost", "years")


def add_cause(data: xr.Dataset, name: str, rates: Any) -> xr.Dataset:
    """The table with one more cause."""
    has_causes = "cause" in data.dims
    causes = np.ravel(data.coords.get("cause", _REST)).tolist()
    data = data if has_causes else data.drop_vars("cause", errors="ignore")
    if not isinstance(name, str):
        raise DataError(f"the name of a cause is text, not a {type(name).__name__}")
    if name in causes:
        raise DataError(f"the table's own deaths already go by {name!r}: choose another name")
    if "cause" in getattr(rates, "dims", ()):
        raise DataError("rates has a 'cause' dimension: add one cause at a time")

    def add(table: Columns, extra: Array) -> Mapping[str, Array]:
        construction.check_amounts(extra, f"rate of {name}")
        flag(np.isnan(extra), f"missing rate of {name}", "that table is NaN; give 0 for no deaths")
        own = table.mx_by_cause if has_causes else table.mx[:, None]
        ax = decrements.ax_with_added(table, extra)
        return {"rates": np.concatenate([own, extra[:, None]], axis=1), "ax": ax}

    values = arguments.varying(data, rates, "rates")
    result = _map_with(add, data, values, _NEW_TABLE, coords={"cause": [*causes, name]})
    table = _with_new_rates(data, result, f"added {name}")
    return _with_deaths(data, table) if "deaths" in data else table


def _with_deaths(data: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """The table whose last cause is new, with the observed deaths and those that it would bring."""
    record, age = assumptions.of(data), data["age"].values.astype(float)
    pools = record.closure == "pool" and record.end is None

    def count(block: Mapping[str, Array]) -> Mapping[str, Array]:
        observed = block["observed"].reshape(len(block["observed"]), -1, len(age))
        added = block["rates"][:, -1] * np.nan_to_num(block["exposure"])
        if pools:
            # Ages that share a rate for want of deaths must go on doing so.
            start = pool_start(observed.sum(axis=1), block["exposure"], age)[:, None]
            position = np.arange(len(age))
            added = np.where(position < start, added, sum_onward(added) * (position == start))
        by_cause = np.concatenate([observed, added[:, None]], axis=1)
        return {"deaths_by_cause": by_cause, "deaths": by_cause.sum(axis=1)}

    observed = schema.deaths_of(data).variable
    inputs = table[["mx_by_cause", "exposure"]].rename(mx_by_cause="rates")
    inputs["observed"] = xr.Variable(
        ["own cause" if dim == "cause" else dim for dim in observed.dims], observed.data
    )
    outputs = {name: schema.core_dims(name) for name in ("deaths", "deaths_by_cause")}
    counts = apply(count, inputs, outputs, core=("own cause", "cause", "age"))
    for name in outputs:
        table[name] = counts[name].assign_attrs(schema.described(name)).variable
    return table
