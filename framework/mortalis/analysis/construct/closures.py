"""The ways to get rates from counts at the oldest ages: pooling them, or any law."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from mortalis.errors import DataError, unknown
from mortalis.extension import registry
from mortalis.extension.law import Law
from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.faults import refuse
from mortalis.kernel.fit import traits
from mortalis.kernel.law_tail import Reach, law_closed_rates
from mortalis.kernel.pooled_tail import STRAY_DEATHS, pooled_rates
from mortalis.kernel.spread_tail import SpreadTail
from mortalis.labelled import assumptions

Close = str | Law
Closure = Callable[[Array, Array, Array], Array]
"""(deaths by cause, exposure, ages) -> rates by cause. A table without causes has one."""


def law_to_close(close: Close) -> Law | None:
    """The law that `close=` asks for; None for pooling."""
    if isinstance(close, str):
        if close == "pool":
            return None
        laws = registry.registry().names("law")
        if close not in laws:
            raise unknown("way to close a table", close, ["pool", *laws])
    law = registry.law(close)
    if law.scale == "density":
        raise DataError(
            f"{law.name} is a density of deaths, which counts at old ages cannot settle: "
            'close the table with a law of the hazard, or with "pool"'
        )
    if traits.is_relational(law):
        raise DataError(
            f"{law.name} bends the rates of another table, and has none of its own to close "
            'with: use a law for old age, such as "kannisto"'
        )
    return law


def _own_rates(deaths_by_cause: Array, exposure: Array, age: Array) -> Array:
    refuse(
        (exposure == 0) & (deaths_by_cause.sum(axis=-2) > 0),
        "deaths with no exposure",
        "correct the counts or merge ages",
    )
    return divide(deaths_by_cause, exposure[..., None, :], np.nan)


def closure_by(law: Law | None, is_partial: bool = False, reach: Reach | None = None) -> Closure:
    """The closure by this law, or by pooling. A partial table needs neither."""
    if is_partial:
        return _own_rates
    return pooled_rates if law is None else partial(law_closed_rates, law, reach or Reach())


def reach_of(record: assumptions.Assumptions) -> Reach:
    """Where the law of a table is used and fitted."""
    if record.law_ages is None or record.law_from is None:
        return Reach()
    return Reach(record.law_from, record.law_ages)


def spread_tail_of(data: xr.Dataset) -> SpreadTail | None:
    """The ages that `extend` unfolded from the open interval's life expectancy, if any."""
    record = assumptions.of(data)
    if record.spread_from is None or record.law_ages is not None:
        return None
    return SpreadTail.of(data["age"].values.astype(float), record.spread_from)


def closure_before(data: xr.Dataset, done: str) -> str:
    """The note for a table whose oldest rates do not follow from the counts that it has left."""
    record = assumptions.of(data)
    law = record.law if record.closure == "law" else None
    how = law.name if law else data.attrs.get("closure", "a law")
    return f"{how}, before the ages were {done}"


def known_exposure(data: xr.Dataset) -> xr.DataArray:
    """The exposure, with NaN for the zeros that stand for absent data, which no sum may hide."""
    exposure = data["exposure"]
    if not (assumptions.of(data).law_fills_gaps and "deaths" in data):
        return exposure
    unexposed = exposure == 0
    is_absent = data["deaths"].where(unexposed).sum("age") > STRAY_DEATHS
    return exposure.where(~(unexposed & is_absent))
