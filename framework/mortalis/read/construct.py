"""Choose the constructor that suits what the files hold."""

from collections.abc import Sequence

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis import build, schema
from mortalis.analysis.build import Settings
from mortalis.errors import DataError, listing
from mortalis.kernel.arrays import Array, read_only
from mortalis.kernel.closure import pooled_rates
from mortalis.kernel.numerals import rounding_unit
from mortalis.read import checks, tails
from mortalis.read.ages import on_one_grid
from mortalis.read.causes import with_causes_complete
from mortalis.read.cube import Cube, cube_of
from mortalis.read.pieces import Piece
from mortalis.read.published import from_published
from mortalis.tables.base import table_of
from mortalis.tables.life_table import LifeTable

_PER = "the rates look per 1,000 or per 100,000; say which, as in per=1000"


def _lack(given: set[str]) -> DataError:
    if "deaths" in given:
        lacking = "deaths but no exposure: add the population or person-years, as a column or file"
    elif "exposure" in given:
        lacking = "exposure but no deaths or rates: add them, as a column or a second file"
    else:
        lacking = f"only {listing(sorted(given))}: a table needs mx, qx, lx, or deaths and exposure"
    return DataError(f"it has {lacking}")


def _from_counts(cube: Cube, settings: Settings, close: str | None, name: str) -> xr.Dataset:
    given, exposure = cube.arrays, cube.arrays["exposure"]
    exposed = exposure[..., None, :] if cube.causes else exposure
    if "deaths" in given and given["deaths"].ndim == exposed.ndim:
        deaths = given["deaths"]
        advice = "the exposure may be in thousands, or have changed places with the deaths"
    else:
        deaths, advice = given["mx"] * exposed, _PER
    checks.require_exposure(cube, deaths, exposure, close)
    checks.require_plausible(cube, deaths / exposed, advice)
    checks.doubt_shared_exposure(cube, exposure, name)
    counts = cube.labelled(deaths), cube.labelled(exposure)
    data = build.from_counts(*counts, close or "pool", settings, has_causes=bool(cube.causes))
    checks.doubt_longevity(cube, data, name)
    return data


def _from_rates(cube: Cube, settings: Settings) -> xr.Dataset:
    given, has_causes = cube.arrays, bool(cube.causes)
    checks.require_plausible(cube, given["mx"], _PER)
    rates = given["mx"]
    if "ex" in given and not has_causes and rounding_unit(given["ex"]):
        is_open = (cube.age == cube.age[-1]) & (given["ex"] > 0)
        rates = np.where(is_open, 1 / given["ex"], rates)
    mx = cube.labelled(rates)
    if settings.ax is not None or "ax" not in given:
        return build.from_rates(mx, settings, has_causes=has_causes)
    # Where a is just the default rule's, tables derived from this one should follow the rule too.
    ax = cube.labelled(given["ax"])
    by_rule = build.from_rates(mx, attrs.evolve(settings, derived=True), has_causes=has_causes)
    if np.allclose(by_rule["ax"].transpose(*ax.dims)[:-1], ax[:-1], rtol=1e-9, atol=0):
        return by_rule
    return build.from_rates(mx, attrs.evolve(settings, ax=ax), has_causes=has_causes)


def _with_counts(data: xr.Dataset, cube: Cube) -> xr.Dataset:
    """A finished table with the counts that stood beside it."""
    counts = {"exposure": cube.arrays["exposure"]}
    if (deaths := cube.arrays.get("deaths")) is not None:
        if deaths.ndim > counts["exposure"].ndim:
            counts |= {"deaths": deaths.sum(axis=-2), "deaths_by_cause": deaths}
        elif not cube.causes:
            counts["deaths"] = deaths
    for name, values in counts.items():
        variable = cube.labelled(read_only(values)).variable
        data[name] = (variable.dims, variable.data, schema.described(name))
    if "deaths" not in counts:
        return data
    if _gives_rates(cube, counts["deaths"], counts["exposure"]):
        return data.assign_attrs(closure="pool")
    return data.assign_attrs(rates="as the file gives them")


def _gives_rates(cube: Cube, deaths: Array, exposure: Array) -> bool:
    """Whether the file's rates are those that `from_counts` would find."""
    if (mx := cube.arrays.get("mx")) is None:
        return False
    try:
        found = pooled_rates(deaths[..., None, :], exposure, cube.age)[..., 0, :]
    except DataError:
        return False
    mx = mx.sum(axis=-2) if mx.ndim > found.ndim else mx
    return bool(np.allclose(found, mx, rtol=1e-9, atol=0, equal_nan=True))


def _dataset(cube: Cube, settings: Settings, close: str | None, name: str) -> xr.Dataset:
    given = {*cube.arrays}
    schedules = given & {"mx", "qx", "lx"}
    finished = schedules and given & {"ax", "ex", "Lx"}
    counted = "exposure" in given and given & {"deaths", "mx"}
    if cube.causes and not ("mx" in given and cube.arrays["mx"].ndim > len(cube.populations) + 1):
        schedules = finished = set()
    if counted and (close or not finished):
        return _from_counts(cube, settings, close, name)
    if not schedules:
        raise _lack(given)
    if close not in (None, "pool"):
        raise DataError("close= needs deaths and exposure, which it lacks: leave close= out")
    # q carries more digits of a rounded table than m does, and needs no a to give survival.
    exact = {"mx", "ax"} <= given and not rounding_unit(cube.arrays["ax"])
    instead = {"qx"} if "ax" in given else {"qx", "lx"}
    by_rates = "mx" in given and bool(cube.causes or exact or not given & instead)
    base = "mx" if by_rates else "qx" if "qx" in given else "lx"
    if base == "qx" and np.nanmax(cube.arrays["qx"]) > 2:
        raise DataError(f"qx goes up to {np.nanmax(cube.arrays['qx']):g}: {_PER}")
    carried = None if base == "lx" or finished else tails.carried_on(cube, base, name)
    if carried is not None:
        cube = attrs.evolve(cube, arrays={**cube.arrays, base: carried})
    data = _from_rates(cube, settings) if by_rates else from_published(cube, settings)
    if carried is not None:
        data.attrs["closure"] += f"; {tails.NOTE}"
    return _with_counts(data, cube) if "exposure" in given else data


def _own_radix(cube: Cube) -> float:
    """The radix of a table that the file holds in full; otherwise the usual one."""
    if {"lx", "mx", "ax"} <= {*cube.arrays}:
        first = cube.arrays["lx"][..., 0]
        if len(found := np.unique(first[first > 0])) == 1:
            return int(found[0]) if found[0] % 1 == 0 else float(found[0])
    return Settings().radix


def _without_empty_columns(cube: Cube) -> Cube:
    filled = {name: array for name, array in cube.arrays.items() if not np.isnan(array).all()}
    if not filled:
        raise DataError("all its numbers are missing")
    by_cause = any(name.endswith("_by_cause") for name in filled)
    return attrs.evolve(cube, arrays=filled, causes=cube.causes if by_cause else [])


def table_from(
    pieces: Sequence[Piece], name: str, settings: Settings, close: str | None, radix: float | None
) -> LifeTable:
    """The table of all pieces, which come from the files called `name`."""
    with np.errstate(all="ignore"):
        cube = on_one_grid(_without_empty_columns(cube_of(pieces)), name)
        cube = with_causes_complete(cube, name)
        settings = attrs.evolve(settings, radix=_own_radix(cube) if radix is None else radix)
        data = _dataset(cube, settings, close, name)
        if "ex" in cube.arrays and settings.ax is None and close is None:
            checks.compare_expectancy(cube, data, name)
    notes = {key: note for piece in pieces for key, note in piece.notes.items()}
    return table_of(data.assign_attrs({"source": name, **notes, **data.attrs}))
