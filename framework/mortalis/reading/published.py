"""Rebuild a published life table, whose columns are rounded, with its own a and open-age e."""

import attrs
import numpy as np
import xarray as xr

from mortalis.analysis.construct import build
from mortalis.analysis.construct.build import Settings
from mortalis.kernel.arrays import Array, following
from mortalis.reading.cube import Cube


def _open_expectancy(cube: Cube, qx: Array) -> Array:
    """e at the last age, from the first column that tells it; NaN if none does."""
    last = {name: array[..., -1] for name, array in cube.arrays.items()}
    nothing = np.full(qx.shape[:-1], np.nan)
    is_open = ~(qx[..., -1] < 1)
    open_e = nothing
    for candidate in (
        last.get("ex", nothing),
        1 / last.get("mx", nothing) + np.where(is_open, 0, np.nan),
        last.get("Tx", nothing) / last.get("lx", nothing),
        np.where(is_open, last.get("Lx", nothing) / last.get("lx", nothing), np.nan),
        np.where(is_open, last.get("ax", nothing), np.nan),
    ):
        usable = (candidate > 0) & np.isfinite(candidate)
        open_e = np.where(np.isnan(open_e) & usable, candidate, open_e)
    return open_e


def _implied_ax(cube: Cube, qx: Array, n: Array) -> tuple[Array, Array] | None:
    """The a that the other columns imply, and how far their rounding can have moved it."""
    given, px = cube.arrays, 1 - qx
    if "ax" in given:
        return given["ax"], np.zeros(qx.shape)
    if "Lx" in given and "lx" in given:
        lived = given["Lx"] / given["lx"]
        doubt = (cube.unit("Lx") + n * cube.unit("lx")) / given["lx"]
    elif "ex" in given:
        ex = np.where(given["ex"] > 0, given["ex"], np.nan)
        lived, doubt = ex - px * following(ex), np.array(cube.unit("ex"))
        doubt = doubt + following(ex) * _doubt_of_q(cube)
    elif "mx" in given:
        lived = qx / given["mx"]
        doubt = (_doubt_of_q(cube) + lived * cube.unit("mx")) / given["mx"]
    else:
        return None
    return (lived - n * px) / qx, (doubt + n * _doubt_of_q(cube) + 1e-12) / qx


def _doubt_of_q(cube: Cube) -> Array:
    if "qx" in cube.arrays:
        return np.array(cube.unit("qx"))
    return np.asarray(2 * cube.unit("lx") / cube.arrays["lx"])


def from_published(cube: Cube, settings: Settings) -> xr.Dataset:
    """A table from `qx`, or else `lx`, and what the other columns add.

    a is the file's own. Without that column it is the rule's wherever the other columns allow
    that within their rounding, and elsewhere the one they imply.
    """
    given = cube.arrays
    if not {"mx", "ax", "Lx", "Tx", "ex"} & {*given}:
        if "qx" in given:
            return build.from_probabilities(cube.labelled(given["qx"]), settings)
        return build.from_survivors(cube.labelled(given["lx"]), settings)
    if "qx" in given:
        qx = given["qx"].copy()
    else:
        lx = given["lx"]
        qx = np.where(lx == 0, 1, 1 - following(lx) / lx)
    is_open = settings.end is None
    open_e = _open_expectancy(cube, qx) if is_open else np.full(qx.shape[:-1], np.nan)
    qx[..., -1] = np.where(np.isnan(open_e), qx[..., -1], 0.5)  # any q will do that has a rate
    by_rule = build.from_probabilities(cube.labelled(qx), attrs.evolve(settings, derived=True))
    order = [*cube.populations, "age"]
    ax, mx = (by_rule[name].transpose(*order).values.copy() for name in ("ax", "mx"))
    n = np.diff(cube.age, append=np.nan if settings.end is None else settings.end)
    if settings.ax is None and (implied := _implied_ax(cube, qx, n)):
        own, doubt = implied
        moved = np.where(np.abs(ax - own) > doubt, own, ax)
        possible = (moved >= 0) & (moved <= n) & ((moved > 0) | (qx < 1))
        # An impossible a is rounding noise if implied, but for the constructor to refuse if given.
        ax = np.where(possible | (("ax" in given) & (own != 0)), moved, ax)
    if is_open:
        ax[..., -1] = np.where(np.isnan(open_e), 1 / mx[..., -1], open_e)
        qx[..., -1] = np.where(np.isnan(qx[..., -1]), np.nan, 1)
    # The first missing value of a population is what its warning should name.
    ax = np.where(np.isnan(ax) & ~np.isnan(qx), np.nan_to_num(n, nan=2) / 2, ax)
    data = build.from_probabilities(cube.labelled(qx), attrs.evolve(settings, ax=cube.labelled(ax)))
    if not np.isnan(open_e).all():
        data.attrs["closure"] = "the file's own life expectancy at the last age"
    return data
