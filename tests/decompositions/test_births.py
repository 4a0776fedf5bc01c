"""The compositional part, split into the growth of births and the cohorts' mortality."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt

AGE = xr.DataArray(np.arange(60), {"age": np.arange(60)})
YEAR = xr.DataArray([2000, 2001, 2002], {"year": [2000, 2001, 2002]})
RATES = (1e-3 * np.exp(0.06 * AGE)).expand_dims(year=YEAR.values)
each_method = pytest.mark.parametrize("method", ["kitagawa", "direct_compositional"])


def births_in(year):
    return 1e5 * (1 + 0.3 * np.sin(year / 7))


BORN = np.arange(1920, 2003)
BIRTHS = xr.DataArray(births_in(BORN), {"year": BORN})


def people(improvement):
    """Those aged x in a year were born x years before it, or a year earlier still."""
    cohort = (births_in(YEAR - AGE) + births_in(YEAR - AGE - 1)) / 2
    return cohort * np.exp(-0.01 * AGE * (1 - improvement * (YEAR - 2000)))


def traced(weights, births=BIRTHS, method="direct_compositional", **options):
    return mt.decompose_average(RATES, weights, births=births, method=method, **options)


@each_method
def test_unchanged_survival_leaves_all_to_births(method):
    result = mt.decompose_average(RATES, people(0), births=BIRTHS, method=method)
    plain = mt.decompose_average(RATES, people(0), method=method)
    assert_allclose(result.components["births"], plain.components["compositional"], atol=1e-15)
    assert_allclose(result.components["cohort_mortality"], 0, atol=1e-15)
    assert abs(result.components["births"]).sum() > 1e-5


@each_method
def test_steady_births_leave_all_to_survival(method):
    steady = xr.DataArray(1e5 * 1.02 ** (BORN - 2000), {"year": BORN})
    weights = 1.02 ** (YEAR - 2000 - AGE) * np.exp(-0.01 * AGE * (1 - 0.05 * (YEAR - 2000)))
    parts = traced(weights, steady, method).components
    plain = mt.decompose_average(RATES, weights, method=method).components
    assert_allclose(parts["births"], 0, atol=1e-15)
    assert_allclose(parts["cohort_mortality"], plain["compositional"], atol=1e-15)


def test_the_parts_are_the_covariances_of_the_paper():
    weights = people(0.02)
    pair = {"between": (2000, 2001), "method": "direct_compositional", "births": BIRTHS}
    parts = mt.decompose_average(RATES, weights, **pair).components
    shares = (weights / weights.sum("age")).sel(year=[2000, 2001]).mean("year")
    rates = RATES.isel(year=0)

    def covariance(growth):
        centred = (rates - (rates * shares).sum()) * (growth - (growth * shares).sum())
        return centred * shares

    of_births = np.log(people(0)).diff("year").isel(year=0)
    assert_allclose(parts["births"], covariance(of_births), rtol=1e-3, atol=1e-9)
    assert_allclose(parts["cohort_mortality"], covariance(0.01 * 0.02 * AGE), rtol=1e-3, atol=1e-9)


def test_it_adds_up_with_causes_sexes_and_births_every_fifth_year(denmark):
    young = denmark.data.sel(age=slice(24), year=slice(1978, None))
    births = denmark.data["exposure"].sel(age=0, drop=True)
    for across in ("age", ["age", "sex"]):
        inputs = young["mx_by_cause"], young["exposure"], across
        result = mt.decompose_average(*inputs, births=births)
        plain = mt.decompose_average(*inputs)
        xr.testing.assert_allclose(result.components["direct"], plain.components["direct"])
        assert_allclose(sum(result.components.values()), plain.contribution, atol=1e-18)


def test_births_may_be_given_for_each_cohort():
    weights = people(0.02)
    by_cohort = traced(weights, people(0)).components["births"]
    by_year = mt.decompose_average(RATES, weights, births=BIRTHS, method="direct_compositional")
    assert_allclose(by_cohort, by_year.components["births"], atol=1e-15)


@pytest.mark.parametrize(
    ("births", "message"),
    [
        (BIRTHS.sel(year=slice(1950, None)), "aged 51 in 2000 were born about 1949.* cover 1950"),
        (BIRTHS.where(BIRTHS.year != 1970), "no births at age 29"),
        (BIRTHS.values, "labelled by year"),
        (BIRTHS.expand_dims(region=["a", "b"]), "vary by region"),
    ],
)
def test_births_that_do_not_serve(births, message):
    with pytest.raises(mt.DataError, match=message):
        traced(people(0), births)
