"""Each check of the decomposition contract fails on a method that is broken in its way."""

import itertools

import attrs
import numpy as np
import pytest

import mortalis as mt
from broken import assert_fails, assert_only_warns, checks_of
from mortalis.testing import DecompositionContract

ARRIAGA = mt.method("arriaga")
calls = itertools.count()


def method(spoil=lambda credited, first, second: credited, **members):
    def contributions(self, first, second, metric):
        return spoil(ARRIAGA.contributions(first, second, metric), first, second)

    members = {"name": "broken", "__doc__": "Broken.", "measures": ("life_expectancy",), **members}
    members["contributions"] = contributions
    return attrs.frozen(type("Broken", (mt.DecompositionMethod,), members))()


def textbook_split(credited, first, second):
    if not first.causes:
        return credited
    change = second.mx_by_cause - first.mx_by_cause
    return (credited / change.sum(axis=-2))[..., None, :] * change


def by_level(credited, first, second):
    return credited[..., None, :] * first.cause_shares if first.causes else credited


def rebind(credited, first, second):
    first.qx = first.qx / 2
    return credited


def halves(self, first, second, metric):
    return dict.fromkeys("ab", self.contributions(first, second, metric) / 3)


def wrong_slope(self, first, second, metric):
    return self.contributions(first, second, metric), -first.Tx


def without_width(credited, first, second):
    return credited / np.where(np.isinf(first.width), 1, first.width)


def by_level_and_change(credited, first, second):
    """Sound where causes offset one another, but not where their sum changes."""
    if not first.causes:
        return credited
    offsets = second.mx_by_cause - first.cause_shares * second.mx[..., None, :]
    return by_level(credited, first, second) - offsets


@attrs.frozen
class RatesAlone(mt.DecompositionMethod):
    """Claims any measure, but moves nothing except the rates."""

    name = "rates_alone"
    exact = False

    def contributions(self, first, second, metric):
        middle = first.replace(mx=(first.mx + second.mx) / 2)
        return metric.gradient(middle) * (second.mx - first.mx)


SLIPS = [
    ("nearly_adds_up_on_abridged_ages", method(without_width, exact=False), "table.width"),
    ("unchanged_causes_take_nothing", method(by_level_and_change), "credits other causes"),
    ("covariates_take_their_part", RatesAlone(), r"metric\.inputs.*tried on years_at_work"),
]
"""What only the advisory checks catch."""

BROKEN = [
    *SLIPS,
    ("adds_up", method(measures=("life_expectancy", "gini")), r"\(tried on gini\)"),
    (
        "change_at_one_age_is_credited_there",
        method(lambda c, *_: np.roll(c, -1, axis=-1), credits_years_lived=True),
        "credits younger ages",
    ),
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


@pytest.mark.parametrize(("check", "plugin", "words"), SLIPS, ids=[case[0] for case in SLIPS])
def test_a_slip_only_warns_unless_strict(check, plugin, words):
    assert_only_warns(DecompositionContract, plugin, f"test_{check}", words)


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
    strict = True

    def test_mortalis_splits_it_by_cause_as_arriaga_does(self, denmark):
        ours, theirs = (denmark.decompose("sex", method=m) for m in (self.plugin, "arriaga"))
        np.testing.assert_allclose(ours.contribution, theirs.contribution, atol=1e-7)


@attrs.frozen
class WhereLived(mt.DecompositionMethod):
    """Nusselder and Looman's formula, which leaves the causes to mortalis."""

    name = "where_lived"
    measures = ("healthy_life_expectancy",)
    credits_years_lived = True

    def contributions(self, first, second, metric):
        before, after = (t.Lx * (1 - t.covariates["prevalence"]) for t in (first, second))
        return after - before


class TestWhereLived(DecompositionContract):
    plugin = WhereLived()
    strict = True

    def test_mortalis_splits_it_by_cause_as_nusselder_looman_does(self, denmark):
        table = denmark.sel(year=1983)
        table = table.add_covariate("prevalence", table.qx**0.5 / 2)
        ours, theirs = (
            table.decompose("sex", method=method, measure="healthy_life_expectancy").contribution
            for method in (self.plugin, "nusselder_looman")
        )
        # They share the causes' interaction in different ways.
        np.testing.assert_allclose(ours, theirs, atol=0.01 * abs(theirs).max().item())

    def test_it_has_to_say_which_age_it_credits(self):
        silent = type("Silent", (WhereLived,), {"credits_years_lived": False})()
        check = "test_change_at_one_age_is_credited_there"
        assert_fails(DecompositionContract, silent, check, "declare credits_years_lived = True")


@attrs.frozen
class YearsLived(mt.DecompositionMethod):
    """ΔL, in two parts."""

    name = "years_lived"
    measures = ("life_expectancy",)
    credits_years_lived = True
    parts = ("arriving", "staying")

    def contributions(self, first, second, metric):
        return second.Lx - first.Lx

    def components(self, first, second, metric):
        arriving = (second.lx - first.lx) * first.Lx / first.lx
        return {"arriving": arriving, "staying": second.Lx - first.Lx - arriving}


class TestYearsLived(DecompositionContract):
    plugin = YearsLived()
    strict = True
