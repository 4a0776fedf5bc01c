"""Bayesian draws, `table.interval`, and the warnings that limits are off."""

import attrs
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mortalis as mt

FIVE = [0, 1, *range(5, 86, 5)]


def thinned(table, person_years, areas):
    exposure = table.data["exposure"] * person_years / table.data["exposure"].sum()
    expected = (table.mx * exposure).expand_dims(area=range(areas))
    deaths = expected.copy(data=np.random.default_rng(5).poisson(expected))
    return mt.LifeTable.from_counts(deaths, exposure)


def coverage(limits, truth):
    return float(((limits["lower"] < truth) & (truth < limits["upper"])).mean())


@attrs.frozen
class Deaths(mt.Metric):
    name = "deaths"

    def compute(self, table):
        return table.deaths.sum(axis=-1)

    def limits(self, table, level):
        return self.compute(table) * level, self.compute(table) / level


def test_bayes_draws_each_rate_from_its_gamma():
    table = mt.LifeTable.from_counts([0, 3, 6], [400, 200, 30], ages=[75, 80, 85])
    mx = table.resample(4000, method="bayes").mx
    for age, shape, exposure in [(80, 3.05, 200), (85, 6.5, 30)]:
        assert stats.kstest(mx.sel(age=age) * exposure, "gamma", (shape,)).pvalue > 0.01
    assert_allclose((mx.sel(age=75) * 400 > 0.1).mean(), stats.gamma.sf(0.1, 0.05), rtol=0.15)


def test_bayes_keeps_pooled_ages_at_one_rate():
    table = mt.LifeTable.from_counts([40, 12, 0, 0], [400, 30, 8, 0], ages=[85, 90, 95, 100])
    mx = table.resample(2000, method="bayes").mx
    assert_allclose(mx[2:], mx[[1, 1]])
    assert stats.kstest(mx[1] * 38, "gamma", (12.5,)).pvalue > 0.01


def test_causes_share_the_prior(women):
    drawn = women.abridge().resample(40, method="bayes")
    assert_allclose(drawn.data["deaths_by_cause"].sum("cause"), drawn.data["deaths"])
    assert_array_equal(drawn.mx[:, :7], women.abridge().resample(7, method="bayes").mx)


def test_small_areas_are_covered_by_bayes_and_warned_of_by_default(women):
    nation = women.abridge(FIVE)
    areas, truth = thinned(nation, 2500, 400), nation.measure("life_expectancy")
    with pytest.warns(mt.MortalisWarning, match='too narrow at area 0.*method="bayes"'):
        poisson = mt.interval(areas.resample(128).measure("life_expectancy"))
    assert coverage(poisson, truth) < 0.92
    assert 0.93 <= coverage(areas.interval("life_expectancy"), truth) <= 0.975
    thinned(nation, 20_000, 5).resample(2)


@pytest.mark.parametrize(
    ("name", "options"), [("median_age", {}), ("gini", {"until": 72.5}), ("e_dagger", {})]
)
def test_the_limits_are_those_of_bayesian_draws(denmark, name, options):
    table = denmark.sel(year=1943).all_causes()
    drawn = table.resample(method="bayes").measure(name, [0, 25], **options)
    limits = table.interval(name, [0, 25], 0.8, **options)
    xr.testing.assert_allclose(
        limits[["lower", "upper"]], mt.interval(drawn, 0.8)[["lower", "upper"]]
    )
    xr.testing.assert_identical(
        limits["estimate"].rename(name), table.measure(name, [0, 25], **options)
    )


def test_in_a_nation_they_are_the_standard_errors(women):
    table = women.add_covariate("prevalence", {0: 0.05, 65: 0.3}, sample_size=3000)
    for name in ("life_expectancy", "healthy_life_expectancy"):
        limits = table.interval(name)
        assert_allclose(limits["upper"] - limits["lower"], 3.92 * table.standard_error(name), 0.08)


def test_a_metrics_own_limits_come_first(women):
    limits = women.interval(Deaths(), 25, level=0.5, until=75)
    total = women.data["deaths"].sel(age=slice(25, 74)).sum().item()
    assert_allclose(limits.to_dataarray(), [total, total / 2, total * 2])


def test_a_table_with_draws_gives_their_limits(women):
    drawn = women.all_causes().resample(50)
    xr.testing.assert_identical(drawn.interval("gini"), mt.interval(drawn.measure("gini")))


def test_lazy_equals_eager_and_a_missing_population_stays_missing(with_a_gap, lazily):
    limits = with_a_gap.interval("life_expectancy")
    assert_array_equal(limits["lower"].isnull(), with_a_gap.ex.sel(age=0).isnull())
    lazy = lazily(lambda table: table.interval("life_expectancy"), with_a_gap, sex=1)
    xr.testing.assert_identical(lazy.compute(), limits)


def test_refusals(women, hungary):
    with pytest.raises(mt.DataError, match="from_counts"):
        hungary.interval("life_expectancy")
    with pytest.raises(mt.DataError, match="level"):
        women.interval("life_expectancy", level=95)
    with pytest.raises(mt.DataError, match="did you mean 'bayes'"):
        women.resample(method="baye")


def test_an_error_is_kept_by_abridging_or_else_says_so(denmark):
    table = denmark.all_causes().sel(year=[1943, 1983])
    error = table.standard_error("life_expectancy")
    assert_allclose(table.abridge(FIVE).standard_error("life_expectancy"), error, rtol=0.02)
    merged = table.sel(sex="female", year=1983).abridge(FIVE[:-4])
    with pytest.warns(mt.MortalisWarning, match="overstated"):
        assert merged.standard_error("life_expectancy") > 1.3 * error.sel(sex="female", year=1983)
    for step in (lambda: merged.resample(2), lambda: merged.interval("life_expectancy")):
        with pytest.warns(mt.MortalisWarning, match="overstated"):
            step()
    merged.standard_error("life_expectancy", until=65)
    merged.interval("life_expectancy", until=65)


def test_the_shortest_span_warns_where_its_draws_miss_it(women):
    nation = women.all_causes().extend(to=105)
    towns, c10 = thinned(nation, 100_000, 40), {"name": "kannisto_c", "share": 0.1}
    with pytest.warns(mt.MortalisWarning, match="noise biases kannisto_c"):
        limits = mt.interval(towns.resample(64).measure(**c10))
    assert coverage(limits, nation.measure(**c10)) < 0.75
    with pytest.warns(mt.MortalisWarning, match="noise biases kannisto_c"):
        towns.isel(area=0).interval(**c10)
    towns.isel(area=0).interval("kannisto_c")
    nation.resample(8).measure(**c10)


class TestChains:
    values = xr.DataArray(np.arange(100.0).reshape(4, 25), dims=("chain", "draw"))

    def test_several_dimensions_are_one_sample(self):
        for values in (self.values, self.values.chunk(chain=1, draw=7)):
            limits = mt.interval(values, 0.5, dim=("chain", "draw"))
            assert_allclose(limits.to_dataarray(), np.quantile(self.values, [0.5, 0.25, 0.75]))

    def test_an_interval_for_each_chain_has_to_be_asked_for(self):
        with pytest.warns(mt.MortalisWarning, match=r'dim=\("chain", "draw"\)'):
            unasked = mt.interval(self.values)
        xr.testing.assert_identical(unasked, mt.interval(self.values, dim="draw"))

    def test_an_unknown_dimension(self):
        with pytest.raises(mt.DataError, match="did you mean 'chain'"):
            mt.interval(self.values, dim=["chains", "draw"])
