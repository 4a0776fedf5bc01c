"""Smoothing, extending, closing and splitting tables."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortalis as mt

AGES = np.arange(111)
KANNISTO = {"a": 2e-5, "b": 0.11}


def shares(table):
    return table.mx_by_cause / table.mx


def test_smoothing_replaces_only_the_fitted_ages_and_keeps_the_shares_of_causes(pair):
    smooth = pair.smooth("gompertz", ages=(40, 79))
    inside = {"age": slice(40, 79)}
    np.testing.assert_allclose(smooth.mx.sel(inside), pair.fit("gompertz", ages=(40, 79)).fitted)
    np.testing.assert_array_equal(*(t.mx.drop_sel(age=range(40, 80)) for t in (smooth, pair)))
    xr.testing.assert_allclose(shares(smooth), shares(pair))
    assert "deaths" not in smooth.data
    xr.testing.assert_equal(smooth.data["exposure"], pair.data["exposure"])
    assert smooth.data.attrs["smoothed"] == "gompertz (poisson loss, ages 40 to 79)"


def test_smoothing_noisy_counts_comes_closer_to_the_truth(men):
    exposure = men.data["exposure"] / 50
    deaths = exposure.copy(data=np.random.default_rng(1).poisson(exposure * men.mx))
    noisy = mt.LifeTable.from_counts(deaths, exposure)
    before, after = (np.abs(t.mx / men.mx - 1).mean() for t in (noisy, noisy.smooth()))
    assert after < before / 2


def test_an_age_without_deaths_takes_its_neighbours_causes(denmark):
    mx = denmark.sel(sex="male", year=1983).mx_by_cause.copy()
    mx.loc[{"age": 50}] = 0
    found = shares(mt.CauseLifeTable.from_rates(mx).smooth("siler"))
    np.testing.assert_allclose(found.sel(age=50), found.sel(age=[49, 51]).mean("age"), atol=0.02)
    assert found.sel(age=50).sum() == pytest.approx(1)


@pytest.mark.parametrize("step", [1, 5])
def test_extending_a_cut_table_restores_it(step):
    whole = mt.LifeTable.from_law("kannisto", ages=range(50, 111, step), **KANNISTO)
    extended = whole.abridge(range(50, 86, step)).extend()
    np.testing.assert_allclose(extended.mx, whole.mx, rtol=1e-6)
    np.testing.assert_allclose(extended.ex[:8], whole.ex[:8], atol=0.03)


def test_extending_keeps_the_earlier_ages_and_the_causes(pair, hungary):
    extended = pair.extend(to=110)
    assert isinstance(extended, mt.CauseLifeTable)
    assert extended.data["age"].values.tolist() == AGES.tolist()
    assert extended.mx_by_cause.dims == pair.mx_by_cause.dims
    for age in (90, 100, 110):
        np.testing.assert_allclose(shares(extended).sel(age=age), shares(pair).sel(age=90))
    assert extended.data.attrs["closure"].startswith("from age 90 by kannisto")
    for table in (pair, hungary):
        np.testing.assert_allclose(table.extend().lx.sel(age=table.data["age"]), table.lx, 1e-12)


def test_extending_can_replace_the_oldest_observations(men):
    found = men.extend(to=100, law="gompertz", start=85, ages=(70, 84))
    expected = men.fit("gompertz", ages=(70, 84)).predict(range(85, 100))
    np.testing.assert_allclose(found.mx[85:100], expected)
    np.testing.assert_array_equal(found.mx[:85], men.mx[:85])


def test_an_extension_never_runs_to_absurd_rates(men):
    with pytest.warns(mt.MortalisWarning, match="gompertz leaves nobody alive at age 1"):
        assert men.extend(to=200, law="gompertz").mx.max() <= 100


@pytest.mark.parametrize(
    ("options", "words"),
    [({"to": 85}, "from the open one, 90"), ({"start": 70.5}, "no interval starts at age 70.5")],
)
def test_bad_extensions(men, options, words):
    with pytest.raises(mt.DataError, match=words):
        men.extend(**options)


def kannisto_counts(ages):
    truth = mt.LifeTable.from_law("kannisto", ages=ages, **KANNISTO)
    return truth, truth.dx.copy(), truth.Lx.copy()


@pytest.mark.parametrize("lacking", [0, np.nan])
@pytest.mark.parametrize("ages", [range(101), [0, 1, *range(5, 101, 5)], range(86)], ids=len)
def test_the_closure_supplies_ages_with_deaths_but_no_exposure(ages, lacking):
    truth, deaths, exposure = kannisto_counts(ages)
    exposure.loc[85:] = lacking
    first = deaths["age"] / 200
    share = xr.Dataset({"a": first, "b": 1 - first}).to_dataarray("cause")
    table = mt.CauseLifeTable.from_counts(deaths * share, exposure, close="kannisto")
    np.testing.assert_allclose(table.mx, truth.mx, rtol=1e-6)
    np.testing.assert_allclose(shares(table), share.transpose(*shares(table).dims))
    assert table.data.attrs["closure"] == "kannisto"


def test_the_closure_fits_from_80_and_replaces_from_95():
    truth, deaths, exposure = kannisto_counts(AGES)
    deaths.loc[79] *= 3
    deaths.loc[110] = 0
    table = mt.LifeTable.from_counts(deaths, exposure, close="kannisto")
    np.testing.assert_allclose(table.mx[80:], truth.mx[80:], rtol=1e-6)
    deaths.loc[94:95] *= 1.2
    table = mt.LifeTable.from_counts(deaths, exposure, close="kannisto")
    np.testing.assert_allclose(table.mx[:95], (deaths / exposure)[:95])
    np.testing.assert_allclose(
        table.mx[95:-1], table.fit("kannisto", ages=(80, 109)).fitted[15:], 1e-6
    )


def test_the_closure_leaves_a_complete_table_alone(men):
    counts = men.data["deaths"], men.data["exposure"]
    xr.testing.assert_allclose(mt.LifeTable.from_counts(*counts, close="kannisto").mx, men.mx)


def test_the_closure_fills_no_gap_at_young_ages():
    _, deaths, exposure = kannisto_counts(AGES)
    exposure[30] = 0
    with pytest.raises(mt.DataError, match="deaths with no exposure at age 30"):
        mt.LifeTable.from_counts(deaths, exposure, close="kannisto")
    exposure[30] = np.nan
    with pytest.warns(mt.MortalisWarning, match="missing value at age 30"):
        assert mt.LifeTable.from_counts(deaths, exposure, close="kannisto").ex.isnull().all()


def test_a_population_without_old_deaths_cannot_be_closed():
    _, deaths, exposure = kannisto_counts(AGES)
    deaths = xr.concat([deaths, deaths.where(deaths["age"] < 41, 0)], "place")
    with pytest.warns(mt.MortalisWarning) as caught:
        table = mt.LifeTable.from_counts(deaths, exposure, close="kannisto")
    assert "could not be fitted to close the table at place 1" in str(caught[0].message)
    assert table.ex.sel(age=0).isnull().values.tolist() == [False, True]


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_closure_gives_the_hmds_tables(french, french_counts, sex):
    ours = mt.LifeTable.from_counts(*french_counts, close="kannisto").sel(sex=sex)
    theirs = french(f"{sex[0]}ltper")
    assert abs(ours.ex - theirs["ex"]).sel(age=0).max() < 0.006
    assert abs(ours.mx / theirs["mx"] - 1).sel(age=slice(95, 109)).max() < 0.003


@pytest.mark.parametrize("ages", [None, range(0, 91, 5), [0, 1, 5, *range(15, 86, 10)]], ids=str)
def test_splitting_keeps_survivors_and_comes_close_to_the_single_years(denmark, ages):
    abridged = denmark.abridge(ages)
    split = abridged.split_ages()
    np.testing.assert_allclose(split.lx.sel(age=abridged.data["age"]), abridged.lx, rtol=1e-12)
    np.testing.assert_allclose(split.ex.sel(age=0), abridged.ex.sel(age=0), rtol=1e-12)
    misses = abs(np.log(split.mx / denmark.mx)).mean(["sex", "year"])
    assert misses.sel(age=slice(55, 84)).max() < 0.04  # younger ages are noisier than that
    assert misses.sel(age=0) < 0.05
    xr.testing.assert_allclose(
        shares(split).sel(age=63, drop=True), shares(abridged).sel(age=63, method="pad", drop=True)
    )


@pytest.mark.parametrize("ax", [None, "midpoint", "constant_hazard"])
def test_splitting_keeps_life_expectancy_under_any_rule(hungary, ax):
    table = mt.LifeTable.from_rates(hungary.mx, ax=ax)
    split = table.split_ages()
    np.testing.assert_allclose(split.ex.sel(age=0), table.ex.sel(age=0), rtol=1e-12)
    assert (split.mx.sel(age=slice(35, 84)).diff("age") > 0).all()


@given(st.lists(st.sampled_from([0, 1e-8, 1e-4, 0.003, 0.05, 0.6]), min_size=1, max_size=8))
@pytest.mark.filterwarnings("ignore:splitting the ages")
@pytest.mark.filterwarnings("ignore:rates higher than", "ignore:the last rate is too low")
def test_splitting_keeps_the_survivors_of_any_table(rates):
    table = mt.LifeTable.from_rates([*rates, 0.5], ages=20 + 5 * np.arange(len(rates) + 1))
    split = table.split_ages()
    np.testing.assert_allclose(split.lx.sel(age=table.data["age"]), table.lx, rtol=1e-9)
    assert np.isfinite(split.ex).all()


def test_splitting_warns_of_an_ax_that_no_smooth_hazard_has(hungary):
    with pytest.warns(mt.MortalisWarning, match="moves life expectancy"):
        mt.LifeTable.from_rates(hungary.mx, ax=1).split_ages()


def test_only_whole_ages_split(men):
    xr.testing.assert_identical(men.split_ages().data, men.data)
    with pytest.raises(mt.DataError, match="whole ages"):
        mt.LifeTable.from_rates([0.1, 0.01, 0.1], ages=[0, 0.5, 5]).split_ages()


def closed(table):
    exposure = table.data["exposure"].where(table.data["age"] < 85)
    return mt.CauseLifeTable.from_counts(table.data["deaths_by_cause"], exposure, close="kannisto")


STEPS = {
    "fit": lambda t: (f := t.fit("siler")).parameters.assign(ok=f.converged, r=f.residuals),
    "predict": lambda t: t.fit("gompertz", ages=(40, 89)).predict(range(80, 111)),
    "from_law": lambda t: (
        mt.LifeTable.from_law("siler", ages=[0, 1, 5, 50], **t.fit("siler").parameters).data
    ),
    "compare_laws": lambda t: t.compare_laws(["gompertz", "first_exit"]),
    "smooth": lambda t: t.smooth("gompertz", ages=(40, 79)).data,
    "extend": lambda t: t.extend().data,
    "close": lambda t: closed(t).data,
    "split_ages": lambda t: t.abridge(range(0, 91, 10)).split_ages().data,
    "heap": lambda t: t.measure("heap_width"),
}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.filterwarnings("ignore:over a year of life expectancy")
def test_lazy_equals_eager(pair, step):
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed before it was asked for")

    with dask.config.set(scheduler=refuse):
        lazy = STEPS[step](mt.CauseLifeTable(pair.data.chunk(sex=1, age=50)))
    xr.testing.assert_allclose(lazy.compute(scheduler="synchronous"), STEPS[step](pair), rtol=1e-9)


@pytest.mark.parametrize("method", ["smooth", "extend", "split_ages"])
def test_a_missing_population_stays_missing_in_silence(pair, method):
    mx = pair.abridge().mx_by_cause.copy()
    mx.loc[{"age": 40, "sex": "male"}] = np.nan
    with pytest.warns(mt.MortalisWarning, match="missing value"):
        table = mt.CauseLifeTable.from_rates(mx)
    ex = getattr(table, method)().ex
    assert ex.sel(sex="male").isnull().all()
    assert ex.sel(sex="female").notnull().all()
