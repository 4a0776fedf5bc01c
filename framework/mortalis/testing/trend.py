"""The contract of trends."""

from collections.abc import Iterator, Mapping
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
import xarray as xr

from mortalis.analysis.trends import calls, fitting
from mortalis.errors import MortalisError, MortalisWarning
from mortalis.kernel.arrays import Array
from mortalis.kernel.trend.future import Future, Streams
from mortalis.kernel.trend.past import Past
from mortalis.kernel.trend.tables import Rules
from mortalis.tables.life_table import LifeTable
from mortalis.testing import specimens
from mortalis.testing.base import Contract
from mortalis.testing.specimens import ABRIDGED, GRIDS, SINGLE

_YEARS = 20
_LAST_YEAR = 2000
_AHEAD = 10
_DRAWS = 512
_SOME = [0, 3, 5]  # of the specimens: low, middling and high mortality
_FITS = 0.15  # the mean distance in ln m at which a fit still follows smooth rates
_RECOVERED = 0.01  # how closely its own surface must come back, in ln m
_EVERY_YEAR = np.arange(1 - _YEARS, 1)
_LARGE = 1e7  # person-years at one age


class TrendContract(Contract):
    """What every trend must do. Subclass it as `TestSomething` and set `plugin`.

    Attributes
    ----------
    plugin : Trend, its class or its name

    Examples
    --------
    >>> class TestLeeCarter(mt.testing.TrendContract):
    ...     plugin = mt.trend("lee_carter", method="svd")
    >>> TestLeeCarter().test_constant_rates_stay_constant()
    """

    _kind = "trend"

    def _ages(self, age: Array) -> Array:
        with self._running("when asked for its first age"):
            return np.asarray(age[age >= self._subject.first_age(age)])

    def _surface(
        self, age: Array, time: Array = _EVERY_YEAR, *, pace: float = 0.02, noise: float = 0.02
    ) -> Array:
        """Rates that fall faster at young ages, with good and bad years."""
        random = np.random.default_rng(1)
        start = specimens.rates(age).sum(axis=-2)[_SOME][:, None, None]
        level = np.array([0.8, 1.2])[:, None, None]  # of two groups
        shocks = random.normal(0, noise, (len(_SOME), 1, len(time), 1)).cumsum(axis=-2)
        index = shocks - pace * time[:, None] * np.array([1, 0.7, 1.3])[:, None, None, None]
        scatter = random.normal(0, noise / 4, (len(_SOME), 2, len(time), len(age)))
        rates = start * level * np.exp(index * (1.3 - age / 100) + scatter)
        return np.asarray(rates[:, 0] if self._subject.over is None else rates)

    def _past(
        self,
        age: Array,
        mx: Array,
        time: Array = _EVERY_YEAR,
        *,
        size: float = _LARGE,
        end: float | None = None,
    ) -> Past:
        rules = Rules(age, end, "default")
        exposure = np.broadcast_to(size * np.exp(-((age / 85) ** 6)), mx.shape)
        return Past(
            age,
            rules.width,
            time,
            mx,
            exposure,
            has_counts=True,
            expectancy=lambda rates: rules.life_expectancy(rates, mx, mx, np.array(0.5)),
        )

    def _ordinary(self, age: Array = SINGLE, time: Array = _EVERY_YEAR, **shape: float) -> Past:
        age = self._ages(age)
        return self._past(age, self._surface(age, time, **shape), time)

    def _situations(self) -> Iterator[tuple[Past, str]]:
        for situation, age in GRIDS.items():
            yield self._ordinary(age), situation
        age = self._ages(SINGLE[:85])
        yield self._past(age, self._surface(age), end=85), "on a table that ends at 85"

    def _fit(self, past: Past, situation: str) -> Mapping[str, Array]:
        with self._running(f"when fitted {situation}"):
            return calls.fit(self._subject, past)

    def _forecast(self, past: Past, situation: str, draws: int | None = None) -> Array:
        """The central rates of each population or, with `draws`, those of the first one."""
        fit, streams = self._fit(past, situation), None
        shape = past.mx.shape[:-2]
        if draws is not None:
            fit = {name: np.repeat(values[:1], draws, axis=0) for name, values in fit.items()}
            shape = (draws, *shape[1:])
            group_keys = np.tile([2, 3], (draws, 1)) if len(shape) > 1 else None
            streams = Streams(1, np.arange(draws), np.ones(draws, dtype=int), group_keys)
        span = int(past.time[-1] - past.time[0])
        future = Future(past.age, past.width, _AHEAD, span=span, shape=shape, streams=streams)
        with self._running(f"when projected {situation}"):
            return calls.project(self._subject, fit, future, shape)

    def _require_rates(self, rates: Array, what: str, advice: str) -> None:
        is_sound = np.isfinite(rates) & (rates > 0)
        if not is_sound.all():
            self._fail(f"gives a rate of {rates[~is_sound][0]:.3g} {what}: {advice}")

    def test_parameters_are_declared(self) -> None:
        try:
            calls.declared_parameters(self._subject)
        except MortalisError as error:
            raise AssertionError(f"{error}.") from None
        self._fit(self._ordinary(), "on single ages")

    def test_fits_ordinary_rates(self) -> None:
        for past, situation in self._situations():
            fit = self._fit(past, situation)
            self._require_rates(fit["fitted"], situation, "return rates, not their logarithms")
            self._require(fit["converged"].all(), f"does not converge {situation}")
            miss = np.abs(np.log(fit["fitted"] / past.mx)).mean()
            self._require(miss < _FITS, f"misses smooth rates by {miss:.0%} {situation}")

    def test_own_surface_comes_back(self) -> None:
        for past, situation in self._situations():
            made = self._fit(past, situation)["fitted"]
            end = None if np.isinf(past.width[-1]) else past.age[-1] + past.width[-1]
            own = self._past(past.age, made, end=end)
            again = self._fit(own, f"to its own rates {situation}")["fitted"]
            miss = np.abs(np.log(again / made)).max()
            self._require(
                miss < _RECOVERED, f"misses a surface that it made itself by {miss:.1%} {situation}"
            )

    def test_constant_rates_stay_constant(self) -> None:
        for age in (SINGLE, ABRIDGED):
            past, situation = self._ordinary(age, pace=0, noise=0), "to constant rates"
            last = np.log(self._fit(past, situation)["fitted"][..., -1:, :])
            future = np.log(self._forecast(past, situation))
            expected = np.broadcast_to(last, future.shape)
            self._require_close(future, expected, "moves the ln m of rates that never moved", 1e-6)

    def test_goes_on_from_the_last_year(self) -> None:
        past, situation = self._ordinary(noise=0), "to steadily falling rates"
        fitted = np.log(self._fit(past, situation)["fitted"])
        future = np.log(self._forecast(past, situation))
        fall = (fitted[..., 0, :] - fitted[..., -1, :]).mean() / (_YEARS - 1)
        jump = (future[..., 0, :] - fitted[..., -1, :]).mean()
        # From no further fall at all, to twice the usual one.
        self._require(
            -1e-6 <= -jump <= 1.9 * fall,
            f"moves ln m by {jump:+.3f} in the first step, where it fell by {fall:.3f} in each: "
            "start from the last year, which is at time 0",
        )

    def test_years_may_be_left_out(self) -> None:
        some = np.delete(_EVERY_YEAR, slice(4, 13))
        whole = self._forecast(self._ordinary(noise=0), "on all years")
        part = self._forecast(self._ordinary(time=some, noise=0), "with years left out")
        miss = np.abs(np.log(part / whole)).mean()
        self._require(
            miss < 2 * _RECOVERED,
            f"forecasts a steady fall {miss:.0%} differently when years are left out: "
            "use past.time or past.random_walk, not the positions of the years",
        )

    def test_zero_deaths_are_ordinary(self) -> None:
        large = self._ordinary()
        town = self._past(large.age, large.mx, size=300)
        deaths = np.random.default_rng(1).poisson(town.deaths).astype(float)
        deaths[..., -1] = town.deaths[..., -1]  # no table has a zero in its open interval
        town = self._past(large.age, deaths / town.exposure, size=300)
        situation, advice = "where some deaths are zero", "use past.log_mx, which is always finite"
        self._require_rates(self._fit(town, situation)["fitted"], situation, advice)
        self._require_rates(self._forecast(town, situation), situation, advice)

    def test_draws_spread_around_the_forecast(self) -> None:
        past = self._ordinary(ABRIDGED)
        central = np.log(self._forecast(past, "without draws")[0])
        paths = self._forecast(past, "with draws", _DRAWS)
        self._require_rates(paths, "in a draw", "add the error to ln m, not to m")
        spread = np.log(paths).std(axis=0)
        if spread.max() < 1e-9:
            self._fail("gives the same future in every draw: add sigma times future.walk()")
        self._require(
            (np.abs(np.median(np.log(paths), axis=0) - central) <= spread / 4 + 1e-9).all(),
            "has draws that do not centre on its forecast without draws",
        )
        self._require(
            spread[..., -1, :].mean() > spread[..., 0, :].mean() * 1.1,
            "is as sure of its last year as of its first: use future.walk(), not future.normal()",
        )

    def test_batch_equals_one_by_one(self) -> None:
        past = self._ordinary(ABRIDGED)
        alone = [self._past(past.age, past.mx[[row]]) for row in range(len(_SOME))]
        sentence = "gives a population another {} in a batch than alone, so it mixes populations"
        fits = [self._fit(one, "on one population") for one in alone]
        for name, together in self._fit(past, "on abridged ages").items():
            expected = np.concatenate([fit[name] for fit in fits])
            self._require_close(together, expected, sentence.format(name), 1e-6)
        futures = np.concatenate([self._forecast(one, "on one population") for one in alone])
        together = self._forecast(past, "on abridged ages")
        self._require_close(np.log(together), np.log(futures), sentence.format("forecast"), 1e-6)

    def test_missing_values_stay_apart(self) -> None:
        past = self._ordinary(ABRIDGED)
        dims = ["population", *fitting.dims_of(self._subject, calls.axes(self._subject))]
        labels: dict[str, Any] = {"year": _LAST_YEAR + past.time, "age": past.age}
        if self._subject.over is not None:
            labels[self._subject.over] = ["female", "male"]
        whole = xr.DataArray(past.mx, labels, dims)
        holed, exposure = whole.copy(), whole.copy(data=past.exposure)
        holed[0] = np.nan
        holed[1, ..., 3:6, :] = np.nan
        with self._running("where a population and some years are missing"), catch_warnings():
            simplefilter("ignore", MortalisWarning)
            tables = [LifeTable.from_counts(mx * exposure, exposure) for mx in (holed, whole)]
            fits = [table.fit_trend(self._subject) for table in tables]
            future, expected = (fit.forecast(_LAST_YEAR + _AHEAD).mx.values for fit in fits)
        self._require_rates(future[1], "where some years are missing", "past.time may have gaps")
        sentence = "lets the gaps of one population change the ln m of another"
        self._require_close(np.log(future[2]), np.log(expected[2]), sentence, 1e-6)

    def test_leaves_its_input_alone(self) -> None:
        past = self._ordinary(ABRIDGED)
        before = past.mx.copy()
        self._forecast(past, "on abridged ages")
        self._require(np.array_equal(past.mx, before), "changes its input: work on a copy")

    def test_repeatable(self) -> None:
        once, again = (self._forecast(self._ordinary(ABRIDGED), "twice", 4) for _ in range(2))
        self._require(
            np.array_equal(once, again, equal_nan=True),
            "gives another answer the second time: keep no state, and take random numbers "
            "only from `future`",
        )
