"""Standardised rates, and the measures against another table."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import mortalis as mt

RATE = "standardised_rate"
FIVES = [0, 1, *range(5, 90, 5)]


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.sel(sex="male", year=1983)


@pytest.fixture(scope="module")
def women(denmark):
    return denmark.sel(sex="female", year=1983)


@pytest.fixture(scope="module")
def populations(reference, denmark):
    counts = reference("phe_input").query("population == 'small'").set_index(["year", "sex", "age"])
    return {"full": denmark, "small": mt.LifeTable.from_counts(counts.deaths, counts.exposure)}


def assert_matches(limits, expected):
    expected = expected.set_index(["year", "sex"]).to_xarray()
    for ours, theirs in {"estimate": "value", "lower": "lowercl", "upper": "uppercl"}.items():
        assert_allclose(limits[ours].transpose("year", "sex"), expected[theirs], rtol=1e-9)


@pytest.mark.parametrize("population", ["full", "small"])
@pytest.mark.parametrize("standard", ["esp2013", "who", "us2000", "segi", "esp1976"])
def test_rates_and_dobsons_limits_match_phe(populations, reference, population, standard):
    expected = reference("phe_dsr").query("population == @population and standard == @standard")
    assert_matches(1e5 * populations[population].interval(RATE, standard=standard), expected)


@pytest.mark.parametrize("population", ["full", "small"])
def test_smr_and_byars_limits_match_phe(populations, reference, denmark, population):
    expected = reference("phe_smr").query("population == @population")
    table, base = populations[population], denmark.sel(sex="female", year=1943)
    table = table.abridge([*FIVES, 90])
    assert_matches(table.interval("smr", against=base), expected)
    excess = expected[["value", "lowercl", "uppercl"]].sub(1).mul(expected["expected"], axis=0)
    limits = table.interval("excess_deaths", against=base)
    assert_matches(limits.round(6), expected.assign(**excess.round(6)))


@pytest.mark.parametrize("deaths", [0, 1, 9])
def test_few_deaths_have_exact_limits(deaths):
    town = mt.LifeTable.from_counts([deaths, 0], [100, 100], ages=[60, 65], end=70)
    nation = mt.LifeTable.from_rates([0.01, 0.03], ages=[60, 65], end=70)
    limits = town.interval("smr", level=0.9, against=nation)
    assert_allclose(stats.poisson.cdf(deaths, 4 * limits["upper"]), 0.05)
    assert_allclose(stats.poisson.sf(deaths - 1, 4 * limits["lower"]), 0.05 if deaths else 1)
    rate = town.interval(RATE, level=0.9, standard={60: 1, 65: 1})
    assert_allclose(rate.to_dataarray(), limits.to_dataarray() * 4 / 200)


def by_hand(table, weights, stop=np.inf):
    counts = table.data[["deaths", "exposure"]].to_dataframe()[["deaths", "exposure"]]
    counts = counts.groupby(pd.cut(counts.index, [*weights, stop], right=False), observed=True)
    return np.average(counts.deaths.sum() / counts.exposure.sum(), weights=list(weights.values()))


def test_a_standard_of_ones_own(men):
    weights = {0: 3, 18: 5, 65: 2}
    series = pd.Series(weights).rename_axis("age")
    for standard in (weights, series, series.to_xarray(), {"65+": 2, "0-17": 3, "18–64": 5}):
        assert_allclose(men.measure(RATE, standard=standard), by_hand(men, weights))
    truncated = men.measure(RATE, standard={"0-17": 3, "18-64": 5})
    assert_allclose(truncated, by_hand(men, {0: 3, 18: 5}, 65))


def test_a_range_of_ages_keeps_the_weights_within_it(men):
    expected = by_hand(men, {62: 6000 * 3 / 5, 65: 5500, 70: 5000 * 2 / 5}, 72)
    assert_allclose(men.measure(RATE, age=62, until=72), expected)


def test_a_coarser_table_merges_the_standard(men):
    coarse = men.abridge([0, 15, 45, 65, 85]).measure(RATE, standard="segi")
    assert_allclose(coarse, by_hand(men, {0: 31, 15: 43, 45: 19, 65: 6.5, 85: 0.5}))
    with pytest.warns(mt.MortalisWarning, match="starts at 65, so older ages are not standard"):
        men.abridge([0, 15, 45, 65]).measure(RATE)


def test_rates_alone_are_weighted_by_the_years_lived(men):
    rates = mt.LifeTable.from_rates(men.mx)
    expected = np.average(men.abridge([0, 18, 65]).mx, weights=[3, 5, 2])
    assert_allclose(rates.measure(RATE, standard={0: 3, 18: 5, 65: 2}), expected)


def test_a_town_with_no_deaths_in_the_open_interval():
    town = mt.LifeTable.from_counts([2, 6, 0], [50, 30, 4], ages=[80, 85, 90])
    assert_allclose(town.measure(RATE), (2500 * 2 / 50 + 1500 * 6 / 30) / 5000)
    other = mt.LifeTable.from_counts([3, 3, 2], [50, 30, 4], ages=[80, 85, 90])
    expected = np.array([2500 * 1 / 50, 1500 * -3 / 30, 1000 * 2 / 4]) / 5000
    for method in ("horiuchi", "stepwise"):
        gap = mt.decompose(town, other, method, RATE)
        assert_allclose(gap.contribution, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("standard", "message"),
    [
        ("esp", "choose from esp2013"),
        ([1, 2, 3], "labelled by age"),
        ({0: 1, 5: -1}, "none negative"),
        ({"0-4": 1, "10+": 1}, "leave a gap after age 0"),
        ({"young": 1}, "not like 5"),
        ({20: 1, 40: 1}, "give age=20"),
        ({0: 1, 18: 1}, "inside the table's interval from 15 to 20"),
    ],
)
def test_standards_that_do_not_fit(men, standard, message):
    with pytest.raises(mt.DataError, match=message):
        men.abridge().measure(RATE, standard=standard)


@pytest.mark.parametrize("name", [RATE, "excess_deaths", "years_of_life_lost"])
def test_causes_add_up_and_the_gap_is_decomposed_whole(denmark, men, women, name):
    options = {} if name == RATE else {"against": women}
    others = [cause for cause in men.data["cause"].values if cause != "cancer"]
    parts = [men.measure(name, cause=cause, **options) for cause in ("cancer", others)]
    assert_allclose(sum(parts), men.measure(name, **options))
    table = denmark.sel(sex="male", year=[1943, 1983]).abridge()
    for method in ("horiuchi", "stepwise"):
        gap = table.decompose("year", method=method, measure=name, **options)
        assert_allclose(gap.contribution.sum(), gap.difference, rtol=1e-7)
    with pytest.raises(mt.DataError, match="unknown cause 'canser': choose from"):
        men.measure(name, cause="canser", **options)


def test_the_smr_of_a_cause(men, women):
    expected = (men.data["exposure"] * women.data["mx_by_cause"].sel(cause="cancer")).sum()
    observed = men.data["deaths_by_cause"].sel(cause="cancer").sum()
    assert_allclose(men.measure("smr", cause="cancer", against=women), observed / expected)


def test_standard_errors_are_poisson(men, women):
    deaths = men.data["deaths"].sum()
    assert_allclose(men.standard_error("excess_deaths", against=women), deaths**0.5, rtol=1e-6)
    error = men.standard_error(RATE, standard={0: 1})
    assert_allclose(error, deaths**0.5 / men.data["exposure"].sum(), rtol=1e-6)


def test_deaths_without_exposure_are_warned_of(men, women):
    exposure = men.data["exposure"].where(men.data["age"] < 90, 0)
    table = mt.LifeTable.from_counts(men.data["deaths"], exposure, close="kannisto")
    with pytest.warns(mt.MortalisWarning, match="deaths are at ages with no exposure"):
        table.measure("smr", against=women)
    assert_allclose(table.measure(RATE), men.measure(RATE), rtol=0.02)


def test_years_of_life_lost(men, women):
    e = women.ex.values
    at_death = np.append(e[:-1] + women.ax.values[:-1] * np.diff(e), e[-1])
    lost = men.measure("years_of_life_lost", against=women)
    assert_allclose(lost, men.data["deaths"].values @ at_death)
    short = men.abridge([0, 1, 40, 90])
    e, a = (getattr(women.abridge([0, 1, 40, 90]), name).values for name in ("ex", "ax"))
    at_death = np.append(e[:-1] + a[:-1] / [1, 39, 50] * np.diff(e), e[-1])
    lost = short.measure("years_of_life_lost", against=women)
    assert_allclose(lost, short.data["deaths"].values @ at_death)
    with pytest.warns(mt.MortalisWarning, match="over a fifth of the years of life lost"):
        men.abridge([0, 30, 60]).measure("years_of_life_lost", against=women)


@settings(max_examples=10)
@given(st.floats(0.05, 0.3), st.floats(0.05, 0.3))
def test_constant_hazards(mine, theirs):
    table, other = (
        mt.LifeTable.from_rates(np.full(121, mx), ages=range(121), ax="constant_hazard")
        for mx in (mine, theirs)
    )
    assert_allclose(table.measure("outsurvival", against=other), theirs / (mine + theirs), 1e-5)
    divergence = np.log(mine / theirs) + theirs / mine - 1
    assert_allclose(table.measure("kullback_leibler", against=other), divergence, 0.01, 1e-9)


def test_proportional_hazards():
    levels = xr.DataArray([5e-5, 3e-5], {"group": ["a", "b"]})
    tables = mt.LifeTable.from_law("gompertz", B=levels, c=1.1)
    table, other = tables.sel(group="a"), tables.sel(group="b")
    assert_allclose(table.measure("outsurvival", against=other), 3 / 8, atol=2e-4)
    assert_allclose(table.abridge().measure("outsurvival", against=other), 3 / 8, atol=2e-4)
    divergence = np.log(5 / 3) + 3 / 5 - 1
    assert_allclose(table.measure("kullback_leibler", against=other), divergence, rtol=3e-3)


def test_outsurvival_is_the_integral_of_the_survival_curves(men, women):
    ages = np.linspace(0, 160, 32_001)
    dead = 1 - women.survival(ages).values
    expected = integrate.trapezoid(men.survival(ages).values, dead)
    assert_allclose(men.measure("outsurvival", against=women), expected, atol=1e-6)
    for options in ({}, {"age": 65}, {"until": 72.5}):
        there = men.measure("outsurvival", against=women, **options)
        assert_allclose(there + women.measure("outsurvival", against=men, **options), 1)


def test_divergence(men, women):
    divergence = men.measure("kullback_leibler", against=women)
    assert_allclose(divergence, stats.entropy(men.dx, women.dx))
    gappy = mt.LifeTable.from_rates(women.mx.where(women.mx["age"] != 7, 0))
    divergence = gappy.measure("kullback_leibler", against=men)
    assert_allclose(divergence, stats.entropy(gappy.dx, men.dx))
    with pytest.warns(mt.MortalisWarning, match="has no deaths at an age"):
        assert men.measure("kullback_leibler", against=gappy).isnull()


def test_a_divergence_that_is_mostly_chance_is_warned_of(men):
    counts = men.data[["deaths", "exposure"]] / 500
    deaths = np.random.default_rng(1).poisson(counts["deaths"])
    town = mt.LifeTable.from_counts(counts["deaths"].copy(data=deaths), counts["exposure"])
    with pytest.warns(mt.MortalisWarning, match="chance makes up"):
        raw = town.measure("kullback_leibler", against=men)
    assert town.smooth().measure("kullback_leibler", against=men) < raw / 5
