"""Each check of the decomposition contract fails on a method that is broken in its way."""

import itertools

import attrs
import numpy as np
import pytest

import mortalis as mt
from broken import assert_fails, checks_of
from mortalis.testing import DecompositionContract

ARRIAGA = mt.method("arriaga")
calls = itertools.count()


def method(spoil=lambda found, first, second: found, **members):
    def contributions(self, first, second, metric):
        return spoil(ARRIAGA.contributions(first, second, metric), first, second)

    members = {"name": "broken", "measures": ("life_expectancy",), **members}
    members["contributions"] = contributions
    return attrs.frozen(type("Broken", (mt.DecompositionMethod,), members))()


def textbook_split(found, first, second):
    if not first.causes:
        return found
    change = second.mx_by_cause - first.mx_by_cause
    return (found / change.sum(axis=-2))[..., None, :] * change


def by_level(found, first, second):
    return found[..., None, :] * first.cause_shares if first.causes else found


def rebind(found, first, second):
    first.qx = first.qx / 2
    return found


def halves(self, first, second, metric):
    return dict.fromkeys("ab", self.contributions(first, second, metric) / 3)


def wrong_slope(self, first, second, metric):
    return self.contributions(first, second, metric), -first.Tx


BROKEN = [
    ("finite", method(lambda c, one, two: c * one.mx / one.mx), "not finite where some rates"),
    ("finite", method(lambda c, one, two: c[..., 1:]), "came back with shape"),
    ("nothing_between_equal_tables", method(lambda c, *_: c + 1e-6), "between equal tables"),
    ("adds_up", method(lambda c, *_: c * 1.0001), "declares to be exact"),
    ("adds_up", method(lambda c, *_: c * 1.1, exact=False), "declares a bound of 0.02"),
    ("antisymmetric_if_declared", method(symmetric=True), "more than the signs"),
    ("components_add_up", method(components=halves, parts=("a", "b")), "do not add up"),
    ("components_add_up", method(components=halves), "declares parts"),
    (
        "causes_add_up",
        method(lambda c, one, two: by_level(c, one, two) * (1.01 if one.causes else 1)),
        "do not add up to the all-cause",
    ),
    ("summary_is_as_declared", method(summaries={"a": "level"}), "declares the summaries"),
    (
        "components_of_a_weighted_mean_add_up",
        method(parts=("a",), average_components=lambda _, v, w: {"a": (v[1] - v[0]) * w[0]}),
        "change in a weighted mean",
    ),
    ("declared_slope", method(contributions_and_slope=wrong_slope), "declares a slope"),
    ("offsetting_causes_stay_finite_and_opposite", method(textbook_split), "not finite"),
    ("offsetting_causes_stay_finite_and_opposite", method(by_level), "credits nothing|opposite"),
    (
        "change_at_one_age_is_credited_there",
        method(lambda c, *_: np.roll(c, 1, axis=-1)),
        "credits other ages",
    ),
    ("batch_equals_one_by_one", method(lambda c, one, two: c / one.ex.mean()), "than alone"),
    ("nan_stays_in_its_population", method(lambda c, *_: c + 0 * c.sum()), "change the others"),
    ("repeatable_with_input_unchanged", method(lambda c, *_: c + next(calls)), "another answer"),
    ("repeatable_with_input_unchanged", method(rebind), "changes the tables"),
]


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN, ids=[case[0] for case in BROKEN])
def test_check_fails(check, plugin, words):
    assert_fails(DecompositionContract, plugin, f"test_{check}", words)


def test_no_check_is_left_unproved():
    assert {f"test_{case[0]}" for case in BROKEN} == checks_of(DecompositionContract)


@attrs.frozen
class ByAgeOnly(mt.DecompositionMethod):
    """Arriaga's contributions and nothing else, as a newcomer would write them."""

    name = "by_age_only"
    measures = ("life_expectancy",)

    def contributions(self, first, second, metric):
        return -np.diff(first.lx * (second.ex - first.ex), append=0)


class TestByAgeOnly(DecompositionContract):
    plugin = ByAgeOnly()

    def test_mortalis_splits_it_by_cause_as_arriaga_does(self, denmark):
        ours, theirs = (denmark.decompose("sex", method=m) for m in (self.plugin, "arriaga"))
        np.testing.assert_allclose(ours.contribution, theirs.contribution, atol=1e-7)
