import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mortalis as mt


def test_deaths_are_independent_poisson_counts_by_cause(women):
    drawn = women.resample(2000).data
    observed = women.data.deaths_by_cause
    many = observed.values >= 20
    z = ((drawn.deaths_by_cause - observed) / np.sqrt(observed)).values[many]
    assert np.abs(z.mean(axis=1)).max() < 4.5 / np.sqrt(2000)
    assert np.abs(z.std(axis=1) - 1).max() < 0.07
    assert np.abs(np.corrcoef(z) - np.eye(len(z))).max() < 0.13
    assert (drawn.deaths_by_cause.values[observed.values == 0] == 0).all()
    assert_allclose(drawn.deaths, drawn.deaths_by_cause.sum("cause"))
    assert_allclose(drawn.mx_by_cause, drawn.deaths_by_cause / drawn.exposure)


def test_draws_depend_on_the_seed_and_not_on_the_company(denmark):
    whole = denmark.resample(40, seed=7)
    one = denmark.sel(sex="male", year=1963)
    expected = whole.sel(sex="male", year=1963)
    xr.testing.assert_identical(one.resample(40, seed=7).data, expected.data)
    assert_array_equal(one.resample(5, seed=7).mx, expected.mx.isel(draw=slice(5)))
    assert not np.array_equal(one.resample(40, seed=8).mx, expected.mx)
    turned = mt.CauseLifeTable(denmark.data.transpose()).resample(40, seed=7)
    assert_array_equal(turned.data.deaths.transpose(*whole.mx.dims), whole.data.deaths)


def test_populations_are_independent(women):
    deaths, exposure = women.data.deaths, women.data.exposure
    twins = mt.LifeTable.from_counts(deaths.expand_dims(twin=2), exposure)
    for table in (twins, mt.LifeTable(twins.data.assign_coords(twin=["a", "b"]))):
        e0 = table.resample(500).measure("life_expectancy")
        assert abs(np.corrcoef(e0)[0, 1]) < 0.15
    apart = (mt.LifeTable.from_counts(deaths + more, exposure).resample(500) for more in (0, 1))
    assert abs(np.corrcoef([t.measure("life_expectancy") for t in apart])[0, 1]) < 0.15


@settings(max_examples=4)
@given(year=st.integers(1, 3), age=st.integers(20, 91), cause=st.integers(4, 15))
def test_lazy_equals_eager(denmark, year, age, cause):
    table = denmark.isel(year=slice(3))
    lazy = mt.CauseLifeTable(table.data.chunk(year=year, age=age, cause=cause)).resample(40)
    xr.testing.assert_identical(lazy.compute().data, table.resample(40).data)


def test_lazy_draws_come_in_small_chunks(denmark, lazily):
    drawn = lazily(lambda table: table.resample(100_000), denmark)
    assert np.prod(drawn.mx_by_cause.data.chunksize) * 8 < 50e6
    found = drawn.isel(draw=slice(90, 100)).compute().data
    xr.testing.assert_identical(found, denmark.resample(100).isel(draw=slice(90, 100)).data)


@pytest.mark.parametrize("ax", ["constant_hazard", 0.3])
def test_keeps_the_conventions(women, ax):
    table = mt.LifeTable.from_counts(women.data.deaths, women.data.exposure, ax=ax, radix=1)
    drawn = table.resample(3)
    assert drawn.data.attrs.items() > table.data.attrs.items()
    again = mt.LifeTable.from_counts(drawn.data.deaths, drawn.data.exposure, ax=ax, radix=1)
    xr.testing.assert_allclose(drawn.data, again.data)


def test_stays_centred_after_abridging(women):
    table = women.abridge([0, 20, 60, 80])
    crude = table.data.deaths / table.data.exposure
    assert np.abs(crude / table.mx - 1).max() > 0.05
    drawn = table.resample(2000)
    assert_allclose(drawn.mx.mean("draw"), table.mx, rtol=0.002)
    assert_allclose(drawn.ax[:-1].mean("draw"), table.ax[:-1])


def test_a_draw_with_no_deaths_at_the_oldest_ages():
    table = mt.LifeTable.from_counts([40, 30, 1], [900, 200, 3], ages=[70, 80, 90])
    drawn = table.resample(100)
    empty = drawn.data.deaths.sel(age=90).values == 0
    assert empty.any()
    assert np.isfinite(drawn.ex).all()
    assert_allclose(drawn.mx.values[2, empty], drawn.data.deaths.values[1, empty] / 203)


def test_a_draw_may_have_more_deaths_without_exposure_than_counts_may():
    table = mt.LifeTable.from_counts([40, 30, 9], [900, 200, 0], ages=[70, 80, 90])
    drawn = table.resample(100)
    assert drawn.data.deaths.sel(age=90).max() > 10
    assert_allclose(drawn.mx.sel(age=90), drawn.data.deaths[1:].sum("age") / 200)


def test_a_draw_with_no_deaths_at_all_is_nan_with_one_warning():
    table = mt.LifeTable.from_counts([1, 1], [20, 5], ages=[70, 75])
    with pytest.warns(mt.MortalisWarning, match="too few deaths.*at draw") as caught:
        drawn = table.resample(50)
    assert len(caught) == 1
    assert_array_equal(np.isnan(drawn.ex[0]), drawn.data.deaths.sum("age") == 0)


def test_each_draw_is_closed_by_its_own_law(women):
    counts = women.data[["deaths", "exposure"]].where(women.data.age < 90)
    table = mt.LifeTable.from_counts(counts.deaths, counts.exposure, close="kannisto")
    drawn = table.resample(20)
    again = mt.LifeTable.from_counts(drawn.data.deaths, drawn.data.exposure, close="kannisto")
    assert drawn.data.attrs["closure"] == "kannisto"
    assert drawn.mx.sel(age=90).std() > 0
    assert_allclose(drawn.mx, again.mx, rtol=1e-6)


def test_a_missing_population_stays_missing(with_a_gap):
    found = mt.interval(with_a_gap.resample(5).measure("gini"))
    assert_array_equal(np.isnan(found.upper), np.isnan(with_a_gap.measure("gini")))


def test_refusals(women, hungary):
    with pytest.raises(mt.DataError, match="from_counts"):
        hungary.resample()
    with pytest.raises(mt.DataError, match="'draw'"):
        women.resample(2).resample(2)
    for options in ({"draws": 0}, {"draws": 2.5}, {"seed": -1}, {"seed": None}):
        with pytest.raises(mt.DataError, match=next(iter(options))):
            women.resample(**options)


class TestInterval:
    values = xr.DataArray(
        np.arange(101.0)[:, None] * [1, 2], {"age": [0, 65]}, ["draw", "age"], attrs={"units": "y"}
    )

    def test_quantiles(self):
        found = mt.interval(self.values, level=0.9)
        assert_allclose(
            found[["estimate", "lower", "upper"]].to_dataarray(), [[50, 100], [5, 10], [95, 190]]
        )
        assert found.lower.attrs == {"units": "y"}

    def test_a_dataset_gets_a_dimension_of_variables(self):
        found = mt.interval(xr.Dataset({"B": self.values, "c": -self.values}))
        assert_allclose(found.upper.sel(variable="c"), [-2.5, -5])

    def test_nan_draws_are_never_dropped(self):
        with pytest.warns(mt.MortalisWarning, match="some draws have no value.*age 65"):
            found = mt.interval(self.values.where(self.values != 200))
        assert_array_equal(np.isnan(found.lower), [False, True])

    def test_lazy(self):
        found = mt.interval(self.values.chunk(draw=7))
        assert found.lower.chunks
        xr.testing.assert_identical(found.compute(), mt.interval(self.values))

    def test_a_decomposition_by_cause(self, denmark):
        def gap(table):
            return table.decompose("sex", ("male", "female"), method="arriaga").by("cause")

        table = denmark.sel(year=1983)
        found, exact = mt.interval(gap(table.resample(200))), gap(table)
        assert (np.abs(found.estimate - exact) < 0.1 * (found.upper - found.lower)).all()

    @pytest.mark.parametrize(
        ("bad", "level", "words"),
        [
            (values, 95, "level"),
            (values[0], 0.9, "resample"),
            (values[:1], 0.9, "many draws"),
            (values.values, 0.9, "DataArray"),
            (xr.Dataset({"a": values, "b": values[0]}), 0.9, "different dimensions"),
        ],
    )
    def test_refusals(self, bad, level, words):
        with pytest.raises(mt.DataError, match=words):
            mt.interval(bad, level)
