"""What an error advises is in its words and in its `remedy`, and following it gives the table."""

import io

import pandas as pd
import pytest

import mortalis as mt
from made_up import ABRIDGED, SINGLE, assert_holds, by_label, counts, grouped

ROWS = counts([2012])
COUNTS = grouped(ROWS, ABRIDGED, "deaths", "population")
MX = by_label(ROWS, ABRIDGED, "deaths") / by_label(ROWS, ABRIDGED, "population")
RATES = COUNTS.assign(mx=COUNTS.deaths / COUNTS.population).drop(columns=["deaths", "population"])
DEATHS, PEOPLE = COUNTS.drop(columns="population"), COUNTS.drop(columns="deaths")
YOUNG = DEATHS[DEATHS.age.str.extract(r"(\d+)")[0].astype(int) < 75]

CASES = {
    "per 100": ([RATES.assign(mx=RATES.mx * 100)], {}),
    "per 1,000": ([RATES.assign(mx=RATES.mx * 1000)], {}),
    "per 100,000": ([RATES.assign(mx=RATES.mx * 1e5)], {}),
    "sexes as codes": ([COUNTS.assign(sex=COUNTS.sex.map({"male": 1, "female": 2}))], {}),
    "one year of five": ([DEATHS.assign(year="2010-2014", deaths=5 * DEATHS.deaths), PEOPLE], {}),
    "deaths that stop": ([YOUNG, PEOPLE], {}),
    "an end past the open age": ([COUNTS], {"end": 90}),
    "no causes to group": ([COUNTS], {"causes": "chapters"}),
    "no population to average": ([RATES], {"population_at": "start"}),
    "no years to average": ([COUNTS.drop(columns="year")], {"population_at": "start"}),
    "a mean that is no head count": (
        [COUNTS.assign(year="2010-2014", deaths=5 * COUNTS.deaths)],
        {"population_at": "start"},
    ),
    "nothing to close": ([RATES], {"close": "kannisto"}),
}


def followed(files, options):
    with pytest.raises(mt.DataError) as caught:
        mt.read(*files, **options)
    remedy = caught.value.remedy
    assert remedy
    assert all(f"{name}=" in str(caught.value) for name in remedy)
    return mt.read(*files, **options | remedy)


@pytest.mark.parametrize(("files", "options"), CASES.values(), ids=CASES)
def test_the_remedy_gives_the_right_rates(files, options):
    mx = followed(files, options).mx.squeeze(drop=True)
    assert mx.sizes["age"] >= 16
    assert_holds(mx, MX.squeeze(drop=True).isel(age=slice(mx.sizes["age"])))


def test_probabilities_per_thousand(hungary):
    frame = (1000 * hungary.qx).rename("qx").to_dataframe()
    assert_holds(followed([frame], {}).qx, hungary.qx, 1e-9)


def test_ages_at_which_nobody_died():
    rows = ROWS.assign(deaths=ROWS.deaths.mask(ROWS.age.isin([7, 8, 12]), 0))
    table = followed([rows[rows.deaths > 0].drop(columns="population"), PEOPLE], {})
    assert_holds(table.data["deaths"], by_label(rows, ABRIDGED, "deaths"))


@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
def test_no_population_at_old_ages():
    frame = grouped(ROWS, SINGLE, "deaths", "population")
    table = followed([frame.assign(population=frame.population.where(ROWS.age < 85))], {})
    assert_holds(table.ex.sel(age=0), mt.read(frame).ex.sel(age=0), 2e-3)


def test_a_decimal_mark_that_nothing_settles():
    text = "age;deaths;population\n0;4;1.000\n1+;900;70.000\n"
    with pytest.raises(mt.DataError, match='decimal=","'):
        mt.read(io.StringIO(text))
    assert mt.read(io.StringIO(text), decimal=",").mx[0] == 0.004


def test_a_population_under_an_unknown_heading():
    frame = COUNTS.rename(columns={"population": "Kx"})
    with pytest.raises(mt.DataError, match=r"'Kx'.*columns="):
        mt.read(frame)
    assert_holds(mt.read(frame, columns={"Kx": "exposure"}).mx, MX)


@pytest.mark.filterwarnings("ignore:the people in the open interval are younger")
def test_a_second_cause_of_the_same_people():
    frame = pd.concat([COUNTS.assign(group=name, deaths=COUNTS.deaths / 2) for name in "ab"])
    with pytest.warns(mt.MortalisWarning, match='columns={"group": "cause"}'):
        mt.read(frame)
    assert_holds(mt.read(frame, columns={"group": "cause"}).mx, MX)
