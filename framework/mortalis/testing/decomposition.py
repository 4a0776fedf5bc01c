"""The contract of decomposition methods."""

from collections.abc import Iterator, Mapping
from typing import Any
from unittest import SkipTest

import attrs
import numpy as np

from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.extension import registry
from mortalis.extension.decomposition import DecompositionMethod
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.testing import specimens
from mortalis.testing.base import Contract
from mortalis.testing.specimens import COUNT, GRIDS, SINGLE, rates, tables


@attrs.frozen
class _MeanSquare(Metric):
    """A measure that is nothing like life expectancy, for methods that take any."""

    name = "mean_square_age_at_death"

    def compute(self, table: Columns) -> Array:
        return np.asarray((table.dx * (table.age + table.ax) ** 2).sum(axis=-1))


def _pair(age: Array) -> tuple[Columns, Columns]:
    """Tables in which two causes fall and one rises, while the population ages a little."""
    later = rates(age) * np.array([0.6, 1.2, 0.8])[:, None]
    return tables(age, growth=0.002), tables(age, later)


class DecompositionContract(Contract):
    """What every decomposition method must do. Subclass it as `TestSomething` and set `plugin`.

    The checks use each of the method's `measures`, or a made-up one if it takes any.
    """

    _kind = "decomposition"

    def _comparisons(self) -> Iterator[Comparison]:
        method = self._subject
        with self._running("when its measures are looked up"):
            metrics = [registry.metric(name) for name in method.measures or ()]
        return (Comparison(method, metric) for metric in metrics or [_MeanSquare()])

    def _run(
        self, comparison: Comparison, first: Columns, second: Columns, situation: str
    ) -> Mapping[str, Array]:
        with self._running(situation):
            return comparison.totals(first, second)

    def _cells(self, comparison: Comparison, *pair: Any, situation: str) -> Array:
        return self._run(comparison, pair[0], pair[1], situation)["contribution"]

    def _cases(self) -> Iterator[tuple[Comparison, Columns, Columns, str]]:
        for comparison in self._comparisons():
            for situation, age in GRIDS.items():
                yield comparison, *_pair(age), situation

    def _require_by_age(self) -> None:
        if not self._subject.by_age:
            raise SkipTest("it does not go by age")

    def test_finite(self) -> None:
        zeros = specimens.with_zero_rates(), tables(SINGLE), "where some rates are zero"
        extra = [(comparison, *zeros) for comparison in self._comparisons()]
        for comparison, *pair, situation in [*self._cases(), *extra]:
            self._require(
                np.isfinite(self._cells(comparison, *pair, situation=str(situation))).all(),
                f"gives contributions that are not finite {situation}",
            )

    def test_nothing_between_equal_tables(self) -> None:
        for comparison, first, _, situation in self._cases():
            cells = self._cells(comparison, first, first, situation="between equal tables")
            self._require(
                (np.abs(cells) < 1e-12 * np.abs(comparison.metric.compute(first)).max()).all(),
                f"finds contributions between equal tables {situation}",
            )

    def test_adds_up(self) -> None:
        method = self._subject
        for comparison, first, second, situation in self._cases():
            if not method.exact and (first.width[:-1] > 1).any():
                continue
            found = self._run(comparison, first, second, situation)
            size = np.abs(found["contribution"]).reshape(COUNT, -1).sum(axis=-1)
            missed = (np.abs(found["residual"]) / size).max()
            claim = "to be exact" if method.exact else f"a bound of {method.bound:.2g}"
            self._require(
                missed <= (1e-8 if method.exact else method.bound),
                f"declares {claim}, but {situation} its residual is {missed:.2g} "
                "of the sum of absolute contributions",
            )

    def test_antisymmetric_if_declared(self) -> None:
        if not self._subject.symmetric:
            raise SkipTest("it is not declared symmetric")
        for comparison, first, second, situation in self._cases():
            self._require_close(
                -self._cells(comparison, second, first, situation=situation),
                self._cells(comparison, first, second, situation=situation),
                f"is declared symmetric, but swapping the tables {situation} changes more than "
                "the signs",
                1e-6,
            )

    def test_components_add_up(self) -> None:
        method = self._subject
        for comparison, first, second, situation in self._cases():
            with self._running(f"in its components {situation}"):
                parts = method.components(first, second, comparison.metric)
                whole = method.contributions(first, second, comparison.metric)
                self._require(
                    set(parts) == set(method.parts),
                    f"returns the components {sorted(parts)} but declares parts = {method.parts}",
                )
                if not parts:
                    raise SkipTest("it has no components")
                total = np.asarray(sum(parts.values()))
                split = sum(comparison.components(first, second).values())
            sentence = f"has components that do not add up to its contributions {situation}"
            total = total.sum(axis=-2) if np.ndim(total) > np.ndim(whole) else total
            self._require_close(total, whole, sentence)
            cells = self._cells(comparison, first, second, situation=situation)
            self._require_close(split, cells, f"{sentence}, cause by cause")

    def test_summary_is_as_declared(self) -> None:
        method = self._subject
        for comparison, first, second, situation in self._cases():
            with self._running(f"in its summary {situation}"):
                shapes = {k: np.shape(v) for k, v in comparison.summary(first, second).items()}
            self._require(
                shapes == dict.fromkeys(method.summaries, (COUNT, len(first.causes))),
                f"declares the summaries {[*method.summaries]}, one number for each cause, "
                f"but returns the shapes {shapes}",
            )

    def test_components_of_a_weighted_mean_add_up(self) -> None:
        method = self._subject
        if type(method).average_components is DecompositionMethod.average_components:
            raise SkipTest("it does not decompose weighted means")
        first, second = _pair(SINGLE)
        w1, w2 = (t.exposure / t.exposure.sum(axis=-1, keepdims=True) for t in (first, second))
        with self._running("on a weighted mean"):
            parts = method.average_components((first.mx, second.mx), (w1, w2))
            total = np.sum([parts[name] for name in method.parts], axis=(0, -1))
        self._require_close(
            total,
            (second.mx * w2 - first.mx * w1).sum(axis=-1),
            "has parts that do not add up to the change in a weighted mean",
            1e-9 if method.exact else method.bound,
        )

    def test_causes_add_up(self) -> None:
        self._require_by_age()
        for comparison, first, second, situation in self._cases():
            plain = first.only("exposure"), second.only("exposure")
            self._require_close(
                self._cells(comparison, first, second, situation=situation).sum(axis=-2),
                self._cells(comparison, *plain, situation="for tables without causes"),
                f"has causes that do not add up to the all-cause contributions {situation}",
            )

    def test_declared_slope(self) -> None:
        self._require_by_age()
        for comparison, first, second, situation in self._cases():
            held = self._subject.midway(first, second).ax
            first = first.replace(ax=held)
            second = second.replace(ax=held, exposure=first.exposure)
            with self._running(situation):
                found, slope = self._subject.contributions_and_slope(
                    first, second, comparison.metric
                )
                plain = self._subject.contributions(first, second, comparison.metric)
            sentence = "gives other contributions with its slope than without"
            self._require_close(found, plain, f"{sentence} {situation}")
            if slope is None:
                raise SkipTest("it declares no slope")
            sentence = "declares a slope that, times Δm, is not its contribution"
            self._require_close(
                slope * (second.mx - first.mx), found, f"{sentence} {situation}", 1e-7
            )

    def test_offsetting_causes_stay_finite_and_opposite(self) -> None:
        self._require_by_age()
        moved = rates(SINGLE)
        moved[:, 1:, 50] += [1e-4, -1e-4]
        for comparison in self._comparisons():
            situation = "when two causes offset one another at one age"
            cells = self._cells(
                comparison, tables(SINGLE), tables(SINGLE, moved), situation=situation
            )
            up, down = cells[:, 1, 50], cells[:, 2, 50]
            self._require(np.isfinite(cells).all(), f"is not finite {situation}")
            self._require((up != 0).all(), f"credits nothing to either {situation}")
            self._require_close(-down, up, f"does not credit opposite amounts {situation}", 1e-5)

    def test_change_at_one_age_is_credited_there(self) -> None:
        self._require_by_age()
        for comparison, first, _, situation in self._cases():
            for position in (0, len(first.age) // 2, len(first.age) - 1):
                moved = first.mx_by_cause.copy()
                moved[..., position] *= 0.9
                second = first.replace(mx_by_cause=moved)
                cells = np.abs(self._cells(comparison, first, second, situation=situation)).sum(1)
                elsewhere = np.delete(cells, position, axis=-1).sum(axis=-1)
                self._require(
                    (elsewhere < 1e-6 * cells[:, position]).all(),
                    f"credits other ages for a change at age {first.age[position]:g} {situation}",
                )

    def test_batch_equals_one_by_one(self) -> None:
        first, second = _pair(SINGLE)
        for comparison in self._comparisons():
            method, metric = comparison.method, comparison.metric
            with self._running("on tables with other leading axes"):
                batch = method.contributions(first, second, metric)
                alone = [method.contributions(first[i], second[i], metric) for i in range(COUNT)]
                grid = np.arange(COUNT).reshape(2, 3)
                arranged = method.contributions(first[grid], second[grid], metric)
                expected = np.asarray(batch)[grid]
            sentence = "gives a pair other contributions in a batch than alone"
            self._require_close(batch, alone, sentence, 1e-7)
            self._require_close(arranged, expected, "changes with the leading shape", 1e-7)

    def test_nan_stays_in_its_population(self) -> None:
        second, situation = _pair(SINGLE)[1], "when one rate is missing"
        for comparison in self._comparisons():
            found, expected = (
                np.delete(self._cells(comparison, first, second, situation=situation), 2, axis=0)
                for first in (specimens.with_a_missing_rate(2), tables(SINGLE))
            )
            sentence = "lets a missing rate in one population change the others"
            self._require_close(found, expected, sentence, 1e-7)

    def test_repeatable_with_input_unchanged(self) -> None:
        for comparison in self._comparisons():
            pair = _pair(SINGLE)
            before = [specimens.snapshot(table) for table in pair]
            once, again = (self._cells(comparison, *pair, situation="on single ages") for _ in "12")
            self._require(
                np.array_equal([specimens.snapshot(table) for table in pair], before),
                "changes the tables it is given: work on a copy",
            )
            self._require(
                np.array_equal(once, again, equal_nan=True),
                "gives another answer the second time: keep no state, and seed any random numbers",
            )
