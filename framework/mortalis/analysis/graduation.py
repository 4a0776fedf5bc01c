"""Tables made from a table by smoothing it, extending it or splitting its ages."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis import build, fitting, labels, regroup, schema
from mortalis.analysis.apply import apply
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.kernel import old_age, single_years
from mortalis.kernel.arrays import Array, divide, widths
from mortalis.kernel.ax import RULES
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.kernel.model import Model

_TOLERATED_SHIFT = 0.02  # in life expectancy, from splitting ages


def _cause_shares(rates: Array, age: Array) -> Array:
    """m_i/m at each age; where m is zero, mostly those of the nearest ages that have deaths."""
    total = rates.sum(axis=-2, keepdims=True)
    shares = divide(rates, total)
    if (total == 0).any():
        around = shares @ (1 + np.abs(age - age[:, None])) ** -3.0
        shares = np.where(total == 0, around / around.sum(axis=-2, keepdims=True), shares)
    return shares


def _like(data: xr.Dataset, mx: xr.DataArray) -> xr.DataArray:
    """All-cause rates, shared among the table's causes as in the interval that holds each age."""
    if "cause" not in data.dims:
        return mx.transpose(*data["mx"].dims)
    age = data["age"].values.astype(float)
    source = np.searchsorted(age, mx["age"].values, side="right") - 1
    shares = apply(
        lambda block: {"shares": _cause_shares(block["mx_by_cause"], age)[..., source]},
        data[["mx_by_cause"]],
        {"shares": ("cause", "age")},
        coords={"age": mx["age"].values},
    )["shares"]
    return shares * mx.variable


def _spliced(old: xr.DataArray, new: xr.DataArray, stop: int | None = None) -> xr.DataArray:
    """`old` up to the first age of `new`, then `new`, then `old` again from the position `stop`."""
    first = int(np.searchsorted(old["age"].values, new["age"].values[0]))
    parts = [old.isel(age=slice(first)), new, old.isel(age=slice(stop, None if stop else 0))]
    parts = [part for part in parts if part.sizes["age"]]
    joined = xr.concat(parts, "age", coords="minimal", compat="override", join="exact")
    return joined.transpose(*old.dims)


def _note(found: xr.Dataset) -> str:
    age = found["age"].values
    return f"{found.attrs['law']} ({found.attrs['loss']} loss, ages {age[0]:g} to {age[-1]:g})"


def smooth(data: xr.Dataset, law: Law, ages: Any, loss: str | None) -> xr.Dataset:
    """The table with the law's rates at the ages that it is fitted to."""
    found = fitting.fit(data, law, ages, loss)
    stop = int(np.searchsorted(data["age"].values, found["age"].values[-1])) + 1
    mx = found["fitted"]
    if data.attrs["closure"] == "kannisto" and "exposure" in data:
        # Where a law of old age has filled in for the exposure, a spline would only stray.
        own = data.sel(age=mx["age"].values)
        mx = mx.where((own["exposure"] > 0) | mx.isnull(), own["mx"])
    rates = _spliced(regroup.rates_of(data), _like(data, mx), stop)
    ax = build.Settings.of(data).ax
    return build.revised(data, rates, ax, keep=("exposure",), smoothed=_note(found))


def _old_ages(age: Array, law: Law) -> tuple[float, None]:
    """From 80, or earlier if that leaves too few intervals for the law."""
    count = max(old_age.FEWEST, Model(law).needs + 1)
    return min(old_age.FITTED_FROM, age[:-1][-count:].min(initial=np.inf)), None


def _extended_ages(age: Array, to: float, start: float | None) -> Array:
    """The intervals that the law supplies: the table's own from `start`, and more like its last."""
    if not isinstance(to, Real) or not age[-1] <= to <= 200:
        raise DataError(f"to must be an age from the open one, {age[-1]:g}, up to 200: {to!r}")
    first = len(age) - 1 if start is None else labels.age_positions(age, [start])[0]
    added = np.arange(age[-1], to - 1e-9, age[-1] - age[-2])
    return labels.age_starts(np.concatenate([age[first:-1], added, [to]]))


def _unless_falling(law: Law, inputs: xr.Dataset) -> xr.DataArray:
    """The extended rates `mx`, or NaN where they end far below the `highest` fitted before."""

    def check(block: Mapping[str, Array]) -> Mapping[str, Array]:
        falling = block["mx"][:, -1] < block["highest"] / 2
        flag(
            falling,
            f"{law.name} falls away with age, so the extended table is NaN,",
            "use a law for old age, such as kannisto, or fit it to other ages",
        )
        return {"mx": np.where(falling[:, None], np.nan, block["mx"])}

    return apply(check, inputs, {"mx": ("age",)})["mx"]


def extend(
    data: xr.Dataset, law: Law, to: float, start: float | None, ages: Any, loss: str | None
) -> xr.Dataset:
    """The table with the law's rates from `start` on, and its open interval at `to`."""
    age = data["age"].values
    if len(age) < 2:
        raise DataError("a table with only an open interval has no ages to fit a law to")
    later = _extended_ages(age, to, start)
    found = fitting.fit(data, law, _old_ages(age * 1.0, law) if ages is None else ages, loss)
    mx = fitting.law_rates(law, found, later, widths(later.astype(float)))
    highest = found["fitted"].isel(age=slice(-10, None)).max("age").variable
    mx = _unless_falling(law, mx.to_dataset(name="mx").assign(highest=highest))
    rates = _spliced(regroup.rates_of(data), _like(data, mx))
    rule = data.attrs["ax_rule"] if data.attrs["ax_rule"] in RULES else "default"
    # The rule reads neighbouring rates, but the ages that stay must keep their a.
    by_rule = build.revised(data, rates, rule)["ax"].isel(age=slice(-len(later), None))
    keep = ("exposure",) if to == age[-1] else ()
    closure = f"from age {later[0]:g} by {_note(found)}"
    return build.revised(data, rates, _spliced(data["ax"], by_rule), keep=keep, closure=closure)


def split_ages(data: xr.Dataset) -> xr.Dataset:
    """The table on single years, with the same survivors at its ages and the same e."""
    age = data["age"].values
    if (age % 1).any():
        raise DataError("only intervals that start at whole ages can be split: abridge first")
    years = np.arange(int(age[0]), int(age[-1]) + 1)
    if len(years) == len(age):
        return data

    def run(table: Columns) -> Mapping[str, Array]:
        mx, ax = single_years.split(table)
        # Errors in two groups can cancel at the first age, so every boundary is checked.
        moved = Columns(years, mx=mx, ax=ax).Tx[:, np.searchsorted(years, age)] - table.Tx
        flag(
            np.abs(moved) > _TOLERATED_SHIFT,
            f"splitting the ages moves life expectancy by over {_TOLERATED_SHIFT} years",
            "no smooth hazard agrees with the table's ax; use the default ax, or narrower groups",
        )
        return {"mx": mx, "ax": ax}

    outputs = dict.fromkeys(("mx", "ax"), ("age",))
    found = schema.map_tables(run, data[["mx", "ax"]], outputs, coords={"age": years})
    return build.revised(data, _like(data, found["mx"]), found["ax"], ax_rule="from wider ages")
