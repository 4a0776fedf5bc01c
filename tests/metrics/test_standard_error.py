import attrs
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis_plugins.metrics import mortalis_metrics

SMOOTH = [m.name for m in mortalis_metrics() if m.smooth]
RELATIVE = ["smr", "excess_deaths", "years_of_life_lost", "outsurvival", "kullback_leibler"]


@attrs.frozen
class CancerShare(mt.Metric):
    name = "cancer_share"

    def compute(self, table):
        return table.lx_by_cause[..., table.causes.index("cancer"), 0]


@pytest.fixture(scope="module")
def ends(denmark):
    table = denmark.all_causes().sel(year=[1943, 1983])
    table = table.add_covariate("prevalence", {0: 0.05, 65: 0.3}, sample_size=20_000)
    return table, table.resample(5000)


@pytest.fixture(scope="module")
def pooled():
    """Ages from 90 share one rate."""
    return mt.LifeTable.from_counts([900, 400, 0, 0], [9000, 1000, 600, 400], ages=[80, 90, 91, 92])


def test_is_the_formula(women):
    terms = (women.sensitivity("life_expectancy") * women.mx) ** 2 / women.data.deaths
    found = women.standard_error("life_expectancy")
    assert found.item() == pytest.approx(np.sqrt(terms.sum().item()), rel=1e-12)
    assert round(found.item(), 3) == 0.040
    assert found.units == "years"


@pytest.mark.parametrize("name", SMOOTH)
def test_agrees_with_draws(denmark, ends, name):
    table, drawn = ends
    options = (
        {"against": denmark.sel(year=1963).all_causes().pool("sex")} if name in RELATIVE else {}
    )
    spread = drawn.measure(name, [0, 40], **options).std("draw")
    assert_allclose(table.standard_error(name, [0, 40], **options), spread, rtol=0.05)


def test_a_metric_of_causes(women):
    table = women.abridge()
    spread = table.resample(5000).measure(CancerShare()).std()
    assert_allclose(table.standard_error(CancerShare()), spread, rtol=0.05)


def test_a_binomial_share_has_the_binomial_error():
    deaths = xr.DataArray([[30.0, 70, 0]], {"age": [0], "cause": ["cancer", "other", "none"]})
    table = mt.CauseLifeTable.from_counts(deaths, xr.DataArray([500.0], {"age": [0]}))
    assert table.standard_error(CancerShare()).item() == pytest.approx((0.3 * 0.7 / 100) ** 0.5)


@pytest.mark.parametrize("age", [90, 91, 92])
def test_pooled_ages_move_together(pooled, age):
    # e = 1/m, with m from 400 deaths.
    assert pooled.standard_error("life_expectancy", age).item() == pytest.approx(5 / 20)


def test_a_pooled_rate_cut_off_from_its_deaths_has_no_error(pooled):
    with pytest.warns(mt.MortalisWarning, match="no longer holds"):
        assert np.isnan(pooled.sel(age=slice(91, None)).standard_error("life_expectancy"))


def test_an_age_without_deaths_adds_nothing():
    table = mt.LifeTable.from_counts([0, 0, 100], [50, 50, 1000], ages=[0, 1, 5])
    assert table.standard_error("life_expectancy").item() == pytest.approx(10 / 10)


def test_intervals_cover_the_truth_in_a_population_of_50000(women):
    truth = women.all_causes()
    exposure = truth.data.exposure * 50_000 / truth.data.exposure.sum()
    expected = (truth.mx * exposure).expand_dims(trial=range(1000))
    deaths = expected.copy(data=np.random.default_rng(1).poisson(expected))
    table = mt.LifeTable.from_counts(deaths, exposure)
    e0 = truth.measure("life_expectancy")
    miss = np.abs(table.measure("life_expectancy") - e0)
    assert 0.93 <= (miss < 1.96 * table.standard_error("life_expectancy")).mean() <= 0.97
    parts = (table.isel(trial=slice(i, i + 100)) for i in range(0, 1000, 100))
    found = xr.concat(
        [mt.interval(p.resample(256).measure("life_expectancy")) for p in parts], "trial"
    )
    assert 0.93 <= ((found.lower < e0) & (e0 < found.upper)).mean() <= 0.97


def test_lazy_equals_eager(denmark, lazily):
    name = "mean_log_deviation"
    found = lazily(lambda table: table.standard_error(name, [0, 40]), denmark, year=4, age=30)
    xr.testing.assert_allclose(found.compute(), denmark.standard_error(name, [0, 40]))


def test_a_missing_population_stays_missing(denmark, with_a_gap):
    expected = denmark.standard_error("gini").where(with_a_gap.measure("gini").notnull())
    xr.testing.assert_allclose(with_a_gap.standard_error("gini"), expected)


def test_refusals(women, hungary):
    with pytest.raises(mt.DataError, match="from_counts"):
        hungary.standard_error("gini")
    with pytest.raises(mt.DataError, match=r"not smooth.*resample"):
        women.standard_error("modal_age")
    closed = mt.LifeTable.from_counts(women.data.deaths, women.data.exposure, close="kannisto")
    with pytest.raises(mt.DataError, match=r"kannisto.*with age="):
        closed.sel(age=slice(85, None)).standard_error("gini")


def test_an_error_that_rests_on_a_handful_of_deaths_warns():
    table = mt.LifeTable.from_counts([40, 30, 2], [100, 60, 9], ages=[100, 101, 102])
    with pytest.warns(mt.MortalisWarning, match="one rate with under ten deaths: "):
        table.standard_error("life_expectancy", age=[100, 101])


@pytest.fixture(scope="module")
def counts(women):
    """Two causes in five-year groups, no exposure from 85, and no deaths at 90."""
    data = women.group_causes({"cancer": "cancer"}, rest="other").abridge().data
    age = data["age"]
    return data.deaths_by_cause.where(age < 90, 0), data.exposure.where(age < 85)


@pytest.mark.parametrize("metric", ["life_expectancy", "e_dagger", CancerShare()])
@pytest.mark.filterwarnings("ignore:the open interval holds")
@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
def test_a_closing_law_passes_on_the_error_of_the_deaths_it_was_fitted_to(counts, metric):
    deaths, exposure = counts
    cells = xr.DataArray(
        np.eye(deaths.size).reshape(-1, *deaths.shape), dims=("cell", *deaths.dims)
    )
    low, high = (
        mt.CauseLifeTable.from_counts(
            deaths * (1 + step * cells), exposure, close="kannisto"
        ).measure(metric, [70, 85])
        for step in (-0.01, 0.01)
    )
    own = (deaths * cells).sum(deaths.dims)
    brute = np.sqrt((((high - low) / 0.02) ** 2 / own.where(own > 0)).sum("cell"))
    table = mt.CauseLifeTable.from_counts(deaths, exposure, close="kannisto")
    assert_allclose(table.standard_error(metric, [70, 85]), brute, rtol=0.01)


@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
def test_a_table_closed_with_a_law_agrees_with_draws(women):
    exposure = women.data.exposure.where(women.data.age < 85)
    table = mt.LifeTable.from_counts(women.data.deaths, exposure, close="kannisto")
    spread = table.resample(5000).measure("life_expectancy", [0, 80]).std("draw")
    assert_allclose(table.standard_error("life_expectancy", [0, 80]), spread, rtol=0.05)
