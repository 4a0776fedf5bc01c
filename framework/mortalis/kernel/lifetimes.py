"""A table as a distribution of ages at death: `within` in closed intervals, then exponential.

The tables have one leading axis, and so have the ages that go with them.
"""

from collections.abc import Sequence

import numpy as np

from mortalis.kernel import within
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns

_LEAST_SURVIVAL = 1e-300  # of an interval, so that its logarithm is finite


class Moments:
    """Ages, each placed in its interval of its table."""

    def __init__(self, table: Columns, ages: Array) -> None:
        self._table = table
        self._interval = np.searchsorted(table.age, ages, side="right") - 1
        self._elapsed = ages - table.age[self._interval]
        self._width = table.width[self._interval]
        self._t = self._elapsed / self._width
        self._open_rate = table.mx[:, -1:]
        self._k = self._of(_decay(table))

    def _of(self, column: Array) -> Array:
        return np.take_along_axis(column, self._interval, axis=-1)

    def _since_start(self) -> Array:
        """Survival from the start of the interval."""
        q = self._of(self._table.qx)
        closed = 1 - q + q * within.share_alive(self._t, self._k)
        beyond: Array = np.exp(-self._open_rate * self._elapsed)
        return np.where(np.isinf(self._width), beyond, closed)

    def survival(self) -> Array:
        """Probability of reaching each age."""
        return np.asarray(self._of(self._table.lx) * self._since_start())

    def cumulative_hazard(self, at_starts: Array) -> Array:
        """−ln of `survival`, given its values at the starts of the intervals."""
        closed = -np.log(np.maximum(self._since_start(), _LEAST_SURVIVAL))
        since = np.where(np.isinf(self._width), self._open_rate * self._elapsed, closed)
        return np.asarray(self._of(at_starts) + since)

    def hazard(self) -> Array:
        """Force of mortality at each age."""
        dying = self._of(self._table.qx) * within.density(self._t, self._k) / self._width
        beyond = self._open_rate if self._table.end is None else np.nan
        return np.where(np.isinf(self._width), beyond, dying / self._since_start())


def _decay(table: Columns) -> Array:
    return within.decay(table.ax / table.width)


def draw(table: Columns, n: int, generators: Sequence[np.random.Generator]) -> tuple[Array, Array]:
    """n ages at death from each table, and the positions of their causes."""
    deaths = table.dx_by_cause if table.causes else table.dx[:, None]
    if table.causes and table.end is not None:  # those who reach the end have no cause
        outliving = np.where(table.age == table.end, table.dx, 0)
        deaths = np.concatenate([deaths, outliving[:, None]], axis=1)
    cumulative = deaths.reshape(len(deaths), -1).cumsum(axis=-1)
    uniform = np.stack([generator.random((n, 2)) for generator in generators])
    cells = [
        np.searchsorted(total / total[-1], u, side="right")
        for total, u in zip(cumulative, uniform[..., 0], strict=True)
    ]
    cause, interval = np.divmod(np.array(cells), len(table.age))
    share, width = uniform[..., 1], table.width[interval]
    closed = width * within.time_of(share, np.take_along_axis(_decay(table), interval, axis=-1))
    elapsed = np.where(np.isinf(width), -np.log1p(-share) / table.mx[:, -1:], closed)
    if table.end is not None:
        elapsed[np.isinf(width)] = 0
    return table.age[interval] + elapsed, cause


def draw_from_ages(
    table: Columns, ages: Array, generators: Sequence[np.random.Generator]
) -> tuple[Array, Array]:
    """As `draw`, for people who have each reached an age of their own."""
    uniform = np.stack([generator.random((ages.shape[-1], 2)) for generator in generators])
    # Cumulative hazards keep their digits at ages that almost nobody reaches.
    hazards = -np.log(np.maximum(table.px[:, :-1], _LEAST_SURVIVAL))
    at_starts = np.hstack([np.zeros((len(ages), 1)), hazards.cumsum(axis=-1)])
    at_death = Moments(table, ages).cumulative_hazard(at_starts) - np.log1p(-uniform[..., 0])
    pairs = zip(at_starts, at_death, strict=True)
    interval = np.array([np.searchsorted(*pair, side="right") - 1 for pair in pairs])

    def of_interval(column: Array) -> Array:
        return np.take_along_axis(column, interval, axis=-1)

    endured, width = at_death - of_interval(at_starts), table.width[interval]
    share = np.minimum(-np.expm1(-endured) / of_interval(table.qx), 1)
    closed = width * within.time_of(share, of_interval(_decay(table)))
    beyond = endured / table.mx[:, -1:] if table.end is None else 0
    lifetime = np.maximum(table.age[interval] + np.where(np.isinf(width), beyond, closed), ages)

    cause = np.zeros(ages.shape, dtype=int)
    if table.causes:
        for up_to_cause in table.cause_shares.cumsum(axis=1).swapaxes(0, 1)[:-1]:
            cause += uniform[..., 1] >= of_interval(up_to_cause)
        if table.end is not None:  # those who reach the end have no cause
            cause[np.isinf(width)] = len(table.causes)
    return lifetime, cause


def survival_ratios(table: Columns) -> Array:
    """L⁺/L, and T⁺/T for the last two groups together; defined even where nobody is left."""
    p, years_each = table.px[:, :-1], table._years_each[:, :-1]
    oldest = p[:, -1:] * table.ex[:, -1:] / table.ex[:, -2:-1]
    return np.hstack([p[:, :-1] * years_each[:, 1:] / years_each[:, :-1], oldest, oldest])
