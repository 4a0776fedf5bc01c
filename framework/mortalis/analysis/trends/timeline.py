"""The years of a table as steps in time."""

from collections.abc import Iterator, Set
from typing import Any

import attrs
import numpy as np
import xarray as xr

from mortalis.errors import DataError, listing, unknown
from mortalis.kernel.arrays import Array
from mortalis.labelled import arguments, assumptions, labels

FEWEST_YEARS = 3  # two give a drift, and the third its scatter
_FARTHEST = 1000  # years


@attrs.frozen(eq=False)
class Timeline:
    """A table's years in order, and which of them a trend is fitted to."""

    years: Array
    is_fitted: Array
    step: int
    period: int | None  # the years that each label covers, if the table knows

    @classmethod
    def of(cls, data: xr.Dataset, exclude: Any) -> "Timeline":
        """The timeline of a table whose years are in order."""
        years = arguments.years(data, "trends")
        is_fitted = ~np.isin(years, _named_years(years, exclude))
        _require_enough(years[is_fitted])
        period = _one_length(dict(assumptions.of(data).periods), years[is_fitted])
        return cls(years, is_fitted, int(np.gcd.reduce(np.diff(years[is_fitted]))), period)

    @property
    def overlaps(self) -> bool:
        """Whether neighbouring periods share years, as 2018-20 and 2019-21 do."""
        return self.period is not None and self.period > self.step

    def steps(self, years: Array) -> Array:
        """Whole steps from the first year that is fitted."""
        return np.asarray((years - self.years[self.is_fitted][0]) // self.step)

    def years_until(self, to: Any) -> Array:
        """The years that carry on the steps of the fit, from after the table's last up to `to`."""
        last = int(self.years[-1])
        first = last + self.step - (last - int(self.years[self.is_fitted][0])) % self.step
        end = arguments.number(labels.wanted("year", to), "to")
        last_fitted = self.years[self.is_fitted][-1]
        if last_fitted < end <= last:
            raise DataError(
                f"a forecast starts after the table's last year, {last}. For the years that were "
                f"left out, fit the table without them: sel(year=slice(None, {last_fitted}))"
            )
        if not first <= end <= last + _FARTHEST:
            raise DataError(
                f"to must be a year from {first}, the first after the table's, to "
                f"{last + _FARTHEST}, not {to!r}",
                remedy={"to": ...},
            )
        return np.arange(first, int(end) + 1, self.step)

    def with_last_held_out(self, holdout: Any) -> tuple["Timeline", Array]:
        """The timeline without its last `holdout` calendar years, and the years so held out."""
        span = arguments.count(holdout, "holdout")
        if span % self.step:
            raise DataError(
                f"holdout counts calendar years, and the table moves in steps of {self.step}: "
                f"give a multiple of {self.step}, such as {span * self.step} for {span} steps",
                remedy={"holdout": ...},
            )
        is_late = self.years > self.years[self.is_fitted][-1] - span
        _require_enough(self.years[self.is_fitted & ~is_late], "hold out fewer")
        earlier = attrs.evolve(self, is_fitted=self.is_fitted & ~is_late)
        return earlier, self.years[self.is_fitted & is_late]


def _named_years(years: Array, exclude: Any) -> list[int]:
    """The years that `exclude` names. A range may reach beyond the table's, but must meet them."""
    if exclude is None:
        return []
    listed = list(exclude) if isinstance(exclude, Set | Iterator) else np.ravel(exclude)
    named = labels.years(listed).tolist()
    inside = [year for year in named if year in years]
    if named and not inside:
        raise unknown("year to exclude", named[0], years)
    return inside


def _require_enough(years: Array, advice: str = "add earlier or later ones") -> None:
    if len(years) < FEWEST_YEARS:
        raise DataError(
            f"a trend needs at least {FEWEST_YEARS} years to fit, and has "
            f"{listing(years) or 'none'}: {advice}"
        )


def _one_length(lengths: dict[int, int], years: Array) -> int | None:
    """The length that all these periods have, if any of them has a stated one."""
    if not any(year in lengths for year in years.tolist()):
        return None
    own = np.array([lengths.get(year, 1) for year in years.tolist()])
    usual = int(np.bincount(own).argmax())
    if (own != usual).any():
        odd = years[own != usual].tolist()
        raise DataError(
            f"most periods last {usual} years, but not those from {listing(odd)}, so the steps "
            f"in time are uneven: leave them out with exclude={odd}",
            remedy={"exclude": odd},
        )
    return usual
