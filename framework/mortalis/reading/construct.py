"""Choose the constructor that suits what the files hold."""

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.build import Settings
from mortalis.analysis.construct.closures import Close, closure_by
from mortalis.errors import DataError, listing
from mortalis.kernel.arrays import Array, read_only
from mortalis.labelled import assumptions, schema
from mortalis.reading import checks, precision, ranges, tails
from mortalis.reading.ages import doubt_closed_end
from mortalis.reading.cube import Cube
from mortalis.reading.published import from_published


def _lack(cube: Cube) -> DataError:
    given = set(cube.arrays)
    if "deaths" in given:
        lacking = "deaths but no exposure: add the population or person-years, as a column or file"
    elif "exposure" in given:
        lacking = "exposure but no deaths or rates: add them, as a column or a second file"
    else:
        lacking = f"only {listing(sorted(given))}: a table needs mx, qx, lx, or deaths and exposure"
    if not (unused := cube.notes.get("unused_columns")):
        return DataError(f"it has {lacking}")
    headings, meaning = str(unused).split(", "), "exposure" if "deaths" in given else "deaths"
    return DataError(
        f"it has {lacking}. If one of {listing((repr(one[:40]) for one in headings), 6)} holds "
        f'that, say so, as in columns={{"its heading": "{meaning}"}}',
        remedy={"columns": ...},
    )


def _from_counts(cube: Cube, settings: Settings, close: Close | None, name: str) -> xr.Dataset:
    given, exposure = cube.arrays, cube.arrays["exposure"]
    exposed = exposure[..., None, :] if cube.causes else exposure
    # Deaths from all causes together are no use beside rates by cause.
    has_deaths = "deaths" in given and given["deaths"].ndim == exposed.ndim
    deaths = given["deaths"] if has_deaths else given["mx"] * exposed
    checks.require_exposure(cube, deaths, exposure, close)
    if has_deaths:
        advice = "the exposure may be in thousands, or have changed places with the deaths"
        if "exposure" not in cube.notes:  # a note says how it was made into person-years
            checks.doubt_mean_population(cube, deaths, exposure, name)
        checks.require_plausible(cube, deaths / exposed, advice)
    else:
        checks.require_plausible(cube, given["mx"])
    checks.doubt_shared_exposure(cube, exposure, name)
    counts = cube.labelled(deaths), cube.labelled(exposure)
    data = build.from_counts(*counts, close or "pool", settings, has_causes=bool(cube.causes))
    if settings.end is None:
        checks.doubt_longevity(cube, data, name)
    return data


def _from_rates(cube: Cube, settings: Settings) -> xr.Dataset:
    given, has_causes = cube.arrays, bool(cube.causes)
    checks.require_plausible(cube, given["mx"])
    rates = given["mx"]
    if "ex" in given and not has_causes and settings.end is None and cube.unit("ex"):
        # A printed table's last rate may be that of one year, but its last e covers all the rest.
        is_open = (cube.age == cube.age[-1]) & (given["ex"] > 0)
        rates = np.where(is_open, 1 / given["ex"], rates)
    mx = cube.labelled(rates)
    if settings.ax is not None or "ax" not in given:
        return build.from_rates(mx, settings, has_causes=has_causes)
    # Where a is just the default rule's, tables derived from this one should follow the rule too.
    ax = cube.labelled(given["ax"])
    by_rule = build.from_rates(mx, attrs.evolve(settings, derived=True), has_causes=has_causes)
    closed = slice(-1 if settings.end is None else None)
    if np.allclose(by_rule["ax"].transpose(*ax.dims)[closed], ax[closed], rtol=1e-9, atol=0):
        return by_rule
    return build.from_rates(mx, attrs.evolve(settings, ax=ax), has_causes=has_causes)


def _counts_in(cube: Cube) -> dict[str, Array]:
    """The exposure, and the deaths if they are as detailed as the table."""
    counts = {"exposure": cube.arrays["exposure"]}
    deaths = cube.arrays.get("deaths")
    if deaths is None:
        return counts
    if _is_by_cause(cube, "deaths"):
        return counts | {"deaths": deaths.sum(axis=-2), "deaths_by_cause": deaths}
    return counts if cube.causes else counts | {"deaths": deaths}


def _with_counts(data: xr.Dataset, cube: Cube) -> xr.Dataset:
    """A finished table with the counts that stood beside it."""
    counts = _counts_in(cube)
    for name, values in counts.items():
        variable = cube.labelled(read_only(values)).variable
        data[name] = (variable.dims, variable.data, schema.described(name))
    if "deaths" not in counts:
        return data
    if _gives_rates(cube, counts["deaths"], counts["exposure"], assumptions.end_of(data)):
        note = {"closure": "pool"} if assumptions.end_of(data) is None else {}
        return assumptions.updated(data, note, closure="pool", follows_counts=True)
    return assumptions.updated(data, {"rates": "as the file gives them"}, follows_counts=False)


def _gives_rates(cube: Cube, deaths: Array, exposure: Array, end: float | None) -> bool:
    """Whether the file's rates are those that `from_counts` would find."""
    if "mx" not in cube.arrays:
        return False
    try:
        closure = closure_by(None, is_partial=end is not None)
        of_counts = closure(deaths[..., None, :], exposure, cube.age)[..., 0, :]
    except DataError:
        return False
    of_file = checks.all_causes(cube, cube.arrays["mx"])
    return bool(np.allclose(of_counts, of_file, rtol=1e-9, atol=0, equal_nan=True))


def _is_by_cause(cube: Cube, quantity: str) -> bool:
    return quantity in cube.arrays and cube.arrays[quantity].ndim > len(cube.populations) + 1


def _base_column(cube: Cube) -> str | None:
    """The one of `mx`, `qx` and `lx` that fixes survival best; None if none can make the table."""
    given = cube.arrays
    if cube.causes:
        return "mx" if _is_by_cause(cube, "mx") else None
    has_m_and_a = "mx" in given and "ax" in given and not cube.has_coarse_rates
    if has_m_and_a and not cube.unit("ax"):
        return "mx"
    # q carries more digits of a rounded table than m does, and needs no a to give survival.
    preferred = ("qx", "mx") if has_m_and_a else ("qx", "lx", "mx")
    return next((column for column in preferred if column in given), None)


def _from_column(
    cube: Cube, base: str, settings: Settings, name: str, is_finished: bool
) -> xr.Dataset:
    if base == "qx" and (highest := np.nanmax(cube.arrays["qx"])) > 2:
        advice, remedy = checks.advice_on_units(cube, cube.arrays["qx"] / checks.widths(cube))
        raise DataError(f"qx goes up to {highest:g}: {advice}", remedy=remedy)
    # A finished table says itself how it ends, and survivors need no rate to go on.
    is_closed = is_finished or base == "lx" or settings.end is not None
    carried = None if is_closed else tails.carried_on(cube, base, name)
    if carried is not None:
        cube = attrs.evolve(cube, arrays={**cube.arrays, base: carried})
    data = _from_rates(cube, settings) if base == "mx" else from_published(cube, settings)
    if carried is not None:
        data.attrs["closure"] += f"; {tails.NOTE}"
    return data


def _dataset(cube: Cube, settings: Settings, close: Close | None, name: str) -> xr.Dataset:
    given = set(cube.arrays)
    base = _base_column(cube)
    is_finished = base is not None and bool(given & {"ax", "ex", "Lx"})
    has_counts = "exposure" in given and bool(given & {"deaths", "mx"})
    # A publisher's finished table stands, unless the user asks to close it anew.
    if has_counts and (close or not is_finished):
        return _from_counts(cube, settings, close, name)
    if base is None:
        raise _lack(cube)
    if close not in (None, "pool"):
        raise DataError(
            "close= needs deaths and exposure, which it lacks: leave close= out",
            remedy={"close": None},
        )
    data = _from_column(cube, base, settings, name, is_finished)
    return _with_counts(data, cube) if "exposure" in given else data


def _own_radix(cube: Cube) -> float:
    """The radix of a table that the file holds in full; otherwise the usual one."""
    if {"lx", "mx", "ax"} <= {*cube.arrays}:
        first = cube.arrays["lx"][..., 0]
        radices = np.unique(first[first > 0])
        if len(radices) == 1:
            radix = float(radices[0])
            return int(radix) if radix.is_integer() else radix
    return Settings().radix


def _without_stray_expectancy(cube: Cube) -> Cube:
    """The cube without an e at a few ages, as in a title: it checks a table but is none of it."""
    if "ex" not in cube.arrays or len(cube.arrays) == 1:
        return cube
    by_population = cube.arrays["ex"].reshape(-1, len(cube.ages))
    is_given = np.isfinite(by_population).sum(axis=0) > 0
    if is_given[-1] or 2 * is_given.sum() > len(is_given):
        return cube
    return attrs.evolve(cube, arrays={q: own for q, own in cube.arrays.items() if q != "ex"})


def dataset_from(
    cube: Cube, name: str, settings: Settings, close: Close | None, radix: float | None
) -> xr.Dataset:
    """The table in a cube, which comes from the files called `name`."""
    cube = precision.with_fitting_columns(precision.with_ax_in_years(cube), name)
    cube = precision.with_finest_columns(cube)
    end = ranges.own_end(cube) if settings.end is None else settings.end
    cube = ranges.where_counts_meet(cube, end, name)
    periods = tuple((one.first, one.length) for one in cube.periods if one.length > 1)
    radix = _own_radix(cube) if radix is None else radix
    settings = attrs.evolve(settings, radix=radix, periods=periods, end=end)
    if end is None:
        doubt_closed_end(cube, name)
        settings = attrs.evolve(settings, spelt_end=cube.ages[-1].end)
        printed = cube.arrays.get("ex")
        cube = tails.at_one_last_age(cube, name)
    else:
        cube, printed = ranges.before(cube, end), None
        settings = attrs.evolve(settings, ages=cube.age_labels(end))
    data = _dataset(_without_stray_expectancy(cube), settings, close, name)
    if printed is not None and settings.ax is None and close is None:
        checks.compare_expectancy(cube, printed, data, name)
    return data.assign_attrs({"source": name, **cube.notes, **data.attrs})
