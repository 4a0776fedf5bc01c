"""Life expectancy against the UN's and the Human Mortality Database's own."""

import numpy as np
import pandas as pd
import pytest

import mortalis as mt

SEXES = {"female": "fltper", "male": "mltper"}


def hmd(path):
    titled = "Year" not in path.read_text()[:10]
    frame = pd.read_csv(path, sep=r"\s+", skiprows=2 * titled, na_values=".", dtype={"Age": str})
    return frame.rename(columns=str.lower).set_index(["year", "age"])


def gap(table, theirs):
    return np.abs(table.ex.sel(age=0).values - theirs.xs("0", level="age")["ex"].values).max()


def test_un_tables(published):
    keys = ["country_code", "period", "sex"]
    mx = pd.read_csv(published / "wpp/rates.csv.gz", dtype={"age": str}).set_index([*keys, "age"])
    theirs = pd.read_csv(published / "wpp/e0.csv.gz").set_index(keys)["e0"]
    ours = mt.LifeTable.from_rates(mx["mx"]).ex.sel(age=0).to_series()
    assert len(theirs) == 8316
    assert (ours - theirs).abs().max(skipna=False) < 0.0015


@pytest.mark.parametrize("sex", SEXES)
def test_france(published, sex):
    folder = published / "hmd/france"
    theirs = hmd(folder / f"{SEXES[sex]}_1x1.txt")
    assert gap(mt.LifeTable.from_rates(theirs["mx"], sex=sex), theirs) < 0.008
    exposure = hmd(folder / "Exposures_1x1.txt")[sex]
    deaths = hmd(folder / "Mx_1x1.txt")[sex] * exposure
    assert gap(mt.LifeTable.from_counts(deaths, exposure, sex=sex), theirs) < 0.016
    closed = mt.LifeTable.from_counts(deaths, exposure, sex=sex, close="kannisto")
    assert gap(closed, theirs) < 0.006


@pytest.mark.parametrize("sex", SEXES)
def test_hungary(published, sex):
    folder = published / "hmd/hungary"
    deaths, exposure = (hmd(folder / f"{name}_1x1.txt")[sex] for name in ("Deaths", "Exposures"))
    table = mt.LifeTable.from_counts(deaths, exposure, sex=sex)
    assert gap(table, hmd(folder / f"{SEXES[sex]}_5x1.txt")) < 0.012
