"""Extending keeps what a table knows: e at its open age, and its counts."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortalis as mt

FIVE = [0, 1, *range(5, 86, 5)]


def from_its_counts(table, **options):
    return type(table).from_counts(
        table.data.get("deaths_by_cause", table.data["deaths"]), table.data["exposure"], **options
    )


def thinned(table, person_years, areas):
    exposure = table.data["exposure"] * person_years / table.data["exposure"].sum()
    expected = (table.mx * exposure).expand_dims(area=range(areas))
    deaths = expected.copy(data=np.random.default_rng(3).poisson(expected))
    return mt.LifeTable.from_counts(deaths, exposure)


@pytest.fixture(scope="module")
def women(denmark):
    return denmark.sel(sex="female", year=1983).group_causes({"cancer": "cancer"}, rest="other")


@pytest.fixture(scope="module")
def short(women):
    return from_its_counts(women.abridge(FIVE))


@pytest.mark.parametrize("law", ["kannisto", "gompertz", "makeham", "weibull", "perks"])
def test_life_expectancy_stays_at_every_age(hungary, law):
    extended = hungary.extend(to=110, law=law)
    assert_allclose(extended.ex.sel(age=FIVE), hungary.ex, rtol=1e-12)
    assert (extended.mx.sel(age=slice(60, None)).diff("age") > 0).all()


@pytest.mark.parametrize("step", [1, 5, 10])
def test_a_tail_that_is_steeper_than_the_ages_before_it_is_recovered(step):
    age = np.arange(40, 111) + 0.5
    log_odds = np.log(0.04) + np.where(age < 80, 0.09, 0.135) * (age - 80)
    whole = mt.LifeTable.from_rates(1 / (1 + np.exp(-log_odds)), ages=range(40, 111))
    short = whole.abridge([40, *range(45, 86, step)])
    kept, ignored = short.extend().split_ages(), short.extend(start=85)
    assert_allclose(kept.ex.sel(age=slice(85, 100)), whole.ex.sel(age=slice(85, 100)), rtol=0.06)
    true = whole.measure("e_dagger")
    assert abs(kept.measure("e_dagger") / true - 1) < 0.005
    assert step == 1 or ignored.ex.sel(age=85) > 1.05 * whole.ex.sel(age=85)


def test_a_slope_that_the_user_fixed_stays(women):
    extended = women.extend(to=100, law="gompertz", fixed={"c": 1.08})
    assert_allclose(extended.mx[91:100].values / extended.mx[90:99].values, 1.08)
    assert_allclose(extended.ex[:91], women.ex)


@settings(max_examples=15)
@given(st.floats(0.03, 3), st.sampled_from([85, 87.5, 110, 150]))
@example(2.0, 85)
@example(2.01, 110)
@pytest.mark.filterwarnings("ignore:the last rate is too low")
def test_any_open_rate_of_a_small_place_is_kept(hungary, rate, to):
    mx = hungary.mx.sel(sex="male").copy()
    mx[[3, -1]] = [0, rate]
    table = mt.LifeTable.from_rates(mx)
    assert_allclose(table.extend(to).ex[:19], table.ex, rtol=1e-9)


def test_villages_keep_theirs(women):
    villages = thinned(women.abridge(), 5000, 100)
    assert_allclose(villages.extend().ex.sel(age=0), villages.ex.sel(age=0))


def test_the_counts_are_shared_out_and_add_up_again(short):
    extended = short.extend()
    assert_allclose(extended.data["deaths"] / extended.data["exposure"], extended.mx)
    xr.testing.assert_allclose(extended.abridge(FIVE).data, short.data)
    assert_allclose(extended.measure("crude_death_rate"), short.measure("crude_death_rate"))


def test_smoothing_a_town_afterwards_keeps_its_zeros(women):
    towns = thinned(women, 20_000, 4)
    smooth = towns.extend().smooth()
    assert_allclose(smooth.ex.sel(age=0), towns.ex.sel(age=0), atol=0.4)
    assert_allclose(smooth.ex.sel(age=90), towns.ex.sel(age=90))


@pytest.mark.parametrize("method", ["poisson", "bayes"])
def test_life_expectancy_has_the_same_error_and_the_same_draws(short, method, tmp_path):
    short.extend().save(tmp_path / "table.nc")
    extended = mt.load(tmp_path / "table.nc")
    assert_allclose(*(t.standard_error("life_expectancy", [0, 85]) for t in (extended, short)))
    drawn = [t.resample(20, method=method) for t in (extended, short)]
    assert_allclose(drawn[0].ex.sel(age=FIVE), drawn[1].ex)
    assert_allclose(*(t.data["deaths_by_cause"].sum("age") for t in drawn))


def test_the_error_of_the_new_ages_is_that_of_extending_each_draw(short):
    afterwards, first = short.extend().resample(600), short.resample(600).extend()
    for name, age in [("e_dagger", 0), ("gini", 65), ("life_expectancy", 90)]:
        spread = first.measure(name, age).std()
        assert_allclose(afterwards.measure(name, age).std(), spread, rtol=0.08)
        # The formula tilts the log hazard in a straight line, where the law levels off.
        assert 0.95 < short.extend().standard_error(name, age) / spread < 1.2
    shares = [(t.mx_by_cause / t.mx).sel(age=100) for t in (afterwards, first)]
    assert_allclose(*shares)


@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
@pytest.mark.parametrize(("end", "start"), [(None, 85), (75, None)])
def test_a_law_with_no_e_to_keep_carries_the_error_of_its_fit(women, end, start):
    table = from_its_counts(women.all_causes(), end=end)
    extended = table.extend(start=start)
    spread = table.resample(600).extend(start=start).ex.sel(age=[0, 80]).std("draw")
    assert_allclose(extended.standard_error("life_expectancy", [0, 80]), spread, rtol=0.1)
    assert_allclose(extended.resample(600).ex.sel(age=[0, 80]).std("draw"), spread, rtol=0.1)


def test_errors_are_refused_once_the_open_intervals_count_is_lost(short):
    extended = short.extend()
    for table in (extended.abridge([0, 80, 90]), extended.sel(age=slice(90, None))):
        with pytest.raises(mt.DataError, match="resample first"):
            table.standard_error("life_expectancy")
    assert_allclose(
        extended.abridge([*FIVE, 95]).standard_error("life_expectancy"),
        short.standard_error("life_expectancy"),
        rtol=0.002,
    )


def test_ages_that_merely_stop_have_no_e_to_keep():
    whole = mt.LifeTable.from_law("kannisto", a=2e-5, b=0.11, ages=range(30, 111))
    with pytest.warns(mt.MortalisWarning, match="too low for an open interval"):
        cut = mt.LifeTable.from_rates(whole.mx.sel(age=slice(64)))
    with pytest.warns(mt.MortalisWarning) as caught:
        assert_allclose(cut.extend().ex, whole.ex, rtol=1e-4)
    assert "replaces a last rate" in str(caught[0].message)


def test_an_open_rate_that_was_itself_extrapolated_is_replaced():
    whole = mt.LifeTable.from_law("kannisto", a=2e-5, b=0.11, ages=range(30, 111))
    table = mt.LifeTable.from_survivors(whole.lx.sel(age=slice(95)))
    assert abs(table.ex[-1] / whole.ex.sel(age=95) - 1) > 0.02
    assert_allclose(table.extend().ex, whole.ex, rtol=1e-4)


def test_unfolding_most_of_the_deaths_warns(hungary):
    with pytest.warns(mt.MortalisWarning, match="unfolded from age 70.*until=70"):
        hungary.abridge(FIVE[:-3]).extend()


def test_a_relational_law_is_refused(short):
    with pytest.raises(mt.DataError, match="none of its own"):
        short.extend(law="topals")
    with pytest.raises(mt.DataError, match="none of its own"):
        from_its_counts(short, close="topals")


@pytest.mark.parametrize(("close", "words"), [("kannisto", "extrapolated"), ("pool", "younger")])
def test_a_closure_warns_where_it_supplies_many_years(denmark, close, words):
    def lacking(year, start):
        counts = denmark.sel(sex="female", year=year).data
        counts = counts.where(counts["age"] < start, 0)
        return mt.LifeTable.from_counts(counts["deaths"], counts["exposure"], close=close)

    with pytest.warns(mt.MortalisWarning, match=f"{words}.*lacking at age 85"):
        lacking(1983, 85)
    lacking(1943, 90)


def test_lazy_equals_eager(denmark):
    table = from_its_counts(denmark.sel(year=1983).all_causes().abridge(FIVE))
    lazy = mt.LifeTable(table.data.chunk(sex=1)).extend().resample(3)
    assert lazy.mx.chunks
    xr.testing.assert_allclose(lazy.compute().data, table.extend().resample(3).data)


@pytest.mark.filterwarnings("ignore:over a year of life expectancy is extrapolated")
def test_a_partial_table_that_was_completed_extends_again(women):
    counts = women.data.sel(age=slice(25, 74))
    complete = mt.LifeTable.from_counts(counts["deaths"], counts["exposure"], end=75).extend()
    assert_allclose(complete.extend(to=120).ex.sel(age=slice(110)), complete.ex)
