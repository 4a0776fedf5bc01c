"""A past joined to its future, and what is then done with the two."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mortalis as mt


@pytest.mark.parametrize(("dim", "cut"), [("year", 4), ("sex", 1)])
def test_the_parts_of_a_table_give_it_back(denmark, dim, cut):
    parts = [denmark.isel({dim: slice(cut)}), denmark.isel({dim: slice(cut, None)})]
    joined = mt.concat(parts, dim)
    assert type(joined) is mt.CauseLifeTable
    xr.testing.assert_identical(joined.data, denmark.data)
    assert joined.standard_error("life_expectancy").equals(
        denmark.standard_error("life_expectancy")
    )


def test_single_years_come_out_in_order(danes):
    joined = mt.concat([danes.sel(year=1983), danes.sel(year=1943)])
    xr.testing.assert_equal(joined.ex.transpose(*danes.ex.dims), danes.ex.sel(year=[1943, 1983]))


def test_the_past_is_the_same_in_every_draw(denmark, tmp_path):
    future = denmark.fit_trend("lee_carter").forecast(1998, draws=3, seed=1)
    joined = mt.concat([denmark, future], "year")
    assert type(joined) is mt.LifeTable
    assert joined.data.attrs["dropped"].startswith("causes, deaths, exposure")
    assert_array_equal(joined.ex.sel(year=slice(1983), draw=2), denmark.ex)
    assert_array_equal(joined.ex.sel(year=slice(1988, None)), future.ex)
    steps = joined.decompose("year", method="arriaga")
    assert_allclose(steps.difference, joined.ex.sel(age=0).diff("year"))
    joined.save(tmp_path / "joined.nc")
    assert mt.load(tmp_path / "joined.nc").data.identical(joined.data)


def test_names_make_a_dimension_and_radixes_are_made_one(danes):
    small = mt.LifeTable.from_rates(danes.mx, ax=danes.ax, radix=1)
    joined = mt.concat({"large": danes, "small": small}, "scenario")
    assert_allclose(joined.lx.sel(scenario="small"), danes.lx)


def test_covariates_are_joined(danes):
    early, late = danes.sel(year=[1943]), danes.sel(year=[1983])
    joined = mt.concat([early.add_covariate("ill", 0.1), late.add_covariate("ill", 0.2)])
    assert_array_equal(joined.data["ill"].sel(age=50), [0.1, 0.2])


def test_lazy_tables_are_joined_lazily(danes):
    past = mt.LifeTable(danes.data.chunk(sex=1))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        joined = mt.concat([past, past.fit_trend("drift").forecast(1993, 2, seed=1)])
    expected = mt.concat([danes, danes.fit_trend("drift").forecast(1993, 2, seed=1)])
    xr.testing.assert_allclose(joined.ex.compute(), expected.ex)


MISFITS = {
    "different ages": lambda one: [one, one.fit_trend("cairns_blake_dowd").forecast(1993)],
    "in more than one table": lambda one: [one, one.sel(year=1983)],
    "different populations": lambda one: [
        one.sel(sex="male", year=1943),
        one.sel(sex="female", year=1983),
    ],
    "expected a LifeTable": lambda one: [one, one.mx],
    "no tables": lambda one: [],
    "already have a year": lambda one: {"past": one},
}


@pytest.mark.parametrize("message", MISFITS)
def test_tables_that_do_not_fit_together(danes, message):
    with pytest.raises(mt.DataError, match=message):
        mt.concat(MISFITS[message](danes), "year")


def test_a_forecast_completes_the_living_cohorts(simulated):
    truth = simulated(years=60, sigma=0, ages=range(60, 91)).sel(area=0)
    past = mt.LifeTable.from_rates(truth.sel(year=slice(1999)))
    born = mt.concat([past, past.fit_trend("lee_carter").forecast(2039)]).cohorts()
    assert_array_equal(born.data["cohort"], range(1920, 1950))
    for cohort in (1920, 1949):
        assert_allclose(born.mx.sel(cohort=cohort), np.diag(truth, 1920 - cohort), rtol=1e-9)


def test_later_cohorts_are_less_certain(simulated):
    past = mt.LifeTable.from_rates(simulated(years=35, ages=range(60, 91)).sel(area=0))
    future = past.fit_trend("lee_carter").forecast(2045, draws=50, seed=1)
    spread = np.ptp(mt.concat([past, future]).cohorts().ex.sel(age=60).values, axis=-1)
    assert not spread[:5].any()
    assert (np.diff(spread[4::5]) > 0).all()


def test_cohorts_warn_of_a_war_but_not_of_chance(simulated, counted):
    mx = simulated(years=50, ages=range(41)).sel(area=0)
    counted(mx, 2000).cohorts()
    mt.LifeTable.from_rates(counted(mx, 2000).mx).cohorts()
    mx.loc[{"age": 0, "year": 1985}] += 0.1
    message = "over 2 years from one diagonal to the next at cohort 1984"
    with pytest.warns(mt.MortalisWarning, match=message):
        counted(mx, 1e7).cohorts()
    lazy = mt.LifeTable.from_rates(mx.chunk()).cohorts()
    with pytest.warns(mt.MortalisWarning, match=message):
        lazy.ex.compute()


@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
def test_cohorts_against_the_hmds(published):
    """The figures in the manual."""
    periods, births = (
        mt.read(published / f"hmd/france/{name}_1x1.txt").mx.sel(sex=["female", "male"])
        for name in ("Mx", "cMx")
    )
    ours = mt.LifeTable.from_rates(periods.sel(age=slice(99)), end=100).cohorts()
    theirs = mt.LifeTable.from_rates(births.sel(age=slice(99), cohort=slice(1900, 1921)), end=100)
    miss = (ours.ex - theirs.ex).sel(age=0)
    assert_allclose(miss.sel(cohort=[1915, 1920]), [[1.20, -1.51], [1.41, -2.03]], atol=0.01)
    assert abs(miss.drop_sel(cohort=[1906, 1915, 1920])).max() < 0.8


def test_a_forecast_is_a_baseline_for_excess_deaths(simulated):
    usual = simulated(years=12, sigma=0)
    exposure = xr.full_like(usual, 1e5)
    extra = 0.2 * usual * exposure * (usual["year"] == 1990)
    table = mt.LifeTable.from_counts(usual * exposure + extra, exposure)
    fit, late = table.sel(year=slice(1989)).fit_trend(), table.sel(year=[1990, 1991])
    expected = extra.sum("age").sel(year=[1990, 1991])
    assert_allclose(late.measure("excess_deaths", against=fit.forecast(1995)), expected, atol=1e-3)
    drawn = late.measure("excess_deaths", against=fit.forecast(1991, draws=5, seed=1))
    assert_allclose(mt.interval(drawn)["upper"], expected, atol=1e-3)
