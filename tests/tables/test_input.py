"""What is ordinary must work; what is wrong must say what and where."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt

rates = mt.LifeTable.from_rates
counts = mt.LifeTable.from_counts
MX = [0.02, 0.001, 0.0005, 0.1]


def changed(array, value, **place):
    array = array.copy()
    array.loc[place] = value
    return array


@pytest.mark.parametrize(
    "ages",
    [
        ["0", "1-4", "5-9", "10+"],
        ["<1", "1–4", "5 to 9", "10 and over"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        ["0-1", "1-5", "5-10", "10+"],
        ["0", "1", "5", "10+"],
        pd.IntervalIndex.from_breaks([0, 1, 5, 10, np.inf], closed="left"),
        [0.0, 1.0, 5.0, 10.0],
    ],
)
def test_age_labels(ages):
    assert rates(MX, ages=ages).data.identical(rates(MX, ages=[0, 1, 5, 10]).data)


def test_unsorted_ages_are_sorted_with_their_ax():
    table = rates([0.1, 0.02, 0.001], ages=["5+", "0", "1-4"], ax=[9, 0.1, 1.5])
    assert table.mx.values.tolist() == [0.02, 0.001, 0.1]
    assert table.ax.values.tolist() == [0.1, 1.5, 10]


def test_labels_and_order_of_dimensions_do_not_matter(denmark):
    mx = denmark.mx.assign_coords(
        sex=["F", "Male"], year=[f"{y}-{y + 4}" for y in range(1943, 1988, 5)]
    )
    table = rates(mx.transpose("year", "age", "sex").isel(age=slice(None, None, -1)))
    assert table.ex.dims == ("year", "age", "sex")
    xr.testing.assert_allclose(table.ex.transpose(*denmark.ex.dims), denmark.ex)
    assert table.sel(sex="M").data["sex"] == "male"


def test_sex_as_a_coordinate_of_another_dimension(hungary):
    mx = hungary.mx.rename(sex="group").assign_coords(group=[1, 2], sex=("group", ["f", "m"]))
    assert_allclose(rates(mx).ax, hungary.ax)


def test_series(denmark):
    table = mt.CauseLifeTable.from_rates(
        denmark.mx_by_cause.to_series().sample(frac=1, random_state=1)
    )
    assert_allclose(table.ex.sel(sex=denmark.data.sex, year=denmark.data.year), denmark.ex)
    assert rates(pd.Series(MX, index=[0, 1, 5, 10])).ex.equals(rates(MX, ages=[0, 1, 5, 10]).ex)


def test_ages_replace_row_numbers_but_not_age_labels():
    for index, expected in [([7, 8, 9], [0.1, 0.2, 0.3]), ([5, 1, 0], [0.3, 0.2, 0.1])]:
        table = rates(pd.Series([0.1, 0.2, 0.3], index), ages=iter([0, 1, 5]))
        assert table.mx.values.tolist() == expected


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda mx: rates(pd.Series(mx.values)), "may be row numbers"),
        (lambda mx: rates(1000 * mx), "not per 1,000"),
        (lambda mx: counts(1e5 + 0 * mx, 1e5 * mx), "deaths come before exposure"),
        (lambda mx: rates(mx, ax=0.5), "read as years"),
    ],
)
def test_likely_mistakes_warn(hungary, build, words):
    with pytest.warns(mt.MortalisWarning, match=words):
        build(hungary.mx.sel(sex="male"))


def test_a_table_may_start_late_or_end_early(denmark):
    assert_allclose(rates(denmark.mx.sel(age=slice(20, None))).ex, denmark.ex[20:])
    assert_allclose(rates(denmark.abridge(range(81)).mx).ex, denmark.ex[:81])


def test_zero_and_fractional_deaths():
    table = counts([2.5, 0, 0.25, 30], [100, 400, 500, 300], ages=[0, 1, 5, 10])
    assert_allclose(table.mx, [0.025, 0, 0.0005, 0.1])


@pytest.mark.parametrize(
    ("deaths", "exposure", "expected"),
    [
        ([9, 6, 3, 0], [30, 12, 4, 2], [0.3, 0.5, 0.5, 0.5]),
        ([9, 6, 0, 0], [30, 10, 0, 0], [0.3, 0.6, 0.6, 0.6]),
        ([9, 6, 2, 1], [30, 12, 4, 0], [0.3, 0.5, 0.75, 0.75]),
        ([9, 6, 0, 1], [30, 12, 0, 2], [0.3, 0.5, 0.5, 0.5]),
        ([9, 0, 0, 0], [30, 12, 3, 0], [0.2, 0.2, 0.2, 0.2]),
        ([9, 6, 2, np.nan], [30, 12, 4, 0], [0.3, 0.5, 0.5, 0.5]),
    ],
)
def test_oldest_ages_are_pooled(deaths, exposure, expected):
    table = counts(deaths, exposure, ages=range(100, 104))
    assert_allclose(table.mx, expected)
    assert table.data.attrs["closure"] == "pool"


def test_pooling_from_a_young_age_warns():
    with pytest.warns(mt.MortalisWarning, match="starts young at age 40"):
        counts([5, 5, 0, 0], [100, 100, 0, 0], ages=[0, 40, 60, 80])


@pytest.mark.parametrize(("value", "word"), [(-0.1, "negative"), (np.inf, "infinite")])
def test_bad_rates_are_placed(denmark, value, word):
    place = {"age": 45, "sex": "male", "year": 1963}
    with pytest.raises(mt.DataError, match=f"{word} rate at age 45, sex male, year 1963: "):
        rates(changed(denmark.mx, value, **place))
    with pytest.raises(ValueError, match="at age 45, cause liver, sex male, year 1963"):
        mt.CauseLifeTable.from_rates(changed(denmark.mx_by_cause, value, cause="liver", **place))


def test_a_place_in_a_late_block_is_named():
    mx = xr.DataArray(np.full((70, 90, 20), 0.1), dims=["area", "draw", "age"])
    mx[61, 17, 3] = -1
    with pytest.raises(mt.DataError, match="at age 3, area 61, draw 17"):
        rates(mx, ages=range(20))


def cube(**coords):
    return xr.DataArray(np.full([len(labels) for labels in coords.values()], 0.1), coords)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: rates(MX, ages=[0, 1, 1, 5]), "duplicate age 1"),
        (lambda: rates(MX, ages=["0", "1-4", "10-14", "15+"]), "gap between .*'1-4' and '10-14'"),
        (lambda: rates(MX, ages=["0", "5-9", "10-14", "15+"]), "gap between .*'0' and '5-9'"),
        (lambda: rates(MX, ages=["0", "1-9", "5-9", "10+"]), "overlap of"),
        (lambda: rates(MX, ages=["0", "1+", "5-9", "10+"]), "overlap of"),
        (lambda: rates(MX, ages=[0, 1, 5, "Total"]), "cannot read the age 'Total'"),
        (lambda: rates(MX, ages=[-1, 0, 1, 5]), "cannot read the age -1"),
        (lambda: rates(MX, ages=[0, 1]), "4 values for 2 ages"),
        (lambda: rates(MX), "give ages="),
        (lambda: rates(pd.Series(MX).rename_axis("year")), "indexed by year"),
        (lambda: rates(pd.Series(MX).rename_axis("age"), ages=[0, 1, 5, 10]), "ages= differs"),
        (lambda: counts(cube(age=[0], sex=["f", "m"]), cube(age=[0])), "exposure for unstated"),
        (lambda: rates(["a", "b"], ages=[0, 1]), "must be numbers"),
        (lambda: rates([MX, MX], ages=range(4)), "2 dimensions"),
        (lambda: rates(cube(x=[0, 1])), "no 'age' dimension"),
        (lambda: rates(cube(age=[0, 1]), ages=[0, 5]), "ages= differs"),
        (lambda: rates([0.1, 0], ages=[0, 80]), "zero rate in the open interval at age 80"),
        (lambda: rates(MX, ages=range(4), sex="x"), "cannot read the sex 'x'"),
        (lambda: rates(cube(age=[0], sex=["F", "female"])), "duplicate sex female"),
        (lambda: rates(cube(age=[0], sex=["F", "M"]), sex="male"), "contradicts"),
        (lambda: rates(cube(age=[0], year=[1990.5])), "cannot read the year"),
        (lambda: rates(cube(age=[0], cause=["a"])), "use CauseLifeTable"),
        (lambda: mt.CauseLifeTable.from_rates(cube(age=[0])), "'cause' dimension"),
        (lambda: mt.CauseLifeTable.from_rates(cube(age=[0], cause=["a", "All causes"])), "twice"),
        (lambda: rates(MX, ages=range(4), ax="midpint"), "did you mean 'midpoint'"),
        (lambda: rates(MX, ages=range(4), ax=2.5), "ax outside its interval at age 0"),
        (lambda: rates(MX, ages=range(4), radix=0), "radix"),
        (lambda: mt.LifeTable.from_probabilities([0.1, 1.2, 1], ages=range(3)), "0..1 at age 1"),
        (lambda: mt.LifeTable.from_probabilities([0, 0, 1], ages=range(3)), "open interval"),
        (lambda: mt.LifeTable.from_survivors([9, 7, 8], ages=range(3)), "rising .* at age 2"),
        (lambda: counts([1, 2, 3], [9, 0, 9], ages=[0, 45, 80]), "no exposure at age 45"),
        (lambda: counts([1, 2, 900], [9, 9, 0], ages=[0, 80, 85]), "age 85.*kannisto"),
        (lambda: counts([1, -2], [9, 9], ages=[0, 1]), "negative count of deaths at age 1"),
        (lambda: counts([1, 2], [9, 9], ages=[0, 1], close="pol"), "did you mean 'pool'"),
        (lambda: counts(cube(age=[0, 1]), cube(age=[0, 5])), "different age labels"),
        (lambda: counts(*(cube(age=[0]).assign_coords(sex=s) for s in "fm")), "for sex female"),
        (lambda: mt.CauseLifeTable.from_survivors([9, 7], ages=[0, 1]), "call it on LifeTable"),
        (lambda: mt.LifeTable(xr.Dataset()), "from_rates"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(mt.DataError, match=words):
        build()


def test_a_missing_value_spoils_only_its_population(denmark):
    mx = changed(denmark.mx, np.nan, age=45, year=1963)
    with pytest.warns(mt.MortalisWarning) as caught:
        table = rates(mx)
    (warning,) = caught
    assert "missing value at age 45, sex female, year 1963 and in 1 more" in str(warning.message)
    assert warning.filename == __file__
    for name in ("qx", "ax", "lx", "dx", "Lx", "Tx", "ex"):
        assert table.data[name].sel(year=1963).isnull().all()
        assert_allclose(
            table.data[name].drop_sel(year=1963), denmark.data[name].drop_sel(year=1963)
        )
    for derived in (table, table.abridge(), table.sel(age=slice(65, None))):
        spoilt = derived.measure("life_expectancy", age=[65, 90]).isnull()
        assert (spoilt == (spoilt.year == 1963)).all()
    result = table.decompose("year").group_ages([0, 50])
    assert (result.by("age").isnull() == result.difference.year.isin([1963, 1968])).all()


@pytest.mark.parametrize(
    ("deaths", "exposure"),
    [([1, 0, 3], [9, 0, 9]), ([0, 0, 0], [9, 9, 9]), ([1, 2, 3], [9, 9, np.nan])],
)
def test_counts_that_give_no_rate_are_missing(deaths, exposure):
    with pytest.warns(mt.MortalisWarning, match="missing value"):
        assert counts(deaths, exposure, ages=[0, 45, 80]).ex.isnull().all()


def test_a_given_ax_that_would_push_q_past_one_is_replaced_aloud():
    with pytest.warns(mt.MortalisWarning, match="ax too large for its rate at age 80"):
        table = rates([0.6, 0.7], ages=[80, 85], ax=2.5)
    assert table.qx[0] == pytest.approx(1 - np.exp(-3))


def test_a_last_age_group_with_an_end_warns_once():
    ages = ["50-54", "40-44", "45-49"]
    with pytest.warns(mt.MortalisWarning, match="last age group, 50-54, is closed") as seen:
        table = mt.LifeTable.from_counts([5, 2, 3], [1000, 1000, 1000], ages=ages)
    assert len(seen) == 1
    assert table.ex[-1] == pytest.approx(200)
