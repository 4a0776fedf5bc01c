"""Healthy life expectancy, and its decomposition into mortality and disability."""

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortalis as mt

HEALTHY = "healthy_life_expectancy"


@pytest.fixture(scope="module")
def expected(reference):
    return reference("sullivan").set_index(["sex", "age"]).to_xarray()


@pytest.fixture(scope="module")
def table(denmark, expected):
    """Denmark by cause, with each survey group given once."""
    survey = expected.sel(age=np.unique(expected["survey_group"]))
    return denmark.sel(year=1983).add_covariate(
        "prevalence", survey["prevalence"], survey["survey_n"]
    )


def gap(table, method, **options):
    return table.decompose("sex", ("male", "female"), method, HEALTHY, **options)


def test_it_matches_healthexpectancies_at_each_age(table, expected):
    healthy = table.measure(HEALTHY, age=range(91))
    assert_allclose(healthy.transpose("sex", "age"), expected["dfle"], rtol=1e-9)


def test_the_belgian_example_at_each_age(published):
    guide = pd.read_csv(published / "sullivan/belgium_2004.csv", index_col="age")
    ax = np.append(np.diff(guide.index) / 2, guide["ex"].iloc[-1])
    ax[0] = 0.2
    # The guide takes q₀ as given, so these are the deaths that agree with it.
    q = guide.loc[0, "qx"]
    guide.loc[0, "deaths"] = guide.loc[0, "population"] * q / (1 - 0.8 * q)
    plain = mt.LifeTable.from_counts(guide["deaths"], guide["population"], ax=ax)
    surveyed = plain.add_covariate("prevalence", guide["prevalence"], guide["survey_n"])
    known = plain.add_covariate("prevalence", guide["prevalence"])
    ages = guide.index.tolist()
    assert_allclose(surveyed.measure(HEALTHY, ages), guide["dfle"], rtol=1e-9)
    total, from_deaths = (one.standard_error(HEALTHY, ages) ** 2 for one in (surveyed, known))
    assert_allclose(total - from_deaths, guide["var_prevalence"], rtol=1e-7)
    # At 85+ the guide takes deaths as binomial, where a Poisson count gives H²/D.
    assert_allclose(from_deaths[-1], (guide["dfle"] ** 2 / guide["deaths"]).iloc[-1])


@pytest.mark.parametrize(
    ("method", "prefix", "tolerance"),
    [("nusselder_looman", "nl", 1e-9), ("horiuchi", "horiuchi", 1e-4)],
)
def test_its_decomposition_matches_at_each_age(table, reference, method, prefix, tolerance):
    expected = reference("sullivan_decomposition")
    mortality, disability = expected[f"{prefix}_mortality"], expected[f"{prefix}_disability"]
    parts = gap(table.all_causes(), method).components
    assert_allclose(parts["mortality"], mortality, atol=tolerance)
    assert_allclose(parts["prevalence"], disability, atol=tolerance)
    by_cause = gap(table, method).contribution
    assert_allclose(by_cause.drop_sel(cause="prevalence").sum("cause"), mortality, atol=tolerance)
    assert_allclose(by_cause.sel(cause="prevalence"), disability, atol=tolerance)


def test_a_cause_takes_the_same_total_whichever_age_is_credited(table):
    lived, died = (gap(table, method).by("cause") for method in ("nusselder_looman", "horiuchi"))
    assert_allclose(lived, died, atol=0.02)


def test_a_cause_gains_years_at_its_own_age_and_later(table):
    women = table.sel(sex="female")
    rates, prevalence = women.data["mx_by_cause"], women.data["prevalence"]
    extra = 0.01 * (rates["age"] == 50) * (rates["cause"] == "cancer")
    first, second = (
        mt.CauseLifeTable.from_rates(mx).add_covariate("prevalence", prevalence)
        for mx in (rates, rates + extra)
    )
    result = mt.decompose(first, second, "nusselder_looman", HEALTHY).contribution
    lost = (second.Lx - first.Lx) / 1e5 * (1 - prevalence)
    assert_allclose(result.sel(cause="cancer"), lost, atol=1e-13)
    assert_allclose(result.drop_sel(cause="cancer"), 0, atol=1e-13)


@pytest.mark.parametrize("method", ["nusselder_looman", "horiuchi", "stepwise"])
@pytest.mark.parametrize("options", [{"age": 65}, {"age": 30, "until": 72.5}])
def test_parts_of_the_life_span_add_up(table, method, options):
    short = table.abridge([0, 1, *range(5, 90, 5)])
    result, healthy = gap(short, method, **options), table.measure(HEALTHY, **options)
    assert_allclose(result.difference, -healthy.diff("sex").item(), atol=1e-3)
    assert_allclose(result.by("cause").sum(), result.difference, atol=1e-8)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_healthy_and_unhealthy_years_make_up_life_expectancy(hungary, shares):
    ill = pd.Series(shares, pd.Index([0, 40, 70], name="age"))
    both = hungary.add_covariate("prevalence", ill).add_covariate("well", 1 - ill)
    years = both.measure(HEALTHY) + both.measure(HEALTHY, covariate="well")
    assert_allclose(years, hungary.ex.sel(age=0))


def test_what_is_not_a_prevalence(hungary):
    with pytest.raises(mt.DataError, match=r"add_covariate\('prevalence'"):
        hungary.measure(HEALTHY)
    with pytest.raises(mt.DataError, match=r"outside 0\.\.1 at age 65, where it is 30"):
        hungary.add_covariate("prevalence", {0: 0.5, 65: 30}).measure(HEALTHY)
    gappy = hungary.add_covariate("prevalence", {0: np.nan, 15: 0.1})
    with pytest.warns(mt.MortalisWarning, match="prevalence is missing"):
        assert gappy.measure(HEALTHY).isnull().all()
    assert_allclose(gappy.measure(HEALTHY, age=15), 0.9 * hungary.ex.sel(age=15))


@attrs.frozen
class CrudePrevalence(mt.Metric):
    """The share of the observed population who are in poor health."""

    name = "crude_prevalence"

    def compute(self, table):
        return (table.exposure * table.covariates["prevalence"]).sum(-1) / table.exposure.sum(-1)


def test_the_size_of_a_population_takes_no_part(table):
    counts = table.sel(sex="male").data
    small, large = (
        mt.LifeTable.from_counts(size * counts["deaths"], size * counts["exposure"]).add_covariate(
            "prevalence", counts["prevalence"]
        )
        for size in (1, 3)
    )
    assert_allclose(mt.decompose(small, large, measure=CrudePrevalence()).contribution, 0, 0, 1e-12)
