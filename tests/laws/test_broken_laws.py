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


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN, ids=[case[2] for case in BROKEN])
def test_the_check_fails(check, plugin, words):
    assert_fails(LawContract, plugin, f"test_{check}", words)


def test_every_check_has_a_broken_law():
    assert {f"test_{check}" for check, _, _ in BROKEN} == checks_of(LawContract)


def test_the_law_that_they_were_broken_from_passes():
    failed = [found.check for found in outcomes(LawContract, law()) if found.status == "failed"]
    assert failed == ["pickles"]  # it is made by a call, so has no name to be imported by
