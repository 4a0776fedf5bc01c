"""One row for each death, beside a population."""

import numpy as np
import pandas as pd
import pytest

import mortalis as mt
from made_up import ABRIDGED, SINGLE, assert_holds, by_label, counts, grouped

CODES = {"C34.9": "cancer", "C509": "cancer", "I21": "heart", "I64": "stroke", "X70": "suicide"}


@pytest.fixture(scope="module")
def town():
    """The counts of a place so small that many cells have no deaths."""
    rows = counts([2019, 2020])
    thinned = np.random.default_rng(1).binomial(rows.deaths, 0.002)
    return rows.assign(deaths=thinned, population=rows.population / 500)


@pytest.fixture(scope="module")
def records(town):
    deaths = town.loc[town.index.repeat(town.deaths), ["year", "sex", "age"]]
    deaths["icd10"] = np.random.default_rng(2).choice(list(CODES), len(deaths))
    return deaths.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.fixture(scope="module")
def people(town):
    return grouped(town, ABRIDGED, "population")


def counted(records, **labels):
    rows = records.assign(deaths=1, **labels).drop(columns="icd10")
    return by_label(rows, ABRIDGED, "deaths").fillna(0).reindex(age=ABRIDGED, fill_value=0)


def test_deaths_fall_into_the_groups_of_the_population(town, records, people, saved):
    table = mt.read(saved(records.to_csv(index=False)), people)
    assert_holds(table.data["deaths"], by_label(town, ABRIDGED, "deaths"))
    assert_holds(table.data["exposure"], by_label(town, ABRIDGED, "population"))
    assert (table.data["deaths"] == 0).any()


def test_codes_go_into_chapters(records, people):
    deaths = mt.read(records, people).data["deaths_by_cause"]
    by_letter = counted(records, cause=records.icd10.str[0])
    assert_holds(deaths.assign_coords(cause=["C", "I", "X"]), by_letter)
    assert "neoplasms" in deaths["cause"].values[0].lower()


def test_the_users_ranges(records, people):
    causes = {"cancer": "C00-C97", "heart": ["I20-I25", "I50"]}
    deaths = mt.read(records, people, causes=causes).data["deaths_by_cause"]
    meant = records.icd10.map(CODES)
    assert_holds(
        deaths, counted(records, cause=meant.where(meant.isin(causes), "all other causes"))
    )


def test_the_codes_themselves(records, people):
    deaths = mt.read(records, people, level="finest").data["deaths_by_cause"]
    assert_holds(deaths, counted(records, cause=records.icd10))


def test_causes_in_words_stay(records, people):
    named = records.assign(cause=records.icd10.map(CODES))
    table = mt.read(named.drop(columns="icd10"), people)
    assert_holds(table.data["deaths_by_cause"], counted(named))


def test_exact_ages_dates_and_other_columns(town, records, people):
    random = np.random.default_rng(3)
    frame = pd.DataFrame(
        {
            "id": np.arange(len(records)) + 1000,
            "date of death": records.year.astype(str) + "-03-17",
            "age": records.age + random.uniform(0, 0.99, len(records)).round(2),
            "sex": records.sex.str[0].str.upper(),
            "place of death": random.choice(["home", "hospital"], len(records)),
        }
    )
    assert_holds(mt.read(frame, people).data["deaths"], by_label(town, ABRIDGED, "deaths"))


def test_single_ages_and_a_file_for_each_year(town, records):
    files = [records[records.year == year] for year in (2019, 2020)]
    table = mt.read(*files, grouped(town, SINGLE[:91], "population"))
    assert_holds(table.data["deaths"], by_label(town, SINGLE[:91], "deaths"))


def test_a_population_of_both_sexes_together(town, records):
    both = town.drop(columns="sex")
    table = mt.read(records, grouped(both, ABRIDGED, "population"))
    assert_holds(table.data["deaths"], by_label(both, ABRIDGED, "deaths"))


def test_years_of_population_without_deaths_get_no_table(records, people):
    table = mt.read(records[records.year == 2019], people)
    assert table.data["year"].values.tolist() == [2019]


def test_a_population_of_one_year_is_not_that_of_two(records, people):
    with pytest.raises(mt.DataError, match="no year"):
        mt.read(records, people[people.year == 2019].drop(columns="year"))


def test_an_unknown_age_is_told(records, people):
    frame = records.astype({"age": float})
    frame.loc[:2, "age"] = [999, np.nan, np.nan]
    with pytest.warns(mt.MortalisWarning, match="3 deaths .* no stated age"):
        table = mt.read(frame, people)
    assert table.data["deaths"].sum() == len(records) - 3


def test_a_death_without_a_code_still_counts(records, people):
    frame = records.copy()
    frame.loc[:9, "icd10"] = ""
    assert mt.read(frame, people).data["deaths"].sum() == len(records)


def test_without_a_population(records):
    with pytest.raises(mt.DataError, match="one row for each death, but no exposure"):
        mt.read(records)


def test_counts_by_code_group_alike(records, people):
    table = records.assign(deaths=1).rename(columns={"icd10": "cause"})
    table = grouped(table.sort_values("age"), ABRIDGED, "deaths")
    found = mt.read(table, people, causes="chapters", absent_deaths=0)
    assert_holds(found.data["deaths_by_cause"], mt.read(records, people).data["deaths_by_cause"])
