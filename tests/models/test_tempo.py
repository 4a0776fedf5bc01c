import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mortalis as mt
from mortalis import tempo


def toy(q):
    return mt.LifeTable.from_probabilities(q, ages=range(5), ax=0.5, radix=100)


BEFORE, AFTER = toy([0.4, 0.5, 2 / 3, 1, 1]), toy([0.2, 0.4375, 5 / 9, 0.75, 1])


def as_delays(before, after, **options):
    return (tempo.extra_years(before, after, **options) / before.dx).fillna(0)


def in_every_step(values, expected, **tolerance):
    assert_allclose(values, expected.broadcast_like(values).transpose(*values.dims), **tolerance)


@pytest.fixture(scope="module")
def france(published):
    def rates(letter):
        file = published / f"hmd/france/{letter}ltper_1x1.txt"
        frame = pd.read_csv(file, sep=r"\s+", skiprows=2)
        return frame.set_index(["Year", "Age"])["mx"]

    return mt.LifeTable.from_rates(pd.concat({"f": rates("f"), "m": rates("m")}, names=["sex"]))


def test_table_3_a_delay_of_half_a_year():
    course = tempo.delay(BEFORE, 0.5, 3)
    assert course["deaths"].dims == ("step", "age")
    assert_allclose(course["survivors"], [BEFORE.lx, AFTER.lx, AFTER.lx], atol=1e-12)
    assert_allclose(course["deaths"], [[20, 15, 10, 5, 0], AFTER.dx, AFTER.dx], atol=1e-12)
    assert_allclose(course["deaths"].sum("age"), [50, 100, 100])
    assert_allclose(course["qx"], [[0.2, 0.25, 1 / 3, 0.5, 1], AFTER.qx, AFTER.qx])
    assert_allclose(course["life_expectancy"], [2.5, 2, 2])


def test_table_4_the_extra_years_of_those_saved():
    expected = [[8.75, 6.25, 3.75, 1.25], [2.08, 1.25, 0.42, 0], [2.5, 0.83, 0, 0], [2.5, 0, 0, 0]]
    saved = tempo.extra_years(BEFORE, AFTER)
    assert_allclose(saved.sel(age=slice(3), delay=slice(4)), expected, atol=0.005)
    totals = tempo.extra_years(BEFORE, AFTER, longest=2).sum("delay")
    assert_allclose(totals, [20, 3.75, 3.33, 2.5, 0], atol=0.005)


def test_table_5_a_removal_by_itself_and_as_a_case_of_the_general_model():
    general = tempo.postpone(BEFORE, as_delays(BEFORE, AFTER), 5)
    for course in (tempo.removal(BEFORE, AFTER, 5), general):
        assert_allclose(course["deaths"].sum("age"), [70.42, 86.25, 94.58, 98.75, 100], atol=0.005)
        assert_allclose(course["deaths"][1], [20, 35, 18.75, 10, 2.5])
        assert_allclose(course["survivors"][2], [100, 80, 45, 15, 10 / 3])
        assert_allclose(course["life_expectancy"], 2)


def test_an_unchanged_real_table_stays_stationary(denmark):
    for course in (
        tempo.removal(denmark, denmark, 3),
        tempo.delay(denmark, 0, 3),
        tempo.postpone(denmark, {2.5: 0}, 3),
    ):
        in_every_step(course["survivors"], denmark.lx)
        in_every_step(course["deaths"], denmark.dx)
        in_every_step(course["qx"], denmark.qx)
        in_every_step(course["life_expectancy"], denmark.ex.sel(age=0))


def test_after_a_removal_period_mortality_is_final_at_once(women):
    """The first theorem: only the delays go in, and the final table's q come out."""
    after = women.remove_cause("cardiac")
    course = tempo.postpone(women, as_delays(women, after), 92)
    in_every_step(course["qx"], after.qx, rtol=1e-9)
    direct = tempo.removal(women, after, 92)
    for name in ("survivors", "deaths", "qx"):
        assert_allclose(course[name], direct[name], rtol=1e-9)
    in_every_step(direct["life_expectancy"], after.ex[0])
    # A delayed death keeps its ax. That is 1/2, but for the 1 in 10,000 who are saved as infants.
    same_ax = mt.LifeTable.from_probabilities(after.qx, ax=[*women.ax[:-1], after.ax[-1]])
    in_every_step(course["life_expectancy"], same_ax.ex[0], atol=1e-4)


def test_survivors_after_a_removal_are_those_of_appendix_a(denmark):
    before, after = denmark.sel(year=1943), denmark.sel(year=1983)
    survivors = tempo.removal(before, after, 100)["survivors"]
    for t in (0, 1, 40, 99):
        removed_cause = (before.lx / after.lx).shift(age=t, fill_value=1)
        assert_allclose(survivors.sel(step=t), after.lx * removed_cause)


def test_a_gradual_removal_passes_through_the_partly_removed_tables(women):
    course = tempo.removal(women, women.remove_cause("cancer"), 6, over=4)
    stages = women.remove_cause("cancer", xr.DataArray([0.25, 0.5, 0.75, 1, 1, 1], dims="step"))
    assert_allclose(course["qx"], stages.qx.T)
    assert_allclose(course["life_expectancy"], stages.ex.sel(age=0), atol=1e-6)


def test_years_gained_by_those_saved_add_up_to_the_gain(women):
    after = women.remove_cause("cancer")
    saved = tempo.extra_years(women, after)
    gain = (saved * saved["delay"]).sum() / 1e5
    assert gain == pytest.approx(float(after.ex[0] - women.ex[0]), abs=0.001)


def spread(deaths, foreseen):
    """How far the deaths are from a multiple of the foreseen ones, under the best shift."""
    ratios = [(deaths / foreseen.shift(age=shift)).sel(age=slice(10, 89)) for shift in range(8)]
    return min(float(ratio.std() / ratio.mean()) for ratio in ratios)


def test_only_a_common_delay_keeps_deaths_proportional(women):
    """The second theorem."""
    common = tempo.delay(women, 2.25, 5)
    assert_allclose(common["deaths"].sum("age"), [0, 0, 75_000, 100_000, 100_000])
    assert spread(common["deaths"][2], women.dx) < 1e-12
    assert_allclose(common["life_expectancy"][[0, 1, 3]], [np.inf, np.inf, women.ex[0] + 2.25])
    assert_allclose(tempo.delay(women, 0.3, 1)["deaths"][0], 0.7 * women.dx)
    for other in (
        tempo.delay(women, 2, 5, share=0.5),
        tempo.postpone(women, {1: 0.5, 3: 0.5}, 5),
        tempo.removal(women, women.remove_cause("cancer"), 5),
    ):
        assert spread(other["deaths"][4], women.dx) > 0.01


def test_a_delay_for_a_share_is_the_mixture_of_section_7(women):
    survivors = tempo.delay(women, 3, 6, share=0.4)["survivors"]
    for t in range(6):
        delayed = women.lx.shift(age=min(t, 3), fill_value=1e5)
        assert_allclose(survivors[t], 0.6 * women.lx + 0.4 * delayed)


@pytest.mark.filterwarnings("ignore:probabilities higher than any")
@given(st.integers(0, 2**32))
def test_the_general_model_matches_moving_each_death_by_hand(seed):
    random = np.random.default_rng(seed)
    table = toy([*random.uniform(0, 0.9, 4), 1])
    lengths = random.uniform(0, 3, 3)
    shares = random.dirichlet(np.ones(4), 5)
    delays = xr.DataArray(shares[:, 1:], {"age": range(5), "delay": lengths})
    deaths = np.zeros((9, 9))
    for (age, group), share in np.ndenumerate(shares):
        whole, part = divmod([0, *lengths][group], 1)
        for t in range(5):
            for later, weight in [(int(whole), 1 - part), (int(whole) + 1, part)]:
                deaths[t + later, min(age + later, 4)] += table.dx.values[age] * share * weight
    course = tempo.postpone(table, delays, 5)
    assert_allclose(course["deaths"], deaths[:5, :5], atol=1e-11)
    mean_delay = table.dx.values @ shares[:, 1:] @ lengths / 100
    assert course["life_expectancy"][-1] == pytest.approx(float(table.ex[0]) + mean_delay)


@pytest.fixture(scope="module")
def gompertz():
    age = np.arange(131)
    return mt.LifeTable.from_rates(3e-5 * np.exp(0.1 * age), ages=age, ax="constant_hazard")


def test_a_growing_delay_follows_eq_1(gompertz):
    course = tempo.delay(gompertz, lambda t: 0.2 * t, 21)
    assert_allclose(course["deaths"].sum("age"), 80_000)
    hazard = -np.log1p(-course["qx"].sel(step=20, age=slice(40, 80)))
    assert_allclose(hazard, 0.8 * 3e-5 * np.exp(0.1 * (hazard["age"] - 0.2 * 20.5)), rtol=0.01)
    overestimate = course["life_expectancy"][20] - gompertz.ex[0] - 0.2 * 20.5
    assert overestimate == pytest.approx(
        float(tempo.bias(gompertz, 0.2, measured_at="end")), abs=0.04
    )


def test_delays_may_differ_between_populations_and_scenarios(denmark):
    table = denmark.sel(year=1983)
    years = xr.DataArray([[0.5, 4], [1.5, 0]], {"sex": ["male", "female"], "plan": ["a", "b"]})
    course = tempo.delay(table, years, 6)
    gain = course["life_expectancy"].sel(step=5) - table.ex.sel(age=0)
    assert_allclose(gain, [[1.5, 0], [0.5, 4]], atol=1e-11)
    alone = tempo.delay(table.sel(sex="male"), 0.5, 6)
    xr.testing.assert_allclose(course.sel(sex="male", plan="a").drop_vars("plan"), alone)


def test_bias_of_a_constant_hazard():
    table = mt.LifeTable.from_rates([0.02] * 3, ages=[0, 36, 80], ax="constant_hazard")
    assert_allclose(tempo.bias(table, [0, 0.1, -0.1], 36), np.exp(-0.72) * np.array([0, 5, -5]))
    assert_allclose(tempo.bias(table, 0.2, measured_at="end"), 50 / 0.8 - 50)


def test_france_2001_brackets_table_1(france):
    found = tempo.bias(france.sel(year=2001), [0.05, 0.1, 0.15, 0.2, 0.25], 36)
    assert_allclose(found.sel(rate=[0.05, 0.25]), [[0.42, 1.93], [0.49, 2.26]], atol=0.005)
    table_1 = [0.44, 0.86, 1.26, 1.65, 2.02]
    assert ((found.sel(sex="female") < table_1) & (found.sel(sex="male") > table_1)).all()


def test_french_women_have_bongaarts_and_feeneys_tempo_effect(france):
    found = tempo.mean_lifespans(france, from_age=30).sel(sex="female", year=slice(1980, 1995))
    assert (found["conventional"] - found["adjusted"]).mean() == pytest.approx(2.4, abs=0.05)


def test_all_lifespans_agree_when_nothing_changes(women):
    table = mt.LifeTable.from_rates(women.mx.drop_vars("year").expand_dims(year=range(2000, 2030)))
    found = tempo.mean_lifespans(table, from_age=65)
    assert_array_equal(found["year"], range(2025, 2030))
    assert_allclose(found.to_dataarray(), 65 + women.ex.sel(age=65))


def test_the_three_measures_see_through_a_growing_delay(gompertz):
    year = xr.DataArray(np.arange(-1, 30), {"year": np.arange(1999, 2030)})
    delay = 0.2 * (year + 0.5).clip(0)
    rates = gompertz.mx * np.exp(-0.1 * delay) * xr.where(year < 0, 1, 0.8)
    table = mt.LifeTable.from_rates(rates, ax="constant_hazard")
    found = tempo.mean_lifespans(table, stationary_before=True)
    excess = (found - (gompertz.ex[0] + delay)).sel(year=slice(2000, None))
    assert_allclose(excess[["adjusted", "cal", "mean_age_at_death"]].to_dataarray(), 0, atol=0.03)
    assert (excess["conventional"] > 2).all()


def test_lifespans_match_following_each_cohort(annual):
    table = annual.sel(sex="male")
    found = tempo.mean_lifespans(table, from_age=80).sel(year=1970)
    ages = np.arange(80, 250)
    m = table.mx.sel(age=np.minimum(ages, 90), year=np.arange(1800, 1971).clip(1943)).values
    q = m / (1 + m / 2)
    alive = np.array([np.prod([1 - q[j, -1 - i + j] for j in range(i)]) for i in range(len(ages))])
    deaths = alive * q[:, -1]
    assert found["cal"] == pytest.approx(80 + (alive - deaths / 2).sum())
    assert found["mean_age_at_death"] == pytest.approx(np.average(ages + 0.5, weights=deaths))


def test_a_missing_year_blanks_only_the_years_whose_cohorts_lived_through_it(annual):
    with pytest.warns(mt.MortalisWarning):
        table = mt.LifeTable.from_rates(annual.mx.where(annual.mx.year != 1960))
    found = tempo.mean_lifespans(table, from_age=85)
    assert_array_equal(found["year"][found["cal"].isnull().any("sex")], range(1960, 1966))
    resumed = tempo.mean_lifespans(annual.sel(year=slice(1961, None)), from_age=85)
    xr.testing.assert_allclose(found.sel(year=slice(1966, None)), resumed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: tempo.removal(t.abridge(), t.abridge(), 3), "split_ages"),
        (lambda t: tempo.removal(t, t.sel(age=slice(1, None)), 3), "different age"),
        (lambda t: tempo.removal(t, t.mx, 3), "expected a LifeTable"),
        (lambda t: tempo.removal(t, t, 0), "steps must be"),
        (lambda t: tempo.removal(t, t, 3, over=0.5), "over must be"),
        (lambda t: tempo.delay(t, -1, 3), "negative"),
        (lambda t: tempo.delay(t, t.ax, 3), "use postpone"),
        (lambda t: tempo.delay(t, 1, 3, share=2), r"share missing or outside 0\.\.1"),
        (lambda t: tempo.delay(t, lambda t: 2 * t, 3), "at most one year a year"),
        (lambda t: tempo.delay(t, lambda t: 0.5, 3), r"f\(0\) = 0"),
        (lambda t: tempo.postpone(t, {1: 0.6, 2: 0.6}, 3), "more than 1 at age 0, sex female"),
        (lambda t: tempo.postpone(t, {-1: 0.6}, 3), "negative"),
        (lambda t: tempo.postpone(t, [0.5, 0.5], 3), "map years to shares"),
        (lambda t: tempo.bias(t, 25, 36), "0.25 for 25%"),
        (lambda t: tempo.bias(t, 0.25, 36.5), "no interval starts"),
        (lambda t: tempo.bias(t, 0.25, measured_at="middle"), "unknown measured_at"),
        (lambda t: tempo.mean_lifespans(t), "1944 is absent"),
        (lambda t: tempo.mean_lifespans(t.sel(year=[1943])), "takes 91 years"),
    ],
)
def test_bad_input_is_refused(denmark, call, message):
    with pytest.raises(mt.DataError, match=message):
        call(denmark)


CALLS = {
    "removal": lambda table: tempo.removal(table.sel(year=1943), table, 3, over=2),
    "extra_years": lambda table: tempo.extra_years(table.sel(year=1943), table, longest=4),
    "delay": lambda table: tempo.delay(table, xr.DataArray([0.5, 2], dims="plan"), 3),
    "postpone": lambda table: tempo.postpone(
        table, as_delays(table, table.remove_cause("liver"), longest=3), 3
    ),
    "bias": lambda table: tempo.bias(table, [0.1, 0.2], 80),
    "mean_lifespans": tempo.mean_lifespans,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_lazy_tables_and_missing_populations(assert_lazy_and_apart, annual, call):
    assert_lazy_and_apart(call, annual)


def test_table_2_the_quotients_of_the_removed_cause(denmark):
    assert_allclose(tempo.removal(BEFORE, AFTER, 1)["removed_qx"], [0.25, 1 / 9, 0.25, 1, np.nan])
    table = denmark.sel(year=1983)
    removed = tempo.removal(table, table.remove_cause("cancer"), 1)["removed_qx"]
    assert_allclose(removed[:-1], table.single_decrement("cancer").qx[:-1], atol=1e-14)
