"""What every trend does with cubes, odd years, few deaths and other kinds of table."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import mortalis as mt

TRENDS = ["drift", "lee_carter", "li_lee", "cairns_blake_dowd"]
every_trend = pytest.mark.parametrize("trend", TRENDS)


def both_sexes(mx):
    return mx * xr.DataArray([0.8, 1.2], {"sex": ["female", "male"]})


@pytest.fixture(scope="module")
def cube(simulated, counted):
    return counted(both_sexes(simulated(areas=3, years=12)), 1e7)


@every_trend
def test_a_cube_equals_its_populations_one_by_one(cube, trend):
    together, alone = cube.fit_trend(trend), cube.sel(area=2).fit_trend(trend)
    xr.testing.assert_allclose(together.parameters.sel(area=2), alone.parameters)
    xr.testing.assert_allclose(together.forecast(1995).sel(area=2).data, alone.forecast(1995).data)


@every_trend
def test_a_lazy_table_stays_lazy_and_gives_the_same(cube, trend):
    chunked = mt.LifeTable(cube.data.chunk(area=2, sex=1, year=5, age=4))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        fit = chunked.fit_trend(trend)
        future = fit.forecast(1994, draws=3, seed=1)
        assert "lazy" in repr(fit)
    eager = cube.fit_trend(trend)
    xr.testing.assert_allclose(fit.compute().parameters, eager.parameters)
    xr.testing.assert_allclose(future.mx.compute(), eager.forecast(1994, draws=3, seed=1).mx)


@pytest.mark.parametrize("trend", ["drift", "lee_carter", "li_lee"])
@settings(max_examples=8)
@given(st.sets(st.integers(1980, 2009), min_size=3, max_size=8), st.sampled_from([1, 2, 5]))
def test_a_steady_fall_goes_on_from_any_years(simulated, trend, years, stretch):
    truth = simulated(years=70, sigma=0).sel(area=0).expand_dims(sex=["female", "male"])
    truth["year"] = truth["year"] * stretch
    past = mt.LifeTable.from_rates(truth.sel(year=[year * stretch for year in years]))
    future = past.fit_trend(trend).forecast(2040 * stretch).mx
    step = np.gcd.reduce(np.diff(sorted(years))) * stretch
    assert_array_equal(future["year"], range(max(years) * stretch + step, 2040 * stretch + 1, step))
    assert_allclose(future, truth.sel(year=future["year"]), rtol=1e-9)


def test_drift_is_the_line_through_the_first_and_last_year(danes):
    log_mx = np.log(danes.mx)
    first, last = (log_mx.sel(year=year, drop=True) for year in (1943, 1983))
    future = danes.fit_trend("drift").forecast(2003)
    assert_allclose(np.log(future.mx.sel(year=2003)), last + (last - first) / 2)


def test_the_walk_allows_for_gaps(danes):
    fit = danes.sel(sex="male").fit_trend("lee_carter", exclude=[1953, 1958]).parameters
    k = fit["k"].dropna("year")
    gaps = np.diff(k["year"]) / 5
    (drift,), (squares,), *_ = np.linalg.lstsq(
        np.sqrt(gaps)[:, None], np.diff(k) / np.sqrt(gaps), rcond=None
    )
    assert_allclose([fit["drift"], fit["sigma"]], [drift, np.sqrt(squares / (len(gaps) - 1))])


@every_trend
def test_years_left_out_have_no_effect(cube, trend):
    deaths, exposure = cube.data["deaths"], cube.data["exposure"]
    bad_years = [1984, 1985, 1991]
    shocked = mt.LifeTable.from_counts(deaths * (1 + deaths["year"].isin(bad_years)), exposure)
    fit = shocked.fit_trend(trend, exclude=bad_years)
    assert_array_equal(
        fit.fitted.isnull().any(["area", "sex", "age"]), cube.mx.year.isin(bad_years)
    )
    future = fit.forecast(1995).mx
    assert future["year"][0] == 1992
    without = cube.sel(year=[year for year in range(1980, 1992) if year not in bad_years])
    assert_allclose(future, without.fit_trend(trend).forecast(1995).mx.sel(year=future["year"]))


def test_missing_years_and_populations_leave_the_others_alone(cube):
    mx = cube.mx.copy()
    mx.loc[{"area": 0, "year": [1983, 1991]}] = np.nan
    mx.loc[{"area": 1, "year": slice(1982, None)}] = np.nan
    with pytest.warns(mt.MortalisWarning):
        holed = mt.LifeTable.from_rates(mx)
    with pytest.warns(mt.MortalisWarning, match="fewer than 3 years.*area 1"):
        future = holed.fit_trend("lee_carter").forecast(1995).mx
    whole = mt.LifeTable.from_rates(cube.mx)
    assert future.sel(area=1).isnull().all()
    for area, exclude in [(0, [1983, 1991]), (2, None)]:
        expected = whole.sel(area=area).fit_trend("lee_carter", exclude=exclude).forecast(1995)
        assert_allclose(future.sel(area=area), expected.mx)


def test_the_default_is_poisson_with_counts_and_svd_without(danes):
    for table, method in [(danes, "poisson"), (mt.LifeTable.from_rates(danes.mx), "svd")]:
        named = table.fit_trend("lee_carter", method=method)
        assert table.fit_trend("lee_carter").parameters.equals(named.parameters)


def test_poisson_lee_carter_with_zeros_solves_the_likelihood_equations(simulated, counted):
    town = counted(simulated().sel(area=0), 50_000)
    assert (town.mx == 0).any()
    fit = town.fit_trend("lee_carter")
    excess = town.data["deaths"] - fit.fitted * town.data["exposure"]
    assert_allclose(excess.sum("year"), 0, atol=1e-5)
    assert_allclose((excess * fit.parameters["b"]).sum("age"), 0, atol=1e-5)
    assert_allclose((excess * fit.parameters["k"]).sum("year"), 0, atol=1e-4)


@pytest.mark.filterwarnings("ignore:too few deaths")
@pytest.mark.parametrize("has_counts", [True, False])
@pytest.mark.parametrize("trend", ["drift", "lee_carter", "li_lee"])
def test_towns_with_zeros_are_forecast_near_the_truth(simulated, counted, trend, has_counts):
    truth = both_sexes(simulated(areas=4, years=40, sigma=0, ages=range(91)))
    towns = counted(truth.sel(year=slice(2009)), 50_000)
    assert (towns.mx == 0).mean() > 0.2
    fit = (towns if has_counts else mt.LifeTable.from_rates(towns.mx)).fit_trend(trend)
    miss = fit.forecast(2019).ex - mt.LifeTable.from_rates(truth).ex
    assert abs(miss.sel(age=0).mean()) < 0.5


@pytest.mark.parametrize("trend", ["drift", "li_lee"])
def test_a_few_centenarians_do_not_steer_the_forecast(simulated, counted, trend):
    nation = counted(both_sexes(simulated(ages=range(111)).sel(area=0)), 1e6)
    assert (nation.data["deaths"].sel(age=slice(105, None)) < 2).any()
    limits = [
        mt.interval(table.fit_trend(trend).forecast(2039, 200, seed=1).ex.sel(age=0, year=2039))
        for table in (nation, nation.abridge(range(96)))
    ]
    xr.testing.assert_allclose(*limits, rtol=0, atol=1)


def test_a_forecast_from_a_handful_of_deaths_warns(simulated, counted):
    village = counted(simulated(years=8).sel(area=0), 3000)
    with pytest.warns(mt.MortalisWarning, match="too few deaths for drift to reach 2020"):
        village.fit_trend("drift").forecast(2020)


def test_lee_carter_does_not_follow_chance_in_a_towns_b(simulated, counted):
    # The likeliest b at each age is a pattern of chance, whose forecast is some 3 years too low.
    truth = simulated(areas=40, years=50, sigma=0, ages=range(91))
    towns = counted(truth.sel(year=slice(truth["year"][29])), 10_000)
    with pytest.warns(mt.MortalisWarning, match="too few deaths"):
        future = towns.fit_trend("lee_carter").forecast(int(truth["year"][-1]))
    miss = (future.ex - mt.LifeTable.from_rates(truth).ex).sel(age=0).isel(year=-1)
    assert abs(miss.mean()) < 1


@pytest.mark.parametrize("has_counts", [True, False])
def test_cairns_blake_dowd_starts_from_the_last_years_open_rate(simulated, counted, has_counts):
    mx = simulated(years=50, sigma=0, ages=range(60, 81)).sel(area=0)
    mx.loc[{"age": 80}] = 0.15  # the oldest gain nothing
    table = counted(mx, 1e7) if has_counts else mt.LifeTable.from_rates(mx)
    future = table.fit_trend("cairns_blake_dowd").forecast(2030)
    assert_allclose(future.mx.sel(age=80), 0.15, rtol=0.015)


def test_an_open_interval_with_hardly_a_death_can_be_forecast(simulated, counted):
    nation = counted(simulated(ages=range(111)).sel(area=0), 1e6)
    fit = nation.fit_trend("lee_carter", method="svd", adjust="e0")
    assert np.isfinite(fit.forecast(2012).ex).all()


def test_a_runaway_open_interval_warns(simulated):
    mx = simulated(years=5, sigma=0).sel(area=0)
    mx.loc[{"age": 90}] = 0.4 * 0.95 ** np.arange(5)
    fit = mt.LifeTable.from_rates(mx).fit_trend("drift")
    fit.forecast(2020)
    with pytest.warns(mt.MortalisWarning, match="mean age at death above 130"):
        fit.forecast(2070)


@pytest.mark.parametrize("adjust", ["deaths", "e0"])
def test_adjusted_fits_match_their_totals(danes, adjust):
    table = mt.LifeTable.from_counts(danes.data["deaths"], danes.data["exposure"])
    fitted = table.fit_trend("lee_carter", method="svd", adjust=adjust).fitted
    if adjust == "e0":
        assert_allclose(mt.LifeTable.from_rates(fitted).ex.sel(age=0), table.ex.sel(age=0))
    else:
        assert_allclose(((fitted - table.mx) * table.data["exposure"]).sum("age"), 0, atol=1e-4)


def test_cairns_blake_dowd_is_a_logistic_regression(denmark):
    men = denmark.sel(sex="male")
    fit = men.fit_trend("cairns_blake_dowd")
    assert fit.forecast(1988).data["age"][0] == 60
    cells = men.data.sel(year=1963, age=slice(60, 89))
    deaths, x = cells["deaths"].values, cells["age"].values - 74.5
    at_risk = cells["exposure"].values + deaths / 2

    def score(k):
        excess = deaths - at_risk / (1 + np.exp(-k[0] - k[1] * x))
        return excess.sum(), excess @ x

    ours = fit.parameters.sel(year=1963)
    assert_allclose([ours["k1"], ours["k2"]], optimize.fsolve(score, [-3, 0.1]), rtol=1e-7)


@pytest.mark.parametrize("trend", ["drift", "lee_carter"])
def test_a_partial_table_has_a_partial_forecast(danes, trend):
    young = danes.data.sel(age=slice(70))
    partial = mt.LifeTable.from_rates(young["mx"], ax=young["ax"], end=75)
    future = partial.fit_trend(trend).forecast(2003)
    of_some_ages = mt.LifeTable.from_rates(danes.mx, ax=danes.ax).fit_trend(trend, ages=(0, 70))
    assert_allclose(future.ex, of_some_ages.forecast(2003).ex)
    assert future.measure("life_expectancy").attrs["until"] == 75
    assert_allclose(future.ex.sel(age=0), future.Lx.sum("age") / 100_000)


def test_a_cause_table_is_forecast_for_all_causes_and_says_so(denmark):
    fit = denmark.fit_trend("lee_carter")
    future = fit.forecast(1993)
    assert type(future) is mt.LifeTable
    assert "all causes" in repr(fit)
    assert future.data.attrs["causes"] == "all together"
    assert_allclose(future.mx, denmark.all_causes().fit_trend("lee_carter").forecast(1993).mx)


def test_the_forecast_keeps_the_rules_of_its_table(danes):
    options = {"ax": "keyfitz", "radix": 1}
    future = mt.LifeTable.from_rates(danes.mx, **options).fit_trend("drift").forecast(1993)
    xr.testing.assert_allclose(future.data, mt.LifeTable.from_rates(future.mx, **options).data)


def test_periods_must_have_one_length(simulated):
    periods = ["1980-1984", "1985-1989", "1990-1994", "1995-1996"]
    table = mt.LifeTable.from_rates(simulated(years=4).assign_coords(year=periods))
    with pytest.raises(mt.DataError, match=r"uneven: leave them out with exclude=\[1995\]"):
        table.fit_trend("drift")
    assert table.fit_trend("drift", exclude=1995).forecast(2000).data["year"] == [2000]


def test_draws_from_overlapping_periods_warn(simulated):
    periods = [f"{year}-{year + 2}" for year in range(1980, 1985)]
    fit = mt.LifeTable.from_rates(simulated(years=5).assign_coords(year=periods)).fit_trend()
    with pytest.warns(mt.MortalisWarning, match="overlap"):
        fit.forecast(1990, draws=2)


MISTAKES = {
    "at least 3 years": lambda table: table.sel(year=[1943, 1983]).fit_trend(),
    "'year'": lambda table: table.sel(year=1983).fit_trend(),
    "unknown year to exclude 1944": lambda table: table.fit_trend(exclude=1944),
    "did you mean 'lee_carter'": lambda table: table.fit_trend("leecarter"),
    "two groups or more": lambda table: table.sel(sex="male").fit_trend("li_lee"),
    "one of: sex": lambda table: table.fit_trend("li_lee", over="region"),
    "leave out one": lambda table: table.fit_trend(method="poisson", adjust="e0"),
    "needs counts": lambda table: mt.LifeTable.from_rates(table.mx).fit_trend(adjust="deaths"),
    "first and last age": lambda table: table.fit_trend(ages=60),
    "no interval to fit": lambda table: table.fit_trend(ages=(95, None)),
    "two closed intervals": lambda table: table.fit_trend("cairns_blake_dowd", ages=(85, None)),
    "a year from 1988": lambda table: table.fit_trend().forecast(20),
    r"slice\(None, 1978\)": lambda table: table.fit_trend(exclude=1983).forecast(1983),
    "no effect without draws": lambda table: table.fit_trend().forecast(1993, seed=1),
    "unknown jump_off": lambda table: table.fit_trend().forecast(1993, jump_off="last"),
    "each gets one path": lambda table: table.resample(3).fit_trend().forecast(1993, draws=4),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(danes, message):
    with pytest.raises(mt.MortalisError, match=message):
        MISTAKES[message](danes)
