"""Columns.from_rates gives what a LifeTable does, on plain arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt


@pytest.mark.parametrize("ax", [None, "keyfitz", 0.4])
@pytest.mark.parametrize("end", [None, 91])
def test_any_leading_shape(denmark, ax, end):
    mx = denmark.mx.transpose("year", "sex", "age")
    table = mt.LifeTable.from_rates(mx, ax=ax, end=end)
    columns = mt.Columns.from_rates(mx.values, mx["age"], mx["sex"].values, ax, end=end)
    assert_allclose(columns.ex[..., :91], table.ex)
    assert_allclose(mt.metric("life_expectancy").compute(columns), table.ex[..., 0])


def test_one_table_gives_a_number(hungary):
    men = hungary.sel(sex="male")
    columns = mt.Columns.from_rates(men.mx.values.tolist(), men.mx["age"].values, "male")
    for name in ("life_expectancy", "gini", "e_dagger", "median_age", "theil"):
        assert mt.metric(name).compute(columns) == pytest.approx(men.measure(name).item())


def test_the_callers_array_may_be_reused():
    rates = np.full(3, 0.02)
    columns = mt.Columns.from_rates(rates, [0, 1, 2])
    rates[:] = 1
    assert_allclose(columns.ex, 50)


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ([0.1, -0.1], {}, "negative"),
        ([0.1, 0], {}, "zero rate"),
        ([0.1], {}, "last axis"),
        ([0.1, 0.2], {"sex": "men"}, "unknown sex"),
        ([0.1, 0.2], {"ax": 3}, "outside its interval"),
        ([0.1, 0.2], {"end": 1}, "above the last start"),
    ],
)
def test_impossible_input(rates, options, message):
    with pytest.raises(mt.DataError, match=message):
        mt.Columns.from_rates(rates, [0, 1], **options)
