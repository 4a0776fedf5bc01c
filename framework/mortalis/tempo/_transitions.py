"""What is observed, year by year, after deaths are removed or delayed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mortalis.analysis.measures import evaluation
from mortalis.errors import DataError
from mortalis.kernel import decrements, tempo
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.kernel.faults import refuse
from mortalis.labelled import arguments, assumptions, schema
from mortalis.labelled.apply import apply
from mortalis.labelled.inputs import lined_up, merged
from mortalis.tables.life_table import LifeTable, data_of

_ROUNDING = 1e-9
_DESCRIPTIONS = {
    "survivors": {"long_name": "survivors as the year begins", "units": "persons"},
    "deaths": {"long_name": "deaths during the year", "units": "persons"},
    "qx": schema.described("qx"),
    "life_expectancy": {"long_name": "period life expectancy", "units": "years"},
}


def _single_ages(table: LifeTable) -> xr.Dataset:
    data = data_of(table)[["mx", "ax"]]
    assumptions.require_complete(data, "a model of tempo")
    arguments.require_single_ages(data, "tempo models")
    return data


def _pair(before: LifeTable, after: LifeTable) -> xr.Dataset:
    return merged({"before": _single_ages(before), "after": _single_ages(after)}, "the two tables")


def _course(
    model: Callable[[Mapping[str, Array]], tempo.Course],
    inputs: xr.Dataset,
    steps: int,
    radix: float,
    core: tuple[str, ...] = ("age",),
) -> xr.Dataset:
    """Run a model on every population, and label its course."""

    def run(block: Mapping[str, Array]) -> Mapping[str, Array]:
        course = model(block)
        on_radix = {"survivors": course.survivors * radix, "deaths": course.deaths * radix}
        return course._asdict() | on_radix

    arguments.require_free(inputs, "step", "survivors", "life_expectancy")
    result = apply(
        run,
        inputs,
        dict.fromkeys(_DESCRIPTIONS, ("step", "age")) | {"life_expectancy": ("step",)},
        core=core,
        coords={"step": np.arange(steps)},
        order=["step", "age"],
        rows=max(1, BLOCK // (steps * inputs.sizes["age"])),
        skip_nan=[name for name in ("ax", "before.ax", "after.ax") if name in inputs],
    )
    for name, description in _DESCRIPTIONS.items():
        result[name].attrs = dict(description)
    return result


def removal(before: LifeTable, after: LifeTable, steps: int, *, over: int = 1) -> xr.Dataset:
    """The years after the hazard of a stationary population changes to that of another table.

    Parameters
    ----------
    before, after : LifeTable
        On single years of age. They broadcast against each other.
    steps : int
        How many years to follow. Step 0 is the first year after the change.
    over : int
        The hazard changes in this many equal yearly stages.

    Returns
    -------
    xarray.Dataset
        `survivors`, `deaths` and `qx` by `step` and `age`; `life_expectancy` by `step`; and by
        `age`, `removed_qx`, the probability of dying of the removed cause if it acted alone.

    Examples
    --------
    >>> toy = {"ages": range(5), "ax": 0.5, "radix": 100}
    >>> before = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], **toy)
    >>> after = mt.LifeTable.from_probabilities([0.2, 0.4375, 5 / 9, 0.75, 1], **toy)
    >>> course = mt.tempo.removal(before, after, steps=3)
    >>> course["life_expectancy"].values.round(2).tolist()
    [2.0, 2.0, 2.0]
    >>> course["removed_qx"].values[:4].round(2).tolist()
    [0.25, 0.11, 0.25, 1.0]
    """
    inputs, steps = _pair(before, after), arguments.count(steps, "steps")
    grid = schema.Grid.of(inputs)
    done = np.minimum(np.arange(1, steps + 1) / arguments.count(over, "over"), 1)

    def model(block: Mapping[str, Array]) -> tempo.Course:
        return tempo.removal(grid.columns(block, "before."), grid.columns(block, "after."), done)

    def quotients(block: Mapping[str, Array]) -> Mapping[str, Array]:
        tables = grid.columns(block, "before."), grid.columns(block, "after.")
        return {"qx": decrements.removed_qx(*tables)}

    arguments.require_free(inputs, "removed_qx")
    course = _course(model, inputs, steps, assumptions.of(before.data).radix)
    removed = apply(quotients, inputs, {"qx": ("age",)}, order=["age"])["qx"]
    long_name = "probability of dying of the removed cause, if it acted alone"
    return course.assign(removed_qx=removed.assign_attrs(long_name=long_name, units="1"))


def extra_years(before: LifeTable, after: LifeTable, *, longest: int = 120) -> xr.DataArray:
    """Those whom a `removal` saves at each age, by the whole years that they gain.

    Parameters
    ----------
    before, after : LifeTable
        On single years of age.
    longest : int
        The last delay, which stands for that many years or more.

    Returns
    -------
    xarray.DataArray
        Persons by `age` and `delay`; negative at ages where `after` has the higher mortality.

    Examples
    --------
    >>> toy = {"ages": range(5), "ax": 0.5, "radix": 100}
    >>> before = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], **toy)
    >>> after = mt.LifeTable.from_probabilities([0.2, 0.4375, 5 / 9, 0.75, 1], **toy)
    >>> mt.tempo.extra_years(before, after, longest=4).sel(age=0).values.round(2).tolist()
    [8.75, 6.25, 3.75, 1.25]
    """
    inputs, longest = _pair(before, after), arguments.count(longest, "longest")
    arguments.require_free(inputs, "delay")
    grid, radix = schema.Grid.of(inputs), assumptions.of(before.data).radix

    def saved(block: Mapping[str, Array]) -> Mapping[str, Array]:
        tables = grid.columns(block, "before."), grid.columns(block, "after.")
        return {"saved": radix * tempo.extra_years(*tables, longest)}

    result = apply(
        saved,
        inputs,
        {"saved": ("delay", "age")},
        coords={"delay": np.arange(1, longest + 1)},
        order=["age", "delay"],
        skip_nan=["before.ax", "after.ax"],
    )
    return evaluation.described(result["saved"], "saved", "persons")


def _postponed(data: xr.Dataset, shares: xr.DataArray, paths: xr.DataArray) -> xr.Dataset:
    """The general model: for each `delay`, a share of the deaths and their f at each `instant`."""
    grid = schema.Grid.of(data)

    def model(block: Mapping[str, Array]) -> tempo.Course:
        share, path = block["delayed share"], block["delay at instant"]
        on_time = 1 - share.sum(axis=1)
        refuse(
            on_time < -_ROUNDING,
            "the shares of the delays add up to more than 1",
            "give the share of the deaths that gets each delay",
        )

        def groups() -> Iterator[tuple[Array, Array]]:
            # Where all are delayed, rounding must not leave a few to die on time.
            yield np.where(on_time < 1e-14, 0, on_time), np.zeros(path[:, 0].shape)
            for group in np.flatnonzero(share.any(axis=(0, 2))):
                yield share[:, group], path[:, group]

        return tempo.postponement(grid.columns(block), groups(), path.max())

    if "age" not in shares.dims:
        shares = shares.expand_dims(age=data.sizes["age"])
    inputs = arguments.beside(data, "delayed share", shares)
    paths = lined_up(paths, inputs, "the delays and their shares")
    inputs = arguments.beside(inputs, "delay at instant", paths)
    steps = paths.sizes["instant"] - 1
    return _course(model, inputs, steps, assumptions.of(data).radix, ("delay", "instant", "age"))


def _instants(data: xr.Dataset, steps: int) -> xr.DataArray:
    arguments.require_free(data, "delay", "instant")
    return xr.DataArray(np.arange(arguments.count(steps, "steps") + 1.0), dims="instant")


def _fixed(data: xr.Dataset, years: Any, instants: xr.DataArray) -> xr.DataArray:
    """f(t) = min(t, years): nobody dies until the first delays have run out."""
    if not isinstance(years, xr.DataArray):
        years = arguments.number(years, "years")
    lengths = arguments.checked(
        arguments.varying(data, years, "years"),
        lambda length: (length >= 0) & (length < np.inf),
        "negative, infinite or missing delay",
        "give years from 0 up",
    )
    if "age" in lengths.dims:
        raise DataError("the length of this delay cannot vary by age: use postpone for that")
    return lengths.where(lengths < instants, instants)


def _growing(f: Callable[[float], float], instants: xr.DataArray) -> xr.DataArray:
    path = np.array([arguments.number(f(t), f"the delay f({t:g})") for t in instants.values])
    if abs(path[0]) > _ROUNDING or path.min() < -_ROUNDING or np.diff(path).max() > 1 + _ROUNDING:
        raise DataError(
            "a delay f(t) must start at f(0) = 0, never be negative, and grow by at most "
            "one year a year: any faster would bring the dead back"
        )
    return instants.copy(data=path.clip(0, instants.values))


def delay(
    table: LifeTable,
    years: float | xr.DataArray | Callable[[float], float],
    steps: int,
    *,
    share: float | xr.DataArray = 1.0,
) -> xr.Dataset:
    """The years after every death, or a share of them, is put off.

    Parameters
    ----------
    table : LifeTable
        On single years of age.
    years : float, DataArray or callable
        The length of the delay. A function f(t) gives the delay of the deaths that happen at time
        t; then μ(x, t) = (1 − f′)·μ(x − f).
    steps : int
        How many years to follow. Step 0 is the first year after the change.
    share : float or DataArray
        Of the deaths that are delayed. It may vary by age.

    Returns
    -------
    xarray.Dataset
        `survivors`, `deaths` and `qx` by `step` and `age`, and `life_expectancy` by `step`, which
        is infinite in a year without deaths.

    Examples
    --------
    >>> toy = {"ages": range(5), "ax": 0.5, "radix": 100}
    >>> before = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], **toy)
    >>> mt.tempo.delay(before, 0.5, steps=3)["life_expectancy"].values.round(2).tolist()
    [2.5, 2.0, 2.0]
    """
    data = _single_ages(table)
    instants = _instants(data, steps)
    path = _growing(years, instants) if callable(years) else _fixed(data, years, instants)
    shares = arguments.fraction(data, share, "share")
    for given in (path, shares):
        arguments.require_free(given, "delay")
    return _postponed(data, shares.expand_dims("delay"), path.expand_dims("delay"))


def postpone(
    table: LifeTable, delays: xr.DataArray | Mapping[float, float], steps: int
) -> xr.Dataset:
    """The years after deaths begin to be put off by delays with any distribution.

    Parameters
    ----------
    table : LifeTable
        On single years of age.
    delays : mapping or DataArray
        The share of the foreseen deaths that gets each delay; the rest happen on time. It maps
        years to shares, or has a dimension `delay`, labelled in years, and any others, such as
        `age`.
    steps : int
        How many years to follow. Step 0 is the first year after the change.

    Returns
    -------
    xarray.Dataset
        As from `delay`.

    Examples
    --------
    >>> toy = {"ages": range(5), "ax": 0.5, "radix": 100}
    >>> before = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], **toy)
    >>> course = mt.tempo.postpone(before, {1: 0.3, 2: 0.1}, steps=3)
    >>> course["deaths"].sum("age").values.round(2).tolist()
    [60.0, 90.0, 100.0]
    """
    data = _single_ages(table)
    instants = _instants(data, steps)
    if isinstance(delays, Mapping):
        delays = xr.DataArray(list(delays.values()), {"delay": list(delays)})
    if not (isinstance(delays, xr.DataArray) and "delay" in delays.indexes):
        raise DataError(
            "delays must map years to shares, as {0.5: 0.3, 2: 0.1} does, or be a DataArray "
            "with a dimension 'delay' labelled in years"
        )
    shares = arguments.fraction(data, delays, "share of a delay")
    return _postponed(data, shares, _fixed(data, shares["delay"], instants))
