"""Deaths and population that come in different age groups, or for different years."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mortalis as mt
from made_up import ABRIDGED, FIVES, SINGLE, TENS, assert_holds, by_label, counts, grouped
from mortalis.labelled import assumptions


def assert_counts(table, rows, starts):
    assert_holds(table.data["deaths"], by_label(rows, starts, "deaths"))
    assert_holds(table.data["exposure"], by_label(rows, starts, "population"))


def over_period(rows, first, last, *columns):
    """The columns summed over these years, under a label such as 2010-2014."""
    inside = rows[rows.year.between(first, last)].assign(year=f"{first}-{last}")
    return grouped(inside, ABRIDGED, *columns)


def in_years(rows, *years):
    return grouped(rows[rows.year.isin(years)], ABRIDGED, "population")


# Age groups


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("of_deaths", "of_people", "shared"),
    [
        (ABRIDGED, SINGLE, ABRIDGED),
        (SINGLE, ABRIDGED, ABRIDGED),
        (SINGLE, SINGLE[:91], SINGLE[:91]),
        (SINGLE[:96], SINGLE, SINGLE[:96]),
        ([*ABRIDGED, 90, 95], ABRIDGED, ABRIDGED),
        (ABRIDGED, FIVES, FIVES[:-1]),
        (FIVES, [*TENS, 90], [*TENS, 90]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*that age is taken as")
def test_groups_merge_to_those_that_both_share(rows, of_deaths, of_people, shared, labelled):
    deaths = grouped(rows, of_deaths, "deaths", labelled=labelled)
    people = grouped(rows, of_people, "population", labelled=labelled)
    table = mt.read(people, deaths)
    assert_counts(table, rows, shared)
    assert "merged into the groups that all share" in table.data.attrs["ages"]


@settings(max_examples=15)
@given(*[st.sets(st.integers(1, 100), min_size=5, max_size=40)] * 2)
def test_any_two_groupings(one, other):
    rows = counts([2010, 2011])
    one, other = (sorted({0, 1, *range(10, 90, 10), *starts}) for starts in (one, other))
    assume(one != other)
    table = mt.read(grouped(rows, one, "deaths"), grouped(rows, other, "population"))
    assert_counts(table, rows, sorted({*one} & {*other}))


def test_a_last_age_that_may_not_be_open(rows):
    deaths = grouped(rows, FIVES, "deaths", labelled=False)
    people = grouped(rows, TENS, "population", labelled=False)
    with pytest.raises(mt.DataError), pytest.warns(mt.MortalisWarning, match=r"if it is 80\+"):
        mt.read(deaths, people)
    assert_counts(mt.read(deaths, people.replace({"age": {80: "80+"}})), rows, TENS)


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(("cut", "whole"), [("deaths", "population"), ("population", "deaths")])
@pytest.mark.filterwarnings("ignore:the people in the open interval are younger")
def test_single_ages_that_stop_inside_the_open_group(rows, cut, whole, labelled):
    other = grouped(rows, ABRIDGED, whole, labelled=labelled)
    with pytest.warns(mt.MortalisWarning, match=r"taken as 89\+, but has no more"):
        mt.read(rows[rows.age < 90].drop(columns=whole), other)


def test_the_same_groups_are_not_said_to_be_merged(rows):
    table = mt.read(grouped(rows, ABRIDGED, "deaths"), grouped(rows, ABRIDGED, "population"))
    assert "ages" not in table.data.attrs


def test_causes_merge_too(rows):
    third = rows.deaths // 3
    by_cause = pd.concat(
        [
            rows.assign(cause="cancer", deaths=third),
            rows.assign(cause="rest", deaths=rows.deaths - third),
        ]
    )
    table = mt.read(grouped(by_cause, SINGLE, "deaths"), grouped(rows, ABRIDGED, "population"))
    assert_holds(table.data["deaths_by_cause"], by_label(by_cause, ABRIDGED, "deaths"))


def test_an_open_age_that_changes_over_the_years(rows):
    early, late = rows[rows.year < 2013], rows[rows.year >= 2013]
    both = ("deaths", "population")
    table = mt.read(
        pd.concat([grouped(early, ABRIDGED, *both), grouped(late, [*ABRIDGED, 90], *both)])
    )
    assert_counts(table, rows, ABRIDGED)


def test_a_missing_count_is_not_merged_away(rows):
    deaths = grouped(rows, SINGLE, "deaths").astype({"deaths": float})
    deaths.loc[(deaths.age == "62") & (deaths.year == 2012) & (deaths.sex == "male"), "deaths"] = (
        None
    )
    with pytest.warns(mt.MortalisWarning, match="missing"):
        table = mt.read(deaths, grouped(rows, ABRIDGED, "population"))
    assert table.ex.sel(age=0, sex="male", year=2012).isnull()
    assert table.ex.sel(age=0).notnull().sum() == 11


def test_a_row_that_is_left_out_is_not_merged_away(rows):
    deaths = grouped(rows, SINGLE, "deaths").query("age != '62'")
    with pytest.raises(mt.DataError, match="no row of deaths for age 62"):
        mt.read(deaths, grouped(rows, ABRIDGED, "population"))


def test_groups_with_hardly_a_bound_in_common(rows):
    deaths = grouped(rows, [0, 1, 5, *range(15, 95, 10)], "deaths")
    with pytest.raises(mt.DataError, match="overlap"):
        mt.read(deaths, grouped(rows, TENS, "population"))
    with pytest.warns(mt.MortalisWarning, match="few bounds in common.*15-64"):
        mt.read(deaths, grouped(rows, [0, 1, 5, 15, 20, 30, 40, 50, 60, 65, 75, 85], "population"))


def test_rates_are_weighted_by_their_exposure(rows):
    early, late = rows[rows.year < 2013], rows[rows.year >= 2013]
    both = ("deaths", "population")
    frame = pd.concat([grouped(early, ABRIDGED, *both), grouped(late, SINGLE, *both)])
    frame["mx"] = frame.pop("deaths") / frame.population
    assert_counts(mt.read(frame), rows, ABRIDGED)


def test_a_last_group_that_does_not_say_where_it_starts(rows):
    both = ("deaths", "population")
    frames = [grouped(rows[rows.year == y], SINGLE[:n], *both) for y, n in [(2010, 91), (2011, 96)]]
    frame = pd.concat(frames).replace({"age": {"90+": "Y_OPEN", "95+": "Y_OPEN"}})
    assert_counts(mt.read(frame), rows[rows.year < 2012], SINGLE[:91])


# Periods


def test_the_population_is_summed_over_the_years_of_a_period(rows):
    table = mt.read(over_period(rows, 2010, 2014, "deaths"), grouped(rows, SINGLE, "population"))
    assert_counts(table, rows[rows.year < 2015].assign(year=2010), ABRIDGED)
    assert "summed" in table.data.attrs["exposure"]


def test_deaths_are_summed_over_the_years_of_the_exposure(rows):
    people = [over_period(rows, first, first + 2, "population") for first in (2010, 2013)]
    table = mt.read(grouped(rows, ABRIDGED, "deaths"), *people)
    assert_counts(table, rows.assign(year=np.where(rows.year < 2013, 2010, 2013)), ABRIDGED)


@pytest.mark.parametrize("years", [(2010,), (2012,), (2010, 2011, 2012, 2013)])
def test_some_years_of_population_are_not_those_of_the_period(rows, years):
    with pytest.raises(mt.DataError, match=f"for 2010-2014 but the population for {years[0]}"):
        mt.read(over_period(rows, 2010, 2014, "deaths"), in_years(rows, *years))


def test_the_middle_year_stands_for_the_period_if_the_user_says_so(rows):
    deaths = over_period(rows, 2010, 2014, "deaths")
    table = mt.read(deaths, in_years(rows, 2012), population_at="middle")
    middle = by_label(rows, ABRIDGED, "population").sel(year=2012, drop=True)
    assert_holds(table.data["exposure"].sel(year=2010), 5 * middle)
    with pytest.warns(mt.MortalisWarning, match="2010 stands for the mean of 2010-2014"):
        mt.read(deaths, in_years(rows, 2010), population_at="middle")


def test_a_population_without_a_year_beside_deaths_of_a_period(rows):
    deaths = over_period(rows, 2010, 2014, "deaths")
    people = in_years(rows, 2012).drop(columns="year")
    with pytest.warns(mt.MortalisWarning, match='population_at="middle"') as said:
        once = mt.read(deaths, people)
    assert "has no year" in str(said[0].message)
    table = mt.read(deaths, people, population_at="middle")
    assert_holds(table.data["exposure"], 5 * once.data["exposure"])


def test_a_mean_population_that_is_labelled_with_the_period(rows):
    frame = over_period(rows, 2010, 2014, "deaths", "population")
    means = frame.assign(population=frame.population / 5)
    with pytest.warns(mt.MortalisWarning, match='mean of those years, give population_at="middle"'):
        mt.read(means)
    assert_holds(mt.read(means, population_at="middle").mx, mt.read(frame).mx)


def test_a_year_and_a_period_that_start_together(rows):
    both = ("deaths", "population")
    with pytest.raises(mt.DataError, match="both 2010 and 2010-2014"):
        mt.read(over_period(rows, 2010, 2014, *both), grouped(rows, ABRIDGED, *both))


@pytest.mark.parametrize(("label", "shorter"), [("2010/11", "2010"), ("2010-2015", "2010-2014")])
@pytest.mark.filterwarnings("ignore:the people in the open interval are younger")
def test_a_label_that_may_not_include_its_last_year(rows, label, shorter):
    deaths = over_period(rows, 2010, int(shorter[-4:]), "deaths").assign(year=label)
    people = grouped(rows, ABRIDGED, "population")
    with pytest.warns(mt.MortalisWarning, match=f"label them {shorter}$"):
        mt.read(deaths, people)
    table = mt.read(deaths.assign(year=shorter), people, population_at="middle")
    assert_counts(table, rows[rows.year <= int(shorter[-4:])].assign(year=2010), ABRIDGED)


def test_a_period_keeps_its_length(rows):
    deaths = [over_period(rows, 2010, 2011, "deaths"), over_period(rows, 2012, 2015, "deaths")]
    table = mt.read(*deaths, grouped(rows, ABRIDGED, "population"))
    assert assumptions.of(table.data).periods == ((2010, 2), (2012, 4))


# Head counts


@pytest.mark.parametrize(
    ("at", "years", "other"), [("start", range(2010, 2015), -1), ("end", range(2011, 2016), 1)]
)
def test_head_counts_are_averaged(rows, at, years, other):
    deaths = grouped(rows[rows.year.isin(years)], ABRIDGED, "deaths")
    table = mt.read(deaths, grouped(rows, SINGLE, "population"), population_at=at)
    stocks = by_label(rows, ABRIDGED, "population")
    assert_holds(table.data["exposure"], (stocks + stocks.shift(year=other)).sel(year=years) / 2)
    assert f"at the {at} of each year" in table.data.attrs["exposure"]


def test_head_counts_over_a_period(rows):
    deaths, stocks = over_period(rows, 2010, 2014, "deaths"), by_label(rows, ABRIDGED, "population")
    every = mt.read(deaths, in_years(rows, *range(2010, 2016)), population_at="start")
    assert_holds(every.data["exposure"].sel(year=2010), stocks.integrate("year"))
    ends = mt.read(deaths, in_years(rows, 2010, 2015), population_at="start")
    assert_holds(ends.data["exposure"].sel(year=2010), stocks[[0, -1]].integrate("year"))


def test_a_year_with_one_head_count(rows):
    frame = grouped(rows, ABRIDGED, "deaths", "population")
    with pytest.warns(mt.MortalisWarning, match="only one end of 2015,"):
        table = mt.read(frame, population_at="start")
    stocks = by_label(rows, ABRIDGED, "population")
    assert_holds(table.data["exposure"].sel(year=2015), stocks.sel(year=2015))


def test_population_at_where_it_cannot_apply(rows):
    frame = grouped(rows[rows.year == 2010], ABRIDGED, "deaths", "population")
    with pytest.raises(mt.DataError, match="has no years"):
        mt.read(frame.drop(columns="year"), population_at="start")
    with pytest.raises(mt.DataError, match="did you mean 'start'"):
        mt.read(frame, population_at="stat")


# Partial tables


@pytest.mark.parametrize("starts", [SINGLE, ABRIDGED])
def test_end_leaves_out_the_older_ages(rows, starts):
    table = mt.read(grouped(rows, starts, "deaths", "population"), end=75)
    whole = mt.LifeTable.from_counts(*(by_label(rows, starts, c) for c in ("deaths", "population")))
    assert_holds(table.ex.sel(age=0), (whole.Tx - whole.Tx.sel(age=75)).sel(age=0) / 100_000, 1e-4)


@pytest.mark.parametrize("column", ["mx", "qx", "lx"])
def test_end_with_any_column(hungary, column):
    frame = hungary.to_dataframe()[[column]]
    table = mt.read(frame, end=75)
    assert_holds(table.ex.sel(age=0), hungary.measure("life_expectancy", until=75), 1e-4)


def test_ages_25_to_74(rows):
    frame = grouped(rows, range(25, 80, 5), "deaths", "population").query("age != '75+'")
    with pytest.warns(mt.MortalisWarning, match="end=") as said:
        mt.read(frame)
    assert len(said) == 1
    assert_counts(mt.read(frame, end=75), rows[rows.age < 75], range(25, 75, 5))


@pytest.mark.parametrize("column", ["deaths", "population"])
def test_infants_that_one_of_the_counts_lacks(rows, column):
    frame = grouped(rows, ABRIDGED, "deaths", "population")
    with pytest.warns(mt.MortalisWarning, match=f"no {column} below age 1, so the table starts"):
        table = mt.read(frame.assign(**{column: frame[column].where(frame.age != "0")}))
    assert_counts(table, rows, ABRIDGED[1:])


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(("single", "other"), [("deaths", "population"), ("population", "deaths")])
def test_single_ages_and_groups_that_both_stop(rows, single, other, labelled):
    young = rows[rows.age < 75]
    in_groups = grouped(young, ABRIDGED[:16], other, labelled=labelled).replace("70+", "70-74")
    assert_counts(mt.read(young.drop(columns=other), in_groups, end=75), young, ABRIDGED[:16])


def test_deaths_of_fewer_ages_than_the_population(rows):
    deaths = grouped(rows, range(25, 80, 5), "deaths").query("age != '75+'")
    table = mt.read(deaths, grouped(rows, SINGLE, "population"), end=75)
    assert_counts(table, rows[rows.age < 75], range(25, 75, 5))


@pytest.mark.parametrize("as_text", [False, True])
def test_a_partial_table_reads_back(rows, read, as_text):
    table = mt.read(grouped(rows, ABRIDGED, "deaths", "population"), end=75)
    frame = table.to_dataframe()
    again = read(frame.to_csv()) if as_text else mt.read(frame)
    assert_holds(again.ex, table.ex, 1e-9)
    assert assumptions.end_of(again.data) == 75


@pytest.mark.parametrize("years", [2, 3])
def test_the_mean_population_of_a_short_period(years):
    danes = mt.datasets.denmark().sel(sex="female", year=1983)
    frame = danes.data[["deaths", "exposure"]].to_dataframe()[["deaths", "exposure"]]
    frame = frame.assign(year=f"1983-{1982 + years}")
    means = frame.assign(exposure=frame.exposure / years)
    with pytest.warns(mt.MortalisWarning, match='population_at="middle"'):
        mt.read(means)
    assert_holds(mt.read(means, population_at="middle").ex, mt.read(frame).ex)


@pytest.mark.parametrize("oldest", [74, 90])
def test_a_head_count_for_a_period_is_doubted_until_it_is_explained(oldest):
    danes = mt.datasets.denmark().sel(sex="female", year=1983)
    frame = danes.data[["deaths", "exposure"]].to_dataframe().loc[:oldest]
    deaths, end = 0.6 * frame["deaths"], 75 if oldest < 90 else None  # of a long-lived people
    means = pd.DataFrame(
        {"year": "1983-1984", "deaths": deaths, "Population": frame["exposure"] / 2}
    )
    with pytest.warns(mt.MortalisWarning, match='population_at="middle".*columns='):
        mt.read(means, end=end)
    as_mean = mt.read(means, end=end, population_at="middle")
    as_sum = mt.read(means, end=end, columns={"Population": "exposure"})
    np.testing.assert_allclose(as_mean.mx.squeeze(), deaths / frame["exposure"])
    np.testing.assert_allclose(as_sum.mx, 2 * as_mean.mx)


def test_a_head_count_that_can_only_be_a_sum_is_not_doubted():
    danes = mt.datasets.denmark().sel(sex="female", year=1983)
    frame = danes.data[["deaths", "exposure"]].to_dataframe()[["deaths", "exposure"]]
    sums = frame.assign(year="1983-1987").rename(columns={"exposure": "Population"})
    np.testing.assert_allclose(mt.read(sums).ex.squeeze(), danes.ex)
