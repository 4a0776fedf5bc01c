"""The publishers' own files, against the publishers' own life expectancies."""

import numpy as np
import pandas as pd
import pytest

import mortalis as mt
from mortalis_plugins.readers import WHO

pytestmark = pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")


def hmd_expectancy(path):
    lines = [line.split() for line in path.read_text().splitlines()]
    rows = [(int(w[0][:4]), w[-1]) for w in lines if len(w) == 10 and w[0][:4].isdigit()]
    years = len({year for year, _ in rows})
    return np.array([np.nan if e == "." else float(e) for _, e in rows]).reshape(years, -1).T


def test_hmd_life_tables_at_every_age(published):
    paths = sorted(published.glob("hmd/*/*ltper*"))
    assert paths
    for path in paths:
        np.testing.assert_allclose(mt.read(path).ex, hmd_expectancy(path), atol=0.012)


@pytest.mark.parametrize(
    ("files", "tables"),
    [
        (["france/Mx_1x1", "france/Exposures_1x1"], "france/{}ltper_1x1"),
        (["france/Mx_1x1"], "france/{}ltper_1x1"),
        (["hungary/Deaths_1x1", "hungary/Exposures_1x1"], "hungary/{}ltper_5x1"),
    ],
)
def test_hmd_rates_and_counts(published, files, tables):
    found = mt.read(*(published / f"hmd/{name}.txt" for name in files))
    for sex in ("female", "male"):
        theirs = hmd_expectancy(published / f"hmd/{tables.format(sex[0])}.txt")[0]
        np.testing.assert_allclose(found.ex.sel(sex=sex, age=0), theirs, atol=0.02)


def test_ons(published):
    path = published / "national/ons_nationallifetables3yearuk.xlsx"
    found = mt.read(path).ex
    assert found.sizes == {"age": 101, "sex": 2, "year": 38}
    sheets = pd.read_excel(path, ["1980-1982", "2017-2019"], skiprows=6, engine="openpyxl")
    for name, sheet in sheets.items():
        ours = found.sel(year=int(name[:4]), sex=["male", "female"])
        np.testing.assert_allclose(ours, sheet[["ex", "ex.1"]], atol=0.012)


def test_social_security(published):
    path = published / "national/ssa_PerLifeTables_M_Hist_TR2020.csv"
    theirs = pd.read_csv(path, skiprows=4).pivot_table("e(x)", "x", "Year")
    found = mt.read(path)
    assert found.data["sex"] == "male"
    np.testing.assert_allclose(found.ex[:111], theirs[:111], atol=0.012)


def test_united_nations(published):
    found = mt.read(published / "wpp/rates.csv.gz").ex.sel(age=0).to_series()
    theirs = pd.read_csv(published / "wpp/e0.csv.gz")
    theirs["year"] = theirs["period"].str[:4].astype(int)
    theirs = theirs.set_index(found.index.names)["e0"]
    np.testing.assert_allclose(found[theirs.index], theirs, atol=0.002)


@pytest.mark.parametrize(
    ("name", "sizes", "missing"),
    [
        ("national/destatis_12621-0001_de.csv", {"age": 101, "sex": 2, "year": 32}, 0),
        ("us/rates_by_cause.csv.gz", {"age": 101, "sex": 2, "year": 21, "cause": 18}, 0),
        ("hcd/JPN_m_short_idr.csv", {"age": 21, "sex": 3, "year": 22, "cause": 16}, 0),
        ("hcd/BLR_m_full_idr.csv", {"age": 19, "sex": 1, "year": 11, "cause": 275}, 1),
        ("hmd/france/cMx_1x1.txt", {"age": 111, "sex": 3, "cohort": 31}, 0),
        ("wonder/us_annual_deaths_single_age.txt", {"age": 101, "sex": 2, "year": 5}, 0),
        ("wonder/cod113-gender-5yr.txt", {"age": 22, "sex": 2, "cause": 50}, 0),
        (
            "wonder/2018-2020-race-4_suppressed.txt",
            {"age": 22, "sex": 2, "year": 3, "race": 4, "hispanic_origin": 2},
            15,
        ),
    ],
)
def test_opens(published, name, sizes, missing):
    found = mt.read(published / name, close="kannisto" if "wonder" in name else None)
    assert dict(found.data.sizes) == sizes
    assert found.ex.isel(age=0).isnull().sum() == missing


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hcd/BLR_e.csv", "exposure but no deaths"),
        ("hcd/JPN_d_short_idr.csv", "deaths but no exposure"),
        ("hmd/hungary/Deaths_1x1.txt", "deaths but no exposure"),
        ("hmd/france/Exposures_1x1.txt", "exposure but no deaths"),
        ("wonder/ageLocation.csv", "no population at all"),
        ("wonder/cod113-gender-5yr.txt", 'close="kannisto"'),
        ("wpp/e0.csv.gz", "no column of ages"),
    ],
)
def test_says_what_it_lacks(published, name, words):
    with pytest.raises(mt.DataError, match=words):
        mt.read(published / name)


def test_wonder_levels_and_chapters_keep_every_death(published):
    path = published / "wonder/cod113-gender-5yr.txt"
    outermost = mt.read(path, close="kannisto").data["deaths"]
    for choice in ({"level": 2}, {"level": "finest"}, {"causes": "chapters"}):
        deaths = mt.read(path, close="kannisto", **choice).data["deaths"]
        np.testing.assert_array_equal(deaths, outermost)


def test_wpp_deaths_and_population_against_the_life_tables(published):
    """The files are of the revision of 2017, and the life expectancies of that of 2024."""
    files = sorted(published.glob("agencies/wpp/*.csv"))
    table = mt.read(*files, select={"location": "Japan", "year": 2010})
    theirs = pd.read_csv(published / "wpp/e0.csv.gz")
    theirs = theirs.query("country_code == 392 and period == '2010-2015' and sex == 'female'")
    assert table.ex.sel(age=0).item() == pytest.approx(theirs["e0"].item(), abs=0.2)


def test_who_age_formats_add_up_to_the_whos_totals(published):
    path = published / "agencies/who-mdb/populations.csv"
    frames = WHO().read(mt.Reader.Source(path.name, path.read_bytes()))
    ours = pd.concat(frames).groupby(["country", "year", "sex"], observed=True)["exposure"].sum()
    theirs = pd.read_csv(path).query("Admin1.isna() and SubDiv.isna() and Frmat < 9 and Sex < 3")
    labels = [theirs["Country"].astype(str), theirs["Year"].astype(str)]
    labels.append(theirs["Sex"].map({1: "male", 2: "female"}))
    totals = theirs.set_index(labels).loc[:, "Pop2":"Pop26"].sum(axis=1)
    np.testing.assert_allclose(ours[totals.index], totals)


@pytest.mark.parametrize(("name", "e0"), [("t17.csv", 79.29), ("elt15_f.xml", 78.96)])
def test_society_of_actuaries(published, name, e0):
    table = mt.read(published / "agencies/soa" / name)
    assert table.ex.sel(age=0, sex="female") == pytest.approx(e0, abs=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("soa/t428.csv", "select table"),
        ("bfs/px-x-0102030000_101.px", "exposure but no deaths"),
        ("eurostat/demo_pjan.xlsx", "exposure but no deaths"),
        ("eurostat/demo_pjan_1_Data.csv", "exposure but no deaths"),
    ],
)
def test_agencies_files_that_make_no_table(published, name, words):
    with pytest.raises(mt.DataError, match=words):
        mt.read(published / "agencies" / name)
