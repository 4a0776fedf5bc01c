"""Weighted means."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt

each_method = pytest.mark.parametrize("method", ["kitagawa", "direct_compositional"])


def regions(first, second):
    return xr.DataArray(
        [first, second], {"year": [1970, 1980], "region": list("abc")[: len(first)]}
    )


def test_worked_example():
    values, weights = regions([1, 5], [2, 3]), regions([3, 1], [10, 10])
    parts = mt.decompose_average(values, weights, "region", between=(1970, 1980)).components
    assert_allclose(parts["direct"], [1 * 0.625, -2 * 0.375])
    assert_allclose(parts["compositional"], [-0.25 * 1.5, 0.25 * 4])
    result = mt.decompose_average(values, weights, "region", method="direct_compositional")
    mean = 1.5 * 0.625 + 4 * 0.375
    assert_allclose(
        result.components["compositional"][:, 0], [-0.25 * (1.5 - mean), 0.25 * (4 - mean)]
    )
    assert result.difference == 0.5


@each_method
def test_growth_rates_give_their_variance(method):
    growth, size = np.array([-0.005, 0.01, 0.025]), np.array([7.0, 26, 5])
    weights = regions(size * np.exp(-5 * growth), size * np.exp(5 * growth))
    result = mt.decompose_average(regions(growth, growth), weights, "region", method=method)
    parts = result.per_year().components.sum("region")
    variance = np.cov(growth, aweights=size, ddof=0)
    assert parts["compositional"].item() == pytest.approx(variance, rel=2e-3)
    assert parts["direct"] == 0


@each_method
def test_crude_death_rate_by_age_and_cause(denmark, method):
    counts = denmark.data
    result = mt.decompose_average(denmark.mx_by_cause, counts["exposure"], method=method)
    crude = counts["deaths_by_cause"].sum("age") / counts["exposure"].sum("age")
    assert_allclose(result.by("cause"), crude.diff("year"), atol=1e-15)
    of_table = denmark.decompose("year", method=method, measure="crude_death_rate")
    xr.testing.assert_allclose(result.components, of_table.components, atol=1e-15)
    assert result.group_ages([0, 10, 60]).contribution.sizes["age"] == 3


def test_horiuchi_and_stepwise_move_the_exposure_too(denmark):
    for method in ("horiuchi", "stepwise"):
        result = denmark.decompose("year", method=method, measure="crude_death_rate")
        assert abs(result.residual).max() < 1e-11


def test_across_two_dimensions(denmark):
    result = mt.decompose_average(denmark.mx, denmark.data["exposure"], ["age", "sex"])
    assert_allclose(result.difference, denmark.pool("sex").measure("crude_death_rate").diff("year"))
    assert_allclose(result.by("sex").sum("sex"), result.difference)


@each_method
def test_an_empty_group_needs_no_value(method):
    values, weights = regions([1, np.nan], [1, 3]), regions([1, 0], [1, 1])
    parts = mt.decompose_average(values, weights, "region", method=method).components
    assert (parts["direct"] == 0).all()
    assert parts["compositional"].sum() == 1


def test_a_missing_value_spoils_its_mean():
    with pytest.warns(mt.MortalisWarning, match="missing value at year 1980"):
        result = mt.decompose_average(
            regions([1, np.nan], [1, 3]), regions([1, 1], [1, 1]), "region"
        )
    assert result.contribution.isnull().all()


@pytest.mark.parametrize(
    ("weights", "options", "words"),
    [
        (regions([1, -1], [1, 1]), {}, "negative weight at region b"),
        (regions([0, 0], [1, 1]), {}, "all zero"),
        (regions([1, 1, 1], [1, 1, 1]), {}, "different region labels"),
        (regions([1, 1], [1, 1]), {"method": "arriaga"}, "direct_compositional, kitagawa"),
        (regions([1, 1], [1, 1]), {"over": "time"}, "unknown dimension 'time'"),
        ([1, 1], {}, "must be DataArrays"),
    ],
)
def test_bad_input(weights, options, words):
    with pytest.raises(mt.DataError, match=words):
        mt.decompose_average(regions([1, 2], [3, 4]), weights, "region", **options)
