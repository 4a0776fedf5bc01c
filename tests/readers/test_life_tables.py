"""A published life table keeps its own a and open-age e, though its columns are rounded."""

import numpy as np
import pytest

import mortalis as mt

DECIMALS = {"mx": 6, "qx": 6, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}


@pytest.fixture(scope="module")
def original(hungary):
    """A table with an a that no rule gives."""
    table = hungary.sel(sex="male")
    return mt.LifeTable.from_rates(table.mx, ax=table.ax * 0.85)


@pytest.fixture
def printed(original):
    return original.to_dataframe().round(DECIMALS)


@pytest.mark.parametrize(
    "columns", ["mx qx ax lx dx Lx Tx ex", "qx lx Lx Tx", "qx ex", "lx ex", "qx ax", "mx qx"]
)
def test_expectancy_at_every_age(original, printed, columns):
    assert abs(mt.LifeTable.from_probabilities(original.qx).ex - original.ex).max() > 0.3
    found = mt.read(printed[columns.split()], sex="male")
    np.testing.assert_allclose(found.ex, original.ex, atol=0.02)


def test_its_own_ax(printed):
    np.testing.assert_allclose(mt.read(printed).ax, printed.ax)


def test_a_rule_replaces_its_ax_but_not_its_open_expectancy(printed):
    found = mt.read(printed, ax="midpoint")
    np.testing.assert_allclose(found.ax[[0, 1, 2, -1]], [0.5, 2, 2.5, printed.ex.iloc[-1]])


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_lx_and_Lx_in_one_case(printed, case):
    columns = printed[["qx", "lx", "Lx"]]
    np.testing.assert_array_equal(mt.read(columns.rename(columns=case)).ex, mt.read(columns).ex)


def test_commutation_columns_are_no_rates(read):
    found = read(
        "Life table at 2.3 percent interest\nMales\n,,,,,,o,,,,..,(12)\n"
        "Year,x,q(x),l(x),d(x),L(x),e(x),D(x),M(x),A(x),N(x),a(x)\n"
        "1900,0,0.100000,100000,10000,93000,2.64,100000,91000,0.91,300000,3.0\n"
        "1900,1,0.400000,90000,36000,72000,1.90,88000,82000,0.93,200000,2.3\n"
        "1900,2,0.500000,54000,27000,40500,1.83,51000,49000,0.96,112000,2.1\n"
    )
    assert found.data["sex"] == "male"
    np.testing.assert_allclose(found.ax.squeeze(), [0.3, 0.5, 1.83], atol=1e-3)


def test_columns_that_contradict_each_other(printed):
    with pytest.warns(mt.MortalisWarning, match="its life expectancy is .* other columns give"):
        mt.read(printed.assign(qx=printed.qx**1.2))


def test_a_printed_expectancy_is_checked_at_later_ages_too(printed):
    columns = printed[["qx", "ax", "ex"]].copy()
    columns.loc[40:60, "ex"] += 3
    with pytest.warns(mt.MortalisWarning, match="its life expectancy is .* age 40"):
        mt.read(columns)


@pytest.fixture(scope="module")
def by_single_age(denmark):
    return mt.LifeTable.from_rates(denmark.mx.sel(sex="female", year=1983, drop=True))


@pytest.mark.parametrize(
    "decimals",
    [
        {"qx": 2, "lx": 0, "ex": 2},
        {"qx": 3, "lx": 0, "Lx": 0, "Tx": 0},
        {"qx": 2, "mx": 6},
        {"mx": 3, "lx": 0},
        {"mx": 3, "ax": 2, "lx": 0},
        {"mx": 2, "qx": 2, "ax": 2, "lx": 0, "ex": 2},
        {"mx": 3, "qx": 6, "ax": 2},
    ],
    ids=str,
)
def test_the_column_with_most_digits_gives_survival(by_single_age, decimals):
    table = mt.read(by_single_age.to_dataframe()[list(decimals)].round(decimals))
    np.testing.assert_allclose(table.lx, by_single_age.lx, atol=2)
    np.testing.assert_allclose(table.ex, by_single_age.ex, atol=0.015)


def test_an_exact_q_is_preferred_to_few_survivors(by_single_age):
    frame = by_single_age.to_dataframe()[["qx", "lx", "ex"]]
    table = mt.read(frame.assign(lx=(frame.lx / 100).round(), qx=frame.qx.round(6)))
    np.testing.assert_allclose(table.qx, by_single_age.qx, atol=1e-6)


@pytest.mark.parametrize("columns", ["qx lx ex", "qx lx Lx Tx", "mx qx ax lx Lx Tx ex"])
def test_every_fifth_row_of_a_complete_table(by_single_age, columns):
    ages = [0, 1, *range(5, 95, 5)]
    table = mt.read(by_single_age.to_dataframe().round(DECIMALS).loc[ages, columns.split()])
    np.testing.assert_allclose(table.lx, by_single_age.lx.sel(age=ages), atol=1)
    np.testing.assert_allclose(table.ex, by_single_age.ex.sel(age=ages), atol=0.03)


def test_probabilities_that_do_not_give_the_survivors(by_single_age):
    frame = by_single_age.to_dataframe()[["qx", "lx"]]
    with pytest.warns(mt.MortalisWarning, match="its qx do not give its lx"):
        mt.read(frame.assign(qx=frame.qx**0.9))
