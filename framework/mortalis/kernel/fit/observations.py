"""What a law is fitted to: some closed intervals of a batch of tables, seen through a loss."""

from numbers import Real
from typing import Any

import attrs
import numpy as np

from mortalis.errors import DataError, unknown
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import AGAINST, Columns
from mortalis.kernel.fit.losses import LOSSES, Loss, Terms
from mortalis.kernel.fit.quadrature import CEILING, INFANT_A, Intervals, Scale, observed_deaths

_STEP = 1e-4  # relative, for the derivative of an interval's value in that of one piece
LEAST = 1e-100  # keeps the logarithm of a fitted value finite
_LAST_AGE = 130  # up to which a density is summed over the open interval
_TAIL_SCALE = 3  # an error in that sum then counts as if it were spread over nine years


def ages_to_fit(age: Array, ages: Any) -> slice:
    """The closed intervals that start from the first of `ages` to the last, both included."""
    if isinstance(ages, range) and len(ages):
        ages = ages[0], ages[-1]
    ends: Any = (None, None) if ages is None else ages
    if np.shape(ends) != (2,) or not all(end is None or isinstance(end, Real) for end in ends):
        raise DataError(f"ages must be the first and last age to fit, such as (40, 89): {ages!r}")
    first, last = ends
    inside = np.flatnonzero(
        (age[:-1] >= (0 if first is None else first))
        & (age[:-1] <= (np.inf if last is None else last))
    )
    if not len(inside):
        raise DataError(
            f"no closed interval to fit within ages={ages!r}: the table starts at age {age[0]:g} "
            f"and is open from {age[-1]:g}"
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def loss_named(name: str | None, scale: Scale, has_counts: bool) -> Loss:
    """The loss of this name, or the default, if it suits the law and the table."""
    if name is None:
        name = "squared" if scale == "density" else "poisson" if has_counts else "log"
    if name not in LOSSES:
        raise unknown("loss", name, LOSSES)
    if LOSSES[name].column and scale == "density":
        raise DataError(f'a density of deaths has no {name} likelihood: use loss="squared"')
    if LOSSES[name].column and not has_counts:
        raise DataError(
            f'the {name} loss needs observed deaths: use loss="log", or build the table with '
            "from_counts",
            remedy={"loss": "log"},
        )
    return LOSSES[name]


def _standard(table: Columns, ages: slice) -> Columns | None:
    """The tables in `against=`, up to the interval after the last that is fitted."""
    if AGAINST + "mx" not in table._given:
        return None
    other, kept = table.against, slice(ages.stop + 1)
    return Columns(other.age[kept], mx=other.mx[:, kept], ax=other.ax[:, kept])


@attrs.frozen(eq=False)
class Sample:
    """Observations of one column, (population, interval), and how much each counts.

    A density is not pinned down by its rising flank alone, so it is also held to the share of
    deaths in the open interval. That is a last observation, made of the last `tail` intervals.
    """

    intervals: Intervals
    scale: Scale
    loss: Loss
    column: str
    observed: Array
    size: Array
    infant_a: Array
    tail: int
    against: Columns | None = None

    @classmethod
    def of(
        cls, table: Columns, ages: slice, scale: Scale, loss: Loss, exposed_only: bool = False
    ) -> "Sample":
        """The sample for a law on this scale, from tables with one leading axis."""
        column = loss.column or {"hazard": "mx", "odds": "qx", "density": "density"}[scale]
        start, n, tail = table.age[ages], table.width[ages], np.empty(0)
        if loss.column:
            deaths, size = table.deaths[:, ages], table.exposure[:, ages]
            if column == "qx":
                # Those who enter the interval, so that deaths/size is the table's own q.
                entering = (size + (n - table.ax[:, ages]) * deaths) / n
                size = np.where(size > 0, np.maximum(entering, deaths), 0)
            observed = deaths / size
        elif scale == "density":
            shares = observed_deaths(table.mx, table.width)
            observed, size = shares[:, ages] / n, np.ones(1)
            if ages.stop == len(table.age) - 1:
                tail = table.age[-1] + np.arange(max(_LAST_AGE - table.age[-1], 10))
                observed = np.hstack([observed, shares[:, -1:] / _TAIL_SCALE])
        else:
            observed, size = getattr(table, column)[:, ages], np.ones(1)
        usable = np.isfinite(observed) & ((observed > 0) | loss.takes_zeros)
        if not loss.column and scale != "density":
            # A rate is filled in, not observed, where nobody is exposed or nobody is left.
            usable &= table.px[:, ages] * table.lx[:, ages] > 0
            if exposed_only and "exposure" in table._given:
                usable &= table.exposure[:, ages] > 0
        has_infants = table.age[0] == 0 and table.width[0] == 1
        return cls(
            Intervals(np.append(start, tail), np.append(n, np.ones(len(tail)))),
            scale,
            loss,
            column,
            np.where(usable, observed, 0.5),
            np.where(usable, size, 0),
            table.ax[:, 0] if has_infants else np.full(len(observed), INFANT_A),
            len(tail),
            _standard(table, ages),
        )

    def __getitem__(self, rows: Any) -> "Sample":
        return attrs.evolve(
            self,
            observed=self.observed[rows],
            size=self.size[rows],
            infant_a=self.infant_a[rows],
            against=None if self.against is None else self.against[rows],
        )

    @property
    def count(self) -> Array:
        """How many observations each population has."""
        return np.asarray((self.size > 0).sum(axis=-1))

    @property
    def closed(self) -> slice:
        """The observations, and the intervals, that are closed intervals of the table."""
        return slice(len(self.intervals.start) - self.tail)

    def by_observation(self, values: Array) -> Array:
        """Values by interval, with those of the tail as one."""
        if not self.tail:
            return values
        total = values[..., -self.tail :].sum(axis=-1, keepdims=True) / _TAIL_SCALE
        return np.concatenate([values[..., self.closed], total], axis=-1)

    def expected(self, values: Array) -> Array:
        """What the observations would be under a curve with these values by piece."""
        if self.column == "density":
            expected = self.by_observation(self.intervals.mean(values))
        else:
            expected = getattr(self.intervals, self.column)(values, self.scale, self.infant_a)
        return np.maximum(expected, LEAST)

    def response(self, values: Array) -> Array:
        """The derivative of each interval's value in that of each of its pieces."""
        if self.column == "density":
            return self.intervals.piece_width / self.intervals.width
        if self.intervals.single_years and (self.scale, self.column) == ("hazard", "mx"):
            return np.where(values < CEILING, 1.0, 0.0)
        if self.intervals.single_years and (self.scale, self.column) == ("odds", "qx"):
            return np.asarray((1 + values) ** -2)
        slopes = np.empty(values.shape)
        for piece in range(values.shape[1]):
            step = _STEP * values[:, piece] + LEAST
            above, below = values.copy(), values.copy()
            above[:, piece] += step
            below[:, piece] -= step
            slopes[:, piece] = (self.expected(above) - self.expected(below)) / (2 * step)
        return slopes

    def terms(self, expected: Array) -> Terms:
        """The loss at each observation, as `losses` describes it."""
        return self.loss.terms(expected, self.observed, self.size)

    def residuals(self, expected: Array) -> Array:
        """Roots of the terms, positive where the observation is higher; NaN for one left out."""
        roots = np.sqrt(np.maximum(self.terms(expected)[0], 0))
        signed = np.where(self.size > 0, np.sign(self.observed - expected) * roots, np.nan)
        return signed[:, self.closed]

    def merit(self, loss: Array, parameters: Array) -> Array:
        """What chooses among penalised fits: BIC or, without a likelihood, cross-validation."""
        if self.loss.saturated:
            return np.asarray(loss + np.log(self.count) * parameters)
        return np.asarray(loss / (self.count - parameters) ** 2)

    def information_criteria(self, deviance: Array, parameters: Array) -> tuple[Array, Array]:
        """AIC and BIC; NaN for a loss that has no likelihood."""
        if self.loss.saturated is None:
            return np.full(deviance.shape, np.nan), np.full(deviance.shape, np.nan)
        misfit = deviance - 2 * self.loss.saturated(self.observed, self.size).sum(axis=-1)
        return misfit + 2 * parameters, misfit + np.log(self.count) * parameters
