"""The contract of metrics."""

from collections.abc import Sequence
from unittest import SkipTest

import numpy as np

from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.derivative import differentiate
from mortalis.testing import radix, specimens
from mortalis.testing.base import Contract, advisory
from mortalis.testing.outside import Outside
from mortalis.testing.specimens import ABRIDGED, ADULT, COUNT, GRIDS, SINGLE, tables

# Each grouping, with how far it may move a metric: as a share of its value, and of its range over
# the specimens. Merging ages 1 to 4 shifts every later position, yet loses next to nothing.
_GROUPINGS = {
    "five-year groups": (ABRIDGED, 0.025, 0.1),
    "ages 1 to 4 as one group": (np.delete(SINGLE, [2, 3, 4]), 0.0005, 0.01),
}


class MetricContract(Contract):
    """What every metric must do. Subclass it as `TestSomething` and set `plugin`.

    The checks run on six made-up populations with three causes and counts. A metric that reads
    a covariate gets made-up shares, and one that reads `against` a made-up other table.

    Attributes
    ----------
    plugin : Metric, type or str
        An instance, a class or a name.
    strict : bool
        Whether the advisory checks fail, rather than warn: that abridging a table changes the
        metric little, that it divides by no radix, and that its limits hold its value.
    causes : sequence of str
        For a metric that looks causes up by name: up to three names for the made-up tables'.

    Examples
    --------
    >>> class TestGini(mt.testing.MetricContract):
    ...     plugin = "gini"
    ...     strict = True
    >>> TestGini().test_abridging_changes_little()
    """

    causes: Sequence[str] = ()

    _kind = "metric"

    def _supplied(self, table: Columns) -> Columns:
        """The specimens, with the causes and the outside data that the metric asks for."""
        return Outside.of(self._subject, self.causes).added_to(table)

    def _tables(self, age: Array = SINGLE) -> Columns:
        return self._supplied(tables(age))

    def _values(self, table: Columns, situation: str = "on single ages") -> Array:
        metric = self._subject
        with self._running(situation):
            try:
                values = np.asarray(metric.compute(table), dtype=float)
            except (ValueError, KeyError) as error:
                is_lookup = any(words in str(error) for words in ("not in", "unknown cause"))
                if isinstance(error, ValueError) and not is_lookup:
                    raise
                self._fail(
                    f"raises {error!r} on tables whose causes are {table.causes}: "
                    "set `causes` on the contract to the names that it needs"
                )
        self._require(
            values.shape == table.mx.shape[:-1],
            f"gives shape {values.shape} for rates of shape {table.mx.shape}: "
            "return one number for each table, working along axis=-1",
        )
        return values

    def _require_a_value(self, table: Columns, situation: str) -> None:
        values = self._values(table, situation)
        self._require(not np.isinf(values).any(), f"is infinite {situation}")
        self._require(
            self._subject.undefined or not np.isnan(values).any(),
            f"is NaN {situation}: give a number, or say in `undefined` when there is none",
        )

    def test_single_ages(self) -> None:
        self._require(
            np.isfinite(self._values(self._tables())).all(),
            "is not finite for ordinary tables on single ages",
        )

    def test_abridged_ages(self) -> None:
        self._require_a_value(self._tables(ABRIDGED), "on abridged ages")

    def test_first_age_above_zero(self) -> None:
        self._require_a_value(self._tables(ADULT), "for tables that start at age 20")

    def test_zero_rates(self) -> None:
        self._require_a_value(
            self._supplied(specimens.with_zero_rates()), "where some rates are zero"
        )

    def test_batch_equals_one_by_one(self) -> None:
        batch = self._tables()
        self._require_close(
            self._values(batch),
            [self._values(batch[i], "on one table without leading axes") for i in range(COUNT)],
            "gives a table another value in a batch than alone, so it mixes populations",
            1e-7,
        )

    def test_any_leading_shape(self) -> None:
        batch = self._tables()
        for shape in [(2, 3), (1, 3, 2)]:
            self._require_close(
                self._values(batch[np.arange(COUNT).reshape(shape)], f"for leading axes {shape}"),
                self._values(batch).reshape(shape),
                f"changes when the tables are arranged as {shape}",
                1e-7,
            )

    def test_nan_stays_in_its_population(self) -> None:
        gappy = self._supplied(specimens.with_a_missing_rate(2))
        self._require_close(
            np.delete(self._values(gappy, "when one rate is missing"), 2),
            np.delete(self._values(self._tables()), 2),
            "lets a missing rate in one population change the others",
            1e-7,
        )

    def test_input_unchanged(self) -> None:
        batch = self._tables()
        before = specimens.snapshot(batch)
        self._values(batch)
        self._require(
            np.array_equal(specimens.snapshot(batch), before),
            "changes the table it is given: work on a copy",
        )

    def test_repeatable(self) -> None:
        once, again = (self._values(self._tables()) for _ in range(2))
        self._require(
            np.array_equal(once, again, equal_nan=True),
            "gives another answer the second time: keep no state, and seed any random numbers",
        )

    def test_declared_derivatives(self) -> None:
        metric, declared = self._subject, False
        cases = {situation: self._tables(age) for situation, age in GRIDS.items()}
        cases["where some rates are zero"] = self._supplied(specimens.with_zero_rates())
        for situation, batch in cases.items():
            for column, derivative in {"mx": metric.derivative, "ax": metric.ax_derivative}.items():
                with self._running(f"in its derivative {situation}"):
                    if (slope := derivative(batch[:2])) is None:
                        continue
                    expected = differentiate(metric.compute, batch[:2], column)
                declared = True
                sentence = f"declares a derivative in {column} that is not the numerical one"
                self._require_close(slope, expected, f"{sentence} {situation}", 1e-5)
        if not declared:
            raise SkipTest("it declares no derivative")

    def test_cautions_are_masks_of_tables(self) -> None:
        with self._running("in its cautions"):
            cautions = dict(self._subject.cautions(self._tables()))
        for message, mask in cautions.items():
            self._require(
                np.shape(mask) == (COUNT,) and np.asarray(mask).dtype == bool,
                f"gives the caution {message!r} without one true or false for each table",
            )

    def test_between_and_within_add_up(self) -> None:
        metric = self._subject
        if type(metric).between_within is Metric.between_within:
            raise SkipTest("it does not split between and within groups")
        batch, weights = self._tables(), np.array([[0.3, 0.7], [0.4, 0.6]])
        with self._running("when split between and within groups"):
            split = metric.between_within(batch[np.array([[0, 5], [2, 2]])], weights)
            parts, total = sum(split[name] for name in metric.group_parts), split["total"]
        self._require_close(parts, total, "has group parts that do not add up to their total")
        self._require_close(
            total[1], self._values(batch)[2], "gives two equal groups a total that is not their own"
        )

    def test_smooth_if_declared(self) -> None:
        if not self._subject.smooth:
            raise SkipTest("it is not declared smooth")
        # The slopes along a path from low mortality to high must add up to the whole change.
        points, weights = np.polynomial.legendre.leggauss(48)
        step = 1e-6
        levels = np.concatenate([[-1, 1], points - step, points + step])
        path = tables(SINGLE, np.stack([specimens.rates(SINGLE, 1 + t / 2)[2] for t in levels]))
        ends, below, above = np.split(self._values(self._supplied(path)), [2, 50])
        rises = weights * (above - below) / (2 * step)
        self._require(
            abs(rises.sum() - np.diff(ends)[0]) <= 0.01 * abs(rises).sum() + 1e-8 * abs(ends).max(),
            "moves in jumps that its derivative does not see: declare smooth = False",
        )

    @advisory
    def test_abridging_changes_little(self) -> None:
        single = tables(SINGLE)
        # In a stationary population, merged counts give the life table's own merged rates.
        single = self._supplied(single.replace(exposure=1e5 * single.Lx))
        values = self._values(single)
        for grouping, (age, of_value, of_range) in _GROUPINGS.items():
            grouped = self._values(specimens.abridged(single, age), f"on {grouping}")
            allowed = np.maximum(of_value * np.abs(values), of_range * np.ptp(values))
            is_off = np.abs(grouped - values) > allowed + 1e-12
            shown = is_off.argmax()
            self._require(
                is_off.sum() <= COUNT / 2,
                f"is {values[shown]:.5g} on single ages, but {grouped[shown]:.5g} for the same "
                f"table with {grouping}: if it takes a position for an age, use table.age; "
                "if it takes an interval for one year, use table.width, ax or Lx",
            )

    @advisory
    def test_divides_by_no_radix(self) -> None:
        with self._running("on single ages"):
            used = radix.radices_used(self._subject.compute, self._tables())
        if used:
            self._fail(
                f"takes the survivors to start at {min(used):,}: in a plugin, lx starts at 1"
            )
        years = np.abs(self._values(self._tables())) * radix.RADIX
        self._require(
            self._subject.units != "years" or not ((years > 1) & (years < SINGLE[-1])).all(),
            "is in years, but comes to a few hours: lx starts at 1, so divide by no radix",
        )

    @advisory
    def test_limits_hold_the_value(self) -> None:
        if not callable(self._subject.limits):
            raise SkipTest("its `limits` is an option of its own")
        batch = self._tables()
        with self._running("in its limits"):
            narrow, wide = (self._subject.limits(batch, level) for level in (0.8, 0.99))
        if narrow is None:
            raise SkipTest("it gives no limits of its own")
        self._require(
            np.shape(narrow) == (2, COUNT),
            f"gives limits of shape {np.shape(narrow)}: return (lower, upper), each like compute",
        )
        steps = np.diff([wide[0], narrow[0], self._values(batch), narrow[1], wide[1]], axis=0)
        self._require((steps[1:3] >= 0).all(), "has a value that is not between its limits")
        self._require(
            (steps >= 0).all() and steps[[0, 3]].any(),
            "has limits that do not widen as the level rises from 0.8 to 0.99",
        )
