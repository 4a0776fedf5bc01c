"""The empirical constants, against figures worked out from the published rules."""

import warnings

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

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


@pytest.mark.filterwarnings("ignore:over a year of life expectancy is extrapolated")
@pytest.mark.parametrize(("slope", "used"), [(0.1, 0.1), (0.3, 0.15)])
def test_the_open_rate_after_survivors_follows_the_last_decade(slope, used):
    ages = np.arange(60, 81)
    mx = 0.05 * np.exp(np.where(ages < 70, 0, slope * (ages + 0.5 - 75)))
    lx = mt.LifeTable.from_rates(mx, ages=ages).lx
    hazard = 0.05 * np.exp(used * 5)
    expected = quad(lambda t: np.exp(-hazard / used * np.expm1(used * t)), 0, 80)[0]
    assert mt.LifeTable.from_survivors(lx).ex[-1].item() == pytest.approx(expected, rel=1e-6)


def said(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("width", "share"), [(25, 0.11), (26, 0.5)])
def test_a_first_group_is_mostly_infants_up_to_25_years(width, share):
    table = mt.LifeTable.from_rates([0.001, 0.02], ages=[0, width])
    assert table.ax[0].item() == pytest.approx(share * width)


@pytest.mark.parametrize(("deaths", "reaches_back"), [(2.9, True), (3.1, False)])
def test_a_fluke_is_below_half_the_rate_before(deaths, reaches_back):
    table = mt.LifeTable.from_counts([20, deaths, 0], [40, 8, 4], ages=[100, 101, 102])
    assert (table.mx[0] == table.mx[-1]).item() == reaches_back


@pytest.mark.parametrize(("last", "warns"), [(59, True), (60, False)])
def test_a_pooled_tail_is_young_below_60(last, warns):
    counts = np.where(np.arange(91) <= last, 20.0, 0)
    message = said(lambda: mt.LifeTable.from_counts(counts, 50 * counts, ages=range(91)))
    assert ("starts young" in message) == warns


@pytest.mark.parametrize(
    ("ages", "fitted"), [(range(60, 91, 5), (70, 80)), ([35, 40, 45, 50, 55], (40, 45))]
)
def test_a_closing_law_reaches_down_for_three_intervals_but_not_below_40(ages, fitted):
    age = np.array(ages)
    deaths = 1e4 * 1e-4 * 1.08**age * (1 + 0.1 * (-1) ** np.arange(len(age)))
    exposure = np.where(age <= fitted[1], 1e4, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mt.MortalisWarning)
        table = mt.LifeTable.from_counts(deaths, exposure, ages=age, close="gompertz")
        expected = table.fit("gompertz", ages=fitted).predict(age[-2])
    assert_allclose(table.mx[-2], expected, rtol=1e-5)


@pytest.mark.parametrize(("deaths", "warns"), [(9, True), (10, False)])
def test_a_standard_error_is_doubted_under_ten_deaths(deaths, warns):
    table = mt.LifeTable.from_counts([1000, deaths], [1e5, 40], ages=[84, 85])
    assert ("ten deaths" in said(lambda: table.standard_error("life_expectancy"))) == warns


def test_draws_beyond_the_first_batch_are_the_released_ones():
    table = mt.LifeTable.from_counts([1000, 500], [1e5, 4000], ages=[84, 85])
    assert table.resample(draws=40).data["deaths"].values[:, [15, 16, 31, 32]].tolist() == [
        [995, 956, 1006, 998],
        [516, 457, 487, 492],
    ]


@pytest.mark.parametrize(("share", "warns"), [(0.981, False), (0.979, True)])
def test_a_residual_is_doubted_above_two_per_cent(hungary, share, warns):
    @attrs.frozen
    class Short(mt.DecompositionMethod):
        name = "short"

        def contributions(self, first, second, metric):
            gap = metric.compute(second) - metric.compute(first)
            return share * gap[..., None] * (first.age == 0)

    assert ("residual" in said(lambda: hungary.decompose("sex", method=Short()))) == warns


@pytest.mark.parametrize(("peak", "mode"), [(13, 70.5), (17, 17.5)])
def test_the_mode_is_sought_from_age_15(peak, mode):
    age = np.arange(111)
    dx = 0.001 + np.exp(-(((age - 70) / 12) ** 2)) + 3 * (age == peak)
    table = mt.LifeTable.from_survivors(dx[::-1].cumsum()[::-1], ages=age)
    assert table.measure("modal_age").item() == pytest.approx(mode, abs=0.01)


@pytest.mark.parametrize(("alive", "warns"), [(0.245, False), (0.255, True)])
def test_an_open_interval_is_crowded_above_a_quarter(alive, warns):
    lx = np.linspace(1, alive, 26)
    table = mt.LifeTable.from_survivors(lx, ages=range(60, 86), ax=[*[0.5] * 25, 5])
    assert ("quarter" in said(lambda: table.measure("standard_deviation"))) == warns
