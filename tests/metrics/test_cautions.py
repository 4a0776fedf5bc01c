"""A metric warns where the open interval or wide groups spoil it, and only there."""

import warnings

import numpy as np
import pytest

import mortalis as mt

FIVE, TEN = [0, 1, *range(5, 110, 5)], [0, 1, *range(5, 110, 10)]
SPREADS = [
    *("variance", "standard_deviation", "coefficient_of_variation", "mean_absolute_deviation"),
    *("gini", "interindividual_difference", "theil", "mean_log_deviation", "e_dagger", "entropy"),
    *("interquartile_range", "kannisto_c"),
]


@pytest.fixture(scope="module", params=[1e-5, 3e-5, 1e-4])
def complete(request):
    return mt.LifeTable.from_law("makeham", A=5e-4, B=request.param, c=1.107)


def judged(complete, table, name, **options):
    """The relative error on the coarser table, and what was said of it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = table.measure(name, **options)
    error = abs(value / complete.measure(name, **options) - 1).item()
    return error, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", SPREADS)
@pytest.mark.parametrize("age", [0, 45, 65])
@pytest.mark.parametrize("ages", [FIVE, TEN], ids=["five", "ten"])
def test_groups_are_close_or_warned_of(complete, name, age, ages):
    error, said = judged(complete, complete.abridge(ages), name, age=age)
    assert error < 0.04 or "split_ages" in said


@pytest.mark.parametrize("name", SPREADS)
def test_five_year_groups_from_birth_are_no_news(denmark, name):
    table = denmark.extend(to=110).sel(sex="male")
    assert np.isfinite(table.abridge(FIVE).measure(name)).all()


@pytest.mark.parametrize("name", ["variance", "gini", "theil"])
def test_the_remedy_works(complete, name):
    short = complete.abridge(TEN)
    error, said = judged(complete, short, name, age=65)
    assert error > 0.08
    assert "too wide" in said
    error, said = judged(complete, short.split_ages(), name, age=65)
    assert error < 0.015
    assert not said


def test_remaining_life_suffers_most_in_its_first_group(complete):
    options = {"age": 45, "scale": "remaining_life"}
    error, said = judged(complete, complete.abridge(FIVE), "mean_log_deviation", **options)
    assert error > 0.03
    assert "too wide" in said


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rectangularity", {}),
        ("modal_age", {}),
        ("sd_above_mode", {}),
        ("longevity_extension", {}),
        ("survival_age", {"share": 0.01}),
        ("kannisto_c", {}),
        ("kannisto_c", {"share": 0.1}),
    ],
)
def test_the_open_interval_is_harmless_or_warned_of(complete, name, options):
    for open_age in range(75, 106, 5):
        error, said = judged(complete, complete.abridge(range(open_age + 1)), name, **options)
        assert error < 0.035 or "extend" in said, open_age
    assert not said


def test_a_ripple_below_a_crowded_open_interval(complete):
    mode = complete.measure("modal_age").item()
    rates = complete.abridge(range(int(mode) - 1)).mx
    rippled = rates * np.where(rates["age"] == int(mode) - 7, 1.3, 1)
    with pytest.warns(mt.MortalisWarning, match="over a quarter"):
        assert mt.LifeTable.from_rates(rippled).measure("modal_age") < mode - 5


def test_an_age_reached_among_children_in_one_group():
    table = mt.LifeTable.from_law("siler", a1=0.175, b1=1.4, a2=0.004, a3=7e-5, b3=0.09)
    error, said = judged(table, table.abridge(FIVE), "survival_age")
    assert error > 0.1
    assert "too wide" in said


@pytest.mark.parametrize("name", ["median_age", "survival_age", "rectangularity", "kannisto_c"])
def test_a_partial_table_has_no_open_interval_to_warn_of(denmark, name):
    assert np.isfinite(denmark.measure(name, until=85)).all()


@pytest.mark.parametrize("name", ["sd_above_mode", "kannisto_c", "rectangularity"])
def test_one_fault_is_one_warning(denmark, name):
    with pytest.warns(mt.MortalisWarning) as caught:
        denmark.abridge(range(88)).measure(name)
    assert sum("open interval holds" in str(one.message) for one in caught) == 1


def test_a_partial_table_has_a_mode_once_it_is_passed(complete):
    assert complete.measure("modal_age", until=100) == pytest.approx(complete.measure("modal_age"))
    with pytest.warns(mt.MortalisWarning, match="beyond the end"):
        assert np.isnan(complete.measure("modal_age", until=60))
