"""The contract of decomposition methods."""

from collections.abc import Iterator, Mapping
from typing import NoReturn
from unittest import SkipTest

import attrs
import numpy as np

from mortalis.analysis.decomposition.comparison import Comparison
from mortalis.analysis.decomposition.with_covariates import WithCovariates
from mortalis.extension import registry
from mortalis.extension.decomposition import DecompositionMethod, covariate_inputs
from mortalis.extension.metric import Metric
from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import COVARIATE, Columns
from mortalis.testing import specimens
from mortalis.testing.base import Contract, advisory
from mortalis.testing.outside import Outside
from mortalis.testing.specimens import ABRIDGED, COUNT, GRIDS, SINGLE, rates, tables

_ABRIDGED_BOUND = 0.1  # far above what wide intervals cost, and far below a forgotten width


@attrs.frozen
class _MeanSquare(Metric):
    """A measure that is nothing like life expectancy, for methods that take any."""

    name = "mean_square_age_at_death"

    def compute(self, table: Columns) -> Array:
        return np.asarray((table.dx * (table.age + table.ax) ** 2).sum(axis=-1))


@attrs.frozen
class _YearsAtWork(Metric):
    """Likewise, a measure that reads a covariate."""

    name = "years_at_work"

    def compute(self, table: Columns) -> Array:
        return np.asarray((table.Lx * table.covariates["employment"]).sum(axis=-1))


def _supplied(comparison: Comparison, table: Columns, level: float = 1.0) -> Columns:
    return Outside.of(comparison.metric).added_to(table, level)


def _pair(comparison: Comparison, age: Array = SINGLE) -> tuple[Columns, Columns]:
    """Tables in which two causes fall and one rises, while the population ages a little."""
    later = tables(age, rates(age) * np.array([0.6, 1.2, 0.8])[:, None])
    return _supplied(comparison, tables(age, growth=0.002)), _supplied(comparison, later, 0.9)


def _covariates(table: Columns) -> dict[str, Array]:
    """The covariates, by the names that `replace` and `only` take."""
    return {COVARIATE + name: values for name, values in table.covariates.items()}


def _as_mortalis_runs(comparison: Comparison, table: Columns) -> Comparison | WithCovariates:
    names = covariate_inputs(comparison.metric, table) if table.covariates else ()
    return WithCovariates(comparison, names) if names else comparison


class DecompositionContract(Contract):
    """What every decomposition method must do. Subclass it as `TestSomething` and set `plugin`.

    The checks use each of the method's `measures`, or made-up ones if it takes any, and a failure
    names the metric. The tables are made up, with any covariates and `against` that it reads.

    Attributes
    ----------
    plugin : DecompositionMethod, type or str
        An instance, a class or a name.
    strict : bool
        Whether the advisory checks fail, rather than warn: that an approximate method stays near
        on abridged ages, that an unchanged cause takes nothing, and that a covariate takes its
        part.

    Examples
    --------
    >>> class TestPollard(mt.testing.DecompositionContract):
    ...     plugin = "pollard"
    ...     strict = True
    >>> TestPollard().test_adds_up()
    """

    _kind = "decomposition"
    _tried_on = ""  # the name of the metric that a check has reached

    def _fail(self, sentence: str) -> NoReturn:
        __tracebackhide__ = True
        super()._fail(f"{sentence} (tried on {self._tried_on})" if self._tried_on else sentence)

    def _comparisons(self, for_any: type[Metric] = _MeanSquare) -> Iterator[Comparison]:
        method, self._tried_on = self._subject, ""
        with self._running("when its measures are looked up"):
            metrics = [registry.metric(name) for name in method.measures or ()]
        try:
            for metric in metrics or [for_any()]:
                self._tried_on = metric.name
                yield Comparison(method, metric)
        finally:
            self._tried_on = ""

    def _run(
        self, comparison: Comparison, first: Columns, second: Columns, situation: str
    ) -> Mapping[str, Array]:
        with self._running(situation):
            return _as_mortalis_runs(comparison, first).totals(first, second)

    def _cells(
        self, comparison: Comparison, first: Columns, second: Columns, situation: str
    ) -> Array:
        return self._run(comparison, first, second, situation)["contribution"]

    def _missed(
        self, comparison: Comparison, first: Columns, second: Columns, situation: str
    ) -> float:
        """The largest residual, over the sum of absolute contributions."""
        totals = self._run(comparison, first, second, situation)
        size = np.abs(totals["contribution"]).reshape(COUNT, -1).sum(axis=-1)
        return float((np.abs(totals["residual"]) / np.maximum(size, 1e-300)).max())

    def _cases(self) -> Iterator[tuple[Comparison, Columns, Columns, str]]:
        for comparison in self._comparisons():
            for situation, age in GRIDS.items():
                yield comparison, *_pair(comparison, age), situation

    def _require_by_age(self) -> None:
        if not self._subject.by_age:
            raise SkipTest("it does not go by age")

    def test_finite(self) -> None:
        for comparison in self._comparisons():
            pairs = {situation: _pair(comparison, age) for situation, age in GRIDS.items()}
            pairs["where some rates are zero"] = (
                _supplied(comparison, specimens.with_zero_rates()),
                _supplied(comparison, tables(SINGLE)),
            )
            for situation, pair in pairs.items():
                self._require(
                    np.isfinite(self._cells(comparison, *pair, situation)).all(),
                    f"gives contributions that are not finite {situation}",
                )

    def test_nothing_between_equal_tables(self) -> None:
        for comparison, first, _, situation in self._cases():
            cells = self._cells(comparison, first, first, "between equal tables")
            self._require(
                (np.abs(cells) < 1e-12 * np.abs(comparison.metric.compute(first)).max()).all(),
                f"finds contributions between equal tables {situation}",
            )

    def test_adds_up(self) -> None:
        method = self._subject
        for comparison, first, second, situation in self._cases():
            if not method.exact and (first.width[:-1] > 1).any():
                continue
            missed = self._missed(comparison, first, second, situation)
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
                -self._cells(comparison, second, first, situation),
                self._cells(comparison, first, second, situation),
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
                split = sum(_as_mortalis_runs(comparison, first).components(first, second).values())
            sentence = f"has components that do not add up to its contributions {situation}"
            total = total.sum(axis=-2) if np.ndim(total) > np.ndim(whole) else total
            self._require_close(total, whole, sentence)
            cells = self._cells(comparison, first, second, situation)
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
        first, second = _pair(Comparison(method, _MeanSquare()))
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
            plain = [table.only("exposure", *_covariates(table)) for table in (first, second)]
            self._require_close(
                self._cells(comparison, first, second, situation).sum(axis=-2),
                self._cells(comparison, plain[0], plain[1], "for tables without causes"),
                f"has causes that do not add up to the all-cause contributions {situation}",
            )

    def test_declared_slope(self) -> None:
        self._require_by_age()
        for comparison, first, second, situation in self._cases():
            held = self._subject.midway(first, second).ax
            first = first.replace(ax=held)
            second = second.replace(ax=held, exposure=first.exposure, **_covariates(first))
            with self._running(situation):
                credited, slope = self._subject.contributions_and_slope(
                    first, second, comparison.metric
                )
                plain = self._subject.contributions(first, second, comparison.metric)
            sentence = "gives other contributions with its slope than without"
            self._require_close(credited, plain, f"{sentence} {situation}")
            if slope is None:
                raise SkipTest("it declares no slope")
            sentence = "declares a slope that, times Δm, is not its contribution"
            self._require_close(
                slope * (second.mx - first.mx), credited, f"{sentence} {situation}", 1e-7
            )

    def test_offsetting_causes_stay_finite_and_opposite(self) -> None:
        self._require_by_age()
        moved = rates(SINGLE)
        moved[:, 1:, 50] += [1e-4, -1e-4]
        for comparison in self._comparisons():
            situation = "when two causes offset one another at one age"
            first, second = (_supplied(comparison, tables(SINGLE, mx)) for mx in (None, moved))
            cells = self._cells(comparison, first, second, situation)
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
                totals = self._run(comparison, first, second, situation)
                cells = np.abs(totals["contribution"]).sum(axis=1)
                if not (totals["difference"].any() or cells.any()):
                    continue  # the measure does not depend on this age
                self._require_credit_at(position, cells, f"{first.age[position]:g} {situation}")

    def _require_credit_at(self, position: int, cells: Array, place: str) -> None:
        own = cells[:, position]
        younger, older = cells[:, :position].sum(axis=-1), cells[:, position + 1 :].sum(axis=-1)
        if self._subject.credits_years_lived:
            self._require(
                (younger < 1e-6 * (own + older)).all(),
                "declares credits_years_lived, but credits younger ages "
                f"for a change at age {place}",
            )
            return
        self._require(
            (younger + older < 1e-6 * own).all(),
            f"credits other ages for a change at age {place}; if it credits the ages at which "
            "the years are lived, declare credits_years_lived = True",
        )

    def test_batch_equals_one_by_one(self) -> None:
        for comparison in self._comparisons():
            first, second = _pair(comparison)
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
        situation = "when one rate is missing"
        for comparison in self._comparisons():
            second = _pair(comparison)[1]
            gappy, expected = (
                np.delete(
                    self._cells(comparison, _supplied(comparison, first), second, situation), 2, 0
                )
                for first in (specimens.with_a_missing_rate(2), tables(SINGLE))
            )
            sentence = "lets a missing rate in one population change the others"
            self._require_close(gappy, expected, sentence, 1e-7)

    def test_repeatable_with_input_unchanged(self) -> None:
        for comparison in self._comparisons():
            pair = _pair(comparison)
            before = [specimens.snapshot(table) for table in pair]
            once, again = (self._cells(comparison, *pair, "on single ages") for _ in "12")
            self._require(
                np.array_equal([specimens.snapshot(table) for table in pair], before),
                "changes the tables it is given: work on a copy",
            )
            self._require(
                np.array_equal(once, again, equal_nan=True),
                "gives another answer the second time: keep no state, and seed any random numbers",
            )

    @advisory
    def test_nearly_adds_up_on_abridged_ages(self) -> None:
        if self._subject.exact:
            raise SkipTest("it is exact, so has to add up there too")
        for comparison in self._comparisons():
            missed = self._missed(comparison, *_pair(comparison, ABRIDGED), "on abridged ages")
            self._require(
                missed <= max(_ABRIDGED_BOUND, 5 * self._subject.bound),
                f"leaves a residual of {missed:.2g} of the sum of absolute contributions on "
                "abridged ages: if it takes an interval for one year, use table.width, ax or Lx",
            )

    @advisory
    def test_unchanged_causes_take_nothing(self) -> None:
        self._require_by_age()
        for comparison in self._comparisons():
            first, situation = _pair(comparison)[0], "when one cause alone changes"
            fewer = first.mx_by_cause * np.array([1, 0.7, 1])[:, None]
            cells = np.abs(
                self._cells(comparison, first, first.replace(mx_by_cause=fewer), situation)
            )
            self._require(
                (cells[:, [0, 2]].sum(axis=(1, 2)) <= 1e-6 * cells[:, 1].sum(axis=-1)).all(),
                f"credits other causes {situation}: split by the change in each cause's rate, "
                "or return contributions by age and let mortalis split them",
            )

    @advisory
    def test_covariates_take_their_part(self) -> None:
        method, has_covariates = self._subject, False
        self._require_by_age()
        for comparison in self._comparisons(for_any=_YearsAtWork):
            first = _pair(comparison)[0]
            if not (first.covariates and method.supports(comparison.metric)):
                continue
            has_covariates, situation = True, "when a covariate alone changes"
            lower = {name: 0.9 * values for name, values in _covariates(first).items()}
            totals = self._run(comparison, first, first.replace(**lower), situation)
            of_causes, of_covariates = np.split(totals["contribution"], [len(first.causes)], axis=1)
            self._require_close(
                of_covariates.sum(axis=(1, 2)),
                totals["difference"],
                f"does not credit the difference to it {situation}; move every column in "
                "metric.inputs(first), or name the metrics that it takes in `measures`",
                1e-8 if method.exact else method.bound,
            )
            self._require(
                np.abs(of_causes).max() <= 1e-8 * np.abs(of_covariates).max(),
                f"credits mortality {situation}",
            )
        if not has_covariates:
            raise SkipTest("none of its measures reads a covariate")
