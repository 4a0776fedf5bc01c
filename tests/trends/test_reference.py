"""The trends against demography, StMoMo and MortalityForecast, on the Danish data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

OPTIONS = {
    "none": {"method": "svd"},
    "dt": {"method": "svd", "adjust": "deaths"},
    "e0": {"method": "svd", "adjust": "e0"},
    "poisson": {},
}
SEXES = ["female", "male"]


@pytest.fixture(scope="module")
def fits(denmark):
    table = mt.LifeTable.from_counts(
        denmark.data["deaths"], denmark.data["exposure"], ax="coale_demeny"
    )
    return {name: table.fit_trend("lee_carter", **options) for name, options in OPTIONS.items()}


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("method", OPTIONS)
def test_lee_carter_parameters(fits, reference, method, sex):
    ours = fits[method].parameters.sel(sex=sex)
    by_age, by_year, walk = (
        reference(f"lee_carter_{name}").query(f"sex == '{sex}' and method == '{method}'")
        for name in ("age", "kt", "drift")
    )
    assert_allclose(ours["a"], by_age["ax"], rtol=0, atol=1e-6)
    assert_allclose(ours["b"], by_age["bx"], rtol=0, atol=1e-6)
    assert_allclose(ours["k"], by_year["kt"], rtol=0, atol=1e-4)
    assert_allclose([ours["drift"], ours["sigma"]], walk[["drift", "sigma"]].iloc[0], atol=1e-4)


def test_poisson_deviance(fits):
    deviance = (fits["poisson"].residuals ** 2).sum(["age", "year"])
    assert_allclose(deviance, [3757.40842203619, 3207.8734984882], rtol=1e-9)


@pytest.mark.parametrize(("jump_off", "theirs"), [("fitted", "fit"), ("observed", "actual")])
@pytest.mark.parametrize("method", ["none", "dt", "e0"])
def test_lee_carter_forecast(fits, reference, method, jump_off, theirs):
    expected = reference("lee_carter_forecast_kt_e0")
    expected = expected.query(f"method == '{method}' and jump_off == '{theirs}'")
    ours = fits[method].forecast(2033, jump_off=jump_off).measure("life_expectancy").to_series()
    assert ours.index.tolist() == list(zip(expected["sex"], expected["year"], strict=True))
    assert_allclose(ours, expected["e0"], rtol=0, atol=1e-4)


def test_the_draws_of_k_have_the_limits_of_demography(fits, reference):
    expected = reference("lee_carter_forecast_kt_e0")
    expected = expected.query("method == 'none' and jump_off == 'fit' and sex == 'female'")
    fit = fits["none"]
    own = fit.parameters.sel(sex="female")
    rates = fit.forecast(2033, draws=4000, seed=1).mx.sel(sex="female", age=0)
    change = (np.log(rates) - own["a"][0]) / own["b"][0] - own["k"][-1]
    error = (expected["dk_upper95"] - expected["dk_lower95"]) / (2 * 1.959964)
    assert_allclose(change.std("draw"), error, rtol=0.035)  # three standard errors
    assert (abs(change.mean("draw") - expected["dk"].values) < 3 * error.values / 4000**0.5).all()


@pytest.mark.parametrize("sex", SEXES)
def test_li_lee(denmark, reference, sex):
    fit = denmark.fit_trend("li_lee", over="sex")
    ours = fit.parameters.sel(sex=sex)
    by_age, by_year, ahead = (
        reference(f"li_lee_{name}").query(f"sex == '{sex}'")
        for name in ("age", "kt", "forecast_kt")
    )
    for name in "aBb":
        assert_allclose(ours[name], by_age[f"{name}x"], rtol=0, atol=1e-9)
    for name in "Kk":
        assert_allclose(ours[name], by_year[f"{name}t"], rtol=0, atol=1e-9)
    assert_allclose(ours["ar1"], by_year["ar1"].iloc[0], rtol=0, atol=1e-5)
    a, B, b = (by_age[name].values[:, None] for name in ("ax", "Bx", "bx"))
    expected = a + B * ahead["Kt"].values + b * ahead["kt"].values
    assert_allclose(np.log(fit.forecast(2038).mx.sel(sex=sex)), expected, rtol=0, atol=1e-5)
