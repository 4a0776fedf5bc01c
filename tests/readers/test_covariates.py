"""Covariates that `mt.read` brings in, from the same file or another."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt
from made_up import ABRIDGED, assert_holds, counts, grouped, labels_of

SURVEYED = [0, 15, 45, 65, 75]
SHARES = {"female": [0.02, 0.08, 0.2, 0.35, 0.6], "male": [0.03, 0.07, 0.18, 0.3, 0.5]}
ASKED = [900, 2000, 1500, 700, 400]


@pytest.fixture(scope="module")
def deaths():
    frame = grouped(counts([2019, 2020]), ABRIDGED, "deaths", "population")
    cancer = frame.deaths // 4
    return frame.assign(cancer=cancer, other=frame.deaths - cancer).drop(columns="deaths")


@pytest.fixture(scope="module")
def survey():
    return pd.concat(
        pd.DataFrame({"Sex": sex.title(), "Age": labels_of(SURVEYED), "Limited": own, "n": ASKED})
        for sex, own in SHARES.items()
    ).reset_index(drop=True)


@pytest.fixture(scope="module")
def prevalence():
    by_group = xr.DataArray(list(SHARES.values()), {"sex": list(SHARES), "age": SURVEYED})
    return by_group.reindex(age=ABRIDGED, method="ffill")


def test_a_survey_in_wider_groups(deaths, survey, prevalence, saved):
    files = saved(deaths.to_csv(index=False)), saved(survey.to_csv(index=False), "survey.csv")
    table = mt.read(*files, covariates={"prevalence": "Limited"}, sample_size="n")
    assert_holds(table.mx_by_cause, mt.read(deaths).mx_by_cause)
    assert_holds(table.data["prevalence"], prevalence)
    asked = xr.DataArray(ASKED, {"age": SURVEYED}).reindex(age=ABRIDGED, method="ffill")
    error = np.sqrt(prevalence * (1 - prevalence) / asked)
    assert_holds(table.data["prevalence_standard_error"], error)
    healthy = (table.Lx * (1 - prevalence)).sum("age") / table.lx.sel(age=0)
    assert_holds(table.measure("healthy_life_expectancy"), healthy)


def test_the_survey_may_come_first_and_keep_its_heading(deaths, survey, prevalence):
    table = mt.read(survey, deaths, covariates="Limited")
    assert_holds(table.data["Limited"], prevalence)


def test_sexes_across_the_columns(deaths, prevalence):
    wide = pd.DataFrame({"age": labels_of(SURVEYED)})
    wide = wide.assign(prevalence_female=SHARES["female"], prevalence_male=SHARES["male"])
    assert_holds(mt.read(deaths, wide, covariates="prevalence").data["prevalence"], prevalence)


def test_a_column_beside_the_causes_is_no_cause(deaths):
    frame = deaths.assign(employment=np.linspace(0, 1, len(deaths)))
    table = mt.read(frame, covariates=["employment"])
    assert table.data["cause"].values.tolist() == ["cancer", "other"]
    stacked = table.data["employment"].transpose("year", "sex", "age")
    np.testing.assert_array_equal(stacked.values.ravel(), frame.employment)


def test_a_survey_of_one_year_is_not_silently_used_for_another(deaths, survey):
    with pytest.raises(mt.DataError, match="2020"):
        mt.read(deaths, survey.assign(Year=2019), covariates="Limited")


def test_a_survey_of_adults(deaths, survey, prevalence):
    adults = survey[survey.Age != "0-14"]
    with pytest.warns(mt.MortalisWarning, match="starts at age 15"):
        table = mt.read(deaths, adults, covariates="Limited")
    assert_holds(table.data["Limited"], prevalence.sel(age=slice(15, None)))


def test_a_partial_table(deaths, survey, prevalence):
    table = mt.read(deaths, survey, covariates="Limited", end=75)
    assert_holds(table.data["Limited"], prevalence.sel(age=slice(70)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": "Disabled"}, "'Disabled'"),
        ({"covariates": "Limited", "sample_size": "asked"}, "'asked'"),
        ({"sample_size": "n"}, "covariates="),
        ({"covariates": {"deaths": "Limited"}}, "already names a column"),
        ({"covariates": {"prevalence": [0.1, 0.2]}}, "headings of columns"),
    ],
)
def test_mistakes(deaths, survey, options, words):
    with pytest.raises(mt.DataError, match=words):
        mt.read(deaths, survey, **options)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_table_reads_back_with_its_covariate(deaths, survey, read, as_text):
    table = mt.read(deaths, survey, covariates={"prevalence": "Limited"}, sample_size="n")
    frame = table.to_dataframe()
    again = read(frame.to_csv()) if as_text else mt.read(frame)
    measure = "healthy_life_expectancy"
    assert_holds(again.measure(measure), table.measure(measure), 1e-9)
    assert_holds(again.standard_error(measure), table.standard_error(measure), 1e-9)
