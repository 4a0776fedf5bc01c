"""Trace a change in age structure to the growth of births and to the cohorts' survival.

An age group is its cohort's births times the share of them still present, so its growth is
r(a, t) = r(0, t − a) − φ(a, t): that of the births, less the rise in the cohort's cumulated
mortality. Source: Canudas-Romo (2003), Decomposition Methods in Demography, chapter 7.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mortalis.errors import DataError
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.kernel.arrays import Array, divide
from mortalis.labelled import labels
from mortalis.labelled.inputs import numeric

PARTS = ("direct", "births", "cohort_mortality")

_OPEN_WIDTH = 10  # nearly all who are in an open group were born within so many years
_YOUNGEST_OPEN = 75  # a last age that is a bare number is taken for closed below this

Pair = tuple[Array, Array]


def of_cohorts(births: xr.DataArray, data: xr.Dataset, periods: Mapping[int, int]) -> xr.DataArray:
    """The yearly births of those who are in each age group in each year of `data`."""
    if not isinstance(births, xr.DataArray) or "year" not in births.indexes:
        raise DataError("births must be a DataArray labelled by year")
    if "age" in births.dims:
        return numeric(births)
    if not {"age", "year"} <= set(data.indexes):
        raise DataError("births need values and weights that are labelled by age and year")
    born = labels.years(births["year"].values)
    weights = _weights_of_birth_years(born, data, periods, dict(labels.periods(births["year"])))
    by_year_born = numeric(births).drop_vars("year").rename(year="born")
    return (weights * by_year_born.where(weights > 0, 0)).sum("born", skipna=False)


def _weights_of_birth_years(
    born: Array, data: xr.Dataset, periods: Mapping[int, int], birth_periods: Mapping[int, int]
) -> xr.DataArray:
    """By (year, age, born): how much each label of the births counts for that group."""
    starts, years = labels.age_starts(data["age"].values), labels.years(data["year"].values)
    if (np.diff(starts) <= 0).any() or (np.diff(born) <= 0).any():
        raise DataError("with births, put the ages and the years of birth in rising order")
    widths = np.append(np.diff(starts), _last_width(data["age"].values, starts))
    middles = born + np.array([birth_periods.get(year, 1) for year in born.tolist()]) / 2
    first_known, last_known = born[0], 2 * middles[-1] - born[-1]
    weights = np.empty((len(years), len(starts), len(born)))
    for i, j in np.ndindex(weights.shape[:2]):
        dates = _middles(float(years[i]), periods.get(int(years[i]), 1))
        ages = _middles(float(starts[j]), float(widths[j]))
        birthdays = np.subtract.outer(dates, ages).ravel()
        if birthdays.min() < first_known or birthdays.max() > last_known:
            raise DataError(
                f"those aged {data['age'].values[j]} in {years[i]} were born about "
                f"{birthdays.mean():.0f}, but the births cover "
                f"{first_known} to {last_known - 1:.0f}: give more years of births, "
                "or select fewer ages or years"
            )
        weights[i, j] = _interpolating_weights(birthdays, middles)
    coords = {"year": data["year"].values, "age": data["age"].values}
    return xr.DataArray(weights, coords, ("year", "age", "born"))


def _last_width(ages: Array, starts: Array) -> float:
    end = labels.end_of_ages(ages)
    if end is None and len(starts) > 1 and starts[-1] < _YOUNGEST_OPEN:
        return float(starts[-1] - starts[-2])
    return _OPEN_WIDTH if end is None or np.isinf(end) else float(end - starts[-1])


def _middles(start: float, length: float) -> Array:
    """The middle of each year of a span."""
    count = max(round(length), 1)
    return np.asarray(start + length * (np.arange(count) + 0.5) / count)


def _interpolating_weights(points: Array, knots: Array) -> Array:
    """The weights of the knots in the mean, over the points, of a line through the knots."""
    position = np.interp(points, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(len(knots))), 0).mean(0))


def split(
    method: DecompositionMethod, values: Pair, shares: Pair, births: Pair, total: Array
) -> dict[str, Array]:
    """The contributions in `total` as `PARTS`. The groups are on the last axis."""
    mean_values, mean_shares = (values[0] + values[1]) / 2, (shares[0] + shares[1]) / 2

    def effect_of(change_in_shares: Array) -> Array:
        moved = mean_shares - change_in_shares / 2, mean_shares + change_in_shares / 2
        parts = method.average_components((mean_values, mean_values), moved)
        return np.asarray(sum(parts.values()))

    # With w the logarithmic mean of the two shares, Δw = w·(r − mean r) holds exactly.
    change = shares[1] - shares[0]
    is_present = (shares[0] > 0) & (shares[1] > 0)
    is_level = np.abs(change) < 1e-8 * mean_shares
    w = np.where(is_level, mean_shares, divide(change, np.log(shares[1] / shares[0])))
    w = np.where(is_present, w, 0)
    growth = np.where(is_present, np.log(births[1] / births[0]), 0)
    mean_growth = divide((w * growth).sum(axis=-1), w.sum(axis=-1))[..., None]
    compositional, of_births = effect_of(change), effect_of(w * (growth - mean_growth))
    parts = total - compositional, of_births, compositional - of_births
    return dict(zip(PARTS, parts, strict=True))
