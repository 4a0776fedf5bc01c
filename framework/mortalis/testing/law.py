"""The contract of laws."""

from collections.abc import Iterator
from typing import get_args
from unittest import SkipTest

import attrs
import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit import search
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import Sample, loss_named
from mortalis.kernel.fit.quadrature import Scale
from mortalis.testing import specimens
from mortalis.testing.base import Contract
from mortalis.testing.specimens import GRIDS, SINGLE, tables

_SOME = [0, 3, 5]  # of the specimens: low, middling and high mortality
_DRAWS = 200
_RECOVERED = 0.01  # how closely a curve must come back, relative to its value at each age


class LawContract(Contract):
    """What every law must do. Subclass it as `TestSomething` and set `plugin`."""

    _kind = "law"

    def _model(self) -> Model:
        with self._running("when its parameters are read"):
            return Model(self._subject)

    def _sample(self, table: Columns) -> Sample:
        scale = self._subject.scale
        self._require(
            scale in get_args(Scale), f"has the scale {scale!r}: use one of {get_args(Scale)}"
        )
        loss = loss_named(None, scale, has_counts=False)
        with np.errstate(all="ignore"):
            return Sample.of(table[_SOME], slice(0, len(table.age) - 1), scale, loss)

    def _fit(self, sample: Sample, situation: str) -> search.Solution:
        model = self._model()
        with self._running(f"when fitted {situation}"):
            return search.best_fit(model, sample)

    def _fitted(self, sample: Sample, situation: str) -> Array:
        point = self._fit(sample, situation).point
        with self._running(situation):
            return self._model().expected(sample, point)[0]

    def _samples(self) -> Iterator[tuple[Sample, str]]:
        """Those of the usual grids that have enough ages for the law."""
        for situation, age in GRIDS.items():
            if len(age) > self._model().needs:
                yield self._sample(tables(age)), situation

    def _anywhere(self) -> Array:
        """Points all over the box: half of them corners, the others inside."""
        model = self._model()
        share = np.random.default_rng(1).uniform(size=(_DRAWS, len(model.names)))
        point = model.low + share * (model.high - model.low)
        point[::2] = np.where(share[::2] < 0.5, model.low, model.high)
        return np.asarray(point)

    def _ages(self) -> Array:
        """Every age at which mortalis may read the curve, by the half year."""
        return np.arange(0 if self._subject.scale == "odds" else 0.5, 130.5, 0.5)

    def test_parameters_are_declared(self) -> None:
        names = self._model().names
        for name in self._subject.held:
            self._require(name in names, f"holds {name!r}, which is not in its `bounds`")
        for name in {"ages", "sex", "ax", "radix", "age", "year", "x"} & {*names}:
            self._fail(f"has a parameter named {name!r}, which mortalis uses itself: rename it")

    def test_finite_and_not_negative_inside_the_bounds(self) -> None:
        model, x = self._model(), self._ages()
        with self._running("for parameters inside its bounds"):
            parameters = model.parameters(self._anywhere())
            values = model.curve(x, parameters)
        for row, column in np.argwhere(~(np.isfinite(values) & (values >= 0)))[:1]:
            pairs = zip(model.names, parameters[row], strict=True)
            self._fail(
                f"is {values[row, column]:.3g} at age {x[column]:g} with "
                f"{', '.join(f'{name} = {value:.3g}' for name, value in pairs)}: "
                "narrow the bounds, or guard the formula"
            )

    def test_converges_on_ordinary_tables(self) -> None:
        zeros = self._sample(specimens.with_zero_rates()), "where some rates are zero"
        for sample, situation in [*self._samples(), zeros]:
            self._require(
                self._fit(sample, situation).converged.all(),
                f"does not converge {situation}: take better starts from the data",
            )

    def _lifelike(self, sample: Sample) -> Array:
        """Points that fit the sample, found from all over the box and not only from the starts."""
        model, starts = self._model(), self._starts(sample)
        if not self._subject.held:
            points = self._anywhere()[1::2]
            misfit = model.misfit(sample[[1] * len(points)], points).value
            blind = points[np.argsort(misfit)[:3], None]
            starts = np.concatenate(
                [starts, np.broadcast_to(blind, (len(blind), *starts.shape[1:]))]
            )
        return search.best_from(model, sample, starts).point

    def test_own_data_give_the_curve_back(self) -> None:
        for sample, situation in self._samples():
            with self._running(f"when fitted {situation}"):
                made = self._model().expected(sample, self._lifelike(sample))[0]
            own = attrs.evolve(sample, observed=made)
            found = self._fitted(own, f"to its own data {situation}")
            size = made.max(axis=-1, keepdims=True) if sample.scale == "density" else made
            miss = (np.abs(found - made) / size).max()
            self._require(
                miss < _RECOVERED * (3 if self._model().penalised else 1),  # a penalty smooths
                f"misses data made by its own curve by {miss:.1%} {situation}: "
                "take better starts from the data, or more of them",
            )

    def test_batch_equals_one_by_one(self) -> None:
        model, x = self._model(), self._ages()
        sentence = "gives a population another {} in a batch than alone, so it mixes populations"
        with self._running("for parameters inside its bounds"):
            parameters = model.parameters(self._anywhere()[1:12:2])
            alone = np.vstack([model.curve(x, row[None]) for row in parameters])
            together = model.curve(x, parameters)
        self._require_close(np.arcsinh(together), np.arcsinh(alone), sentence.format("curve"))
        sample = self._sample(tables(SINGLE))
        starts = [self._starts(sample[[row]]) for row in range(len(_SOME))]
        self._require_close(self._starts(sample), np.hstack(starts), sentence.format("start"))
        fits = [self._fitted(sample[[row]], "on one table") for row in range(len(_SOME))]
        together = self._fitted(sample, "on single ages")
        self._require_close(np.log(together), np.log(np.vstack(fits)), sentence.format("fit"))

    def _starts(self, sample: Sample) -> Array:
        model = self._model()
        with self._running("in its starts"):
            return search.starting_points(model, search.Observations(sample))

    def test_repeatable(self) -> None:
        once, again = (self._fit(self._sample(tables(SINGLE)), "twice").point for _ in range(2))
        self._require(
            np.array_equal(once, again, equal_nan=True),
            "gives another answer the second time: keep no state, and seed any random numbers",
        )

    def test_declared_derivatives(self) -> None:
        model, x = self._model(), self._ages()[:200] + 0.01
        with self._running("in its derivatives"):
            if self._subject.derivatives(x, **model.named(model.most[None])) is None:
                raise SkipTest("it declares no derivatives")
            # At the starts, since wrong derivatives would spoil a fit.
            point = self._starts(self._sample(tables(SINGLE))).reshape(-1, len(model.names))
            found, expected = model.derivatives(x, point), model.numerical_derivatives(x, point)
        for i, name in enumerate(model.names):
            sentence = f"declares a derivative in {name} that is not the numerical one"
            self._require_close(found[:, i], expected[:, i], sentence, 1e-3)
