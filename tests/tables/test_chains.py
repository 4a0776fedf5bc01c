"""Counts, closure and ax must still mean what a later step takes them to mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

BROAD = [0, 1, 15, 45, 65]


def test_pooling_after_abridging(denmark):
    short = denmark.abridge(BROAD)
    assert_allclose(short.sel(year=[1983]).pool("year").ex, short.ex.sel(year=1983))
    pooled, expected = short.pool("sex"), denmark.pool("sex").abridge(BROAD)
    assert_allclose(pooled.ex[0], expected.ex[0], atol=0.05)
    assert_allclose(pooled.data["deaths_by_cause"], expected.data["deaths_by_cause"])


@pytest.mark.parametrize("method", ["kitagawa", "horiuchi"])
def test_the_crude_death_rate_survives_abridging(denmark, method):
    short, counts = denmark.abridge(BROAD), denmark.data
    crude = counts["deaths"].sum("age") / counts["exposure"].sum("age")
    assert_allclose(short.measure("crude_death_rate"), crude)
    result = short.decompose("year", method=method, measure="crude_death_rate")
    assert_allclose(result.by("age").sum("age"), crude.diff("year"), atol=1e-11)


def test_a_closure_is_not_fitted_again_to_the_ages_that_are_left(denmark):
    counts = denmark.sel(year=1983).data
    table = mt.LifeTable.from_counts(counts["deaths"], counts["exposure"], close="kannisto")
    oldest = table.sel(age=slice(88, None))
    assert_allclose(oldest.pool("sex").ex, table.pool("sex").ex[88:], rtol=1e-3)
    with pytest.raises(mt.DataError, match="resample first"):
        oldest.resample(draws=2)


def test_a_table_read_from_its_dataframe_keeps_its_sampling_error(denmark):
    table = denmark.sel(year=1983)
    again = mt.read(table.to_dataframe())
    assert_allclose(again.standard_error("gini"), table.standard_error("gini"))
    short = table.abridge(BROAD)
    assert_allclose(mt.read(short.to_dataframe()).pool("sex").ex, short.pool("sex").ex)


def test_a_pooled_tail_reaches_past_a_fluke():
    table = mt.LifeTable.from_counts([40, 20, 0.4, 0], [100, 40, 8, 4], ages=range(100, 104))
    assert_allclose(table.mx, [0.4, *[20.4 / 52] * 3])


def test_rates_that_were_filled_in_are_not_fitted():
    ages = np.arange(80, 111)
    mx = 2e-5 * 1.1 ** (ages + 0.5)
    exposure = np.where(ages < 102, 1000.0, 0)
    counted = mt.LifeTable.from_counts(mx * exposure, exposure, ages=ages)
    alive = mt.LifeTable.from_rates(mx, ages=ages).lx.where(ages < 102, 0)
    for table in (counted, mt.LifeTable.from_survivors(alive)):
        assert table.fit("gompertz", loss="log").parameters["c"].item() == pytest.approx(1.1)


def test_an_extension_that_falls_away_is_nan():
    ages = np.arange(60, 91)
    table = mt.LifeTable.from_rates(0.3 * np.exp(-(((ages - 80) / 10) ** 2)), ages=ages)
    with pytest.warns(mt.MortalisWarning, match="p_spline falls away with age"):
        assert table.extend(110, "p_spline", ages=(60, 89)).ex.isnull().all()


def test_one_ax_for_a_crowded_open_interval_warns(denmark):
    with pytest.warns(mt.MortalisWarning, match="life expectancy of the open interval"):
        mt.LifeTable.from_survivors(denmark.abridge(range(86)).lx, ax=0.5)


def test_a_first_group_of_twenty_years(denmark):
    rebuilt = mt.LifeTable.from_rates(denmark.abridge([0, *range(20, 91, 5)]).mx)
    assert_allclose(rebuilt.ex[0], denmark.ex[0], atol=0.1)


@pytest.mark.filterwarnings("ignore:the gain is too high")
def test_a_crude_rate_without_counts_to_go_back_to_warns(denmark):
    changed = denmark.remove_cause("cancer", fraction=0)
    assert_allclose(changed.measure("crude_death_rate"), denmark.measure("crude_death_rate"))
    for short in (changed.abridge(BROAD), denmark.abridge(BROAD).remove_cause("cancer")):
        with pytest.warns(mt.MortalisWarning, match="both abridged and changed"):
            short.measure("crude_death_rate")


def test_errors_of_splitting_that_cancel_at_birth_warn(denmark):
    short = denmark.sel(sex="male", year=1983).abridge(BROAD)
    with pytest.warns(mt.MortalisWarning, match="by over 0.02 years at age 45"):
        moved = short.split_ages().ex.sel(age=BROAD) - short.ex
    assert abs(moved.sel(age=0)) < 1e-6
    assert abs(moved.sel(age=45)) > 0.1


@pytest.fixture(scope="module")
def closed(denmark):
    counts = denmark.sel(year=1983).data
    exposure = counts["exposure"].where(counts["age"] < 85)
    with pytest.warns(mt.MortalisWarning, match="extrapolated by kannisto"):
        return mt.CauseLifeTable.from_counts(counts["deaths_by_cause"], exposure, close="kannisto")


def test_smoothing_keeps_the_rates_that_a_closure_filled_in(closed):
    smoothed = closed.smooth()
    assert_allclose(smoothed.mx[85:], closed.mx[85:])
    assert_allclose(smoothed.mx[:85], closed.fit("p_spline").fitted[:85])


def test_a_closure_is_not_fitted_again_to_merged_ages(closed):
    short = closed.abridge()
    with pytest.raises(mt.DataError, match="resample first"):
        short.resample(draws=2)
    with pytest.raises(mt.DataError, match="before the ages were merged"):
        short.standard_error("life_expectancy")


def test_pooling_with_neither_exposure_nor_deaths_says_so(closed):
    changed = closed.remove_cause("cancer", fraction=0)
    with pytest.raises(mt.DataError, match=r"no exposure to weight the rate at age 85.*pool first"):
        changed.pool("sex")
    assert_allclose(changed.pool("sex", weights=[1, 1]).ex, closed.pool("sex", weights=[1, 1]).ex)


def test_a_crude_rate_without_all_exposure_warns(closed):
    for table in (closed, closed.abridge()):
        with pytest.warns(mt.MortalisWarning, match="missing"):
            assert table.measure("crude_death_rate").isnull().all()
