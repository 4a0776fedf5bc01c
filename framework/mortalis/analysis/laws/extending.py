"""Carry a table on to older ages with a law."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.laws import fitting
from mortalis.analysis.laws.splicing import fit_in_words, shared_among_causes, spliced
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.kernel import law_tail
from mortalis.kernel.arrays import Array, widths
from mortalis.kernel.faults import flag
from mortalis.kernel.fit.model import Model
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.apply import apply


def _old_ages(age: Array, law: Law) -> tuple[float, None]:
    """From 80, or earlier if that leaves too few intervals for the law."""
    count = law_tail.intervals_needed(Model(law))
    return min(law_tail.FITTED_FROM, age[:-1][-count:].min(initial=np.inf)), None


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
    age, was_partial = schema.age_edges(data), assumptions.end_of(data) is not None
    if len(age) < 2:
        raise DataError("a table with only an open interval has no ages to fit a law to")
    later = _extended_ages(age, to, start)
    fit = fitting.fit(data, law, _old_ages(age * 1.0, law) if ages is None else ages, loss)
    mx = fitting.law_rates(law, fit, later, widths(later.astype(float)))
    highest = fit["fitted"].isel(age=slice(-10, None)).max("age").variable
    mx = _unless_falling(law, mx.to_dataset(name="mx").assign(highest=highest))
    rates = spliced(schema.rates_of(data), shared_among_causes(data, mx))
    data = assumptions.updated(data, {}, end=None)
    record = assumptions.of(data)
    # The rule reads neighbouring rates, but the ages that stay must keep their a.
    by_rule = build.derived_table(data, rates, record.ax_rule or "default")["ax"]
    ax = spliced(data["ax"], by_rule.isel(age=slice(-len(later), None)))
    keep = ("exposure",) if to == age[-1] and not was_partial else ()
    table = build.derived_table(data, rates, ax, keep=keep)
    note = f"from age {later[0]:g} by {fit_in_words(fit)}"
    law_from = float(later[0] if record.law_from is None else min(later[0], record.law_from))
    return assumptions.updated(
        table, {"closure": note}, closure=None, law_from=law_from, follows_counts=False
    )
