"""Numbers that would give a table, but not the one that was meant."""

import math

import numpy as np
import xarray as xr

from mortalis.analysis.construct.closures import Close
from mortalis.errors import DataError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing.numerals import rounding_unit
from mortalis.reading.cube import Cube, spelt

_OLD = 80
_LONGEST_MEAN = 110
_UNITS = (100, 1000, 100_000, 1_000_000)
_HIGHEST_OLD_RATE = 0.5  # at 85 and over, where it means two years left to live
# In France from 1900 and Hungary from 1950, no year and sex has both: see `_outnumber_entrants`.
_HIGH_OLD_RATE, _MOST_DEATHS_PER_ENTRANT = 0.25, 0.95
_LOWEST_OLD_RATE = 0.09  # from 85, which would leave 11 years to live
_LOWEST_RATE_FROM_80 = 0.07
_ENOUGH_DEATHS = 50
_FEW_SURVIVE = 0.05


def all_causes(cube: Cube, values: Array) -> Array:
    """The sum over causes, if there are any."""
    return values.sum(axis=-2) if values.ndim > len(cube.populations) + 1 else values


def widths(cube: Cube) -> Array:
    """The width of each age group, with that of the one before it for the last."""
    n = np.diff(cube.age)
    return np.append(n, n[-1] if len(n) else 1)


def advice_on_units(cube: Cube, rates: Array) -> tuple[str, dict[str, object]]:
    """What rates that are too high are most likely per, judged by those of a middling country."""
    middle = cube.age + widths(cube) / 2
    middling = np.where(cube.age < 1, 0.01, 0.0004) + 5e-5 * np.exp(0.09 * np.minimum(middle, 100))
    ratios = rates / middling
    excess = float(np.median(np.log10(ratios[np.isfinite(ratios) & (ratios > 0)])))
    per = min(_UNITS, key=lambda unit: abs(math.log10(unit) - excess))
    return f"the rates look per {per:,}; if so give per={per}, or else what they are per", {
        "per": per
    }


def require_plausible(cube: Cube, rates: Array, advice: str | None = None) -> None:
    """An error if most populations have rates that no people has had; by default, of units."""
    mx = all_causes(cube, rates).reshape(-1, len(cube.ages))
    high = np.isfinite(mx) & (mx > np.where(cube.age < _OLD - 10, 1.5, 10))
    usual = (2 * high.sum(axis=0) > np.isfinite(mx).sum(axis=0)) & (cube.age <= 100)
    if usual.any():
        at = usual.argmax()
        advice, remedy = (advice, {}) if advice else advice_on_units(cube, mx)
        raise DataError(
            f"a death rate of {mx[high[:, at], at][0]:g} at age {spelt(cube.ages[at])} is "
            f"impossible per person-year: {advice}",
            remedy=remedy,
        )


def require_exposure(cube: Cube, deaths: Array, exposure: Array, close: Close | None) -> None:
    """An error if the population is lacking throughout, or at old ages with no law to close."""
    known = ~np.isnan(exposure).reshape(-1, len(cube.ages))
    if not known.any():
        raise DataError("it has deaths but no population at all: a life table needs both")
    if np.isnan(all_causes(cube, deaths) + exposure).all():
        labels = "; ".join(f"{n} {listing(axis, 4)}" for n, axis in cube.populations.items())
        raise DataError(
            f"no population has both deaths, from every cause, and exposure ({labels}): "
            "check that the files belong together, and leave out any label that only describes "
            'its file, as in columns={"its heading": None}'
        )
    last = np.flatnonzero(known.any(axis=0))[-1]
    beyond = cube.ages[last + 1 :]
    if beyond and beyond[0].start >= _OLD and close in (None, "pool"):
        lost = np.nansum(deaths[..., last + 1 :])
        raise DataError(
            f"there is no population from age {beyond[0].start:g} on, for {lost:,.0f} deaths: "
            'give close="kannisto" to extrapolate the rates there, or get the data with one open '
            f"group, {beyond[0].start:g}+",
            remedy={"close": "kannisto"},
        )


def doubt_shared_exposure(cube: Cube, exposure: Array, name: str) -> None:
    """Warn of a dimension that divides the deaths but not the people, as causes do."""
    for axis, (dim, labels) in enumerate(cube.populations.items()):
        if dim not in ("sex", "year") and labels.dtype.kind == "U" and len(labels) > 1:
            varied = len(np.unique(exposure[~np.isnan(exposure)][:1000])) > 1
            if varied and (np.diff(exposure, axis=axis) == 0).all():
                warn(
                    f"{name}: every {dim} has the same exposure, yet each gets a life table of "
                    f'its own: if they are causes of death, give columns={{"{dim}": "cause"}}'
                )


def _outnumber_entrants(cube: Cube, dead: float, exposure: Array) -> bool:
    """Whether more die from age 85 than can have reached it, going by those aged 80 to 84."""
    if not {_OLD, _OLD + 5} <= {*cube.age.tolist()}:
        return False
    at_one_age = exposure[..., (cube.age >= _OLD) & (cube.age < _OLD + 5)].sum() / 5
    return bool(dead > _MOST_DEATHS_PER_ENTRANT * at_one_age)


def doubt_mean_population(cube: Cube, deaths: Array, exposure: Array, name: str) -> None:
    """Warn if several years' deaths may stand over one year's people."""
    longest = max(cube.periods, key=lambda period: period.length, default=None)
    if longest is None or longest.length == 1:
        return
    counts_heads = "population" in cube.notes
    advice = (
        f"the population of {longest} taken as person-years: if it is the mean of those years, "
        'give population_at="middle"'
    )
    if counts_heads:
        advice += '; if it is their sum, say so with columns={"its heading": "exposure"}'
    if cube.age[-1] < _OLD or cube.age[0] > _OLD:
        if counts_heads:
            warn(f"{name}: its ages cannot show whether the rates are right, with {advice}")
        return
    is_old = cube.age >= min(cube.age[-1], _OLD + 5)
    dead, lived = all_causes(cube, deaths)[..., is_old].sum(-1), exposure[..., is_old].sum(-1)
    is_known = np.isfinite(dead + lived)
    dead, lived = dead[is_known].sum(), lived[is_known].sum()
    # A small cohort, as one born in a war, also leaves few entrants, but not with a high rate.
    has_few_entrants = _outnumber_entrants(cube, dead, exposure[is_known])
    highest = _HIGH_OLD_RATE if has_few_entrants else _HIGHEST_OLD_RATE
    is_too_high = dead > _ENOUGH_DEATHS and dead > highest * lived
    # A head count is as likely a mean as a sum, unless a mean would make the old live too long.
    first_old = cube.age[is_old][0]
    lowest = _LOWEST_OLD_RATE if first_old >= _OLD + 5 else _LOWEST_RATE_FROM_80
    may_be_a_mean = counts_heads and dead > lowest * longest.length * lived
    if is_too_high or may_be_a_mean:
        warn(f"{name}: the death rate from age {first_old:g} is {dead / lived:.2f}, with {advice}")


def _first_expectancy(cube: Cube, data: xr.Dataset) -> Array:
    return data["ex"].isel(age=0).transpose(*cube.populations).values


def doubt_longevity(cube: Cube, data: xr.Dataset, name: str) -> None:
    """Warn if counts up to old age give lives so long that deaths must be lacking."""
    reached = cube.age[0] + _first_expectancy(cube, data)
    if cube.age[-1] > _OLD and (long := reached > _LONGEST_MEAN).any():
        warn(
            f"{name}: the mean age at death is {reached[long][0]:.0f} for {cube.place(long)}: "
            "check that the deaths are from all causes, and belong to this exposure"
        )


def compare_expectancy(cube: Cube, theirs: Array, data: xr.Dataset, name: str) -> None:
    """Warn if the file's own life expectancy, at any age, is not that of the table made from it."""
    ours, lx = (data[column].transpose(*cube.populations, "age").values for column in ("ex", "lx"))
    is_first = np.cumsum(~np.isnan(theirs), axis=-1) == 1
    # At old ages the way in which a table is closed counts for more, and then for everything.
    allowed = np.where(is_first, 0.1, 0.25) + rounding_unit(theirs) / 2
    is_telling = is_first | (lx > _FEW_SURVIVE * lx[..., :1])
    if (apart := is_telling & (np.abs(ours - theirs) > allowed)).any():
        warn(
            f"{name}: its life expectancy is {theirs[apart][0]:.2f} but its other columns give "
            f"{ours[apart][0]:.2f}, for {cube.place(apart)}: check what the columns hold"
        )
