"""Numbers that would give a table, but not the one that was meant."""

import numpy as np
import xarray as xr

from mortalis.analysis.construct.closures import Close
from mortalis.errors import DataError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing.numerals import rounding_unit
from mortalis.reading.cube import Cube, spelt

_OLD = 80
_LONGEST_MEAN = 110


def all_causes(cube: Cube, values: Array) -> Array:
    """The sum over causes, if there are any."""
    return values.sum(axis=-2) if values.ndim > len(cube.populations) + 1 else values


def require_plausible(cube: Cube, rates: Array, advice: str, **remedy: object) -> None:
    """An error if most populations have rates that no people has had."""
    mx = all_causes(cube, rates).reshape(-1, len(cube.ages))
    high = np.isfinite(mx) & (mx > np.where(cube.age < _OLD - 10, 1.5, 10))
    usual = (2 * high.sum(axis=0) > np.isfinite(mx).sum(axis=0)) & (cube.age <= 100)
    if usual.any():
        at = usual.argmax()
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
            "check that the files belong together"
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


def compare_expectancy(cube: Cube, data: xr.Dataset, name: str) -> None:
    """Warn if the file's own life expectancy is not that of the table made from it."""
    theirs = cube.arrays["ex"][..., 0]
    ours = _first_expectancy(cube, data)
    if (apart := np.abs(ours - theirs) > 0.1 + rounding_unit(theirs) / 2).any():
        warn(
            f"{name}: its life expectancy is {theirs[apart][0]:.2f} but its other columns give "
            f"{ours[apart][0]:.2f}, for {cube.place(apart)}: check what the columns hold"
        )
