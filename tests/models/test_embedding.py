import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mortalis as mt

AGES = np.array([0, 1, 5, 20, 60, 85])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def integrals(curve, starts, ends):
    half = xr.DataArray((np.asarray(ends) - starts) / 2, dims="span")
    ages = xr.DataArray(starts, dims="span") + half * xr.DataArray(NODES + 1, dims="node")
    return half * curve(ages).dot(xr.DataArray(WEIGHTS, dims="node"))


def test_a_constant_hazard_is_exponential_at_any_age():
    table = mt.LifeTable.from_rates([0.03] * 6, ages=AGES, ax="constant_hazard")
    ages = np.array([0, 0.2, 1, 13.7, 84.999, 85, 140, np.inf])
    assert_allclose(table.survival(ages), np.exp(-0.03 * ages), rtol=1e-11)
    assert_allclose(table.hazard(ages), 0.03, rtol=1e-11)


def test_survival_is_linear_where_ax_is_the_midpoint():
    toy = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], ages=range(5), ax=0.5)
    assert_allclose(toy.survival([0.5, 1.5, 3.5, 4, 9]), [0.8, 0.45, 0.05, 0, 0], atol=1e-15)
    assert_allclose(toy.hazard([0.5, 3.5, 9]), [0.5, 2, 2])


@given(
    st.lists(st.just(0.0) | st.floats(1e-7, 0.02), min_size=5, max_size=5),
    st.lists(st.floats(0.05, 0.95), min_size=6, max_size=6),
)
def test_the_curves_agree_with_every_column(rates, position):
    ax = np.array(position) * np.diff(AGES, append=90)
    table = mt.LifeTable.from_rates([*rates, 0.2], ages=AGES, ax=ax, radix=1)
    assert_allclose(table.survival(AGES), table.lx, rtol=1e-14)
    ends = [*AGES[1:], 250]
    assert_allclose(integrals(table.survival, AGES, ends), table.Lx, rtol=1e-9)
    cumulative = integrals(table.hazard, AGES[:-1], AGES[1:])
    assert_allclose(cumulative, -np.log1p(-table.qx[:-1]), rtol=1e-7)


def test_survival_integrates_to_the_temporary_life_expectancy(hungary):
    starts = np.array([0, 1, 5, 10])
    lived = integrals(hungary.survival, starts, [1, 5, 10, 12.3]).sum("span")
    assert_allclose(lived, hungary.measure("life_expectancy", until=12.3), rtol=1e-12)


def test_ages_may_be_one_several_or_different_for_each_population(denmark):
    assert denmark.survival(3.5).dims == ("sex", "year")
    several = denmark.survival([70.5, 3.5, 3.5])
    assert (several.dims, several["age"].values.tolist()) == (denmark.lx.dims, [70.5, 3.5, 3.5])
    own = xr.DataArray([[3.5, 70.5], [70.5, 3.5]], {"sex": ["M", "F"]}, ["sex", "person"])
    assert_array_equal(denmark.survival(own).sel(sex="female").T, several.sel(sex="female")[:2])
    at_death = denmark.hazard(denmark.data["age"] + denmark.ax)
    assert_allclose(at_death.sel(age=slice(1, None)), denmark.mx.sel(age=slice(1, None)))


@pytest.mark.parametrize("ages", [69.9, [80, np.nan], "old", [], [[80]]])
def test_bad_ages_are_refused(annual, ages):
    with pytest.raises(mt.DataError, match=r"starts at age 70|ages must be"):
        annual.survival(ages)


@pytest.mark.parametrize("width", [1, 5, 20])
def test_survival_ratios_keep_the_stationary_population(women, width):
    ratios = women.survival_ratios(width=width)
    groups = np.add.reduceat(women.Lx.values, ratios["age"].values)
    assert_array_equal(ratios["age"], np.arange(0, 91, width))
    survivors = groups * ratios.values
    assert_allclose(survivors[:-2], groups[1:-1])
    assert_allclose(survivors[-2:].sum(), groups[-1])
    assert ratios[-1] == ratios[-2]


def test_survival_ratios_merge_infants_with_children_and_outlast_extinction(hungary):
    first = hungary.Lx.sel(age=5) / hungary.Lx.sel(age=[0, 1]).sum("age")
    assert_allclose(hungary.survival_ratios().sel(age=0), first)
    ended = mt.LifeTable.from_probabilities([0.4, 1, 0.5, 0.5, 1], ages=range(5), ax=0.5)
    assert_allclose(ended.survival_ratios(), [0.3 / 0.8, 0, 0.5, 0.25, 0.25])
    for width in (1, 7, 0, 90):
        with pytest.raises(mt.DataError, match="width"):
            hungary.survival_ratios(width=width)


def test_sampled_people_reproduce_the_table(women):
    table, n = women.abridge([0, 1, 15, 50, 80]), 200_000
    people = table.sample(n, seed=1)
    lifetime = people["lifetime"]
    assert abs(lifetime.mean() - table.ex[0]) < 3 * lifetime.std() / np.sqrt(n)
    assert stats.kstest(lifetime, lambda ages: 1 - table.survival(ages).values).pvalue > 0.01
    edges = [*table.data["age"].values, np.inf]
    for cause in table.data["cause"].values:
        observed = np.histogram(lifetime[people["cause"] == cause], edges)[0]
        expected = table.dx_by_cause.sel(cause=cause).values * n / 1e5
        assert (abs(observed - expected) <= 4 * np.sqrt(expected)).all()


def test_samples_repeat_with_their_seed_and_differ_between_populations(women):
    twins = women.remove_cause("cancer", xr.DataArray([1, 1], dims="twin"))
    people = twins.sample(500, 7, age=65)
    assert people["lifetime"].min() >= 65
    assert "cancer" not in people["cause"].values
    assert not np.isin(*people["lifetime"].values).any()
    lazy = mt.CauseLifeTable(twins.data.chunk(twin=1, age=9))
    xr.testing.assert_identical(lazy.sample(500, 7, age=65).compute(), people)
    assert not twins.sample(500, 8, age=65).equals(people)
    unseeded = lazy.sample(5)
    assert unseeded.compute().equals(unseeded.compute())
    assert list(women.all_causes().sample(1)) == ["lifetime"]


@pytest.mark.parametrize(("n", "seed"), [(0, 1), (2.5, 1), (5, -1), (5, "x")])
def test_bad_samples_are_refused(women, n, seed):
    with pytest.raises(mt.DataError, match="whole number"):
        women.sample(n, seed)


def test_cohorts_follow_the_diagonals(annual):
    cohorts = annual.isel(year=slice(None, None, -1)).cohorts()
    assert cohorts.mx_by_cause.dims == ("age", "cause", "sex", "cohort")
    assert_array_equal(cohorts.data["cohort"], np.arange(1873, 1894))
    for age in range(70, 91):
        period = annual.mx_by_cause.sel(age=age, year=slice(1873 + age, 1893 + age))
        assert_array_equal(cohorts.mx_by_cause.sel(age=age), period)


def test_cohorts_keep_counts_and_ax_and_only_their_own_gaps():
    labels = {"year": [2000, 2001, 2002, 2003, 2005], "age": [0, 1]}
    deaths = xr.DataArray([[1, 2], [3, 4], [5, 6], [np.nan, 8], [9, 10]], labels)
    with pytest.warns(mt.MortalisWarning):
        table = mt.LifeTable.from_counts(deaths, xr.full_like(deaths, 100), ax=0.1)
    cohorts = table.cohorts()
    assert_array_equal(cohorts.data["deaths"], [[1, 4], [3, 6], [5, 8]])
    assert_array_equal(cohorts.ax.sel(age=0), [0.1, 0.1, np.nan])


def test_cohorts_need_single_ages_and_years(denmark, hungary, women):
    for table, message in [(denmark, "no cohort"), (hungary, "split_ages"), (women, "'year'")]:
        with pytest.raises(mt.DataError, match=message):
            table.cohorts()


CALLS = {
    "survival": lambda table: table.survival([70, 80.5, 99]),
    "hazard": lambda table: table.hazard(70 + table.ex.fillna(0).sel(age=70)),
    "ratios": lambda table: table.survival_ratios(width=5),
    "sample": lambda table: table.sample(3, seed=1)["lifetime"],
    "cohorts": lambda table: table.cohorts().ex_by_cause,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_lazy_tables_and_missing_populations(assert_lazy_and_apart, annual, call):
    assert_lazy_and_apart(call, annual)
