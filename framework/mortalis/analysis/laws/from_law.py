"""Build a table from a law and its parameters."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build, partial
from mortalis.analysis.laws.fitting import checked_rates
from mortalis.analysis.transform import merge_ages
from mortalis.errors import DataError, listing, unknown
from mortalis.extension.law import Law
from mortalis.kernel import ax as ax_rules
from mortalis.kernel.arrays import Array, widths
from mortalis.kernel.faults import flag
from mortalis.kernel.fit.early_years import EarlyYears
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.quadrature import CEILING, INFANT_A, Intervals
from mortalis.kernel.inversion import a_from_q
from mortalis.labelled import assumptions, labels
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import merged, numeric

_MALE = "share of males"
_NEGLIGIBLE = 1e-6  # in a year's q, and so under 1e-4 years in a life expectancy


def _parameter(name: str, value: Any) -> xr.DataArray:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, Real):
        return xr.DataArray(float(value))
    if not isinstance(value, xr.DataArray) or {"age", "cause"} & {*value.dims}:
        raise DataError(
            f"{name} must be a number, or a DataArray with a value for each population, "
            "which has no age or cause dimension"
        )
    return labels.normalised(numeric(value.drop_vars(["age", "cause"], errors="ignore")))


def _inputs(model: Model, parameters: Mapping[str, Any], sex: str | None) -> xr.Dataset:
    for name in parameters:
        if name not in model.names:
            raise unknown(f"parameter of {model.law.name}", name, model.names)
    if absent := [name for name in model.names if name not in parameters]:
        raise DataError(f"{model.law.name} also needs {listing(absent)}: give each as a keyword")
    inputs = merged({n: _parameter(n, parameters[n]) for n in model.names}, "the parameters")
    sexes = inputs["sex"] if "sex" in inputs.coords else xr.DataArray(labels.sexes(sex or "total"))
    male = labels.share_of_males(sexes.values)
    return inputs.assign({_MALE: xr.Variable(sexes.dims, male)})


def _infant_a(model: Model, parameters: Array, male: Array) -> Array:
    """The a at age 0 with which the default rule gives a law of odds its own q back."""
    if model.law.scale != "odds":
        return np.full(len(parameters), INFANT_A)
    x = np.zeros(1)
    odds = model.curve(x, parameters)
    return a_from_q(ax_rules.default, odds / (1 + odds), x, x + 1, male)[:, 0]


def _with_own_ax(table: xr.Dataset, own: xr.DataArray, settings: build.Settings) -> xr.Dataset:
    """The table with the law's `own` ax wherever the rule's would give it other survivors."""
    mx, by_rule = table["mx"], table["ax"]
    error_in_q = mx.variable**2 * abs(own.variable - by_rule.variable)
    matters = by_rule.copy(data=(error_in_q > _NEGLIGIBLE).data)
    if matters.chunks is None and not matters.any():
        return table
    ax = by_rule.where(~matters, own.variable)
    return build.from_rates(mx, attrs.evolve(settings, ax=ax), has_causes=False)


def from_law(law: Law, parameters: Mapping[str, Any], settings: build.Settings) -> xr.Dataset:
    """A table whose rates follow the law. Its open rate is 1/e under the law."""
    if settings.end is None:
        return _complete_table(law, parameters, settings)
    ages = np.sort(labels.age_starts(settings.ages))
    partial.require_fitting_end(ages[:1], None, settings.end)
    edges = np.append(ages[ages < settings.end], settings.end)
    ax = settings.ax
    if isinstance(ax, list | tuple | np.ndarray):
        ax = np.append(np.asarray(ax)[: len(edges) - 1], np.nan)
    whole = _complete_table(law, parameters, attrs.evolve(settings, ages=edges, ax=ax, end=None))
    notes = {"closure": f"ends at {settings.end:g}"}
    closed = assumptions.updated(whole.isel(age=slice(-1)), notes, end=settings.end)
    return build.derived_table(closed, closed["mx"], closed["ax"])


def _complete_table(
    law: Law, parameters: Mapping[str, Any], settings: build.Settings
) -> xr.Dataset:
    model = Model(law)
    inputs = _inputs(model, parameters, settings.sex)
    if np.ndim(settings.ages) != 1:
        raise DataError("give ages=, the start of each interval, such as range(111)")
    on_ages = xr.DataArray(np.zeros(len(settings.ages)), {"age": np.asarray(settings.ages)})
    ages = fine = labels.normalised(on_ages)["age"].values
    if settings.ax is None and (np.diff(ages) > 1).any():
        # Wide intervals are merged from single years, which gives them the law's own ax.
        pieces = Intervals(ages[:-1].astype(float), np.diff(ages).astype(float)).piece_start
        fine = labels.age_starts(np.union1d(pieces, ages))
    start = fine.astype(float)
    has_own_ax = model.integrated and settings.ax is None
    early = EarlyYears.among(start[:-1], np.diff(start)) if has_own_ax else None
    # A law's rates have no slips of unit to look for, but a given ax may.
    settings = attrs.evolve(settings, ages=None, derived=settings.ax is None)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        values = np.stack([block[name] for name in model.names], axis=-1)
        missing = np.isnan(values).any(axis=-1) & settings.derived
        flag(missing, "missing parameter", "that population's table is NaN; fill or drop it")
        infant_a = _infant_a(model, values, block[_MALE])
        mx = checked_rates(model, values, start, widths(start), infant_a)
        ax = np.full(mx.shape, np.nan)
        if early:
            ax[:, : len(early)] = early.ax(np.minimum(model.curve(early.x, values), CEILING))
        return {"mx": mx, "ax": ax}

    order = ["age", *dict.fromkeys(dim for name in model.names for dim in inputs[name].dims)]
    outputs = dict.fromkeys(("mx", "ax"), ("age",))
    by_law = apply(run, inputs.assign_coords(age=fine), outputs, order=order)
    table = build.from_rates(by_law["mx"], settings, has_causes=False)
    if early:
        table = _with_own_ax(table, by_law["ax"], settings)
    table = table.assign_attrs(law=law.name, closure=f"open interval by {law.name}")
    return table if len(fine) == len(ages) else merge_ages.abridge(table, ages)
