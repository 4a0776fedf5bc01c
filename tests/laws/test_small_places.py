"""Laws fitted to the rates of a town, without its counts."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt
from law_helpers import towns_like

AGES = (30, 89)


def test_zeros_in_childhood_show_that_the_adults_deaths_are_few(denmark):
    women = denmark.sel(sex="female", year=1983).all_causes()
    towns = towns_like(women, 200_000, 100)
    has_no_zero = (towns.mx.sel(age=slice(*AGES)) > 0).all("age")
    assert has_no_zero.sum() > 10
    by_counts, by_rates = (
        table.fit("gompertz", ages=AGES).parameters["c"]
        for table in (towns, mt.LifeTable.from_rates(towns.mx))
    )
    assert abs(by_rates - by_counts)[has_no_zero].max() < 0.002


def test_ages_with_many_deaths_keep_the_log_loss(men):
    rates = mt.LifeTable.from_rates(towns_like(men, 200_000, 1).mx)
    assert (rates.mx == 0).any()
    assert rates.fit("gompertz", ages=(60, 84)).parameters.attrs["loss"] == "log"


@pytest.fixture(scope="module")
def town_and_nation(men):
    mx = np.stack([towns_like(men, 20_000, 1).mx.values.ravel(), men.mx.values])
    assert (mx[0, 30:89] == 0).sum() > 5
    return mt.Columns.from_rates(mx, range(91))


def test_zeros_count_inside_a_metric(town_and_nation):
    inside = mt.law("gompertz").fit(town_and_nation, ages=AGES).parameters["c"]
    for c, mx in zip(inside, town_and_nation.mx, strict=True):
        table = mt.LifeTable.from_rates(mx, ages=range(91))
        assert_allclose(c, table.fit("gompertz", ages=AGES).parameters["c"], rtol=1e-6)


def test_and_in_its_derivative(town_and_nation):
    def value(mx):
        fit = mt.law("gompertz").fit(town_and_nation.replace(mx=mx), ages=AGES)
        return fit.parameters["c"] + 1e-3 * fit.loss

    mx = town_and_nation.mx
    change = 1e-5 * mx * np.random.default_rng(1).normal(size=mx.shape)
    slopes = mt.law("gompertz").fit(town_and_nation, ages=AGES).derivative({"c": 1}, 1e-3)
    expected = (value(mx + change) - value(mx - change)) / 2
    assert_allclose((slopes * change).sum(axis=-1), expected, rtol=1e-4)


@attrs.frozen
class RateOfAgeing(mt.Metric):
    """Gompertz's c."""

    name = "rate_of_ageing"

    def compute(self, table):
        return mt.law("gompertz").fit(table, ages=AGES).parameters["c"]

    def derivative(self, table):
        return mt.law("gompertz").fit(table, ages=AGES).derivative({"c": 1})


def test_the_gap_between_two_towns_adds_up(men):
    towns = towns_like(men, 10_000, 2)
    result = towns.decompose("town", (0, 1), measure=RateOfAgeing())
    assert_allclose(result.contribution.sum(), result.difference, rtol=1e-2)
