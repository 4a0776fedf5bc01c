"""The random futures, and the back-test that judges them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mortalis as mt

TRENDS = ["drift", "lee_carter", "li_lee", "cairns_blake_dowd"]


@pytest.fixture(scope="module")
def twins(danes):
    """The Danes twice, under two names."""
    return mt.concat({"north": danes, "south": danes}, "area")


@pytest.mark.parametrize("trend", TRENDS)
def test_draws_depend_only_on_the_seed_and_the_labels(twins, trend):
    def drawn(table, to=1998, draws=40, seed=1):
        return table.fit_trend(trend).forecast(to, draws, seed).mx.transpose("sex", "age", ...)

    whole = drawn(twins)
    south = whole.sel(area="south")
    assert not np.isin(south, whole.sel(area="north")).any()
    assert not np.isin(whole, drawn(twins, seed=2)).any()
    fewer = drawn(twins.sel(area="south", sex=["male", "female"]), to=1993, draws=35)
    xr.testing.assert_allclose(fewer, south.sel(fewer.indexes))
    if trend != "li_lee":
        alone = twins.sel(area="south", sex="male").fit_trend(trend).forecast(1998, 40, 1)
        assert_allclose(alone.mx, south.sel(sex="male"))


def test_unseeded_draws_differ_but_a_lazy_forecast_keeps_its_own(danes):
    fit = mt.LifeTable(danes.data.chunk(sex=1)).fit_trend("lee_carter")
    first, second = (fit.forecast(1988, draws=2).mx for _ in range(2))
    assert_array_equal(first.values, first.values)
    assert not np.isin(first, second).any()


def test_drift_has_the_errors_of_walk_and_drift_at_each_age(simulated, counted):
    table = counted(simulated(years=11).sel(area=0), 1e12)
    sigma = np.log(table.mx).diff("year").std("year", ddof=1)
    paths = np.log(table.fit_trend("drift").forecast(2000, draws=3000, seed=1).mx)
    ahead = paths["year"] - 1990
    assert_allclose(paths.std("draw") / sigma / np.sqrt(ahead + ahead**2 / 10), 1, rtol=0.04)


def test_cairns_blake_dowd_walks_in_two_dimensions(denmark):
    fit = denmark.sel(sex="male").fit_trend("cairns_blake_dowd", ages=(60, 89))
    mx = fit.forecast(1988, draws=3000, seed=1).mx.squeeze("year").transpose("age", "draw").values
    slope, level = np.polyfit(np.arange(30) - 14.5, np.log(mx / (1 - mx / 2)), 1)
    changes = np.diff([fit.parameters["k1"], fit.parameters["k2"]])
    errors = changes.std(axis=1, ddof=1) * np.sqrt(1 + 1 / 8)
    assert_allclose([level.std(), slope.std()], errors, rtol=0.04)
    assert_allclose(np.corrcoef(level, slope), np.corrcoef(changes), atol=0.05)


def test_li_lee_keeps_its_groups_together_in_every_draw(danes):
    def spread_of_gap(trend):
        fit = danes.fit_trend(trend, ages=(0, 80))
        log_mx = np.log(fit.forecast(2983, draws=300, seed=1).mx.sel(age=60, year=[2483, 2983]))
        return log_mx.diff("sex").std("draw").values.ravel()

    together, apart = spread_of_gap("li_lee"), spread_of_gap("lee_carter")
    assert together[1] < 1.15 * together[0]
    assert apart[1] > 1.7 * apart[0]


def test_the_observed_jump_off_goes_on_from_the_last_rates(danes):
    fit = danes.fit_trend("lee_carter")
    fitted, observed = (fit.forecast(1998, 3, 1, start).mx for start in ("fitted", "observed"))
    last = (danes.mx / fit.fitted).sel(year=1983, drop=True)
    assert_allclose(observed / fitted / last, 1)


def test_each_draw_of_a_resampled_table_gets_its_own_path(danes):
    drawn = danes.resample(5)
    future = drawn.fit_trend("lee_carter").forecast(1993, draws=5, seed=1)
    central = drawn.fit_trend("lee_carter").forecast(1993)
    assert future.mx.sizes == central.mx.sizes
    assert np.unique(future.mx / central.mx).size == future.mx.size


@pytest.mark.parametrize("trend", ["drift", "lee_carter"])
def test_limits_cover_surfaces_that_follow_the_model(simulated, trend):
    table = mt.LifeTable.from_rates(simulated(areas=400, years=40, ages=[0, 40, 80]))
    scores = table.compare_trends([trend], holdout=15, draws=100, level=0.8)
    # Without the error of the drift it would be about 0.72.
    assert scores["coverage"].mean() == pytest.approx(0.79, abs=0.035)


def test_chance_in_the_counts_does_not_build_up_in_drift(simulated, counted):
    truth = simulated(areas=12, years=60, ages=range(0, 91, 2))
    past = counted(truth.sel(year=slice(2019)), 1e6)
    paths = np.log(past.fit_trend("drift").forecast(2039, 100, seed=1).mx.sel(year=2039))
    z = (np.log(truth.sel(year=2039)) - paths.mean("draw")) / paths.std("draw")
    assert 0.7 < np.sqrt((z.sel(age=slice(4, 40)) ** 2).mean()) < 1.3


def test_the_back_test_is_a_forecast_of_the_years_held_out(danes):
    ages = {"age": 50, "until": 80}
    scores = danes.compare_trends(["drift", "lee_carter"], 15, measure="gini", draws=100, **ages)
    assert scores.attrs["held_out"] == "1973 to 1983"
    assert_array_equal(scores["rank"].argmin("trend"), scores["error"].argmin("trend"))
    late = danes.sel(year=slice(1973, None))
    observed = late.measure("gini", **ages)
    for trend in ("drift", "lee_carter"):
        fit = danes.sel(year=slice(1968)).fit_trend(trend)
        miss = fit.forecast(1983).measure("gini", **ages) - observed
        paths = fit.forecast(1983, draws=100, seed=1).measure("gini", **ages)
        lower, upper = paths.quantile([0.025, 0.975], "draw")
        expected = {
            "error": abs(miss),
            "bias": miss,
            "coverage": (lower <= observed) & (observed <= upper),
            "width": upper - lower,
            "log_rate_error": abs(np.log(fit.forecast(1983).mx / late.mx)).mean("age"),
        }
        for name, by_year in expected.items():
            assert_allclose(scores[name].sel(trend=trend), by_year.mean("year"))


def test_the_back_test_is_lazy_and_tells_variants_apart(danes):
    variants = [mt.trend("lee_carter", method=method) for method in ("svd", "poisson")]
    lazy = mt.LifeTable(danes.data.chunk(sex=1)).compare_trends(variants, 10, draws=20)
    assert lazy["error"].chunks
    assert "svd" in lazy["trend"].values[0]
    xr.testing.assert_allclose(lazy.compute(), danes.compare_trends(variants, 10, draws=20))


@pytest.mark.parametrize(
    ("trends", "holdout", "message"),
    [
        (["drift"], 4, "such as 20 for 4 steps"),
        (["drift"], 35, "hold out fewer"),
        (["drift", "drift"], 10, "each once"),
    ],
)
def test_impossible_back_tests(danes, trends, holdout, message):
    with pytest.raises(mt.DataError, match=message):
        danes.compare_trends(trends, holdout)
