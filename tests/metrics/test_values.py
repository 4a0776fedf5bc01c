"""Each metric against reference values, a closed form or a brute-force version."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import mortalis as mt

FINE = np.arange(0, 130, 0.05)
B, SLOPE = 3e-5, 0.1
MODE = np.log(SLOPE / B) / SLOPE


def gompertz_l(x):
    return np.exp(-B / SLOPE * np.expm1(SLOPE * x))


def gompertz_age(share):
    return np.log1p(-np.log(share) * SLOPE / B) / SLOPE


def gompertz_mean(function, start=0):
    def term(x):
        return function(x) * B * np.exp(SLOPE * x) * gompertz_l(x)

    return quad(term, start, 140, limit=200)[0] / gompertz_l(start)


def gompertz(ages):
    return mt.LifeTable.from_survivors(gompertz_l(ages), ages=ages, ax="midpoint")


def curve(table, ages):
    """l, linear and then exponential."""
    x, lx = table.data.age.values, table.lx.values / 1e5
    beyond = lx[-1] * np.exp(-table.mx.values[-1] * np.maximum(ages - x[-1], 0))
    return np.where(ages < x[-1], np.interp(ages, x, lx), beyond)


@st.composite
def rough_tables(draw):
    widths = draw(st.lists(st.sampled_from([1, 2, 5, 10]), min_size=2, max_size=10))
    ages = draw(st.sampled_from([0, 20])) + np.cumsum([0, *widths])
    rate = st.one_of(st.just(0.0), st.floats(1e-3, 0.15))
    rates = [*(draw(rate) for _ in widths), draw(st.floats(0.05, 0.6))]
    return mt.LifeTable.from_rates(rates, ages=ages)


@pytest.mark.parametrize("age", [0, 40])
def test_matches_lifeineq(denmark, reference, age):
    expected = reference("dispersion").query("age == @age").set_index(["sex", "year"])
    assert expected.shape == (18, 12)
    for name in expected.columns.drop("age"):
        found = denmark.measure(name, age).to_series().reindex(expected.index)
        # LifeIneq reads quartiles off a spline.
        allowed = {"atol": 0.016} if name == "interquartile_range" else {"rtol": 5e-10}
        assert_allclose(found, expected[name], err_msg=name, **allowed)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("life_expectancy", {}, 5),
        ("life_expectancy", {"until": 10.02}, 5 * (1 - np.exp(-2.004))),
        ("median_age", {}, 5 * np.log(2)),
        ("survival_age", {"share": 0.1}, 5 * np.log(10)),
        ("interquartile_range", {}, 5 * np.log(3)),
        ("variance", {}, 25),
        ("standard_deviation", {}, 5),
        ("coefficient_of_variation", {}, 1),
        ("mean_absolute_deviation", {}, 10 / np.e),
        ("gini", {}, 0.5),
        ("interindividual_difference", {}, 2.5),
        ("theil", {}, 1 - np.euler_gamma),
        ("e_dagger", {}, 5),
        ("entropy", {}, 1),
        ("kannisto_c", {"share": 0.25}, -5 * np.log(0.75)),
        ("rectangularity", {}, 1 / np.log(1000)),
    ],
)
def test_constant_hazard(name, options, expected):
    table = mt.LifeTable.from_rates(np.full(len(FINE), 0.2), ages=FINE, ax="constant_hazard")
    assert table.measure(name, **options).item() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("coefficient_of_variation", 3**-0.5),
        ("gini", 1 / 3),
        ("drewnowski", 2 / 3),
        ("theil", np.log(2) - 0.5),
        ("mean_log_deviation", 1 - np.log(2)),
        ("entropy", 0.5),
        ("rectangularity", 0.5 / 0.999),
    ],
)
@pytest.mark.parametrize("age", [0, 40])
def test_de_moivre_by_remaining_life(name, expected, age):
    ages = np.arange(4000) / 40
    table = mt.LifeTable.from_survivors(100 - ages, ages=ages, ax=1 / 80)
    found = table.measure(name, age, scale="remaining_life").item()
    assert found == pytest.approx(expected, rel=1e-3)


def test_de_moivre_threshold_age():
    # e† = e/2 at every age, so H = ½ at the threshold.
    table = mt.LifeTable.from_survivors(100 - np.arange(100), ages=range(100), ax=0.5)
    assert table.measure("threshold_age").item() == pytest.approx(100 * -np.expm1(-0.5), abs=0.02)


@pytest.mark.parametrize(("width", "allowed"), [(0.1, 0.002), (1, 0.04), (5, 0.7)])
def test_gompertz(width, allowed):
    table = gompertz(np.arange(0, 111, width))
    sd_above = gompertz_mean(lambda x: (x - MODE) ** 2, MODE) ** 0.5
    for name, expected, times in [
        ("modal_age", MODE, 1),
        ("median_age", gompertz_age(0.5), 1),
        ("survival_age", gompertz_age(0.9), 1),
        ("sd_above_mode", sd_above, 1),
        ("longevity_extension", MODE + 4 * sd_above, 4),
    ]:
        assert table.measure(name).item() == pytest.approx(expected, abs=times * allowed), name


@pytest.mark.filterwarnings("ignore:.*or many that this measure reads")
def test_scales_differ_by_the_starting_age(women):
    e = women.ex.sel(age=65).item()
    for name in ("gini", "coefficient_of_variation", "entropy"):
        short, full = (women.measure(name, 65, scale=s) for s in ("remaining_life", "age_at_death"))
        assert full.item() == pytest.approx(short.item() * e / (65 + e))
    oldest = women.measure("survival_age", 65, share=0.001).item()
    assert women.measure("rectangularity", 65).item() == pytest.approx((65 + e) / oldest)


def test_modal_age_is_the_three_point_formula(women):
    below, here, above = women.dx.sel(age=[85, 86, 87]).values
    expected = 86 + (here - below) / (2 * here - below - above)
    assert women.measure("modal_age", [0, 40]).values == pytest.approx([expected] * 2)


@pytest.mark.filterwarnings("ignore:the age groups are too wide")
def test_the_mode_ignores_infants_and_counts_deaths_per_year():
    ages, deaths = [0, 1, 20, 50, 60, 70, 80, 90], [30, 10, 15, 10, 14, 12, 6, 3]
    table = mt.LifeTable.from_survivors(np.cumsum(deaths[::-1])[::-1], ages=ages)
    assert table.measure("modal_age").item() == pytest.approx(60 + 10 * 4 / 6)


def test_sd_above_mode_is_continuous_as_the_mode_passes_ages():
    ages = np.arange(111.0)
    level = xr.DataArray(np.geomspace(1, 1.4, 400), dims="level")
    rates = xr.DataArray(B * np.exp(SLOPE * ages), {"age": ages}) * level
    table = mt.LifeTable.from_rates(rates)
    assert np.ptp(table.measure("modal_age").values) > 3
    assert np.abs(np.diff(table.measure("sd_above_mode"))).max() < 0.002


def test_crude_death_rate(denmark):
    old = denmark.data.sel(age=slice(65, None)).sum("age")
    assert_allclose(denmark.measure("crude_death_rate", 65), old.deaths / old.exposure)


@pytest.mark.filterwarnings(
    "ignore:the open interval holds",
    "ignore:.*or many that this measure reads",
    "ignore:the age groups are too wide",
)
class TestRoughTables:
    @given(rough_tables())
    def test_gini_is_the_sum_over_pairs(self, table):
        d, t = table.dx.values / 1e5, (table.data.age + table.ax).values
        pairs = d @ np.abs(t[:, None] - t) @ d / 2
        assert table.measure("interindividual_difference").item() == pytest.approx(pairs, abs=1e-9)
        assert table.measure("gini").item() == pytest.approx(pairs / (d @ t), abs=1e-9)

    @given(rough_tables(), st.floats(0.001, 0.999))
    def test_survival_age_lies_on_the_curve(self, table, share):
        age = table.measure("survival_age", share=share).values
        assert curve(table, age) == pytest.approx(share)

    @given(rough_tables(), st.sampled_from([0.1, 0.25, 0.5, 0.9]))
    def test_kannisto_c_is_the_shortest_span(self, table, share):
        ages = table.data.age.values[0] + np.arange(50_000) / 200
        dead = 1 - curve(table, ages)
        ends = np.searchsorted(dead, dead + share)
        shortest = (ends - np.arange(len(ages)))[ends < len(ages)].min() / 200
        found = table.measure("kannisto_c", share=share).item()
        assert shortest - 0.0051 <= found <= shortest + 1e-9


@pytest.mark.parametrize("age", [0, 40])
def test_threshold_age_separates_early_from_late_deaths(denmark, age):
    threshold = denmark.measure("threshold_age", age)
    table = denmark.all_causes()
    # Each cut lowers the rate of the whole interval just below, or just above, the threshold's.
    for step, sign in [(-1, -1), (1, 1)]:
        cut = 1 - 0.01 * (table.data.age == np.floor(threshold) + step)
        lowered = mt.LifeTable.from_rates(table.mx * cut)
        change = lowered.measure("e_dagger", age) - table.measure("e_dagger", age)
        assert (np.sign(change) == sign).all()


def test_any_number_of_ages_takes_linear_memory():
    # A matrix of all pairs of these ages would take 80 GB.
    table = gompertz(np.arange(0, 100, 0.001))
    coarse = gompertz(np.arange(110)).measure("gini").item()
    assert table.measure("gini").item() == pytest.approx(coarse, rel=2e-3)
    assert np.isfinite(table.sensitivity("kannisto_c")).all()
