"""The commonest adult age at death, and the deaths above it."""

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array
from mortalis_plugins.metrics._curve import lies_in, share_before
from mortalis_plugins.metrics._dispersion import Dispersion, at, is_crowded, mean

_ADULT = 15
_MOST_IN_OPEN_INTERVAL = 3 / 8  # of the deaths above the mode; SD(M+) is then about 3% low


def _mode(table: mt.Columns) -> Array:
    """M, with an age axis of length 1."""
    last = len(table.age) - 1
    density = table.dx / table.width
    if table.end is None:
        # However the open interval's deaths are spread, with mean 1/m they reach l·m/2 somewhere.
        density[..., -1] = table.lx[..., -1] * table.mx[..., -1] / 2
    else:
        # Over a third of deaths come after the mode, so it is passed once few enough are left.
        density[..., -1] = np.where(is_crowded(table), np.inf, 0)
    candidate = (np.diff(density, axis=-1, prepend=0) > 0) & (table.age >= _ADULT)
    candidate[..., -1] = True
    peak = np.where(candidate, density, -1).argmax(axis=-1, keepdims=True)
    below, here, above = (at(density, np.clip(peak + step, 0, last)) for step in (-1, 0, 1))
    rise, fall = here - below, here - above
    n = np.where((peak > 0) & (peak < last - 1), table.width[peak], np.nan)
    return np.asarray(table.age[peak] + n * rise / (rise + fall))


def _sd_above(table: mt.Columns, mode: Array) -> Array:
    # The mode's own interval is cut in proportion, so that nothing jumps as the mode moves.
    share = 1 - share_before(table, mode)
    years = np.maximum(table.age - mode, 0) + share * table.ax
    return np.asarray(np.sqrt(mean(table, share * years**2) / mean(table, share)))


class _OfTheMode(Dispersion):
    units = "years"
    smooth = False  # the highest peak can jump from one age to another
    undefined = (
        "adult deaths peak in the first interval, in or beside the open one, or perhaps beyond "
        "the end of a partial table; start at a younger age, or carry the table to higher ages "
        "with extend"
    )

    def _reads_open_interval(self, table: mt.Columns) -> Array:
        # Over a third of deaths come after the true mode, so a peak just below a crowded open
        # interval may be a ripple. Where there is no mode, that has a warning of its own.
        return ~np.isnan(_mode(table)[..., 0])

    def _error_from_groups(self, table: mt.Columns) -> Array:
        return np.where(lies_in(table, _mode(table), table.width > 5), np.inf, 0)

    def least_deaths(self, table: mt.Columns) -> float:
        # Found by simulation on single ages: with 200 deaths, 95% limits cover 68%.
        return 500.0 if len(table.age) > 1 and np.median(np.diff(table.age)) < 5 else 0.0


class _AboveTheMode(_OfTheMode):
    def _leans_on_open_interval(self, table: mt.Columns) -> Array:
        above = mean(table, 1 - share_before(table, _mode(table)))
        return np.asarray(table.lx[..., -1] > _MOST_IN_OPEN_INTERVAL * above)


@attrs.frozen
class ModalAge(_OfTheMode):
    """The adult age at which most people die.

    M = x + n·(f − f⁻)/((f − f⁻) + (f − f⁺)) at the highest peak, from age 15, of f = d/n.
    Source: Kannisto (2001), Population: An English Selection 13(1).
    """

    name = "modal_age"
    reference = "Kannisto (2001)"

    def compute(self, table: mt.Columns) -> Array:
        return _mode(table)[..., 0]


@attrs.frozen
class SdAboveMode(_AboveTheMode):
    """SD(M+), the root mean square distance from the mode of the deaths above it.

    √(Σ d·(t − M)² / Σ d) over the deaths after M, with t = x + a.
    Source: Kannisto (2001), Population: An English Selection 13(1).
    """

    name = "sd_above_mode"
    reference = "Kannisto (2001)"

    def compute(self, table: mt.Columns) -> Array:
        return _sd_above(table, _mode(table))


@attrs.frozen
class LongevityExtension(_AboveTheMode):
    """How far the longest normal lives reach: four times SD(M+) above the mode.

    M + 4·SD(M+). Source: Cheung, Robine, Tu and Caselli (2005), Demography 42(2).
    """

    name = "longevity_extension"
    reference = "Cheung, Robine, Tu and Caselli (2005)"

    def compute(self, table: mt.Columns) -> Array:
        mode = _mode(table)
        return np.asarray(mode[..., 0] + 4 * _sd_above(table, mode))
