"""The HMD, the HCD and CDC WONDER, on made-up files in their layouts."""

import numpy as np
import pytest

import mortalis as mt

TITLE = "Utopia, Total Population, {},\tLast modified: 13 Sep 2023;  Methods Protocol: v6\n\n"
HEADER = "  Year     Age     Female     Male     Total\n"


def hmd(title, rows, years=("2000", "2001")):
    lines = [f"  {year}   {row}\n" for year in years for row in rows]
    return (TITLE.format(title) if title else "") + HEADER + "".join(lines)


DEATHS = ["0 4.00 6.00 10.00", "1-109 500.00 600.00 1100.00", "110+ 1.00 0.00 1.00"]
PEOPLE = ["0 1000.00 1000.00 2000.00", "1-109 40000.00 40000.00 80000.00", "110+ 2.00 0.00 2.00"]
RATES = ["0 0.004 0.006 0.005", "1-109 0.0125 0.015 0.01375", "110+ 0.5 . 0.5"]
MALE = [0.006, 0.015, 0.015]


@pytest.mark.parametrize(
    ("title", "rows"), [("Deaths (period 5x1)", DEATHS), ("Death rates (period 5x1)", RATES)]
)
@pytest.mark.filterwarnings("ignore:.*pooled rate", "ignore:.*last rate is too low")
def test_hmd_with_exposures(saved, title, rows):
    exposure = saved(hmd("Exposure to risk (period 5x1)", PEOPLE), "a.txt")
    found = mt.read(exposure, saved(hmd(title, rows), "b.txt"))
    np.testing.assert_allclose(found.mx.sel(sex="male", year=2001), MALE)
    np.testing.assert_allclose(found.data["deaths"].sel(sex="female", year=2000), [4, 500, 1])
    assert found.data["country"] == "Utopia"


@pytest.mark.filterwarnings("ignore:.*pooled rate", "ignore:.*last rate is too low")
def test_hmd_without_titles(saved):
    deaths, people = hmd(None, DEATHS), hmd(None, PEOPLE)
    named = mt.read(saved(deaths, "UTO.Deaths_5x1.txt"), saved(people, "UTO.Exposures_5x1.txt"))
    unnamed = saved(deaths, "a.txt"), saved(people, "b.txt")
    with pytest.raises(mt.DataError, match=r"a.txt: neither a title.*quantity="):
        mt.read(*unnamed)
    for found in (named, mt.read(*unnamed, quantity=("deaths", "exposure"))):
        np.testing.assert_allclose(found.mx.sel(sex="male", year=2000), MALE)


def test_hmd_files_of_two_countries_do_not_mix(saved):
    people = hmd("Exposure to risk (period 5x1)", PEOPLE).replace("Utopia", "Erewhon")
    with pytest.raises(mt.DataError, match=r"Utopia, Erewhon.*belong together"):
        mt.read(saved(hmd("Deaths (period 5x1)", DEATHS), "a.txt"), saved(people, "b.txt"))


def life_table(sex, q, years="1990-1994"):
    return (
        (TITLE.format(f"Life tables (period 5x5), {sex}") if sex else "")
        + "Year Age mx qx ax lx dx Lx Tx ex\n"
        + f"{years} 0 {q:.5f} {q:.5f} 0.25 100000 0 0 0 {(1 - q) * 71 + q / 4:.2f}\n"
        + f"{years} 1+ 0.01429 1.00000 70.00 0 0 0 0 70.00\n"
    )


def test_hmd_life_tables_of_both_sexes(saved):
    male = saved(life_table("Males", 0.02), "a.txt")
    found = mt.read(male, saved(life_table(None, 0.01), "fltper_5x5.txt"))
    np.testing.assert_allclose(found.ex.sel(age=0, year=1990), [69.585, 70.2925])
    assert found.data["sex"].values.tolist() == ["male", "female"]
    with pytest.raises(mt.DataError, match="have no sex"):
        mt.read(male, saved(life_table(None, 0.01, "1995-1999"), "b.txt"))


def test_hmd_cut_short(read):
    with pytest.raises(mt.DataError, match="line 9 is cut short"):
        read(hmd("Death rates (period 5x1)", RATES)[:-6])


@pytest.mark.filterwarnings("ignore:.*pooled rate", "ignore:.*last rate is too low")
def test_hmd_populations_across_a_change_of_territory(saved):
    people = hmd("Population size (abridged)", [], [])
    for year, size in {"2000": 900, "2001-": 1100, "2001+": 3000, "2002": 5000}.items():
        people += f"{year} 0 {size} {size} {size}\n{year} 1-109 4e4 4e4 8e4\n{year} 110+ 2 2 4\n"
    with pytest.warns(mt.MortalisWarning, match="1 January"):
        found = mt.read(saved(hmd("Deaths (period 5x1)", DEATHS), "a.txt"), saved(people, "b.txt"))
    assert found.data["exposure"].sel(sex="male", age=0).values.tolist() == [1000, 4000]


def test_hmd_cohorts_that_are_still_alive(read):
    title, done = "Death rates (cohort 5x1)", [row.replace(" . ", " 0.6 ") for row in RATES]
    living = "2010 0 0.1 0.1 0.1\n2010 1-109 . . .\n2010 110+ . . .\n"
    with pytest.warns(mt.MortalisWarning, match="cohorts 2010 to 2010 had not reached"):
        found = read(hmd(title, done, ["1899", "1900"]) + living)
    assert found.data["cohort"].values.tolist() == [1899, 1900]


HCD_DEATHS = """country,year,sex,list,agf,cause,total,d0,d1,d5p,d5,d10p,d10,d15p
UTO,2000,2,short,2,0,110,6,4,100,10,90,.,.
UTO,2000,2,short,2,1,34,1,3,30,2,28,.,.
UTO,2000,2,short,2,2,76,5,1,70,8,62,.,.
"""
HCD_PEOPLE = """country,year,sex,agf,total,e0,e1,e5p,e5,e10p,e10,e15p
UTO,2000,2,3,15000,1000,4000,10000,5000,5000,1000,4000
"""


def test_hcd_takes_the_finest_ages_that_all_files_fill(saved):
    found = mt.read(saved(HCD_DEATHS, "d.csv"), saved(HCD_PEOPLE, "e.csv"))
    assert found.data["age"].values.tolist() == [0, 1, 5, 10]
    np.testing.assert_allclose(
        found.mx_by_cause.sel(sex="female", year=2000, cause="2"),
        [5 / 1000, 1 / 4000, 8 / 5000, 62 / 5000],
    )
    assert found.data["deaths"].sum() == 110


def test_hcd_rates_are_per_million_on_the_ages_that_all_years_fill(read):
    rows = "UTO,2000,3,short,1,1,5000,400,15000,.,.\nUTO,2001,3,short,2,1,4000,300,14000,9,16000\n"
    found = read("country,year,sex,list,agf,cause,m0,m1,m5p,m5,m10p\n" + rows)
    np.testing.assert_allclose(found.mx.sel(sex="total", year=2001), [0.004, 0.0003, 0.014])


AGES = {"< 1 year": "1", "1-79 years": "1-79", "80-84 years": "80-84", "85+ years": "85+"}
PEOPLE_BY_AGE = [10_000, 800_000, 20_000, 19_000]


def wonder(by, groups, footer="Show Suppressed: True", ages=AGES, people=PEOPLE_BY_AGE):
    """`groups` has the deaths by age for each label of `by`; None hides a row."""
    names = [by, "Five-Year Age Groups"]
    lines = ['"Notes"\t' + "".join(f'"{n}"\t"{n} Code"\t' for n in names) + "Deaths\tPopulation"]
    for i, (label, deaths) in enumerate(groups.items()):
        for (age, code), dead, size in zip(ages.items(), deaths, people, strict=True):
            size = size + i if by == "Race" else size
            if dead is not None:
                lines.append(f'\t"{label}"\t"C{i}"\t"{age}"\t"{code}"\t{dead}\t{size}')
        lines.append(f'"Total"\t"{label}"\t"C{i}"\t\t\t99999\t849000')
    return "\n".join([*lines, '"---"', f'"{footer}"', '"Group By: A; B"', '"1. Caveats, 2020"\n'])


COMMON = [60, 5000, 1200, 2700]
LIST = "ICD-10 113 Cause List"


@pytest.mark.parametrize("separator", "\t,")
def test_wonder_groups_become_dimensions(read, separator):
    found = read(wonder("Race", {"A": COMMON, "B": COMMON}).replace("\t", separator))
    assert found.mx.dims == ("age", "race")
    assert found.data["age"].values.tolist() == [0, 1, 80, 85]
    np.testing.assert_allclose(found.mx.sel(race="A"), np.divide(COMMON, PEOPLE_BY_AGE))


def test_wonder_counts_nested_causes_once(read):
    part = [10, 20, 30, 40]
    outer = ["#Heart (I00-I09,I20-I51)", "Other infections (A00,A86-B04,U07.1)", "Rest (Residual)"]
    inner = ["Ischemic (I20-I25)", "Atherosclerotic (I25.0)", "#COVID-19 (U07.1)"]
    found = read(wonder(LIST, dict.fromkeys(inner, part) | dict.fromkeys(outer, COMMON)))
    assert found.data["cause"].values.tolist() == [name.lstrip("#") for name in outer]
    np.testing.assert_array_equal(found.data["deaths"], np.multiply(COMMON, 3))
    with pytest.raises(mt.DataError, match="overlap"):
        read(wonder(LIST, {"A (I00-I30)": COMMON, "B (I20-I51)": COMMON}))


def test_wonder_suppressed_cells_are_never_silently_zero(read):
    content = wonder("Race", {"A": COMMON, "B": ["Suppressed", *COMMON[1:]]})
    with pytest.warns(mt.MortalisWarning) as caught:
        assert read(content).ex.sel(age=0).isnull().values.tolist() == [False, True]
    assert "suppressed=" in str(caught[0].message)
    found = read(content, suppressed=5).data
    assert found["deaths"].sel(age=0, race="B") == found.attrs["suppressed_deaths"] == 5


def test_wonder_hidden_rows(read):
    groups = {"A (A00-B99)": COMMON, "B (C00-C97)": [None, *COMMON[1:]]}
    assert read(wonder(LIST, groups)).data["deaths"][0] == 60
    hiding = wonder(LIST, groups, "Show Suppressed: False")
    with pytest.warns(mt.MortalisWarning, match=r"1 rows are hidden.*count as 0"):
        assert read(hiding).data["deaths"][0] == 60
    assert read(hiding, suppressed=4).data["deaths"][0] == 64
    few = {"A (A00-B99)": [10, 50, 60, 90], "B (C00-C97)": [None, None, 20, None]}
    with pytest.raises(mt.DataError, match=r"3 rows are hidden.*suppressed="):
        read(wonder(LIST, few, "Show Suppressed: False"))


def test_wonder_without_population_at_old_ages(read):
    ages = {"< 80 years": "1", **{f"{x} years": x for x in range(80, 86)}, "86+ years": "86"}
    deaths = [5000, 240, 250, 260, 270, 280, 290, 2000]
    people = [800_000, 4800, 4500, 4200, 3900, 3600, "Not Applicable", "Not Applicable"]
    content = wonder("Gender", {"Male": deaths}, ages=ages, people=people)
    with pytest.raises(mt.DataError, match=r'no population from age 85.*close="kannisto"'):
        read(content)
    with pytest.warns(mt.MortalisWarning, match="over a year of life expectancy"):
        table = read(content, close="kannisto")
    assert table.mx.sel(age=85) == pytest.approx(0.087, abs=0.002)


def test_wonder_says_what_an_export_lacks(read):
    with pytest.raises(mt.DataError, match="no population at all"):
        read(wonder("Place of Death", {"Home": COMMON}, people=["Not Applicable"] * 4))
    with pytest.raises(mt.DataError, match="multiple causes"):
        read(wonder("MCD - ICD Chapter", {"A": COMMON}))
    with pytest.warns(mt.MortalisWarning, match="limited to some causes"):
        read(wonder("Race", {"A": COMMON}, "ICD-10 Codes: C00-D48 (Neoplasms)"))
    with pytest.warns(mt.MortalisWarning, match="only part of its deaths"):
        assert read(wonder("Year", {"2025 (provisional and partial)": COMMON})).data["year"] == 2025


@pytest.mark.parametrize(
    "footer",
    [
        'Year/Month: 2023 (provisional); 2024 (provisional and"\n"partial)',
        "Dataset: Provisional Mortality Statistics, 2018 through Last Week",
    ],
)
def test_wonder_partial_year_named_only_in_the_footer(read, footer):
    with pytest.warns(mt.MortalisWarning, match="only part of its deaths"):
        read(wonder("Race", {"A": COMMON}, footer))


def test_wonder_whole_years_of_provisional_data_come_without_a_warning(read):
    dataset = "Dataset: Provisional Mortality Statistics, 2018 through Last Week"
    read(wonder("Race", {"A": COMMON}, f'{dataset}"\n"Year/Month: 2023 (provisional)'))
    read(wonder("Year", {"2023 (provisional)": COMMON}, dataset))


@pytest.mark.parametrize(
    "by", ["Drug/Alcohol Induced", "Injury Mechanism & All Other Leading Causes"]
)
def test_wonder_other_groupings_of_causes(read, by):
    table = read(wonder(by, {"Some": COMMON, "All other": COMMON}))
    np.testing.assert_array_equal(table.data["deaths"], np.multiply(COMMON, 2))


def test_wonder_codes_beside_the_names_give_chapters(read):
    content = wonder("Cause of death", dict.fromkeys(["Breast", "Lung", "Stroke"], COMMON))
    for number, code in enumerate(["C50.9", "C34.9", "I64"]):
        content = content.replace(f'"C{number}"', f'"{code}"')
    deaths = read(content, causes="chapters").data["deaths_by_cause"].sel(age=0).to_series()
    assert deaths.to_dict() == {"Neoplasms (C00-D48)": 120, "Circulatory system (I00-I99)": 60}


def test_wonder_hidden_deaths_of_inner_causes_stay_in_the_rest(read):
    groups = {
        "#Heart (I00-I51)": COMMON,
        "Ischemic (I20-I25)": [58, 20, 30, 40],
        "Failure (I50)": [None, "Suppressed", 30, 40],
        "Cancer (C00-C97)": COMMON,
    }
    table = read(wonder(LIST, groups, "Show Suppressed: False"), level=2, suppressed=5)
    np.testing.assert_array_equal(table.data["deaths"], np.multiply(COMMON, 2))
    rest = table.data["deaths_by_cause"].sel(cause="rest of Heart (I00-I51)")
    np.testing.assert_array_equal(rest, [2, 4980, 1140, 2620])


def test_hcd_causes_of_different_lists_do_not_merge(saved):
    other = HCD_DEATHS.replace("short", "interm").replace("2000", "2001")
    people = saved(HCD_PEOPLE, "e.csv")
    with pytest.raises(mt.DataError, match="different lists"):
        mt.read(saved(HCD_DEATHS, "a.csv"), saved(other, "b.csv"), people)
    with pytest.raises(mt.DataError, match="different lists"):
        mt.read(saved(HCD_DEATHS + other.partition("\n")[2]), people)
