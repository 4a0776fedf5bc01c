"""`sample` for people who each have an age of their own, and with a Generator."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mortalis as mt


def test_each_person_lives_on_by_the_survival_curve(women):
    table = women.abridge([0, 1, 15, 50, 80])
    ages = np.random.default_rng(1).uniform(0, 105, 50_000)
    lifetime = table.sample(seed=1, age=ages)["lifetime"].values
    assert (lifetime >= ages).all()
    chance = table.survival(lifetime).values / table.survival(ages).values
    for group in (ages < 15, (ages > 50) & (ages < 80), ages > 80):
        assert stats.kstest(chance[group], "uniform").pvalue > 0.01


def test_causes_follow_the_age_at_death(women):
    n = 50_000
    causes = women.sample(seed=1, age=np.full(n, 60))["cause"].to_series().value_counts()
    expected = (n * women.lx_by_cause / women.lx).sel(age=60).to_series()
    assert (abs(causes.reindex(expected.index, fill_value=0) - expected) <= 4 * expected**0.5).all()


def test_people_keep_their_names_and_may_differ_by_population(hungary):
    named = hungary.sample(seed=1, age=pd.Series({"a": 30.5, "b": 99.0}))
    assert named["person"].values.tolist() == ["a", "b"]
    ages = xr.DataArray([[150, 0], [0, 150]], {"sex": ["male", "female"]}, ["sex", "person"])
    lifetime = hungary.sample(seed=1, age=ages)["lifetime"]
    assert_array_equal(lifetime.sel(sex=ages["sex"]) >= 150, ages == 150)


def test_those_who_reach_the_end_of_a_partial_table_stop_there(women):
    partial = mt.CauseLifeTable.from_rates(women.mx_by_cause.sel(age=slice(74)), end=75)
    people = partial.sample(20_000, seed=1, age=60.5)
    reached = people["lifetime"] == 75
    assert_array_equal(reached, people["cause"] == "")
    assert_allclose(reached.mean(), women.survival(75) / women.survival(60.5), atol=0.01)


@pytest.mark.parametrize("age", [None, [10, 20.5, 30]])
def test_a_generator_moves_on_and_repeats_from_its_seed(women, age):
    generator = np.random.default_rng(7)
    first, second = (women.sample(3, generator, age=age) for _ in range(2))
    assert not np.isin(first["lifetime"], second["lifetime"]).any()
    assert women.sample(3, np.random.default_rng(7), age=age).identical(first)


def test_chunks_and_missing_populations(assert_lazy_and_apart, annual):
    assert_lazy_and_apart(lambda table: table.sample(seed=1, age=[70, 88.5])["lifetime"], annual)


@pytest.mark.parametrize(
    ("n", "age", "message"),
    [
        (None, [69, 80], "ages from 70"),
        (None, [np.nan], "missing"),
        (3, [70, 80], "leave n out"),
        (None, [[70, 80]], "one value for each person"),
    ],
)
def test_impossible_ages(annual, n, age, message):
    with pytest.raises(mt.DataError, match=message):
        annual.sample(n, age=age)
