"""Give deaths and population the same years: periods, and head counts as person-years."""

from collections.abc import Sequence

import attrs
import numpy as np

from mortalis.errors import DataError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.reading.cube import Cube
from mortalis.reading.pieces import Period, Piece

POPULATION_AT = ("start", "middle", "end")

_NOTES = {
    "start": "the mean of the populations at the start of each year and of the next",
    "end": "the mean of the populations at the end of each year and of the one before",
    "middle": "the population in the middle of each period, times its length",
}


@attrs.frozen
class Timing:
    """When in its year the population was counted; None for person-years."""

    population_at: str | None
    is_the_users: bool

    @classmethod
    def of(cls, pieces: Sequence[Piece], population_at: str | None) -> "Timing":
        """What the user says, or else what the readers do."""
        if population_at is not None:
            return cls(population_at, True)
        said = {
            piece.notes.get("population_at") for piece in pieces if piece.quantity == "exposure"
        }
        if len(said) > 1 or not said <= {None, *POPULATION_AT}:
            raise DataError(
                "its populations are not all counted at the same time of year: read them apart, "
                'or give population_at="start", "middle" or "end" for all',
                remedy={"population_at": ...},
            )
        exposures = [piece for piece in pieces if piece.quantity == "exposure"]
        is_yearly = all(
            "year" in piece.labels and all(one.length == 1 for one in piece.labels["year"].distinct)
            for piece in exposures
        )
        # A year's population is that of its middle, which is where the UN's periods start.
        from_midyear = any(piece.notes.get("periods_from_midyear") for piece in pieces)
        if from_midyear and is_yearly and said == {None}:
            return cls("start", False)
        return cls(next(iter(said), None), False)


def doubt_undated_population(pieces: Sequence[Piece], timing: Timing, name: str) -> None:
    """Warn if deaths are for several years, and nothing says that the population is too."""
    undated = any(p.quantity == "exposure" and "year" not in p.labels for p in pieces)
    dated = [p for p in pieces if p.quantity.startswith("deaths") and "year" in p.labels]
    periods = [one for p in dated for one in p.labels["year"].distinct if one.length > 1]
    if undated and periods and timing.population_at is None:
        warn(
            f"{name}: the deaths are for {periods[0]}, but the population has no year and is "
            "taken as the person-years of them all: if it is one year's, give "
            'population_at="middle"'
        )


def _by_period(cube: Cube, values: Array) -> dict[Period, Array]:
    """The numbers of each period that has any."""
    if "year" not in cube.populations:
        return {cube.periods[0]: values}
    slices = np.moveaxis(values, list(cube.populations).index("year"), 0)
    return {p: own for p, own in zip(cube.periods, slices, strict=True) if not np.isnan(own).all()}


def _is_given(values: Array) -> Array:
    return np.asarray(~np.isnan(values).all(axis=-1, keepdims=True))


def _summed(given: dict[Period, Array], period: Period) -> Array | None:
    """The numbers of a period, or else the sum of the shorter ones that make it up."""
    parts, year = [], period.first
    for one in sorted(given):
        if one.first == year and one.end <= period.end and one != period:
            parts.append(given[one])
            year = one.end
    total = sum(parts[1:], parts[0]) if year == period.end else None
    if period not in given or total is None:
        return given.get(period, total)
    return np.where(_is_given(given[period]), given[period], total)


def _from_stocks(stocks: dict[int, Array], period: Period) -> tuple[Array, Array] | None:
    """Person-years from head counts on New Year's Days, and where an end of the period lacks one.

    The population changes along a straight line between counts, and stays level beyond them.
    """
    days = [day for day in sorted(stocks) if period.first <= day <= period.end]
    if not days:
        return None
    earlier = stocks[days[0]]
    has_first = _is_given(earlier) & (days[0] == period.first)
    lived = np.zeros(earlier.shape)
    since = np.full(has_first.shape, period.first)
    for day in days:
        count, is_counted = stocks[day], _is_given(stocks[day])
        earlier = np.where(_is_given(earlier), earlier, count)
        lived += np.where(is_counted, (day - since) * (earlier + count) / 2, 0)
        earlier, since = np.where(is_counted, count, earlier), np.where(is_counted, day, since)
    lived += (period.end - since) * earlier
    return lived, _is_given(earlier) & ~(has_first & (since == period.end))


def _of_stocks(
    given: dict[Period, Array], periods: list[Period], timing: Timing, name: str
) -> dict[Period, Array | None]:
    if longer := [period for period in given if period.length > 1]:
        raise DataError(
            f"the population is for {longer[0]}, not for one day: leave population_at= out if it "
            'is person-years, or give population_at="middle" if it is their mean',
            remedy={"population_at": "middle"},
        )
    shift = 1 if timing.population_at == "end" else 0
    stocks = {period.first + shift: counts for period, counts in given.items()}
    averaged = {period: _from_stocks(stocks, period) for period in periods}
    if one_sided := [period for period, own in averaged.items() if own and own[1].any()]:
        warn(
            f"{name}: the population is known at only one end of {listing(one_sided, 4)}, and "
            "stands for the person-years there: add the population of the adjoining year"
        )
    return {period: own and own[0] for period, own in averaged.items()}


def _of_middles(
    given: dict[Period, Array], periods: list[Period], name: str
) -> dict[Period, Array | None]:
    exposures: dict[Period, Array | None] = {}
    off_centre = []
    for period in periods:
        inside = [one for one in given if period.first <= one.first and one.end <= period.end]
        exposures[period] = _summed({one: given[one] * one.length for one in inside}, period)
        if exposures[period] is None and inside:
            nearest = min(inside, key=lambda one: abs(one.middle - period.middle))
            exposures[period] = given[nearest] * period.length
            if abs(nearest.middle - period.middle) > 0.5:
                off_centre.append((nearest, period))
    if off_centre:
        warn(
            f"{name}: the population of {off_centre[0][0]} stands for the mean of "
            f"{off_centre[0][1]}, though it is not in the middle: cohorts of unequal size will "
            "distort the rates, so give the population of every year if you can"
        )
    return exposures


def _mismatch(periods: list[Period], given: dict[Period, Array]) -> DataError | None:
    """The error for a period that the population covers only in part, if there is one."""
    for period in periods:
        shared = [one for one in given if one.first < period.end and period.first < one.end]
        if not shared:
            continue
        problem = (
            f"the deaths or rates are for {period} but the population for {listing(shared, 6)}"
        )
        if all(one.length < period.length for one in shared):
            return DataError(
                f"{problem}: give the population of each of those years, or give "
                'population_at="middle" to let one year\'s stand for their mean. If it is '
                f"person-years already, label it {period} too",
                remedy={"population_at": "middle"},
            )
        return DataError(f"{problem}: give both for the same years")
    return None


def _with_periods(
    cube: Cube, periods: list[Period], new: dict[str, dict[Period, Array | None]]
) -> Cube:
    """The cube with only these periods, and with new numbers for some quantities."""
    if "year" not in cube.populations:
        only = {quantity: own[periods[0]] for quantity, own in new.items()}
        return attrs.evolve(
            cube, arrays=cube.arrays | {q: v for q, v in only.items() if v is not None}
        )
    axis = list(cube.populations).index("year")
    cube = cube.selected("year", [cube.periods.index(period) for period in periods])
    arrays = dict(cube.arrays)
    for quantity, by_period in new.items():
        nothing = np.full(np.delete(arrays[quantity].shape, axis), np.nan)
        slices = [nothing if (own := by_period[one]) is None else own for one in periods]
        arrays[quantity] = np.stack(slices, axis=axis)
    return attrs.evolve(cube, arrays=arrays)


def _by_periods_of_exposure(cube: Cube, periods: list[Period]) -> Cube | None:
    """The cube with its deaths summed over the longer periods of its exposure, if they can be."""
    counts = [quantity for quantity in cube.arrays if quantity != "exposure"]
    if not all(quantity.startswith("deaths") for quantity in counts):
        return None
    by_year = {quantity: _by_period(cube, cube.arrays[quantity]) for quantity in counts}
    sums = {q: {one: _summed(own, one) for one in periods} for q, own in by_year.items()}
    covered = [one for one in periods if any(own[one] is not None for own in sums.values())]
    if not covered:
        return None
    return _with_periods(cube, covered, sums).noted(
        years="deaths summed over the exposure's periods"
    )


def _require_distinct_starts(periods: Sequence[Period]) -> None:
    starting: dict[int, Period] = {}
    for period in periods:
        if (other := starting.setdefault(period.first, period)) != period:
            raise DataError(
                f"it has both {other} and {period}, and a table labels each period with its "
                "first year: keep those of one length, or read them apart"
            )


def _doubt_length(periods: list[Period], given: dict[Period, Array], name: str) -> None:
    """Warn of a lone period, such as 2019/20 or 2010-2015, that may not include its last year."""
    period = periods[0]
    is_doubtful = period.length == 2 or (period.length == 6 and period.first % 5 == 0)
    if len(periods) == 1 and is_doubtful and period not in given:
        warn(
            f"{name}: the deaths of {period} are set against the population of {period.length} "
            f"whole years: if they are of {period.length - 1}, as from July to June, label them "
            f"{Period(period.first, period.length - 1)}"
        )


def _joined(cube: Cube, timing: Timing, name: str) -> Cube:
    given = _by_period(cube, cube.arrays["exposure"])
    others = [values for quantity, values in cube.arrays.items() if quantity != "exposure"]
    periods = sorted({period for values in others for period in _by_period(cube, values)})
    if timing.population_at in ("start", "end"):
        exposures = _of_stocks(given, periods, timing, name)
    elif timing.population_at == "middle":
        exposures = _of_middles(given, periods, name)
    else:
        exposures = {period: _summed(given, period) for period in periods}
    uncovered = [period for period in periods if exposures[period] is None]
    if error := _mismatch(uncovered, given):
        if uncovered != periods:
            warn(f"{name}: {error}. Until then, that period is missing")
        elif timing.population_at is None and (summed := _by_periods_of_exposure(cube, [*given])):
            return summed
        else:
            raise error
    if uncovered == periods:
        raise DataError(
            f"no population has both deaths ({listing(periods, 4)}) and exposure "
            f"({listing(given, 4)}): check that the files belong together"
        )
    _doubt_length(periods, given, name)
    note = _NOTES.get(str(timing.population_at), "summed over the years of each period")
    return _with_periods(cube, periods, {"exposure": exposures}).noted(exposure=note)


def needs_joining(cube: Cube, timing: Timing) -> bool:
    """Whether the exposure is anything but the person-years of the deaths' own periods."""
    if "exposure" not in cube.arrays or len(cube.arrays) == 1 or not cube.periods:
        return False
    if timing.population_at is not None:
        return True
    if all(period.length == 1 for period in cube.periods):
        return False
    periods = [{*_by_period(cube, values)} for values in cube.arrays.values()]
    exposed = {*_by_period(cube, cube.arrays["exposure"])}
    unpaired = {period for own in periods for period in own ^ exposed}
    return any(
        one != other and one.first < other.end and other.first < one.end
        for one in unpaired
        for other in cube.periods
    )


def in_person_years(cube: Cube, timing: Timing, name: str) -> Cube:
    """The cube with the person-years of each period that has deaths or rates."""
    if timing.is_the_users and "exposure" not in cube.arrays:
        raise DataError(
            "it has no population: leave population_at= out", remedy={"population_at": None}
        )
    if needs_joining(cube, timing):
        cube = _joined(cube, timing, name)
    elif timing.is_the_users and timing.population_at != "middle" and len(cube.arrays) > 1:
        raise DataError(
            "population_at= averages the populations of two years, but it has no years: "
            "add a column of them, or leave population_at= out",
            remedy={"population_at": None},
        )
    _require_distinct_starts(cube.periods)
    return cube
