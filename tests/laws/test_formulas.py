"""Each law is its published formula, on real age."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.special import exp1

import mortalis as mt
from law_helpers import DOUBTS, mean_hazard

from_law = mt.LifeTable.from_law
LAWS = mt.available().query("kind == 'law'")["name"].tolist()
ABRIDGED = [0, 1, *range(5, 105, 5)]
GOMPERTZ = {"B": 5e-5, "c": 1.1}
SILER = {"a1": 0.02, "b1": 1.2, "a2": 4e-4, "a3": 4e-5, "b3": 0.095}
OUTER = {"A": 5e-4, "B": 0.02, "C": 0.1, "D": 8e-4, "F": 21, "G": 4e-5, "H": 1.1}

HAZARDS = {
    "de_moivre": ({"omega": 105}, lambda x: 1 / (105 - x)),
    "babbage": (
        {"a": 1e-3, "b": 7e-5},
        lambda x: (1e-3 + 14e-5 * x) / (1 - 1e-3 * x - 7e-5 * x**2),
    ),
    "gompertz": (GOMPERTZ, lambda x: 5e-5 * 1.1**x),
    "makeham": ({"A": 1e-3, **GOMPERTZ}, lambda x: 1e-3 + 5e-5 * 1.1**x),
    "makeham_second": (
        {"A": 1e-3, "H": 2e-5, **GOMPERTZ},
        lambda x: 1e-3 + 2e-5 * x + 5e-5 * 1.1**x,
    ),
    "weibull": ({"A": 2e-11, "B": 5}, lambda x: 2e-11 * x**5),
    "siler": (SILER, lambda x: 0.02 * np.exp(-1.2 * x) + 4e-4 + 4e-5 * np.exp(0.095 * x)),
    "thiele": (
        {**SILER, "b2": 0.03, "c": 23},
        lambda x: (
            0.02 * np.exp(-1.2 * x)
            + 4e-4 * np.exp(-0.015 * (x - 23) ** 2)
            + 4e-5 * np.exp(0.095 * x)
        ),
    ),
    "kannisto": ({"a": 2e-5, "b": 0.11}, lambda x: 1 - 1 / (1 + 2e-5 * np.exp(0.11 * x))),
    "perks": (
        {"A": 1e-3, **GOMPERTZ, "D": 4e-5},
        lambda x: (1e-3 + 5e-5 * 1.1**x) / (1 + 4e-5 * 1.1**x),
    ),
    "gamma_gompertz": (
        {"a": 2e-5, "b": 0.1, "gamma": 0.2},
        lambda x: 2e-5 * np.exp(0.1 * x) / (1 + 0.2 * 2e-4 * (np.exp(0.1 * x) - 1)),
    ),
}
ODDS = {"heligman_pollard": {**OUTER, "E": 10}, "kostaki": {**OUTER, "E1": 20, "E2": 3}}


def single_year_q(E1, E2):
    x = np.arange(100.0)
    hump = [8e-4 * np.exp(-(E1 if t <= 21 else E2) * np.log(t / 21) ** 2) if t else 0 for t in x]
    odds = 5e-4 ** ((x + 0.02) ** 0.1) + hump + 4e-5 * 1.1**x
    return odds / (1 + odds)


@pytest.mark.parametrize("law", HAZARDS)
def test_a_hazard_is_integrated_where_steep_and_read_at_mid_year_elsewhere(law):
    parameters, hazard = HAZARDS[law]
    table = from_law(law, ages=range(101), **parameters)
    steep = {"siler": 5, "thiele": 5, "weibull": 5}.get(law, 0)
    at_mid_year = hazard(np.arange(steep, 100) + 0.5)
    np.testing.assert_allclose(table.mx[steep:-1], at_mid_year, rtol=1e-10)
    means = [mean_hazard(hazard, x) for x in range(steep)]
    np.testing.assert_allclose(table.mx[:steep], means, rtol=1e-6)


def test_nothing_jumps_as_a_hazard_grows_steep():
    c = xr.DataArray(np.linspace(1.1, 1.3, 401), dims="c_at")
    infants = from_law("gompertz", ages=range(6), B=1e-4, c=c).mx.sel(age=0)
    excess = infants / (1e-4 * c**0.5) - 1
    assert excess[0] == pytest.approx(0, abs=1e-12)
    assert infants[-1] == pytest.approx(mean_hazard(lambda x: 1e-4 * 1.3**x, 0), rel=1e-6)
    assert abs(excess.diff("c_at")).max() < 5e-5


@pytest.mark.parametrize("ages", [range(111), ABRIDGED], ids=["single", "abridged"])
@pytest.mark.parametrize(("a1", "b1"), [(0.422, 1.131), (0.3, 3), (0.05, 9)])
def test_a_siler_table_has_the_closed_forms_survivors_and_life_expectancy(a1, b1, ages):
    def alive(x):
        return np.exp(a1 / b1 * np.expm1(-b1 * x) - 4e-4 * x - 4e-5 / 0.095 * np.expm1(0.095 * x))

    table = from_law("siler", ages=ages, radix=1, **SILER | {"a1": a1, "b1": b1})
    np.testing.assert_allclose(table.lx.sel(age=[1, 5]), alive(np.array([1, 5])), rtol=1e-5)
    assert table.ex[0] == pytest.approx(quad(alive, 0, 130, points=[1, 5])[0], abs=0.005)


def test_a_gentle_hazard_leaves_ax_to_the_rule():
    assert from_law("gompertz", **GOMPERTZ).data.attrs["ax_rule"] == "default"


@pytest.mark.parametrize("sex", [None, "female", "male"])
@pytest.mark.parametrize(("law", "spreads"), [("heligman_pollard", (10, 10)), ("kostaki", (20, 3))])
def test_odds_give_each_years_q_and_compound_in_wider_intervals(law, spreads, sex):
    q = single_year_q(*spreads)
    np.testing.assert_allclose(from_law(law, sex=sex, **ODDS[law]).qx[:100], q, rtol=1e-10)
    compounded = 1 - np.multiply.reduceat(1 - q, ABRIDGED[:-1])
    found = from_law(law, ages=ABRIDGED, sex=sex, **ODDS[law]).qx[:-1]
    np.testing.assert_allclose(found, compounded, rtol=1e-10)


def test_a_wide_interval_has_deaths_over_years_lived_not_the_hazard_at_its_middle():
    def alive(x):
        return np.exp(-5e-5 * (1.1**x - 1) / np.log(1.1))

    starts = np.arange(40, 90, 5)
    exact = [(alive(x) - alive(x + 5)) / quad(alive, x, x + 5)[0] for x in starts]
    found = from_law("gompertz", ages=[*starts, 90], **GOMPERTZ).mx[:-1]
    np.testing.assert_allclose(found, exact, rtol=2e-3)
    assert abs(exact[-1] / (5e-5 * 1.1**87.5) - 1) > 0.02


@pytest.mark.parametrize("open_age", [60, 85, 110])
def test_life_expectancy_is_the_laws_own_whatever_the_open_age(open_age):
    z = 5e-5 * 1.1**30 / np.log(1.1)
    table = from_law("gompertz", ages=range(30, open_age + 1), **GOMPERTZ)
    assert table.ex[0] == pytest.approx(np.exp(z) * exp1(z) / np.log(1.1), abs=0.005)


@pytest.mark.parametrize("ages", [range(101), ABRIDGED], ids=["single", "abridged"])
@pytest.mark.parametrize("law", [*HAZARDS, *ODDS])
def test_fitting_gives_the_parameters_back(law, ages):
    parameters = ODDS.get(law) or HAZARDS[law][0]
    fit = from_law(law, ages=ages, **parameters).fit(law)
    assert fit.converged
    assert {name: fit.parameters[name].item() for name in parameters} == pytest.approx(
        parameters, rel=1e-4
    )


@pytest.mark.filterwarnings(DOUBTS)
@pytest.mark.parametrize("law", [law for law in LAWS if not mt.law(law).relational])
def test_the_reported_parameters_reproduce_the_curve(men, law):
    fit = men.fit(law)
    rebuilt = from_law(law, ages=range(91), **fit.parameters)
    # At age 0, a law of odds turns q into m with the a of the table at hand.
    np.testing.assert_allclose(rebuilt.mx[1:-1], fit.fitted[1:], rtol=1e-10)
    np.testing.assert_allclose(rebuilt.mx[0], fit.fitted[0], rtol=1e-4)
    xr.testing.assert_allclose(fit.predict(range(90)), fit.fitted)


def test_labelled_parameters_give_a_cube():
    B = xr.DataArray([3e-5, 6e-5], {"sex": ["F", "M"]})
    c = xr.DataArray([1.09, 1.1, 1.11], {"year": [2000, 2010, 2020]})
    cube = from_law("gompertz", B=B, c=c)
    assert cube.mx.dims == ("age", "sex", "year")
    alone = from_law("gompertz", B=6e-5, c=1.11, sex="male")
    np.testing.assert_allclose(cube.ex.sel(sex="male", year=2020), alone.ex)


def test_a_missing_parameter_spoils_only_its_table():
    with pytest.warns(mt.MortalisWarning, match="missing parameter at place 1"):
        cube = from_law("gompertz", B=xr.DataArray([5e-5, np.nan], dims="place"), c=1.1)
    assert cube.ex.isel(age=0).isnull().values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("law", "given"), [("de_moivre", {"omega": 86}), ("gompertz", {"B": 1e-4, "c": 1.2})]
)
def test_a_rate_without_limit_is_held_with_a_warning(law, given):
    with pytest.warns(mt.MortalisWarning, match=f"{law} leaves nobody alive at age"):
        table = from_law(law, **given)
    assert table.mx.max() == pytest.approx(100)
    assert np.isfinite(table.ex).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"B": 5e-5}, "also needs c"),
        ({**GOMPERTZ, "C": 1}, "unknown parameter of gompertz 'C'"),
        ({"B": -1, "c": 1.1}, "negative or undefined rate at age 0"),
        ({"B": [1e-5, 2e-5], "c": 1.1}, "B must be a number, or a DataArray"),
        ({**GOMPERTZ, "ages": 110}, "give ages="),
        ({**GOMPERTZ, "ages": [0, 1, 1]}, "duplicate age"),
    ],
)
def test_bad_arguments(given, words):
    with pytest.raises(mt.DataError, match=words):
        from_law("gompertz", **given)
