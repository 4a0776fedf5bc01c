"""Carry a table on to older ages with a law."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build, covariates
from mortalis.analysis.laws import fitting
from mortalis.analysis.laws.splicing import fit_in_words, shared_among_causes, spliced
from mortalis.errors import DataError
from mortalis.extension.law import Law
from mortalis.kernel import cut_short, law_tail, open_interval, unobserved
from mortalis.kernel.arrays import Array, widths
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.kernel.fit import traits
from mortalis.kernel.fit.model import Model
from mortalis.kernel.open_interval import Anchor
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.apply import apply

_YEARS_FOR_A_SHAPE = 25  # the open rate then settles the slope, so a steady fit serves best
_YEARS_FOR_A_SLOPE = 10  # more miss how the rise steepens with age; fewer are noisy
_YOUNGEST_TO_UNFOLD, _MOST_TO_UNFOLD = 80, 1 / 3


def _old_ages(edges: Array, law: Law, years: float) -> tuple[float, None]:
    """From 80, or earlier if that leaves under `years`, or too few intervals for the law."""
    count = law_tail.intervals_needed(Model(law))
    enough_years = max(edges[-1] - years, law_tail.YOUNGEST)
    return min(law_tail.FITTED_FROM, enough_years, edges[:-1][-count:].min()), None


def _extended_ages(edges: Array, to: float, start: float | None) -> Array:
    """The intervals that the law supplies: the table's own from `start`, and more like its last."""
    if not isinstance(to, Real) or not edges[-1] <= to <= 200:
        raise DataError(f"to must be an age from the open one, {edges[-1]:g}, up to 200: {to!r}")
    first = len(edges) - 1 if start is None else labels.age_positions(edges, [start])[0]
    added = np.arange(edges[-1], to - 1e-9, edges[-1] - edges[-2])
    return labels.age_starts(np.concatenate([edges[first:-1], added, [to]]))


@attrs.frozen(eq=False)
class _Tail:
    """The rates from the ages `later`, for each block of tables with their law's parameters."""

    model: Model
    edges: Array
    later: Array
    keeps_expectancy: bool
    replaces_observations: bool

    def __call__(self, block: Mapping[str, Array]) -> Mapping[str, Array]:
        mx, name = block["by law"].copy(), self.model.law.name
        falling = mx[:, -1] < block["highest"] / 2
        flag(
            falling,
            f"{name} falls away with age, so the extended table is NaN,",
            "use a law for old age, such as kannisto, or fit it to other ages",
        )
        mx[falling] = np.nan
        ax = np.full(mx.shape, np.nan)
        keeps = self._has_expectancy(block) & ~np.isnan(mx[:, 0])
        if keeps.any():
            mx[keeps], ax[keeps] = self._unfolded({key: one[keeps] for key, one in block.items()})
            self._doubt_the_shape(block, keeps)
        if not self.replaces_observations:
            self._doubt_the_years(block["mx"], mx, ~keeps)
        return {"mx": mx, "ax": ax}

    def _has_expectancy(self, block: Mapping[str, Array]) -> Array:
        """The tables whose open rate is that of all the older ages."""
        if not self.keeps_expectancy:
            return np.zeros(len(block["mx"]), dtype=bool)
        end = 2 * self.edges[-1] - self.edges[-2]
        stop = cut_short.is_too_low(block["mx"], self.edges, block.get("exposure"))
        # In a place small enough to have a zero, a low rate is more likely chance.
        stop &= block["mx"].all(axis=-1)
        flag(
            stop,
            f"{self.model.law.name} replaces a last rate that is too low for an open interval",
            f"if the ages merely stop, build the table with end={end:g}",
        )
        return ~stop

    def _unfolded(self, block: Mapping[str, Array]) -> tuple[Array, Array]:
        def law_rates(start: Array, width: Array) -> Array:
            return self.model.rates(block["parameters"], start, width, block["infant_a"])

        anchor = Anchor.before(self.edges)
        years = open_interval.years_to_read(anchor, self.later)
        yearly = np.nan_to_num(law_rates(years, np.ones(len(years))))
        by_law = np.nan_to_num(law_rates(self.edges[:-1], np.diff(self.edges)))
        misfit = anchor.rate(block["mx"]) / anchor.rate(by_law)
        # Parameters that the user has set must not be changed by way of the slope.
        paces = (1, 1) if self.model.fixed or self.model.bounds else open_interval.PACES
        ex = 1 / block["mx"][:, -1]
        return open_interval.unfolded(yearly, anchor, misfit, ex, self.later, paces)

    def _doubt_the_shape(self, block: Mapping[str, Array], keeps: Array) -> None:
        if self.edges[-1] >= _YOUNGEST_TO_UNFOLD or len(self.later) == 1:
            return
        reaching = Columns(self.edges, mx=block["mx"], ax=block["ax"]).lx[:, -1]
        flag(
            keeps & (reaching > _MOST_TO_UNFOLD),
            f"over a third of the deaths are unfolded from age {self.edges[-1]:g}",
            "life expectancy is kept, but measures of dispersion can be 5% or more off; use data "
            f"that go on to {_YOUNGEST_TO_UNFOLD}, or measure with until={self.edges[-1]:g}",
        )

    def _doubt_the_years(self, old: Array, new: Array, is_extrapolated: Array) -> None:
        age = np.concatenate([self.edges[:-1], self.later])
        mx = np.hstack([old[:, : len(self.edges) - 1], new])
        beyond = is_extrapolated[:, None] & (age >= self.later[0])
        flag(
            unobserved.leans_on(beyond, mx, age).any(axis=-1),
            f"over a year of life expectancy is extrapolated from age {self.later[0]:g}",
            "nothing says how long people live from there, so it can be years off; measure with "
            f"until={self.later[0]:g}, or add the rate of the open interval",
        )


def _law_tail(data: xr.Dataset, law: Law, fit: xr.Dataset, tail: _Tail) -> xr.Dataset:
    """`mx` at the new ages, and `ax` where it is the law's own."""
    highest = fit["fitted"].isel(age=slice(-10, None)).max("age")
    by_law = fitting.law_rates(law, fit, labels.age_starts(tail.later), widths(tail.later))
    inputs = schema.present(data, "mx", "ax", "exposure").assign(highest=highest.variable)
    inputs["by law"] = by_law.rename(age="new age").variable
    inputs = inputs.assign({name: fit.variables[name] for name in ("parameters", "infant_a")})
    outputs = dict.fromkeys(("mx", "ax"), ("age",))
    coords = {"age": labels.age_starts(tail.later)}
    core = ("parameter", "new age", "age")
    return apply(tail, inputs, outputs, core=core, coords=coords, skip_nan=["ax"])


def _counts(data: xr.Dataset, table: xr.Dataset) -> dict[str, xr.Variable]:
    """The counts, with the open interval's shared out as the new table's deaths and years lived.

    Those beyond the end of a partial table are missing.
    """
    counts = schema.present(data, *schema.COUNTS)
    if not counts.data_vars:
        return {}
    is_partial = assumptions.end_of(data) is not None
    tail = table[["mx", "ax"]].sel(age=slice(schema.age_edges(data)[-1], None))
    age = tail["age"].values

    def share_out(block: Mapping[str, Array]) -> Mapping[str, Array]:
        life = Columns(age, mx=block["mx"], ax=block["ax"])
        return {"deaths": life.dx, "exposure": life.Lx / life.Tx[:, :1]}

    shares = apply(share_out, tail, dict.fromkeys(("deaths", "exposure"), ("age",)))
    spread = {}
    for name, values in counts.data_vars.items():
        share = shares[str(name).removesuffix("_by_cause")]
        new = share * values.isel(age=-1, drop=True) * (np.nan if is_partial else 1)
        spread[str(name)] = spliced(values, new).assign_attrs(values.attrs).variable
    return spread


def _new_record(data: xr.Dataset, fit: xr.Dataset, tail: _Tail) -> dict[str, Any]:
    record, first = assumptions.of(data), float(tail.later[0])
    changes: dict[str, Any] = {"end": None, "follows_counts": False, "open_rate_guessed": False}
    if record.end is None and record.spread_from is None:
        changes["spread_from"] = float(tail.edges[-1])
    changes["law_from"] = first if record.law_from is None else min(first, record.law_from)
    if tail.keeps_expectancy:
        return changes
    model = tail.model
    # Errors and draws fit the law again, as `close=` does: to counts, and with nothing held.
    is_repeatable = (
        record.closure is not None
        and record.spread_from is None
        and changes["law_from"] == first
        and fit.attrs["loss"] == "poisson"
        and model.law.scale != "density"
        and not (model.fixed or model.bounds)
        and fit["age"].values[0] >= law_tail.YOUNGEST
    )
    if not is_repeatable:
        return changes | {"closure": None}
    law_ages = float(fit["age"].values[0]), float(fit["age"].values[-1])
    return changes | {"closure": "law", "law": model.law, "law_ages": law_ages}


def _to_fit(data: xr.Dataset) -> xr.Dataset:
    """The table, or only its rates if it was partial once: its oldest ages then have no counts."""
    record = assumptions.of(data)
    was_completed = record.law_from is not None and record.spread_from is None
    if was_completed and not record.law_fills_gaps:
        return data.drop_vars(schema.COUNTS, errors="ignore")
    return data


def extend(
    data: xr.Dataset,
    law: Law,
    to: float,
    start: float | None,
    ages: Any,
    loss: str | None,
    **limits: Any,
) -> xr.Dataset:
    """The table with its open interval at `to`. The `limits` are `fixed` and `bounds`."""
    edges, record = schema.age_edges(data).astype(float), assumptions.of(data)
    if len(edges) < 2:
        raise DataError("a table with only an open interval has no ages to fit a law to")
    if traits.is_relational(law):
        raise DataError(
            f"{law.name} bends the rates of another table, and has none of its own to extend "
            "with: use a law for old age, such as kannisto"
        )
    later = _extended_ages(edges, to, start).astype(float)
    covariates.doubt_ages_past_the_end(data)
    keeps = start is None and record.end is None and not record.open_rate_guessed
    if ages is None:
        years = _YEARS_FOR_A_SHAPE if keeps else _YEARS_FOR_A_SLOPE
        ages = _old_ages(edges, law, years if start is None else 0)
    observed = _to_fit(data) if keeps and loss is None else data
    fit = fitting.fit(observed, law, ages, loss, judge="nothing", **limits)
    tail = _Tail(Model(law, **limits), edges, later, keeps, start is not None)
    new = _law_tail(data, law, fit, tail)
    rates = spliced(schema.rates_of(data), shared_among_causes(data, new["mx"]))
    whole = assumptions.updated(data, {}, **_new_record(data, fit, tail))
    # The rule reads neighbouring rates, but the ages that stay must keep their a.
    by_rule = build.derived_table(whole, rates, record.ax_rule or "default")["ax"]
    ax = new["ax"].fillna(by_rule.isel(age=slice(-len(later), None)))
    table = build.derived_table(whole, rates, spliced(data["ax"], ax))
    table = table.assign(_counts(data, table))
    note = f"from age {later[0]:g} by {fit_in_words(fit)}"
    return assumptions.updated(table, {"closure": note + (", keeping e there" if keeps else "")})
