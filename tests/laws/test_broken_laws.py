"""Each check of the law contract fails on a law that is broken in its way."""

import attrs
import numpy as np
import pytest

import mortalis as mt
from broken import assert_fails, checks_of
from mortalis.testing import LawContract
from mortalis.testing.base import outcomes

BOUNDS = {"B": (1e-9, 1), "c": (1, 1.3)}
noise = np.random.default_rng(1)


def gompertz(x, B, c):
    return B * c**x


def from_the_data(data):
    return [dict(zip("Bc", data.trend(), strict=True))]


def law(curve=gompertz, starts=from_the_data, **members):
    members = {"name": "broken", "__doc__": "Broken.", "bounds": BOUNDS, **members}
    members |= {"curve": staticmethod(curve), "starts": staticmethod(starts)}
    return attrs.frozen(type("Broken", (mt.Law,), members))()


def scribble(x, B, c):
    x -= 40
    return B * c**x


def backwards(self, x, B, c):
    return {"B": c**x, "c": -B * x * c ** (x - 1)}


def pooled_start(data):
    return [{"B": data.trend()[0].mean(), "c": 1.1}]


FINITE, BATCH = "finite_and_not_negative_inside_the_bounds", "batch_equals_one_by_one"
BROKEN = [
    ("parameters_are_declared", law(bounds=None), "needs `bounds`"),
    ("parameters_are_declared", law(bounds={"B": (0, np.inf)}), "needs finite `bounds`"),
    ("parameters_are_declared", law(scale="rate"), "`scale` of broken must be"),
    ("parameters_are_declared", law(held=("knot",)), "holds 'knot'"),
    ("parameters_are_declared", law(bounds={"ax": (0, 1)}), "named 'ax'"),
    (FINITE, law(lambda x, B, c: B * c**x - 1e-4), "is -.* at age 0.5 with B = "),
    (FINITE, law(lambda x, B, c: B * c ** (x * x)), "is inf at age"),
    (FINITE, law(scribble), "writes into its input"),
    (
        "converges_on_ordinary_tables",
        law(starts=pooled_start, derivatives=backwards),
        "does not converge",
    ),
    ("converges_on_ordinary_tables", law(starts=lambda data: {"B": 1}), "a list of starts"),
    ("converges_on_ordinary_tables", law(starts=lambda data: [{"B": 1}]), "starts from B, but"),
    (
        "own_data_give_the_curve_back",
        law(lambda x, B, c: np.minimum(B * c**x, 0.9), lambda data: [{"B": 1, "c": 1.3}]),
        "misses data made by its own curve",
    ),
    (BATCH, law(lambda x, B, c: B * c.mean() ** x), "another curve in a batch"),
    (BATCH, law(starts=pooled_start), "another start in a batch"),
    ("repeatable", law(starts=lambda data: [{"B": noise.uniform(), "c": 1.1}]), "second time"),
    ("declared_derivatives", law(derivatives=backwards), "derivative in c"),
]


def probability(x, B, c):
    odds = 5e-4 ** ((x + 0.02) ** 0.1) + B * c**x
    return odds / (1 + odds)


def with_a_third(curve, bounds=(0.5, 2)):
    def starts(data):
        return [{**from_the_data(data)[0], "k": 1}]

    return law(curve, starts, bounds=BOUNDS | {"k": bounds})


HUMAN, SCALE = "bounds_admit_human_mortality", "is_on_its_scale"
DOUBTFUL = [
    ("traits_are_well_formed", law(ages=60), "must give `ages` as"),
    ("traits_are_well_formed", law(ages=(90, 60)), "must give `ages` as"),
    ("traits_are_well_formed", law(meaningful={"F": (1, 2)}), "no such bound"),
    ("traits_are_well_formed", law(meaningful={"c": (1, 2)}), "c outside its `bounds`"),
    ("every_parameter_is_used", with_a_third(lambda x, B, c, k: B * c**x), "never uses k"),
    ("parameters_can_be_told_apart", with_a_third(lambda x, B, c, k: k * B * c**x), "B and k"),
    (HUMAN, law(bounds={"B": (0.01, 1), "c": (1, 1.3)}), "bounds of B"),
    (HUMAN, law(bounds={"B": (1e-9, 1), "c": (1, 1.02)}), "bounds of c"),
    (HUMAN, law(bounds={"B": (1e-9, 1), "c": (1.15, 1.3)}, ages=(40, None)), "bounds of c"),
    ("reaches_the_rates_of_its_ages", law(lambda x, B, c: B * c**-x), "by a factor of"),
    (SCALE, law(__doc__="Broken: q(x) = B·c^x."), r"formula for q.*q/\(1 − q\)"),
    (SCALE, law(__doc__="The probability of dying, as a power."), "formula for q"),
    (SCALE, law(__doc__="Broken.\n\nq/p = B·c^x"), 'formula for odds.*scale = "odds"'),
    (SCALE, law(__doc__="μ = B·c^x", scale="odds"), "formula for hazard"),
    (SCALE, law(probability), 'levels off at 1.*"hazard"'),
    (SCALE, law(probability, scale="odds"), 'levels off at 1.*"odds"'),
]


class Strict(LawContract):
    strict = True


def statuses(plugin):
    """The checks that do not pass, but that of pickling: a class made by a call has no name."""
    ends = {outcome.check: outcome.status for outcome in outcomes(LawContract, plugin)}
    del ends["pickles"]
    return {check: status for check, status in ends.items() if status in ("warned", "failed")}


@pytest.mark.parametrize(("check", "plugin", "words"), DOUBTFUL, ids=[case[2] for case in DOUBTFUL])
def test_the_advisory_check_warns_and_fails_only_if_strict(check, plugin, words):
    assert_fails(Strict, plugin, f"test_{check}", words)
    lenient = LawContract()
    lenient.plugin = plugin
    with pytest.warns(mt.MortalisWarning, match=words):
        getattr(lenient, f"test_{check}")()


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN, ids=[case[2] for case in BROKEN])
def test_the_check_fails(check, plugin, words):
    assert_fails(LawContract, plugin, f"test_{check}", words)


def test_every_check_has_a_broken_law():
    assert {f"test_{check}" for check, _, _ in BROKEN + DOUBTFUL} == checks_of(LawContract)


@pytest.mark.parametrize(
    "plugin",
    [
        law(),
        law(lambda x, B, c: B * c**x / (1 + B * c**x)),
        law(__doc__="q = B·c^x/(1 + B·c^x)", scale="odds"),
        law(bounds={"B": (1e-7, 1e-3), "c": (1.05, 1.15)}, ages=(40, None)),
    ],
    ids=["gompertz", "logistic", "converted q", "narrow bounds"],
)
def test_sound_laws_pass_without_advice(plugin):
    assert statuses(plugin) == {}


def test_a_law_for_old_ages_passes_once_it_says_so():
    def from_80(x, B, c):
        return B * c ** (x - 80) * np.sqrt((x - 79) / x)

    members = {"bounds": {"B": (0.01, 10), "c": (0.9, 1.3)}}
    assert "failed" in statuses(law(from_80, **members)).values()
    assert statuses(law(from_80, ages=(80, None), **members)) == {}
