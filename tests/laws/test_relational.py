"""Laws that bend another table."""

import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import mortalis as mt
from law_helpers import towns_like


def by_age(values):
    """Values at the closed ages, and the last again for an open interval."""
    return xr.DataArray(np.append(values, values[-1]), {"age": np.arange(len(values) + 1)})


@pytest.mark.filterwarnings("ignore:the last rate is too low")
@pytest.mark.parametrize("size", [1000, 10_000, 100_000, 1_000_000])
def test_topals_matches_schmertmanns_script_at_each_age(reference, size):
    given, theirs = (reference(n).query(f"size == {size}") for n in ("topals_input", "topals"))
    deaths, exposure = by_age(given["deaths"].values), by_age(given["exposure"].values)
    deaths[-1], exposure[-1] = 25, 100
    standard = mt.LifeTable.from_rates(by_age(np.exp(given["log_standard"].values)))
    fit = mt.LifeTable.from_counts(deaths, exposure).fit("topals", against=standard)
    np.testing.assert_allclose(np.log(fit.fitted), theirs["log_mx"], atol=1e-4)
    errors = fit.standard_errors.to_dataarray().values[:7]
    np.testing.assert_allclose(errors, theirs["se"].values[[0, 1, 10, 20, 40, 70, 89]], rtol=1e-3)


def test_topals_brings_small_areas_closer_to_the_truth_than_a_spline(denmark, men):
    towns = towns_like(men, 5000, 60)
    earlier = denmark.sel(sex="male", year=1963)
    topals, spline = (
        np.sqrt((np.log(table.mx / men.mx)[:, :90] ** 2).mean())
        for table in (towns.smooth("topals", against=earlier), towns.smooth())
    )
    assert topals < 0.8 * spline


def brass_survivors(standard, alpha, beta):
    alive = (standard.lx / standard.lx[0]).values[1:]
    logit = alpha + beta * np.log((1 - alive) / alive) / 2
    return np.append(1, 1 / (1 + np.exp(2 * logit)))


@pytest.mark.parametrize("loss", [None, "log"])
@pytest.mark.parametrize("ages", [range(91), [0, 1, *range(5, 91, 5)]], ids=len)
def test_brass_gives_back_the_line_of_logits(men, ages, loss):
    standard = men.abridge(ages)
    alive = brass_survivors(standard, 0.3, 0.85)
    deaths = -np.diff(alive)
    lived = np.diff(list(ages)) * alive[1:] + standard.ax.values[:-1] * deaths
    table = mt.LifeTable.from_rates(np.append(deaths / lived, 0.3), ages=ages)
    fit = table.fit("brass", against=men, loss=loss)
    np.testing.assert_allclose(fit.parameters.to_dataarray(), [0.3, 0.85], rtol=1e-6)
    single = fit.predict(range(90)).values
    np.testing.assert_allclose(
        single[50], 2 * np.tanh(-np.diff(np.log(brass_survivors(men, 0.3, 0.85)))[50] / 2), 1e-5
    )


@pytest.mark.parametrize("loss", ["poisson", "binomial"])
def test_brass_has_the_minimum_that_scipy_finds(denmark, men, loss):
    women = denmark.sel(sex="female", year=1983)
    deaths, exposure = (men.data[name].values[30:80] for name in ("deaths", "exposure"))

    def misfit(point):
        alive = brass_survivors(women, *point)
        q = (1 - alive[1:] / alive[:-1])[30:80]
        if loss == "binomial":
            return -(deaths * np.log(q) + (exposure - deaths / 2) * np.log1p(-q)).sum()
        m = q / (1 - q / 2)
        return (exposure * m - deaths * np.log(m)).sum()

    options = {"xatol": 1e-8, "fatol": 1e-8}
    theirs = optimize.minimize(misfit, [0, 1], method="Nelder-Mead", options=options)
    fit = men.fit("brass", against=women, ages=(30, 79), loss=loss)
    np.testing.assert_allclose(fit.parameters.to_dataarray(), theirs.x, rtol=1e-4)


@pytest.mark.parametrize("law", ["topals", "brass"])
def test_the_standard_is_matched_by_label_lazily_too(denmark, law):
    nation = denmark.sel(year=1978).sel(sex=["male", "female"])
    table = denmark.sel(year=[1978, 1983]).all_causes()
    fit = pickle.loads(pickle.dumps(table.fit(law, against=nation)))
    one = {"sex": "female", "year": 1983}
    alone = table.sel(**one).fit(law, against=nation.sel(sex="female"))
    xr.testing.assert_allclose(fit.fitted.sel(one), alone.fitted)
    xr.testing.assert_allclose(fit.predict(range(90)), fit.fitted)
    lazy = mt.LifeTable(table.data.chunk(year=1)).smooth(law, against=nation).mx
    assert lazy.chunks
    np.testing.assert_allclose(lazy.sel(age=slice(89)), fit.fitted)


@pytest.mark.parametrize("law", ["topals", "brass"])
def test_a_partial_table_borrows_from_a_complete_one(men, law):
    part = mt.LifeTable.from_rates(men.mx.sel(age=slice(25, 64)), end=65)
    np.testing.assert_allclose(part.smooth(law, against=men).mx, part.mx, rtol=1e-6)


def test_relational_laws_are_ranked_with_the_others(men):
    town = towns_like(men, 20_000, 1).isel(town=0)
    ranking = town.compare_laws(["gompertz", "brass"], against=men)
    assert ranking["bic"].sel(law="brass") == town.fit("brass", against=men).bic
    assert ranking["rank"].values.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: t.fit("topals"), "give it as against="),
        (lambda t: t.fit("siler", against=t), "reads no other table"),
        (lambda t: t.fit("brass", against=t.mx), "takes a LifeTable"),
        (lambda t: t.fit("brass", against=t.abridge()), "no interval that starts at age 2"),
        (lambda t: t.fit("brass", against=t).predict(95), "no interval that starts at age 95"),
        (lambda t: t.compare_laws(["siler"], against=t), "leave against= out"),
        (lambda t: mt.LifeTable.from_law("brass", alpha=0, beta=1), "none of its own"),
    ],
)
def test_bad_arguments(men, call, words):
    with pytest.raises(mt.DataError, match=words):
        call(men)


@pytest.mark.filterwarnings("ignore:topals misses")
def test_a_zero_in_the_standard_is_warned_of(men):
    standard = mt.LifeTable.from_rates(men.mx.where(men.mx["age"] != 8, 0))
    with pytest.warns(mt.MortalisWarning, match="rate of zero.* at age 8"):
        men.fit("topals", against=standard)
