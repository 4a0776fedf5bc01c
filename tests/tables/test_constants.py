"""The empirical constants, against figures worked out from the published rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt


def ax_at(age, m0, sex, ax=None):
    table = mt.LifeTable.from_rates([m0, 0.001, 0.02], ages=[0, 1, 5], sex=sex, ax=ax)
    return table.ax.sel(age=age).item()


@pytest.mark.parametrize(
    ("sex", "m0", "expected"),
    [
        ("male", 0.02299, 0.1034146045),
        ("male", 0.02301, 0.1033374321),
        ("male", 0.08306, 0.2991130426),
        ("male", 0.08308, 0.29915),
        ("female", 0.01723, 0.1136176979),
        ("female", 0.01725, 0.1136153525),
        ("female", 0.06890, 0.314063321),
        ("female", 0.06892, 0.31411),
    ],
)
def test_andreev_kingkade_on_either_side_of_each_threshold(sex, m0, expected):
    assert ax_at(0, m0, sex) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("sex", "m0", "infant", "child"),
    [
        ("male", 0.1069, 0.3319196, 1.3499696),
        ("male", 0.1071, 0.330, 1.352),
        ("female", 0.1069, 0.35232, 1.3597258),
        ("female", 0.1071, 0.350, 1.361),
        ("total", 0.01, 0.07642, 1.56483),
    ],
)
def test_coale_demeny_on_either_side_of_its_threshold(sex, m0, infant, child):
    assert ax_at(0, m0, sex, "coale_demeny") == pytest.approx(infant, abs=1e-10)
    assert ax_at(1, m0, sex) == pytest.approx(child, abs=1e-10)


@pytest.mark.parametrize(("m", "expected"), [(0.001, 0.55), (0.03, 0.9362651), (0.19, 1.3662874)])
def test_a_first_group_of_five_years(m, expected):
    table = mt.LifeTable.from_rates([m, 0.001, 0.02], ages=[0, 5, 10])
    assert table.ax[0].item() == pytest.approx(expected, abs=1e-7)


def test_the_slope_tilts_ax_from_age_15_by_at_most_a_sixth_of_the_width():
    ages = np.arange(5, 40, 5)
    for slope, tilt in [(0.06, 25 * 0.06 / 12), (0.5, 5 / 6), (-0.5, -5 / 6)]:
        mx = 1e-6 * np.exp(slope * (ages - 20))
        ax = mt.LifeTable.from_rates(np.append(mx[:-1], 0.1), ages=ages).ax
        assert_allclose(ax[:5], [2.5, 2.5, *[2.5 + tilt] * 3], atol=5e-4)


def test_reed_merrell():
    table = mt.LifeTable.from_rates([0.1, 0.3], ages=[80, 85], ax="reed_merrell")
    assert table.qx[0].item() == pytest.approx(1 - np.exp(-0.51), rel=1e-12)


def test_a_law_closes_from_95_and_is_fitted_from_80():
    ages = np.arange(70, 101)
    exact = 1e-5 * 1.11 ** (ages + 0.5)
    # Off the curve below 80, and in pairs around it above, so that each limit shows.
    observed = exact * np.where(ages < 80, 2, 1 + 0.1 * (-1) ** ages)
    table = mt.LifeTable.from_counts(1e4 * observed, [1e4] * 31, ages=ages, close="gompertz")
    assert_allclose(table.mx[:25], observed[:25])
    assert_allclose(table.mx[25:30], table.fit("gompertz", ages=(80, 99)).fitted[15:], rtol=1e-5)


def test_ten_deaths_without_exposure_are_rounding_and_more_are_an_error():
    def build(strays):
        return mt.LifeTable.from_counts([40, 30, strays], [100, 50, 0], ages=[98, 99, 100])

    assert_allclose(build(10).mx, [0.4, 0.8, 0.8])
    with pytest.raises(mt.DataError, match="deaths with no exposure"):
        build(10.5)


@pytest.mark.parametrize(("slope", "used"), [(0.1, 0.1), (0.3, 0.15)])
def test_the_open_rate_after_survivors_follows_the_last_decade(slope, used):
    from scipy.integrate import quad

    ages = np.arange(60, 81)
    mx = 0.05 * np.exp(np.where(ages < 70, 0, slope * (ages + 0.5 - 75)))
    lx = mt.LifeTable.from_rates(mx, ages=ages).lx
    hazard = 0.05 * np.exp(used * 5)
    expected = quad(lambda t: np.exp(-hazard / used * np.expm1(used * t)), 0, 80)[0]
    assert mt.LifeTable.from_survivors(lx).ex[-1].item() == pytest.approx(expected, rel=1e-6)
