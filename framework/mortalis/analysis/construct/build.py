"""Build the Dataset of a table from rates, counts, probabilities or survivors."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import covariates, partial
from mortalis.analysis.construct.closures import Close, closure_by, law_to_close
from mortalis.errors import DataError, listing
from mortalis.kernel import construction, keyfitz_frauenthal, young_open
from mortalis.kernel.arrays import BLOCK, Array, divide
from mortalis.kernel.ax import rule_named
from mortalis.kernel.columns import Columns, partial_columns
from mortalis.kernel.construction import Conventions
from mortalis.kernel.law_tail import USED_FROM
from mortalis.labelled import assumptions, labels, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.assumptions import Assumptions
from mortalis.labelled.inputs import Values, by_age, lined_up, merged, year_labels

_WORKING = ("px", "years")  # what `Columns` needs on the way to its columns

Ax = str | float | Values | None

OPEN_RATE = "open interval at its own rate"


def _reusable(ages: Any) -> Any:
    return list(ages) if isinstance(ages, Iterator) else ages


@attrs.frozen
class Settings:
    """The keywords that all constructors share."""

    ages: Any = attrs.field(default=None, converter=_reusable)
    sex: str | None = None
    ax: Ax = None
    radix: float = 100_000
    derived: bool = False  # made from another table, so its missing values are no news
    periods: tuple[tuple[int, int], ...] = ()
    end: float | None = attrs.field(default=None, converter=partial.checked_end)
    spelt_end: float | None = None  # where the last age's label says it ends; inf if it is open

    @classmethod
    def of(cls, data: xr.Dataset) -> "Settings":
        """The settings for a table derived from this one: its radix, and its rule or else `ax`."""
        record = assumptions.of(data)
        ax = record.ax_rule or data["ax"]
        return cls(ax=ax, radix=record.radix, derived=True, periods=record.periods, end=record.end)


def _with_sex(array: xr.DataArray, sex: str | None) -> xr.DataArray:
    if sex is None:
        return array
    label = labels.sexes(sex)
    if label.ndim:
        raise DataError("sex= takes one label: for several sexes, give a 'sex' dimension")
    if "sex" not in array.coords and "sex" not in array.dims:
        return array.assign_coords(sex=label)
    if (array["sex"].values != label).any():
        raise DataError(f"sex={sex!r} contradicts the data's own sex labels: leave sex= out")
    return array


def _spelt_end(values: Values, settings: Settings) -> float | None:
    spelt_end = labels.last_age_end(values)
    if spelt_end is None and settings.ages is not None:
        return labels.end_of_ages(settings.ages)
    return spelt_end


def _labelled(values: Values, name: str, settings: Settings, has_causes: bool) -> xr.DataArray:
    is_whole = name != "exposure" and settings.end is None
    array = by_age(values, name, settings.ages, is_whole=is_whole)
    if settings.end is not None and not settings.derived and name not in ("exposure", "lx"):
        spelt_end = _spelt_end(values, settings)
        partial.require_fitting_end(array["age"].values, spelt_end, settings.end)
    if has_causes and not ("cause" in array.dims and "cause" in array.coords):
        raise DataError(f"{name} needs a labelled 'cause' dimension; without one use LifeTable")
    if not has_causes and "cause" in array.dims:
        advice = "sum over it, or use CauseLifeTable.from_rates or from_counts"
        advice = "select one" if name == "exposure" else advice
        raise DataError(f"{name} has a 'cause' dimension: {advice}")
    if clash := {*array.coords, *array.dims} & {*schema.DESCRIPTIONS, *schema.COUNTS}:
        raise DataError(f"the coordinate {listing(clash)} has the name of a column: rename it")
    return _with_sex(array, settings.sex)


def _given_ax(ax: Any, inputs: xr.Dataset, ages: Any) -> xr.Variable:
    if isinstance(ax, Real):
        return xr.Variable("age", np.full(inputs.sizes["age"], float(ax)))
    if isinstance(ax, xr.DataArray) and "age" not in ax.dims:
        ax = ax.expand_dims(age=inputs["age"].values)
    unlabelled = "age" not in ax.coords if isinstance(ax, xr.DataArray) else not hasattr(ax, "iloc")
    if unlabelled and ages is None:
        ages = inputs["age"].values
    array = lined_up(by_age(ax, "ax", ages), inputs, "the rates and ax")
    if extra := [dim for dim in array.dims if dim not in inputs.dims or dim == "cause"]:
        raise DataError(f"ax cannot vary by {listing(extra)} here: give it the table's dimensions")
    return array.variable


def _with_spellings(settings: Settings, values: Values) -> Settings:
    """The settings, with what labels such as 1950-54 and 85+ say and will lose as numbers."""
    if periods := labels.periods(year_labels(values)):
        settings = attrs.evolve(settings, periods=periods)
    if settings.derived or settings.spelt_end is not None:
        return settings
    return attrs.evolve(settings, spelt_end=_spelt_end(values, settings))


def _ax_inputs(inputs: xr.Dataset, settings: Settings) -> tuple[str | None, dict[str, xr.Variable]]:
    """The name of the ax rule, unless `ax` is given, and the variables that choosing `ax` needs."""
    ax = "default" if settings.ax is None else settings.ax
    variables = {}
    if "sex" in inputs.coords:
        sex = inputs.variables["sex"]
        variables["share of males"] = xr.Variable(sex.dims, labels.share_of_males(sex.values))
    if not isinstance(ax, str):
        return None, {"ax": _given_ax(ax, inputs, settings.ages), **variables}
    return ax, variables


def assemble(
    inputs: xr.Dataset,
    settings: Settings,
    rates: Callable[[Mapping[str, Array], Conventions], Mapping[str, Array]],
    kept: list[str],
    closure_note: str,
    skip_nan: Sequence[str] = (),
    **record: Any,
) -> xr.Dataset:
    """Run `rates`, which gives `mx`, `ax` and the `kept` variables, and add all other columns."""
    radix, derived = settings.radix, settings.derived
    if not (isinstance(radix, Real) and 0 < float(radix) < math.inf):
        raise DataError(f"radix must be a positive number, not {radix!r}")
    rule_name, for_ax = _ax_inputs(inputs, settings)
    rule = None if rule_name is None else rule_named(rule_name)
    if for_ax:
        inputs = inputs.assign(for_ax)
    end = settings.end
    if end is not None:
        inputs = inputs.isel(age=inputs["age"].values < end)
    age = inputs.variables["age"].values.astype(float)

    def build(block: Mapping[str, Array]) -> Mapping[str, Array]:
        male = block.get("share of males", np.array(0.5))
        conventions = Conventions(
            age, rule, block.get("ax"), male, derived, end, spelt_end=settings.spelt_end
        )
        columns = dict(rates(block, conventions))
        if end is None:
            table = Columns(age, mx=columns["mx"], ax=columns["ax"])
            table._out = {name: block[f"out.{name}"] for name in (*schema.COLUMNS, *_WORKING)}
        else:
            table = partial_columns(np.append(age, end), {"mx": columns["mx"], "ax": columns["ax"]})
        table._radix = float(radix)
        for name in schema.COLUMNS:
            if name not in columns:
                columns[name] = getattr(table, name)[:, : len(age)]
        missing = np.isnan(columns["ax"][:, 0])
        if missing.any():
            for name in schema.COLUMNS[1:]:
                columns[name] = np.where(missing[:, None], np.nan, columns[name])
        return columns

    outputs = {name: schema.core_dims(name) for name in (*schema.COLUMNS, *kept)}
    # Little is temporary here, so blocks can be larger, which spreads the cost of the rules.
    rows = 3 * BLOCK // (len(age) * inputs.sizes.get("cause", 1)) + 1
    data = apply(
        build, inputs, outputs, rows=rows, skip_nan=skip_nan, in_place=True, spare=_WORKING
    )
    for name in outputs:
        variable = data.variables[name]
        variable.attrs = schema.described(name)
        if isinstance(variable.data, np.ndarray):
            variable.data.flags.writeable = False
    if end is not None:
        closure_note = f"ends at {end:g}"
        for name in ("Tx", "ex"):
            data.variables[name].attrs["long_name"] += f" until {end:g}"
    data.attrs = {"ax_rule": rule_name or "given", "closure": closure_note, "radix": radix}
    return assumptions.attach(
        data,
        Assumptions(radix=radix, ax_rule=rule_name, periods=settings.periods, end=end, **record),
    )


def from_rates(mx: Values, settings: Settings, *, has_causes: bool) -> xr.Dataset:
    """A table from death rates, by cause or for all causes."""

    def rates(block: Mapping[str, Array], conventions: Conventions) -> Mapping[str, Array]:
        given = block["rates"]
        construction.check_amounts(given, "rate")
        total = given.sum(axis=-2) if has_causes else given
        ax = conventions.ax_for_rates(total, block["out.ax"])
        return {"mx": total, "ax": ax, "mx_by_cause": given}

    inputs = _labelled(mx, "mx", settings, has_causes).to_dataset(name="rates")
    kept = ["mx_by_cause"] if has_causes else []
    return assemble(inputs, _with_spellings(settings, mx), rates, kept, OPEN_RATE)


def _require_same_people(deaths: xr.DataArray, exposure: xr.DataArray) -> None:
    """Counts broadcast, over draws for instance, but never from one sex or year to another."""
    for name in ("sex", "year"):
        ours, theirs = (
            sorted(set(np.ravel(a[name]).tolist())) if name in a.coords else []
            for a in (deaths, exposure)
        )
        unlabelled = not (ours and theirs) and (name == "year" or len(ours + theirs) < 2)
        if ours != theirs and not unlabelled:
            raise DataError(
                f"deaths are for {name} {listing(ours) or 'unstated'} but exposure for "
                f"{listing(theirs) or 'unstated'}: give both the same {name} labels"
            )


def from_counts(
    deaths: Values, exposure: Values, close: Close, settings: Settings, *, has_causes: bool
) -> xr.Dataset:
    """A table from deaths, by cause or for all causes, and person-years."""
    law = law_to_close(close)
    if law is not None and settings.end is not None:
        raise DataError("a table with end= has no oldest ages to close: leave close= out")
    closure = closure_by(law, is_partial=settings.end is not None)
    corrects_rates = isinstance(settings.ax, str) and settings.ax == keyfitz_frauenthal.NAME
    if corrects_rates:
        settings = attrs.evolve(settings, ax=None)

    def rates(block: Mapping[str, Array], conventions: Conventions) -> Mapping[str, Array]:
        dead, exposed = block["deaths"], block["exposure"]
        construction.check_amounts(dead, "count of deaths")
        construction.check_amounts(exposed, "exposure")
        dead = dead if has_causes else dead[:, None]
        # A rate is undefined where nobody is exposed, so rate × exposure arrives as NaN there.
        dead = np.where(np.isnan(dead) & (exposed == 0)[:, None], 0, dead)
        by_cause = closure(dead, exposed, conventions.age)
        mx = by_cause.sum(axis=-2)
        ax = conventions.ax_for_rates(mx, exposure=exposed)
        if settings.end is None and not settings.derived:
            young_open.doubt(mx, ax, exposed, conventions.age)
        if corrects_rates:
            observed, widths = mx, conventions.closed_widths()
            mx, ax = keyfitz_frauenthal.corrected(observed, ax, exposed, widths, conventions.age)
            by_cause = by_cause * divide(mx, observed, 1.0)[:, None]
        counts = {"deaths": dead.sum(axis=-2), "deaths_by_cause": dead, "exposure": exposed}
        return {"mx": mx, "ax": ax, "mx_by_cause": by_cause, **counts}

    dead = _labelled(deaths, "deaths", settings, has_causes)
    exposed = _labelled(exposure, "exposure", settings, False)
    _require_same_people(dead, exposed)
    inputs = merged({"deaths": dead, "exposure": exposed}, "deaths and exposure")
    kept = ["deaths", "exposure"]
    if has_causes:
        kept += ["mx_by_cause", "deaths_by_cause"]
    record: dict[str, Any] = {"closure": "pool"}
    if law is not None:
        record = {"closure": "law", "law": law, "law_from": USED_FROM, "law_fills_gaps": True}
    note = "pool" if law is None else law.name
    settings = _with_spellings(settings, deaths)
    table = assemble(inputs, settings, rates, kept, note, follows_counts=True, **record)
    if not corrects_rates:
        return table
    # No rule gives this ax for other rates, and the rates are not deaths over exposure.
    notes = {"ax_rule": keyfitz_frauenthal.NAME, "rates": keyfitz_frauenthal.RATES_NOTE}
    return assumptions.updated(table, notes, ax_rule=None, follows_counts=False)


def _from_q(
    values: Values, name: str, settings: Settings, to_q: Callable[[Array], Array]
) -> xr.Dataset:
    def rates(block: Mapping[str, Array], conventions: Conventions) -> Mapping[str, Array]:
        mx, ax = conventions.rates_for_probabilities(to_q(block["given"]))
        return {"mx": mx, "ax": ax}

    inputs = _labelled(values, name, settings, False).to_dataset(name="given")
    if inputs.sizes["age"] < 2 and settings.end is None:
        raise DataError(f"{name} needs at least two ages: one alone has no width")
    given = settings.ax is not None and not isinstance(settings.ax, str)
    closure = "open rate implied by the last q or, where that is 1, " + (
        "1/ax" if given else "extrapolated from the last ten years"
    )
    is_guessed = not given and settings.end is None
    settings = _with_spellings(settings, values)
    return assemble(inputs, settings, rates, [], closure, open_rate_guessed=is_guessed)


def from_probabilities(qx: Values, settings: Settings) -> xr.Dataset:
    """A table from probabilities of dying."""
    return _from_q(qx, "qx", settings, construction.checked_probabilities)


def from_survivors(lx: Values, settings: Settings) -> xr.Dataset:
    """A table from survivors, on any radix."""
    if settings.end is None:
        return _from_q(lx, "lx", settings, construction.probabilities_from_survivors)
    survivors = _labelled(lx, "lx", settings, False)
    qx = partial.probabilities_before(survivors, settings.end)
    settings = _with_spellings(settings, lx)
    if not isinstance(settings.ax, str | Real | None):
        given = _given_ax(settings.ax, survivors.to_dataset(name="lx"), settings.ages)
        labelled = survivors.to_dataset(name="lx").assign(ax=given)["ax"]
        settings = attrs.evolve(settings, ax=labelled)
    return from_probabilities(qx, attrs.evolve(settings, ages=None))


def derived_table(
    data: xr.Dataset, mx: xr.DataArray, ax: Ax, *, keep: tuple[str, ...] = ()
) -> xr.Dataset:
    """A table made from the table `data`, with new rates (by cause or not) and `ax`.

    The variables in `keep`, the covariates, the notes and the record carry over. The caller says
    what has changed, with `assumptions.updated`.
    """
    settings = attrs.evolve(Settings.of(data), ax=ax)
    return inheriting(data, from_rates(mx, settings, has_causes="cause" in mx.dims), keep)


def inheriting(data: xr.Dataset, table: xr.Dataset, keep: tuple[str, ...] = ()) -> xr.Dataset:
    """The new `table`, with what carries over from `data`."""
    table = table.assign({name: data.variables[name] for name in keep if name in data})
    table = table.assign(covariates.carried(data, table))
    table.attrs = dict(data.attrs)
    return assumptions.attach(table, assumptions.of(data))
