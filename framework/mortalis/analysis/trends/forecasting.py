"""Tables for the years to come, from a fitted trend."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.trends import calls, noise
from mortalis.analysis.trends.fitting import PARAMETER, Fit, dims_of, rows_by_pattern, rules_of
from mortalis.analysis.uncertainty.sampled_covariates import with_covariates_drawn
from mortalis.errors import DataError, listing, unknown, warn
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.kernel.faults import flag
from mortalis.kernel.trend.future import BATCH, Future, Streams
from mortalis.kernel.trend.tables import Rules
from mortalis.labelled import arguments, assumptions, schema, seeding
from mortalis.labelled.apply import apply

_AHEAD = "year ahead"  # the future's dimension, while the past's is still called year
_JUMP_OFFS = {"fitted": False, "observed": True, "actual": True}  # R's demography says "actual"
_OF_THE_PAST = ("closure", "rates", "covariates")  # notes
_BEYOND_BELIEF = 130  # years
_CHUNK = 1_000_000  # numbers in one column of a lazy chunk of draws


@attrs.frozen(eq=False)
class Draws:
    """Which random paths to follow."""

    numbers: Array
    seed: int


def draws_for(fit: Fit, count: Any, seed: Any) -> Draws | None:
    """The draws that a user asks for. A resampled table gets one for each of its own."""
    if count is None:
        if seed is not None:
            raise DataError(
                "a seed has no effect without draws: give draws=1000 too", remedy={"draws": 1000}
            )
        return None
    count, table = arguments.count(count, "draws"), fit.table
    if "draw" not in table.dims:
        arguments.require_free(table, "draw")
        numbers = np.arange(count)
    elif count == table.sizes["draw"] and table["draw"].dtype.kind in "iu":
        numbers = table["draw"].values
    else:
        raise DataError(
            f"the table has {table.sizes['draw']} draws, and each gets one path: number them, "
            f"and give draws={table.sizes['draw']}",
            remedy={"draws": table.sizes["draw"]},
        )
    if fit.timeline.overlaps:
        warn(
            f"these periods of {fit.timeline.period} years overlap, which smooths their changes, "
            "so the draws vary too little: select periods that do not overlap"
        )
    # Fixed now, so that a lazy forecast gives the same draws each time it is computed.
    entropy: Any = np.random.SeedSequence(seed if seed is None else arguments.seed(seed)).entropy
    return Draws(numbers, entropy)


def checked_forecast(fit: Fit, years: Array, draws: Draws | None, jump_off: str) -> xr.Dataset:
    """`forecast`, with a warning where it rests on too few deaths."""
    is_noisy = noise.is_noisy(fit, int(years[-1]), _from_observed(jump_off))
    # As one of its inputs, the test runs whenever a lazy forecast does.
    results = fit.results.assign({"is noisy": is_noisy.variable})
    return forecast(attrs.evolve(fit, results=results), years, draws, jump_off)


def _from_observed(jump_off: str) -> bool:
    if jump_off not in _JUMP_OFFS:
        raise unknown("jump_off", jump_off, ["fitted", "observed"])
    return _JUMP_OFFS[jump_off]


def forecast(fit: Fit, years: Array, draws: Draws | None, jump_off: str) -> xr.Dataset:
    """The table of these years, which all come after those that were fitted."""
    projected = _projected(fit, years, draws, _from_observed(jump_off))
    record, period = assumptions.of(fit.table), fit.timeline.period
    settings = attrs.evolve(
        build.Settings.of(fit.table),
        ax=record.ax_rule or projected["ax"],
        periods=() if period is None else tuple((year, period) for year in years.tolist()),
    )
    table = build.from_rates(projected["mx"], settings, has_causes=False)
    fitted = fit.timeline.years[fit.timeline.is_fitted]
    words = f"{fit.trend.name} of {fitted[0]} to {fitted[-1]}, from the {jump_off} rates"
    if draws is not None:
        words += f", seed {draws.seed}"
    notes = {name: note for name, note in fit.table.attrs.items() if name not in _OF_THE_PAST}
    table = _with_lasting_covariates(assumptions.updated(table, {**notes, "forecast": words}), fit)
    return table if draws is None else with_covariates_drawn(table, draws.seed)


def _with_lasting_covariates(table: xr.Dataset, fit: Fit) -> xr.Dataset:
    """The forecast, with those covariates that were given for all years at once."""
    past, lasting = fit.table, []
    variables: dict[Hashable, xr.Variable] = {}
    for covariate in assumptions.covariates_of(past):
        own = schema.present(past, covariate.name, covariate.error_name)
        if "year" not in own.dims:
            lasting.append(covariate)
            variables |= {name: past.variables[name] for name in own.data_vars}
    if not lasting:
        return table
    notes = {"covariates": listing(covariate.name for covariate in lasting)}
    return assumptions.updated(table.assign(variables), notes, covariates=tuple(lasting))


def _projected(fit: Fit, years: Array, draws: Draws | None, from_observed: bool) -> xr.Dataset:
    """`mx` and, for a table without a rule, `ax`."""
    trend, timeline, rules = fit.trend, fit.timeline, rules_of(fit.table)
    past_steps, future_steps = timeline.steps(timeline.years), timeline.steps(years)
    groups = () if trend.over is None else (fit.table.sizes[trend.over],)

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        mx = np.full((len(block["jump"]), *groups, len(years), len(rules.age)), np.nan)
        streams = None
        if draws is not None:
            streams = Streams(draws.seed, block["number"], block["keys"], block.get("group keys"))
        for rows, used in rows_by_pattern(block["is used"] == 1):
            first, last = past_steps[used[[0, -1]]]
            shape, ahead = (len(rows), *groups), future_steps - last
            future = Future(
                rules.age,
                rules.width,
                ahead[-1],
                span=last - first,
                shape=shape,
                streams=None if streams is None else streams[rows],
            )
            parameters = {
                name: _on_years(block[PARAMETER + name][rows], axes, used)
                for name, axes in trend.parameters.items()
            }
            rates = calls.project(trend, parameters, future, shape).take(ahead - 1, axis=-2)
            if from_observed:
                rates *= block["jump"][rows][..., None, :]
            mx[rows] = _possible(rates, trend.name, rules.end, rows, len(mx))
        _flag_runaways(mx, block["last mx"], rules, trend.name)
        if rules.ax_rule is not None:
            return {"mx": mx}
        last_mx, last_ax = (block[name][..., None, :] for name in ("last mx", "last ax"))
        return {"mx": mx, "ax": rules.moved_ax(mx, last_mx, last_ax)}

    core = dims_of(trend, calls.axes(trend))
    surface = tuple(_AHEAD if dim == "year" else dim for dim in core)
    cells = math.prod([*groups, len(years), len(rules.age)])
    inputs = fit.results.drop_vars(["fitted", "residuals", "converged"])
    if draws is not None:
        inputs = _with_draws(inputs, fit, draws, cells)
    # The draws come last, so that those which share a stream lie together.
    order = [_AHEAD if dim == "year" else dim for dim in fit.table["mx"].dims]
    outputs = dict.fromkeys(["mx", "ax"] if rules.ax_rule is None else ["mx"], surface)
    rows = BATCH * max(1, 4 * BLOCK // cells // BATCH)
    projected = apply(
        run, inputs, outputs, core=core, coords={_AHEAD: years}, order=order, rows=rows
    )
    return projected.rename({_AHEAD: "year"})


def _on_years(values: Array, axes: tuple[str, ...], years: Array) -> Array:
    return values.take(years, axis=1 + axes.index("year")) if "year" in axes else values


def _possible(rates: Array, name: str, end: float | None, rows: Array, count: int) -> Array:
    """The rates of these rows of a block, with NaN for a path that has left the numbers."""
    each = tuple(range(1, rates.ndim))
    is_sound = (rates.min(axis=each) >= 0) & (rates.max(axis=each) < np.inf)
    if end is None:
        is_sound &= rates[..., -1].min(axis=each[:-1]) > 0
    if is_sound.all():
        return rates
    flag(
        np.isin(np.arange(count), rows[~is_sound]),
        f"{name} gives impossible rates, so NaN,",
        "look at the fit's parameters; with few deaths, abridge the ages or pool populations",
    )
    return np.where(np.expand_dims(is_sound, each), rates, np.nan)


def _flag_runaways(mx: Array, last_mx: Array, rules: Rules, name: str) -> None:
    """Warn of paths whose open rate has fallen so far that its inverse is no life expectancy."""
    if rules.end is not None:
        return

    def mean_age_at_death(rates: Array) -> Array:
        """Roughly, and too low: those who die before the open interval add nothing."""
        survivors = np.exp(-rates[..., :-1] @ rules.width[:-1])
        return np.asarray(survivors * (rules.age[-1] + 1 / rates[..., -1]))

    limit = np.maximum(_BEYOND_BELIEF, 1.5 * mean_age_at_death(last_mx))
    flag(
        (mean_age_at_death(mx) > limit[..., None]).reshape(len(mx), -1).any(axis=-1),
        f"{name} gives a mean age at death above {_BEYOND_BELIEF}",
        "the rate of the open interval runs away, so means and upper limits are too high; pool "
        "populations, stop sooner, or measure with until=",
    )


def _with_draws(inputs: xr.Dataset, fit: Fit, draws: Draws, cells: int) -> xr.Dataset:
    """The inputs, and what picks the random numbers of each population, group and draw."""
    over = fit.trend.over
    named = {*fit.table.dims, *fit.table.coords} - {"year", "draw"}
    inputs = inputs.assign(keys=seeding.population_keys(fit.table, named - {over}))
    if over is not None:
        inputs = inputs.assign({"group keys": seeding.population_keys(fit.table, named)})
    inputs = inputs.assign(number=("draw", draws.numbers)).assign_coords(draw=draws.numbers)
    if inputs["jump"].chunks is None:
        return inputs
    chunks: dict[Hashable, int] = {}
    room = max(1, _CHUNK // cells)
    for dim in ["draw", *inputs["keys"].dims]:
        chunks[dim] = min(room, inputs.sizes[dim])
        room = max(1, room // chunks[dim])
    return inputs.chunk(chunks)
