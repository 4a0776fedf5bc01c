"""ICD codes in the names of causes: chapters, ranges, and causes that lie inside others."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt

PEOPLE = {0: 1e5, 40: 2e4, 80: 3e3}


def frame(deaths):
    rows = [(age, size, *pair) for age, size in PEOPLE.items() for pair in deaths.items()]
    return pd.DataFrame(rows, columns=["age", "population", "cause", "deaths"])


def table_of(deaths):
    labels = {"cause": list(deaths), "age": list(PEOPLE)}
    rates = np.outer(list(deaths.values()), 1 / np.array(list(PEOPLE.values())))
    return mt.CauseLifeTable.from_rates(xr.DataArray(rates, labels))


def deaths_in(table):
    return (table.mx_by_cause.sel(age=0) * PEOPLE[0]).round(6).to_series().to_dict()


def read(deaths, **options):
    return deaths_in(mt.read(frame(deaths), **options))


@pytest.mark.parametrize(
    ("code", "chapter"),
    [
        ("B99", "A00-B99"),
        ("c509", "C00-D48"),
        ("D48.9", "C00-D48"),
        ("D50", "D50-D89"),
        ("H59.9", "H00-H59"),
        ("H60", "H60-H95"),
        ("I64X", "I00-I99"),
        ("I21.-", "I00-I99"),
        ("U07.1", "U00-U85"),
        ("*U01.1", "U00-U85"),
        ("X70", "V01-Y98"),
        ("Stroke (I60–I69)", "I00-I99"),
        ("C50 Breast", "C00-D48"),
        ("Suicide [X60-X84, Y87.0]", "V01-Y98"),
        ("I20-25", "I00-I99"),
    ],
)
def test_chapters(code, chapter):
    (name,) = deaths_in(table_of({code: 300}).group_causes("chapters"))
    assert name.endswith(f"({chapter})")


def test_ranges_against_a_comparison_of_texts():
    rng = np.random.default_rng(1)
    every = [f"{letter}{number:03}" for letter in "CDIJX" for number in range(1000)]
    for _ in range(5):
        deaths = {str(code): int(rng.integers(1, 9)) for code in rng.choice(every, 150)}
        first, last = sorted(code[:3] for code in rng.choice(list(deaths), 2))
        inside = sum(dead for code, dead in deaths.items() if first <= code[:3] <= last)
        expected = {"group": inside, "all other causes": sum(deaths.values()) - inside}
        groups = {"group": f"{first}-{last}"}
        assert read(deaths, causes=groups) == expected
        assert deaths_in(table_of(deaths).group_causes(groups, rest="all other causes")) == expected


CODES = {"C34.9": 100, "C50": 70, "I21": 190, "I21.9": 40}


def test_ranges_with_exceptions_and_categories():
    groups = {"lung": "C33-C34", "cancer": "C00-C97 except C33-C34", "infarct": "I21"}
    assert read(CODES, causes=groups) == {"lung": 100, "cancer": 70, "infarct": 230}


@pytest.mark.parametrize(
    ("deaths", "groups", "words"),
    [
        (CODES, {"lung": "C33-C34", "cancer": "C00-C97"}, "counted twice.*except"),
        ({"Cancer (C00-C97)": 300}, {"lung": "C33-C34"}, "only partly"),
        ({"cancer": 300}, "chapters", "has an ICD-10 code"),
        ({"cancer": 300}, {"lung": "C33-C34"}, "no ICD codes in their names"),
        (CODES, "blocks", 'give "chapters"'),
    ],
)
def test_groups_that_cannot_be_made(deaths, groups, words):
    with pytest.raises(mt.DataError, match=words):
        table_of(deaths).group_causes(groups)


def test_a_group_whose_other_codes_hide_in_a_residue():
    with pytest.warns(mt.MortalisWarning, match="only part of the codes of 'cancer'"):
        table_of({"Lung (C33-C34)": 100, "All other": 300}).group_causes({"cancer": "C00-C97"})


def test_chapters_as_the_offices_end_them_are_whole():
    deaths = {"Respiratory (J00-J98)": 100, "External (V01-Y89)": 70, "All other": 300}
    assert list(deaths_in(table_of(deaths).group_causes("chapters")).values()) == [100, 70, 300]


NESTED = {
    "Circulatory (I00-I99)": 300,
    "Ischaemic (I20-I25)": 170,
    "Infarct (I21)": 110,
    "Cancer (C00-C97)": 220,
}


def test_levels():
    with pytest.warns(mt.MortalisWarning, match="level=1"):
        assert read(NESTED) == {"Circulatory (I00-I99)": 300, "Cancer (C00-C97)": 220}
    assert read(NESTED, level=1) == {"Circulatory (I00-I99)": 300, "Cancer (C00-C97)": 220}
    second = {"rest of Circulatory (I00-I99)": 130, "Cancer (C00-C97)": 220}
    assert read(NESTED, level=2) == {"Ischaemic (I20-I25)": 170, **second}
    third = {"Infarct (I21)": 110, "rest of Ischaemic (I20-I25)": 60, **second}
    assert read(NESTED, level=3) == read(NESTED, level="finest") == third
    assert read(NESTED, level="all") == NESTED


def test_groups_take_causes_from_the_level_they_need():
    assert read(NESTED, causes={"infarct": "I21"}) == {"infarct": 110, "all other causes": 410}
    assert list(read(NESTED, causes="chapters", level=1).values()) == [220, 300]


def test_chapters_of_causes_with_provisional_codes():
    deaths = {"Suicide (*U03,X60-X84)": 70, "Infections (A00-B99,U07.1)": 300, "COVID (U07.1)": 200}
    assert read(deaths, causes="chapters") == {
        "Infectious diseases (A00-B99)": 100,
        "Special purposes (U00-U85)": 200,
        "External causes (V01-Y98)": 70,
    }


@pytest.mark.parametrize("total", ["All causes (A00-Y89)", "A00-Y89", "A00-Y89 Alla dödsorsaker"])
def test_a_cause_with_every_code_is_the_total(total):
    parts = {"Circulatory (I00-I99)": 300, "Cancer (C00-C97)": 220, "External (V01-Y89)": 50}
    assert read({total: 570, **parts}) == parts
    with pytest.warns(mt.MortalisWarning, match="less than their total"):
        assert read({total: 600, **parts}, level=1) == {**parts, "all other causes": 30}


def test_causes_that_add_up_to_the_total_are_net_of_each_other():
    assert read({**NESTED, "Total": 800}) == NESTED


def test_a_range_with_a_short_end_holds_others():
    assert read({"I20-25": 300, "I21": 200, "C50": 70}, level=1) == {"I20-25": 300, "C50": 70}


@pytest.mark.parametrize(
    ("deaths", "level"),
    [
        ({"A (I00-I30)": 300, "B (I20-I51)": 200}, 1),
        ({"A (I00-I99)": 200, "B (I20-I25)": 300}, 2),
        ({"lung": 200, "heart": 300}, 2),
    ],
)
def test_the_advice_on_levels_works(deaths, level):
    with pytest.raises(mt.DataError, match="level=") as refusal:
        read(deaths, level=level)
    assert read(deaths, **refusal.value.remedy).items() <= deaths.items()
