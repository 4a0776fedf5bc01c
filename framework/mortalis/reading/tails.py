"""Close the populations whose rates or probabilities end before the file's last age."""

import attrs
import numpy as np

from mortalis.errors import warn
from mortalis.kernel.arrays import Array, following
from mortalis.kernel.regression import fitted_line
from mortalis.parsing.numerals import rounding_unit
from mortalis.reading.checks import all_causes, widths
from mortalis.reading.cube import Cube

NOTE = "rates that end early go on along a Kannisto curve, or from age 100 stay as they are"
_EARLIEST = 85  # a table that ends younger is left missing
_ERRATIC = 100  # from here on, zeros, gaps and slopes come from a handful of people
_FITTED_YEARS = 10
_HARDLY_ANY = 1e-3  # of the radix


def _last_true(mask: Array) -> Array:
    """The position of each population's last true age, along an axis of length 1; 0 if none."""
    positions = np.where(mask, np.arange(mask.shape[-1]), 0)
    return np.asarray(positions.max(axis=-1, keepdims=True))


def _continued(mx: Array, middle: Array, last: Array) -> Array:
    """The rates on the least-squares line of logit m through the ten years up to `last`."""
    fitted = (middle <= middle[last]) & (middle >= middle[last] - _FITTED_YEARS)
    fitted &= (mx > 0) & (mx < 1)
    logit = fitted_line(middle, np.log(mx / (1 - mx)), fitted)
    held = np.take_along_axis(mx, last, -1)
    on_line = 1 / (1 + np.exp(-logit.at(middle)))
    return np.where((logit.slope > 0) & (held < 1) & (middle[last] < _ERRATIC), on_line, held)


def _warn_of(cube: Cube, beyond: Array, quantity: str, name: str) -> None:
    warn(
        f"{name}: {beyond.any(axis=-1).sum():,} population(s) have no {quantity} at the oldest "
        f"ages, the first from {cube.place(beyond)}: {NOTE}"
    )


def carried_on(cube: Cube, quantity: str, name: str | None) -> Array | None:
    """`mx` or `qx` with every population's oldest ages filled in; None if none lacks them.

    It warns in the name of the files, if it is given one.
    """
    values, age = cube.arrays[quantity], cube.age
    total = all_causes(cube, values)
    ended = np.cumsum(np.isnan(total) & (age >= _ERRATIC), axis=-1) > 0
    usable = ~ended & ((total > 0) | ((total == 0) & (age < _ERRATIC)))
    last = _last_true(usable)
    beyond = (np.arange(len(age)) > last) & (age[last] >= _EARLIEST)
    beyond &= np.take_along_axis(total, last, -1) > 0
    if not beyond.any():
        return None
    if name is not None:
        _warn_of(cube, beyond, quantity, name)
    n = widths(cube)
    if quantity == "qx":
        hazard = _continued(-np.log1p(-values) / n, age + n / 2, last)
        return np.where(beyond, -np.expm1(-n * hazard), values)
    rise = _continued(total, age + n / 2, last) / np.take_along_axis(total, last, -1)
    if values.ndim > total.ndim:  # the causes keep their last shares
        last, beyond, rise = (one[..., None, :] for one in (last, beyond, rise))
    return np.where(beyond, np.take_along_axis(values, last, -1) * rise, values)


def _at_own_expectancy(cube: Cube, base: str) -> Cube:
    """Printed tables that end early, continued at the constant rate that keeps their last e."""
    given, age = cube.arrays, cube.age
    last = _last_true(~np.isnan(given["lx" if "lx" in given else base]))
    nothing = np.full(last.shape, np.nan)
    final = {name: np.take_along_axis(values, last, -1) for name, values in given.items()}
    alive = final.get("lx", nothing)
    open_e = final.get("ex", final.get("Tx", nothing) / alive)
    goes_on = (age >= age[last]) & (last < len(age) - 1) & (open_e > 0) & np.isfinite(open_e)
    # A last q below 1 in a young group shows a table that is cut short, and not one that is closed.
    goes_on &= (age[last] >= _EARLIEST) | (final.get("qx", nothing) == 1)
    if not goes_on.any():
        return cube
    n = np.diff(age, append=np.inf)
    qx, lx = -np.expm1(-n / open_e), alive * np.exp(-(age - age[last]) / open_e)
    ax = open_e - np.where(np.isinf(n), 0, n / np.expm1(n / open_e))
    onward = {"mx": 1 / open_e, "qx": qx, "ax": ax, "lx": lx, "ex": open_e}
    onward |= {"Lx": lx * qx * open_e, "Tx": lx * open_e}
    arrays = {
        name: np.where(goes_on, onward[name], values) if name in onward else values
        for name, values in given.items()
    }
    # The numbers that are added have all their digits, which says nothing of the printed ones.
    units = {name: rounding_unit(values) for name, values in given.items()}
    note = "tables that end before the last age go on at the rate that keeps their own last e"
    return attrs.evolve(cube, arrays=arrays, units=units).noted(early_ends=note)


def _survivors_carried_on(cube: Cube, name: str) -> Cube:
    """Survivors that end before the last age, continued by their probabilities of dying."""
    lx = cube.arrays["lx"]
    last = _last_true(~np.isnan(lx))
    alive, beyond = np.take_along_axis(lx, last, -1), np.arange(len(cube.ages)) > last
    lx = np.where(beyond & (alive == 0), 0, lx)
    beyond &= (alive > 0) & (cube.age[last] >= _EARLIEST)
    if beyond.any():
        qx = np.where(lx == 0, 1, 1 - following(lx) / lx)
        qx[..., -1] = np.where(beyond[..., -1], np.nan, 1)
        carried = carried_on(attrs.evolve(cube, arrays={"qx": qx}), "qx", None)
        if carried is not None:
            survival = np.where(np.arange(len(cube.ages)) >= last, 1 - carried, 1)
            lx = np.where(beyond, alive * np.roll(survival.cumprod(axis=-1), 1, axis=-1), lx)
            cube = attrs.evolve(cube, units={"lx": rounding_unit(cube.arrays["lx"])})
            cube = cube.noted(early_ends=NOTE)
        if (matters := beyond & (alive > _HARDLY_ANY * lx[..., :1])).any():
            _warn_of(cube, matters, "lx", name)
    return attrs.evolve(cube, arrays={**cube.arrays, "lx": lx})


def at_one_last_age(cube: Cube, name: str) -> Cube:
    """The cube with the printed tables and survivors that end early continued to its last age."""
    base = next((column for column in ("qx", "lx", "mx") if column in cube.arrays), None)
    if base is None or cube.causes or not np.isnan(cube.arrays[base][..., -1]).any():
        return cube
    cube = _at_own_expectancy(cube, base)
    return _survivors_carried_on(cube, name) if base == "lx" else cube
