"""The contract of metrics."""

from collections.abc import Sequence
from unittest import SkipTest

import numpy as np

from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.derivative import differentiate
from mortalis.testing import specimens
from mortalis.testing.base import Contract
from mortalis.testing.specimens import ABRIDGED, ADULT, COUNT, GRIDS, SINGLE, tables


class MetricContract(Contract):
    """What every metric must do. Subclass it as `TestSomething` and set `plugin`."""

    causes: Sequence[str] = ()
    """For a metric that looks causes up by name: up to three names for the made-up tables'."""

    _kind = "metric"

    def _named(self, table: Columns) -> Columns:
        table.causes = (*self.causes, *specimens.CAUSES[len(self.causes) :])[: len(table.causes)]
        return table

    def _values(self, table: Columns, situation: str = "on single ages") -> Array:
        metric = self._subject
        with self._running(situation):
            try:
                values = np.asarray(metric.compute(self._named(table)), dtype=float)
            except (ValueError, KeyError) as error:
                if isinstance(error, ValueError) and "not in" not in str(error):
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
            np.isfinite(self._values(tables(SINGLE))).all(),
            "is not finite for ordinary tables on single ages",
        )

    def test_abridged_ages(self) -> None:
        self._require_a_value(tables(ABRIDGED), "on abridged ages")

    def test_first_age_above_zero(self) -> None:
        self._require_a_value(tables(ADULT), "for tables that start at age 20")

    def test_zero_rates(self) -> None:
        self._require_a_value(specimens.with_zero_rates(), "where some rates are zero")

    def test_batch_equals_one_by_one(self) -> None:
        batch = tables(SINGLE)
        self._require_close(
            self._values(batch),
            [self._values(batch[i], "on one table without leading axes") for i in range(COUNT)],
            "gives a table another value in a batch than alone, so it mixes populations",
            1e-7,
        )

    def test_any_leading_shape(self) -> None:
        batch = tables(SINGLE)
        for shape in [(2, 3), (1, 3, 2)]:
            self._require_close(
                self._values(batch[np.arange(COUNT).reshape(shape)], f"for leading axes {shape}"),
                self._values(batch).reshape(shape),
                f"changes when the tables are arranged as {shape}",
                1e-7,
            )

    def test_nan_stays_in_its_population(self) -> None:
        found = self._values(specimens.with_a_missing_rate(2), "when one rate is missing")
        self._require_close(
            np.delete(found, 2),
            np.delete(self._values(tables(SINGLE)), 2),
            "lets a missing rate in one population change the others",
            1e-7,
        )

    def test_input_unchanged(self) -> None:
        batch = tables(SINGLE)
        before = specimens.snapshot(batch)
        self._values(batch)
        self._require(
            np.array_equal(specimens.snapshot(batch), before),
            "changes the table it is given: work on a copy",
        )

    def test_repeatable(self) -> None:
        once, again = (self._values(tables(SINGLE)) for _ in range(2))
        self._require(
            np.array_equal(once, again, equal_nan=True),
            "gives another answer the second time: keep no state, and seed any random numbers",
        )

    def test_declared_derivatives(self) -> None:
        metric, declared = self._subject, False
        cases = {situation: tables(age) for situation, age in GRIDS.items()}
        cases["where some rates are zero"] = specimens.with_zero_rates()
        for situation, batch in cases.items():
            for column, derivative in {"mx": metric.derivative, "ax": metric.ax_derivative}.items():
                with self._running(f"in its derivative {situation}"):
                    if (found := derivative(self._named(batch)[:2])) is None:
                        continue
                    expected = differentiate(metric.compute, batch[:2], column)
                declared = True
                sentence = f"declares a derivative in {column} that is not the numerical one"
                self._require_close(found, expected, f"{sentence} {situation}", 1e-5)
        if not declared:
            raise SkipTest("it declares no derivative")

    def test_cautions_are_masks_of_tables(self) -> None:
        with self._running("in its cautions"):
            cautions = dict(self._subject.cautions(self._named(tables(SINGLE))))
        for message, mask in cautions.items():
            self._require(
                np.shape(mask) == (COUNT,) and np.asarray(mask).dtype == bool,
                f"gives the caution {message!r} without one true or false for each table",
            )

    def test_between_and_within_add_up(self) -> None:
        metric = self._subject
        if type(metric).between_within is Metric.between_within:
            raise SkipTest("it does not split between and within groups")
        batch, weights = self._named(tables(SINGLE)), np.array([[0.3, 0.7], [0.4, 0.6]])
        with self._running("when split between and within groups"):
            found = metric.between_within(batch[np.array([[0, 5], [2, 2]])], weights)
            parts, total = sum(found[name] for name in metric.group_parts), found["total"]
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
        ends, below, above = np.split(self._values(path), [2, 50])
        rises = weights * (above - below) / (2 * step)
        self._require(
            abs(rises.sum() - np.diff(ends)[0]) <= 0.01 * abs(rises).sum() + 1e-8 * abs(ends).max(),
            "moves in jumps that its derivative does not see: declare smooth = False",
        )
