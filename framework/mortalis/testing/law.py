"""The contract of laws."""

import re
from collections.abc import Iterator
from typing import get_args
from unittest import SkipTest

import attrs
import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.fit import search, traits
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import Sample, ages_to_fit, loss_named
from mortalis.kernel.fit.quadrature import Scale
from mortalis.testing import specimens
from mortalis.testing.base import Contract, advisory
from mortalis.testing.specimens import GRIDS, SINGLE, tables

_SOME = [0, 3, 5]  # of the specimens: low, middling and high mortality
_STANDARD = 2  # the specimen that a relational law bends
_DRAWS = 200
_RECOVERED = 0.01  # how closely a curve must come back, relative to its value at each age
_HUMAN = 1.5  # the factor by which a bound may make a law miss the typical rate
_WIDER = 1000  # the factor by which bounds are relaxed to see whether they hold a fit back
_FAR = 5  # the factor by which even the crudest law, de Moivre's, does not miss the typical rate

_OF_X = r"(?:_?x|\(x\))?"
_FORMULA = (
    rf"(?<![\w/(])(?:(?P<odds>q{_OF_X} ?/ ?(?:p{_OF_X}|\(1 ?[-−] ?q{_OF_X}\)))"
    rf"|(?P<q>q{_OF_X})|(?P<hazard>(?:μ|mu|m){_OF_X})) ?="
)
"""The left side of the first formula in a docstring."""

_SUMMARY = r"(?i)^(?:the )?(?:(?P<odds>odds)|(?P<q>probabilit(?:y|ies))) of (?:dying|death)"
_PROBES = np.array([0.5, 10, 250, 400])  # ages

_CONVERSIONS = {
    "q": 'return q/(1 − q) and set scale = "odds"',
    "odds": 'set scale = "odds"',
    "hazard": 'set scale = "hazard"',
}


class LawContract(Contract):
    """What every law must do. Subclass it as `TestSomething` and set `plugin`.

    A law is tested on the `ages` that it declares, and a relational one against a made-up table.

    Attributes
    ----------
    plugin : Law, its class or its name
        What to check.
    strict : bool
        Whether the advisory checks fail, rather than warn.

    Examples
    --------
    >>> from mortalis.testing import LawContract
    >>> class TestGompertz(LawContract):
    ...     plugin = "gompertz"
    ...     strict = True
    >>> TestGompertz().test_every_parameter_is_used()
    """

    _kind = "law"

    def _model(self) -> Model:
        with self._running("when its parameters are read"):
            return Model(self._subject)

    def _span(self, age: Array) -> slice:
        with self._running("when its `ages` are read"):
            return ages_to_fit(age, traits.ages(self._subject))

    def _against(self, age: Array, count: int) -> Columns | None:
        """For a relational law, the same standard for each of so many populations."""
        return tables(age)[[_STANDARD] * count] if traits.is_relational(self._subject) else None

    def _sample(self, table: Columns) -> Sample:
        scale, span = self._subject.scale, self._span(table.age)
        self._require(
            scale in get_args(Scale), f"has the scale {scale!r}: use one of {get_args(Scale)}"
        )
        loss = loss_named(None, scale, has_counts=False)
        with np.errstate(all="ignore"):
            sample = Sample.of(table[_SOME], span, scale, loss)
        return attrs.evolve(sample, against=self._against(table.age[: span.stop + 1], len(_SOME)))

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
            if len(age[self._span(age)]) >= self._model().needs:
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
        if traits.is_relational(self._subject):
            return SINGLE
        x = np.arange(0 if self._subject.scale == "odds" else 0.5, 130.5, 0.5)
        first, last = traits.ages(self._subject)
        return x[(x >= (first or 0)) & (x < (np.inf if last is None else last + 1))]

    def _curve(self, parameters: Array) -> Array:
        """The curve of each population at `_ages`, wherever mortalis reads it."""
        x = self._ages()
        against = self._against(x, len(parameters))
        values = self._model().curve(x, parameters, against)
        return values if against is None else values[:, :-1]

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
            values = self._curve(parameters)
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
            if traits.is_relational(self._subject):
                # As in a nation, whose deaths outweigh a pull towards the other table.
                own = attrs.evolve(own, size=1e4 * own.size)
            again = self._fitted(own, f"to its own data {situation}")
            size = made.max(axis=-1, keepdims=True) if sample.scale == "density" else made
            miss = (np.abs(again - made) / size).max()
            self._require(
                miss < _RECOVERED * (3 if self._model().penalised else 1),  # a penalty smooths
                f"misses data made by its own curve by {miss:.1%} {situation}: "
                "take better starts from the data, or more of them",
            )

    def test_batch_equals_one_by_one(self) -> None:
        model = self._model()
        sentence = "gives a population another {} in a batch than alone, so it mixes populations"
        with self._running("for parameters inside its bounds"):
            parameters = model.parameters(self._anywhere()[1:12:2])
            alone = np.vstack([self._curve(row[None]) for row in parameters])
            together = self._curve(parameters)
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
        model, x = self._model(), self._ages()
        if not model.relational:
            x = x[:200] + 0.01
        with self._running("in its derivatives"):
            keywords = model.arguments(model.most[None], self._against(x, 1))
            if self._subject.derivatives(x, **keywords) is None:
                raise SkipTest("it declares no derivatives")
            # At the starts, since wrong derivatives would spoil a fit.
            point = self._starts(self._sample(tables(SINGLE))).reshape(-1, len(model.names))
            against = self._against(x, len(point))
            declared = model.derivatives(x, point, against)
            numerical = model.numerical_derivatives(x, point, against)
        for i, name in enumerate(model.names):
            sentence = f"declares a derivative in {name} that is not the numerical one"
            self._require_close(declared[:, i], numerical[:, i], sentence, 1e-3)

    @advisory
    def test_traits_are_well_formed(self) -> None:
        law = self._subject
        if "ages" not in attrs.fields_dict(type(law)):
            first, last = traits.ages(law)
            is_span = traits.is_span(law.ages)
            in_order = (first or 0) < (np.inf if last is None else last)
            self._require(is_span and in_order, "must give `ages` as (first, last), or with None")
        for name, (low, high) in traits.meaningful(law).items():
            self._require(name in law.bounds, f"calls {name!r} `meaningful`, but has no such bound")
            least, most = law.bounds[name]
            self._require(
                least <= low < high <= most, f"has a `meaningful` {name} outside its `bounds`"
            )

    def _effects(self) -> Array:
        """How the log of the curve changes with each parameter: (point, parameter, age)."""
        model = self._model()
        inside = self._anywhere()[1::2]
        starts = self._starts(self._sample(tables(SINGLE))).reshape(-1, len(model.names))
        points = np.vstack([starts, inside])
        x = self._ages()
        against = self._against(x, len(points))
        with self._running("for parameters inside its bounds"):
            slopes = model.numerical_derivatives(x, points, against)
            slopes /= model.curve(x, model.parameters(points), against)[:, None]
        return np.where(np.isfinite(slopes), slopes, 0)

    @advisory
    def test_every_parameter_is_used(self) -> None:
        model = self._model()
        has_effect = (self._effects() != 0).any(axis=(0, 2))
        for i in np.flatnonzero(model.moving & ~has_effect):
            self._fail(
                f"never uses {model.names[i]}: put it in the curve, or drop it from `bounds`"
            )

    @advisory
    def test_parameters_can_be_told_apart(self) -> None:
        model = self._model()
        if model.penalised or self._subject.held:
            raise SkipTest("a penalty or held parameters settle the others")
        effects = self._effects()
        size = np.linalg.norm(effects, axis=-1, keepdims=True)
        directions = (effects / np.where(size > 0, size, 1))[(size > 0).all(axis=(1, 2))]
        if not len(directions):
            raise SkipTest("a parameter is not used")
        mixtures, strength, _ = np.linalg.svd(directions, full_matrices=False)
        if np.median(strength[:, -1]) < 1e-6 and (strength[:, -1] < 1e-6).mean() > 0.9:
            share = np.median(np.abs(mixtures[..., -1]), axis=0)
            names = " and ".join(np.array(model.names)[share > 0.05])
            self._fail(f"has parameters that only act together, {names}: merge them into one")

    @advisory
    def test_bounds_admit_human_mortality(self) -> None:
        model, sample = self._model(), self._sample(tables(SINGLE))
        point = self._fit(sample, "on single ages").point
        on_bound = model.moving & ((point == model.low) | (point == model.high))
        if not on_bound.any():
            return
        # A bound is at fault only if the law does far better without it.
        wide = _with_wider_bounds(model)
        with self._running("when fitted with wider bounds"):
            starts = search.starting_points(wide, search.Observations(sample))
            freed = search.best_from(wide, sample, np.stack([point, *starts])).point
            miss = _typical_miss(model, sample, point)
            freed_miss = _typical_miss(wide, sample, freed)
        for row in np.flatnonzero(miss > freed_miss + np.log(_HUMAN)):
            names = " and ".join(np.array(model.names)[on_bound[row]])
            self._fail(
                f"misses an ordinary table's rates by a factor of {np.exp(miss[row]):.3g}, held "
                f"back by the bounds of {names}: widen them"
            )

    @advisory
    def test_reaches_the_rates_of_its_ages(self) -> None:
        if self._subject.scale == "density":
            raise SkipTest("a density is not fitted to the rates")
        model, span = self._model(), self._span(SINGLE)
        sample = self._sample(tables(SINGLE))
        point = self._fit(sample, "on single ages").point
        with self._running("on single ages"):
            miss = _typical_miss(model, sample, point).max()
        self._require(
            miss < np.log(_FAR),
            f"misses an ordinary table's rates at ages {SINGLE[span][0]:g} to "
            f"{SINGLE[span][-1]:g} by a factor of {np.exp(miss):.3g}: check the formula and its "
            "`bounds`, or declare the `ages` that it is meant for",
        )

    @advisory
    def test_is_on_its_scale(self) -> None:
        law, model = self._subject, self._model()
        if law.scale == "density" or model.relational:
            raise SkipTest("it is no curve of the hazard or the odds")
        stated = _stated_quantity(type(law).__doc__ or "")
        # A law of the odds may well state the q that it converts.
        if stated not in (None, law.scale) and (stated, law.scale) != ("q", "odds"):
            self._fail(
                f'is a formula for {stated}, by its docstring, but has the scale "{law.scale}": '
                f"{_CONVERSIONS[str(stated)]}"
            )
        if stated == "hazard":
            return
        point = self._fit(self._sample(tables(SINGLE)), "on single ages").point
        with self._running("beyond the last age"):
            infant, child, old, older = model.curve(_PROBES, model.parameters(point)).T
        levels_off_at_one = (np.abs(old - 1) < 0.01) & (np.abs(older - 1) < 0.01)
        # So does Kannisto's hazard, but that has no childhood.
        has_childhood = infant > child
        self._require(
            not (levels_off_at_one & (has_childhood | (law.scale == "odds"))).any(),
            f'levels off at 1, as a probability does, but has the scale "{law.scale}". If it is q, '
            f"{_CONVERSIONS['q']}. If it is a hazard, state μ = ... in its docstring",
        )


def _stated_quantity(docstring: str) -> str | None:
    """What a law says that it gives: "hazard", "odds" or "q"."""
    match = re.search(_FORMULA, docstring) or re.search(_SUMMARY, docstring.strip())
    return match.lastgroup if match else None


def _with_wider_bounds(model: Model) -> Model:
    """The law with far more room for each parameter, but no change of sign."""
    lower = np.where(model.least > 0, model.least / _WIDER, model.least * _WIDER)
    upper = np.where(model.most > 0, model.most * _WIDER, model.most / _WIDER)
    return Model(model.law, bounds={n: (lower[i], upper[i]) for i, n in enumerate(model.names)})


def _typical_miss(model: Model, sample: Sample, point: Array) -> Array:
    """The root mean square of ln(fitted/observed) in each population."""
    ratio = model.expected(sample, point)[0] / sample.observed
    return np.asarray(np.sqrt(np.average(np.log(ratio) ** 2, axis=-1, weights=sample.size)))
