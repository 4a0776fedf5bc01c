"""The columns against closed forms, published figures and a plain loop."""

import pickle

import attrs
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortalis as mt
import plain
from plain import ABRIDGED

RULES = [None, "midpoint", "constant_hazard", "coale_demeny", "keyfitz", "reed_merrell"]


@pytest.mark.filterwarnings("ignore:rates above 1", "ignore:rates higher than any people's")
@given(st.data(), plain.grids(), st.sampled_from(RULES), st.sampled_from([0.01, 0.3, 2.0]))
def test_any_schedule_gives_a_consistent_table(data, ages, rule, top):
    mx = data.draw(plain.schedules(ages, top=top)).sum(axis=0)
    table = mt.LifeTable.from_rates(mx, ages=ages, ax=rule, radix=1)
    a, n = table.ax.values[:-1], np.diff(ages)
    assert ((a > 0) & (a <= n)).all()
    assert (table.qx[:-1] <= 1).all()
    assert_allclose(table.dx, table.Lx * mx, atol=1e-15)
    reached = table.lx.values > 1e-6
    with np.errstate(all="ignore"):
        for name, column in plain.life_table(ages, mx, a).items():
            assert_allclose(table.data[name][reached], column[reached], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("open_age", [1, 30, 85, 110])
def test_constant_rate_gives_its_inverse(open_age):
    table = mt.LifeTable.from_rates([0.02] * (open_age + 1), ages=range(open_age + 1))
    assert_allclose(table.ex, 50)


def test_an_open_interval_alone_is_a_table():
    assert mt.LifeTable.from_rates([0.25], ages=[85]).ex.item() == 4


def test_hungary_1966(hungary):
    e0 = hungary.ex.sel(age=0)
    assert_allclose(e0.sel(sex=["male", "female"]), [67.507, 72.271], atol=5e-4)
    own = mt.LifeTable.from_rates(
        hungary.mx.sel(sex="male"), ax=np.subtract(plain.HUNGARIAN_MEAN_AGES, ABRIDGED)
    )
    assert own.ex[0] == pytest.approx(67.528, abs=5e-4)
    assert own.data.attrs["ax_rule"] == "given"


def test_denmark(denmark):
    assert denmark.mx_by_cause.dims == ("age", "cause", "sex", "year")
    assert denmark.mx_by_cause.shape == (91, 15, 2, 9)
    men = denmark.ex.sel(sex="male", age=0, year=[1943, 1983])
    assert_allclose(men, [66.053995, 71.772082], atol=5e-7)


@pytest.mark.parametrize(
    ("sex", "m0", "a0", "a1"),
    [
        ("male", 0.01, 0.14929 - 0.0199545, 1.651 - 0.02816),
        ("male", 0.05, 0.02832 + 0.1630105, 1.651 - 0.1408),
        ("male", 0.2, 0.29915, 1.352),
        ("female", 0.01, 0.14903 - 0.0205527, 1.522 - 0.01518),
        ("female", 0.05, 0.04667 + 0.1940445, 1.522 - 0.0759),
        ("female", 0.2, 0.31411, 1.361),
        ("total", 0.2, 0.30663, 1.3565),
        (None, 0.2, 0.30663, 1.3565),
    ],
)
def test_infant_and_child_rules(sex, m0, a0, a1):
    table = mt.LifeTable.from_rates([m0, 0.002, 0.001, 0.1], ages=[0, 1, 5, 10], sex=sex)
    assert_allclose(table.ax, [a0, a1, 2.5, 10])


def test_wide_intervals_follow_a_gompertz_hazard():
    fine = np.linspace(40, 90, 50_001)
    alive = np.exp(-5e-5 / 0.09 * (np.exp(0.09 * fine) - np.exp(0.09 * 40)))
    lived = ((alive[1:] + alive[:-1]) / 2 * 1e-3).reshape(10, -1).sum(axis=1)
    lx = alive[::5000]
    mx, true_a = [*(-np.diff(lx) / lived), 0.3], (lived - 5 * lx[1:]) / -np.diff(lx)
    for rule, inner in [(None, slice(None)), ("keyfitz", slice(1, -1))]:
        table = mt.LifeTable.from_rates(mx, ages=range(40, 95, 5), ax=rule)
        assert_allclose(table.ax[:-1][inner], true_a[inner], atol=0.01)


def test_named_rules_give_their_formulas(hungary):
    mx, n = hungary.mx.sel(sex="male"), np.diff(ABRIDGED)
    m = mx.values[:-1]
    expected = {
        "midpoint": n * m / (1 + n * m / 2),
        "constant_hazard": 1 - np.exp(-n * m),
        "reed_merrell": 1 - np.exp(-n * m - 0.008 * n**3 * m**2),
    }
    for rule, qx in expected.items():
        assert_allclose(mt.LifeTable.from_rates(mx, ax=rule).qx[:-1], qx, rtol=1e-10)
    infant = mt.LifeTable.from_rates(mx, ax="coale_demeny").ax[0]
    assert infant == pytest.approx(0.045 + 2.684 * m[0])
    keyfitz = mt.LifeTable.from_rates(mx, ax="keyfitz")
    d = keyfitz.dx.values
    assert_allclose(keyfitz.ax[3:-2], 2.5 + 5 / 24 * (d[4:-1] - d[2:-3]) / d[3:-2])


def test_extreme_rates_keep_q_and_a_in_range(hungary):
    mx = hungary.mx.sel(sex="male").copy()
    mx.loc[80], mx.loc[40] = 0.6, 1e-8
    for rule in RULES:
        table = mt.LifeTable.from_rates(mx, ax=rule)
        assert table.qx.sel(age=80) < 1
        assert ((table.ax[2:-1] > 0) & (table.ax[2:-1] < 5)).all()


def test_rebuilding_an_abridged_table_from_its_rates(denmark):
    abridged = denmark.all_causes().abridge()
    rebuilt = mt.LifeTable.from_rates(abridged.mx)
    assert_allclose(rebuilt.ex.sel(age=0), denmark.ex.sel(age=0), atol=0.01)


def test_a_first_group_of_five_years(denmark):
    mx = denmark.all_causes().abridge(range(0, 95, 5)).mx
    assert_allclose(mt.LifeTable.from_rates(mx).ex.sel(age=0), denmark.ex.sel(age=0), atol=0.02)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("abridged", [False, True])
def test_probabilities_and_survivors_invert_the_rules(denmark, rule, abridged):
    mx = (denmark.abridge() if abridged else denmark).mx
    table = mt.LifeTable.from_rates(mx, ax=rule)
    for rebuilt in (
        mt.LifeTable.from_probabilities(table.qx, ax=rule),
        mt.LifeTable.from_survivors(table.lx / 7, ax=rule),
    ):
        assert_allclose(rebuilt.mx[:-1], mx[:-1], rtol=1e-8)
        assert_allclose(rebuilt.lx, table.lx)
        assert_allclose(rebuilt.ex[0], table.ex[0], atol=0.07)
        assert "extrapolated" in rebuilt.data.attrs["closure"]
    assert_allclose(mt.LifeTable.from_probabilities(table.qx, ax=table.ax).ex, table.ex)


@pytest.mark.filterwarnings("ignore:probabilities higher")
def test_open_rate_is_extrapolated_along_a_gompertz_line():
    ages = np.arange(60, 131)
    whole = mt.LifeTable.from_survivors(np.exp(-5e-4 * np.exp(0.1 * ages)), ages=ages)
    with pytest.warns(mt.MortalisWarning, match="extrapolated"):
        cut = mt.LifeTable.from_survivors(whole.lx.sel(age=slice(70)))
    assert cut.ex.sel(age=70) == pytest.approx(whole.ex.sel(age=70).item(), rel=0.04)


def test_last_probability_below_one_gives_the_open_rate():
    table = mt.LifeTable.from_probabilities([0.1, 0.2, 0.4], ages=[90, 91, 92])
    assert table.mx[-1] == pytest.approx(0.4 / (1 - 0.2))
    assert table.qx[-1] == 1


def test_survivors_may_reach_zero():
    table = mt.LifeTable.from_survivors([100, 60, 30, 10, 0], ages=range(5), ax=0.5, radix=100)
    assert_allclose(table.qx, [0.4, 0.5, 2 / 3, 1, 1])
    assert_allclose(table.ex, [1.5, 7 / 6, 5 / 6, 0.5, 0.5])
    assert table.measure("life_expectancy", age=4) == 0.5


def test_columns_by_cause(denmark):
    for name in ("mx", "dx", "lx", "Lx", "Tx"):
        column = getattr(denmark, f"{name}_by_cause")
        assert_allclose(column.sum("cause"), denmark.data[name])
        assert column.attrs["units"] == denmark.data[name].attrs["units"]
    women = denmark.sel(sex="female", year=1983)
    deaths = women.dx_by_cause.sel(cause="cancer")
    assert deaths.sum() / 1e5 == pytest.approx(0.2363, abs=5e-5)
    for age in range(91):
        later = deaths[age:]
        mean = (later * (later.age + women.ax[age:])).sum() / later.sum()
        assert women.ex_by_cause.sel(cause="cancer", age=age) == pytest.approx(mean - age)
    assert women.ex_by_cause.sel(cause="cancer", age=0) == pytest.approx(71.65, abs=5e-3)


def test_a_table_is_frozen_and_owns_its_numbers():
    mx = xr.DataArray([0.01, 0.1], {"age": [0, 1]})
    table = mt.LifeTable.from_rates(mx)
    mx[0] = 0.5
    assert table.mx[0] == 0.01
    with pytest.raises(ValueError, match="read-only"):
        table.ex.values[0] = 1
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        table.data = None


def test_tables_pickle(denmark):
    assert pickle.loads(pickle.dumps(denmark)).data.identical(denmark.data)


def test_blocks_join_up_whatever_the_shape(hungary):
    level = xr.DataArray(np.linspace(0.9, 2, 3 * 41 * 53).reshape(3, 41, 53), dims=list("uvw"))
    table = mt.LifeTable.from_rates(hungary.mx * level)
    for u, v, w in [(0, 0, 0), (1, 31, 52), (2, 40, 52)]:
        alone = mt.LifeTable.from_rates(hungary.mx * level[u, v, w])
        assert_allclose(table.ex.isel(u=u, v=v, w=w), alone.ex, rtol=1e-13)
