"""A covariate and its sampling error, through the operations that come after it is added."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

SHARES, SIZE = {0: 0.05, 50: 0.3}, 400
ERROR = np.sqrt(0.3 * 0.7 / SIZE)


def surveyed(table):
    return table.add_covariate("prevalence", SHARES, sample_size=SIZE)


def drawn(table):
    return table.data["prevalence"].sel(age=60)


@pytest.fixture(scope="module")
def women(denmark):
    return denmark.sel(sex="female").all_causes()


def test_a_cause_cannot_be_given_the_name_of_a_covariate(denmark):
    with pytest.raises(mt.DataError, match="both a cause and a covariate"):
        surveyed(denmark).group_causes({"prevalence": "cancer"}, rest="rest")


def test_extending_a_partial_table_says_where_its_covariate_ends(women):
    partial = mt.LifeTable.from_rates(women.mx.sel(year=1983, age=slice(74)), end=75)
    with pytest.warns(mt.MortalisWarning) as caught:
        surveyed(partial).extend()
    assert any("knows prevalence only until age 75" in str(one.message) for one in caught)


def test_it_is_drawn_when_it_is_added_to_draws(women):
    draws = surveyed(women.sel(year=1983).resample(draws=1000))
    assert_allclose([drawn(draws).mean(), drawn(draws).std()], [0.3, ERROR], rtol=0.07)


def test_it_is_drawn_in_a_forecast(women):
    future = surveyed(women).fit_trend("lee_carter").forecast(1988, draws=1000)
    assert_allclose([drawn(future).mean(), drawn(future).std()], [0.3, ERROR], rtol=0.07)


def test_tables_that_were_surveyed_apart_are_drawn_apart(denmark):
    sexes = [surveyed(denmark.sel(sex=sex, year=1983)) for sex in ("female", "male")]
    draws = [drawn(table.resample(draws=500)) for table in sexes]
    assert abs(np.corrcoef(draws)[0, 1]) < 0.15
