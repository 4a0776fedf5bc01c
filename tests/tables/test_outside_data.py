"""Covariates, and tables that another is set against."""

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt


@attrs.frozen
class YearsAtWork(mt.Metric):
    """Years of life spent in work."""

    name = "years_at_work"

    def compute(self, table: mt.Columns):
        return (table.Lx * table.covariates["employment"]).sum(axis=-1)


@attrs.frozen
class ExtraYears(mt.Metric):
    """Years lived beyond those of another population."""

    name = "extra_years"

    def compute(self, table: mt.Columns):
        return table.ex[..., 0] - table.against.ex[..., 0]


WORK = YearsAtWork()
GROUPS = [0, 15, 25, 45, 65]
EMPLOYMENT = xr.DataArray(
    [[0, 0.6, 0.95, 0.85, 0.1], [0, 0.5, 0.7, 0.55, 0.02]],
    {"sex": ["M", "F"], "age": ["0-14", "15-24", "25-44", "45-64", "65+"]},
)
ASKED = xr.DataArray([0, 300, 500, 400, 200], {"age": GROUPS})


@pytest.fixture(scope="module")
def plain(denmark):
    return denmark.sel(year=[1943, 1983])


@pytest.fixture(scope="module")
def table(plain):
    return plain.add_covariate("employment", EMPLOYMENT, ASKED)


def by_group(plain):
    shares = EMPLOYMENT.assign_coords(age=GROUPS, sex=["male", "female"])
    return plain.abridge(GROUPS).Lx / 1e5, shares


def test_a_metric_reads_it(plain, table):
    lived, shares = by_group(plain)
    assert_allclose(table.measure(WORK), (lived * shares).sum("age"))
    men = plain.sel(sex="male").add_covariate("employment", EMPLOYMENT)
    assert_allclose(men.measure(WORK, [0, 30]), table.measure(WORK, [0, 30]).sel(sex="male"))


@pytest.mark.parametrize(
    "step",
    [
        lambda t: t.abridge(),
        lambda t: t.abridge([0, 20, 50]),
        lambda t: t.abridge().split_ages(),
        lambda t: t.remove_cause("cancer", 0),
        lambda t: t.group_causes({"a": "cancer"}, rest="b").all_causes(),
        lambda t: mt.CauseLifeTable(t.data.chunk(sex=1, age=40)).abridge([0, 20, 50]),
    ],
)
def test_it_follows_its_table(table, step, tmp_path):
    step(table).save(tmp_path / "table.nc")
    for after in (step(table), mt.load(tmp_path / "table.nc")):
        assert_allclose(after.measure(WORK), table.measure(WORK), rtol=1e-4)


def test_pooling_weighs_it_by_exposure(table):
    data = table.data
    expected = (data["employment"] * data["exposure"]).sum("sex") / data["exposure"].sum("sex")
    assert_allclose(table.pool("sex").data["employment"], expected)
    assert_allclose(table.pool("year").data["employment"], data["employment"])


def test_cohorts_meet_each_years_values():
    rates = xr.DataArray(np.full((3, 4), 0.1), {"age": [0, 1, 2], "year": [2000, 2001, 2002, 2003]})
    shares = (rates["year"] - 2000) / 10 + rates["age"] / 100
    cohorts = mt.LifeTable.from_rates(rates).add_covariate("employment", shares, 50).cohorts()
    assert_allclose(cohorts.data["employment"].sel(cohort=2001), [0.1, 0.21, 0.32])


def test_its_sampling_error_is_by_survey_group(plain, table):
    lived, shares = by_group(plain)
    from_sample = (lived**2 * shares * (1 - shares) / ASKED).sum("age")
    from_deaths = plain.add_covariate("employment", EMPLOYMENT).standard_error(WORK) ** 2
    error = table.standard_error(WORK)
    assert_allclose(error**2, from_sample + from_deaths, rtol=1e-6)
    for ages in (None, [0, 20, 50, 85], [0, 25, 65]):
        assert_allclose(table.abridge(ages).standard_error(WORK), error, rtol=0.01)
    drawn = table.all_causes().resample(draws=1500)
    assert_allclose(drawn.measure(WORK).std("draw"), error, rtol=0.06)
    alone = table.all_causes().sel(sex="male", year=1983).resample(draws=3)
    assert_allclose(alone.measure(WORK), drawn.measure(WORK).sel(sex="male", year=1983)[:3])


@pytest.mark.parametrize("method", ["horiuchi", "stepwise"])
def test_it_takes_its_part_in_a_decomposition(plain, table, method):
    gap = table.sel(year=1983).decompose("sex", ("female", "male"), method, WORK)
    assert list(gap.components) == ["mortality", "employment"]
    assert gap.contribution["cause"].values[-1] == "employment"
    assert_allclose(gap.by("cause").sum(), gap.difference)
    one = table.sel(year=1983).data
    lived = one["Lx"].mean("sex")
    if method == "horiuchi":  # the mean of L along the line between the tables
        t = xr.DataArray((np.arange(400) + 0.5) / 400, dims="t")
        line = (1 - t) * one.sel(sex="female", drop=True) + t * one.sel(sex="male", drop=True)
        lived = mt.LifeTable.from_rates(line["mx"], ax=line["ax"]).Lx.mean("t")
    expected = one["employment"].diff("sex").squeeze() * lived / 1e5
    assert_allclose(gap.contribution.sel(cause="employment"), expected, atol=1e-7)
    without = table.all_causes().sel(year=1983).decompose("sex", ("female", "male"), method, WORK)
    for name in gap.components:
        assert_allclose(without.components[name], gap.components[name].sum("cause"), atol=1e-12)
    assert "employment" not in table.decompose("year").contribution["cause"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (EMPLOYMENT.assign_coords(sex=["male", "total"]), "no sex female"),
        (EMPLOYMENT.expand_dims(region=["a"]), "varies by region"),
        (EMPLOYMENT.isel(age=slice(1, None)), "starts at age 15"),
        (EMPLOYMENT.isel(age=slice(4)), "stops at age 65"),
        (pd.Series([0.1, 0.2], pd.Index([0, 95], name="age")), "inside the table's intervals"),
        (100 * EMPLOYMENT, r"outside 0\.\.1 at .*age 15"),
    ],
)
def test_values_that_do_not_fit(plain, values, message):
    with pytest.raises(mt.DataError, match=message):
        plain.add_covariate("employment", values, sample_size=100)


def test_what_is_lacking_is_named(plain):
    with pytest.raises(mt.DataError, match=r"add_covariate\('employment'"):
        plain.decompose("year", measure=WORK)
    with pytest.raises(mt.DataError, match="give against="):
        plain.measure(ExtraYears())
    with pytest.raises(mt.DataError, match="already names"):
        plain.add_covariate("cancer", 0.1)


def test_against_is_matched_by_label_and_broadcast(denmark, plain):
    base = denmark.sel(year=1953, sex=["male", "female"])
    expected = plain.ex - denmark.ex.sel(year=1953, drop=True)
    assert_allclose(plain.measure(ExtraYears(), against=base), expected[0])
    short = plain.abridge().sel(age=slice(60, None), sex="male")
    assert_allclose(short.measure(ExtraYears(), against=base), expected.sel(age=60, sex="male"))
    assert_allclose(plain.measure(ExtraYears(), against=denmark), 0, atol=1e-12)
    drawn = base.resample(draws=3)
    assert plain.measure(ExtraYears(), against=drawn)["draw"].values.tolist() == [0, 1, 2]
    for until in (70, 72.5):
        lived = [t.measure("life_expectancy", until=until) for t in (plain, base)]
        found = plain.measure(ExtraYears(), against=base, until=until)
        assert_allclose(found, lived[0] - lived[1].drop_vars("year"))


def test_against_is_held_fixed(denmark, plain):
    base = denmark.sel(year=1953)
    gap = plain.decompose("year", measure=ExtraYears(), against=base)
    assert_allclose(gap.contribution, plain.decompose("year").contribution, atol=1e-7)
    error = plain.standard_error(ExtraYears(), against=base)
    assert_allclose(error, plain.standard_error("life_expectancy"), rtol=1e-5)
    with pytest.raises(mt.DataError, match="cannot vary by sex"):
        plain.decompose("sex", measure=ExtraYears(), against=base)
    with pytest.raises(mt.DataError, match="no interval that starts at age 2"):
        plain.measure(ExtraYears(), against=base.abridge())
