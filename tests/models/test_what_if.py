import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import mortalis as mt

AGES = [0, 1, 5, 20, 60, 85]
rates = arrays(float, (3, len(AGES)), elements=st.just(0.0) | st.floats(1e-7, 0.06))


def table_of(mx, ages=AGES, **options):
    mx = np.array(mx, float)
    mx[:, -1] += 0.05
    labels = {"cause": list("abc")[: len(mx)], "age": ages}
    return mt.CauseLifeTable.from_rates(xr.DataArray(mx, labels), **options)


def test_danish_women_and_cancer(women):
    born = {"cause": "cancer", "age": 0}
    assert women.lx_by_cause.sel(born) / 1000 == pytest.approx(23.63, abs=0.005)
    assert women.ex_by_cause.sel(born) == pytest.approx(71.65, abs=0.005)
    assert (women.remove_cause("cancer").ex - women.ex)[0] == pytest.approx(3.793, abs=0.0005)


def test_removal_follows_its_formula_at_every_age(women):
    table = women.abridge()
    after = table.remove_cause("cardiac", fraction=0.3)
    m, n = table.mx.values, np.diff(table.mx.age)
    r = 1 - 0.3 * table.mx_by_cause.sel(cause="cardiac").values / m

    def c(m):
        return 1 / m[:-1] - n / np.expm1(n * m[:-1])

    assert_allclose(1 - after.qx, (1 - table.qx) ** r, rtol=1e-12)
    assert_allclose(after.ax[:-1], table.ax[:-1] + c(r * m) - c(m), rtol=1e-9)
    assert_allclose(after.mx[-1], r[-1] * m[-1])
    assert_allclose(after.mx_by_cause.sum("cause"), after.mx)


@given(rates)
@pytest.mark.filterwarnings("ignore:the gain is too high")
def test_with_constant_hazards_removal_is_subtraction(mx):
    table = table_of(mx, ax="constant_hazard")
    left = table.mx_by_cause * xr.DataArray([0.25, 1, 1], dims="cause")
    expected = mt.CauseLifeTable.from_rates(left, ax="constant_hazard")
    after = table.remove_cause("a", 0.75)
    assert_allclose(after.mx_by_cause, left, rtol=1e-9)
    assert_allclose(after.ex, expected.ex, rtol=1e-9)


def test_removing_nothing_changes_no_column(denmark):
    after = denmark.remove_cause("cancer", fraction=0)
    for name in after.data.data_vars:
        assert after.data[name].dims == denmark.data[name].dims
        assert_allclose(after.data[name], denmark.data[name], rtol=1e-14)


@given(rates, st.floats(0, 1))
@pytest.mark.filterwarnings("ignore:the gain is too high")
def test_two_causes_in_turn_are_both_at_once(mx, fraction):
    table = table_of(mx)
    in_turn = table.remove_cause("a", fraction).remove_cause("b", fraction)
    both = table.remove_cause(["b", "a"], fraction)
    assert_allclose(in_turn.lx, both.lx, rtol=1e-8)
    assert (both.lx >= table.lx * (1 - 1e-12)).all()


def test_survival_is_the_product_of_the_single_decrements(denmark):
    each = [denmark.single_decrement(cause).lx / 1e5 for cause in denmark.data["cause"].values]
    assert_allclose(np.prod(each, axis=0) * 1e5, denmark.lx, rtol=1e-12)


def test_a_fraction_may_vary_by_anything_in_any_order(denmark):
    table = denmark.sel(year=[1943, 1983])
    labels = {"plan": ["x", "y"], "cause": ["violent", "cancer"], "sex": ["M", "F"]}
    labels |= {"age": np.arange(90, -1, -1)}
    fraction = xr.DataArray(np.random.default_rng(0).random((2, 2, 2, 91)), labels)
    after = table.remove_cause(["cancer", "violent"], fraction)
    assert after.mx.dims == after.data["exposure"].dims == (*table.mx.dims, "plan")
    one = table.sel(sex="female")
    for cause in labels["cause"]:
        one = one.remove_cause(cause, fraction.sel(plan="y", sex="F", cause=cause).values[::-1])
    assert_allclose(after.sel(plan="y", sex="female").lx, one.lx, rtol=1e-12)


def test_halving_a_cause_at_some_ages_leaves_later_life_alone(women):
    age = women.data["age"]
    after = women.remove_cause("other natural", 0.5 * ((age >= 10) & (age < 50)))
    assert_allclose(after.ex.sel(age=slice(50, None)), women.ex.sel(age=slice(50, None)))
    parts = mt.decompose(women, after, method="arriaga")
    assert_allclose(parts.by("cause").sel(cause="other natural"), parts.difference, rtol=1e-3)
    assert parts.difference > 0


def test_the_result_says_what_was_assumed_and_keeps_its_ax(women):
    after = women.remove_cause("cancer", 0.5).add_cause("heat", 1e-4)
    assert after.data.attrs["what_if"] == "removed cancer (fraction 0.5); then added heat"
    assert "exposure" in after.data
    assert not {"deaths", "deaths_by_cause"} & set(after.data)
    assert_allclose(after.abridge().ex[0], after.ex[0])


@pytest.mark.parametrize(
    ("cause", "fraction", "message"),
    [
        ("canser", 1, "did you mean 'cancer'"),
        ([], 1, "at least one cause"),
        ("cancer", 1.01, r"outside 0\.\.1"),
        ("cancer", -0.1, r"outside 0\.\.1"),
        ("cancer", np.nan, "finite"),
        ("cancer", "half", "one finite number"),
        ("cancer", xr.DataArray([0, 50], {"sex": ["female", "male"]}), r"0\.\.1 at sex male"),
        ("cancer", xr.DataArray([1], {"sex": ["female"]}), "different sex labels"),
        ("cancer", xr.DataArray([1, 1], {"age": [0, 50]}), "different age labels"),
        ("cancer", xr.DataArray([1, 1], {"year": [1943, 1983]}), "varies by year but the table"),
        ("cancer", xr.DataArray([1, 1], {"cause": ["cancer", "liver"]}), "those to remove"),
    ],
)
def test_bad_removals_are_refused(denmark, cause, fraction, message):
    with pytest.raises(mt.DataError, match=message):
        denmark.sel(year=1983).remove_cause(cause, fraction)


def test_somebody_must_die_in_the_open_interval(women):
    with pytest.raises(mt.DataError, match="open interval at age 90, sex female, year 1983"):
        women.remove_cause(women.data["cause"].values)
    alone = women.single_decrement("cancer")
    with pytest.raises(mt.DataError, match="open interval"):
        alone.single_decrement("liver")
    with pytest.warns(mt.MortalisWarning, match="all the deaths of the open interval"):
        gains = alone.removal_gains()
    assert gains.sel(cause="cancer").isnull()
    assert (gains.drop_sel(cause="cancer") == 0).all()


@pytest.mark.parametrize(("fraction", "age"), [(1, 0), (0.1, 65)])
def test_gains_are_those_of_each_removal(denmark, fraction, age):
    table = denmark.sel(year=1983)
    gains = table.removal_gains(fraction=fraction, age=age)
    for cause in gains["cause"].values:
        expected = (table.remove_cause(cause, fraction).ex - table.ex).sel(age=age)
        assert_allclose(gains.sel(cause=cause), expected, atol=1e-12)


@pytest.mark.parametrize("until", [0, 0.4, 3, 20, 71.5, 85, 130])
def test_years_lost_match_the_closed_form(until):
    m = np.array([0.01, 0.03])
    mx = xr.DataArray(np.repeat(m[:, None], len(AGES), 1), {"cause": ["a", "b"], "age": AGES})
    lost = mt.CauseLifeTable.from_rates(mx, ax="constant_hazard").years_lost(until)
    assert_allclose(lost, m / 0.04 * (until + np.expm1(-0.04 * until) / 0.04), atol=1e-11)


@pytest.mark.parametrize(("age", "until"), [(0, 85), (0, 0.5), (30, 72.3), (65, 104)])
def test_years_lost_and_lived_fill_the_span(denmark, age, until):
    table = denmark.abridge()
    lived = table.measure("life_expectancy", age=age, until=until)
    assert_allclose(table.years_lost(until, age=age).sum("cause") + lived, until - age)


def test_years_lost_by_cause_are_what_their_victims_do_not_live(women):
    lived = women.Lx_by_cause.sel(age=slice(84)).sum("age")
    assert_allclose(women.years_lost(85), (85 * women.lx_by_cause[0] - lived) / 1e5)
    with pytest.raises(mt.DataError, match="before the starting age"):
        women.years_lost(50, age=65)


@given(rates)
@pytest.mark.filterwarnings("ignore:the gain is too high")
def test_an_added_cause_adds_its_rates_and_can_be_removed_again(mx):
    table = table_of(mx[:2])
    more = table.add_cause("heat", mx[2])
    assert_array_equal(more.mx_by_cause, [*table.mx_by_cause.values, mx[2]])
    assert_allclose(more.remove_cause("heat").lx, table.lx, rtol=1e-7)


def test_a_small_added_cause_costs_what_the_sensitivity_says(hungary):
    heat = xr.DataArray([115, 244, 396, 786, 1901, 2759], {"age": range(60, 90, 5)}) / 1e6
    heat = heat.reindex(age=hungary.data["age"], fill_value=0)
    more = hungary.add_cause("heat wave", heat)
    assert isinstance(more, mt.CauseLifeTable)
    assert more.data["cause"].values.tolist() == ["other", "heat wave"]
    assert_array_equal(more.lx.sel(age=slice(60)), hungary.lx.sel(age=slice(60)))
    expected = (hungary.sensitivity("life_expectancy") * heat).sum("age")
    assert_allclose((more.ex - hungary.ex).sel(age=0), expected, rtol=0.03)


def test_a_table_of_one_named_cause_keeps_that_name(women):
    table = mt.LifeTable.from_rates(women.mx_by_cause.sel(cause="cardiac"))
    assert table.add_cause("heat", 0.01).data["cause"].values.tolist() == ["cardiac", "heat"]


@pytest.mark.filterwarnings("error")
def test_stacked_populations_give_the_same(denmark):
    stacked = mt.CauseLifeTable.from_rates(denmark.mx_by_cause.stack(group=["sex", "year"]))
    found, expected = (table.remove_cause("cancer", table.qx).ex for table in (stacked, denmark))
    assert_allclose(found.unstack(), expected)


def test_where_all_die_they_still_do():
    toy = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], ages=range(5), ax=0.5)
    assert_allclose(toy.add_cause("war", 5).remove_cause("war").qx, toy.qx)


@pytest.mark.parametrize(
    ("name", "rates", "message"),
    [
        ("cancer", 0.1, "already go by 'cancer'"),
        ("total", 0.1, "counted twice"),
        ("heat", -0.1, "negative rate of heat at age 0"),
        ("heat", [0.1, 0.2], "2 values for 91 ages"),
        ("heat", xr.DataArray([0.1], {"cause": ["heat"]}), "one cause at a time"),
    ],
)
def test_bad_additions_are_refused(women, name, rates, message):
    with pytest.raises(mt.DataError, match=message):
        women.add_cause(name, rates)


def test_a_missing_added_rate_blanks_its_own_population(hungary):
    with pytest.warns(mt.MortalisWarning, match="missing rate of heat at age 0, sex male"):
        more = hungary.add_cause("heat", xr.DataArray([np.nan, 0], {"sex": ["male", "female"]}))
    assert more.ex.sel(sex="male").isnull().all()
    assert_allclose(more.ex.sel(sex="female"), hungary.ex.sel(sex="female"))


PLANS = xr.DataArray([0.2, 0.9], dims="plan")
CALLS = {
    "remove": lambda table: table.remove_cause("cancer", PLANS).ex,
    "single": lambda table: table.single_decrement(["cancer", "liver"]).ex,
    "gains": lambda table: table.removal_gains(fraction=PLANS, age=1),
    "lost": lambda table: table.years_lost(70.5),
    "add": lambda table: table.add_cause("heat", table.mx.isel(year=0) / 10).ex,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_lazy_tables_and_missing_populations(assert_lazy_and_apart, denmark, call):
    assert_lazy_and_apart(call, denmark.sel(year=[1943, 1983]))


def test_a_lazy_fraction_is_checked_when_computed(women):
    after = women.remove_cause("cancer", (2 * PLANS).chunk(1))
    with pytest.raises(mt.DataError, match=r"0\.\.1 at plan 1"):
        after.compute()


def test_an_added_cause_keeps_the_deaths_so_that_a_town_can_be_smoothed(women):
    exposure = women.data["exposure"] * 20_000 / women.data["exposure"].sum()
    deaths = exposure.copy(data=np.random.default_rng(2).poisson(women.mx * exposure))
    more = mt.LifeTable.from_counts(deaths, exposure).add_cause("heat", 1e-4)
    assert_array_equal(more.data["deaths_by_cause"].sel(cause="other"), deaths)
    assert_allclose(more.data["deaths"] / exposure, more.mx)
    assert_allclose(more.smooth().ex[0], more.ex[0], atol=0.4)


def test_pooled_ages_keep_one_error_when_a_cause_is_added():
    table = mt.LifeTable.from_counts(
        [900, 400, 0, 0], [9000, 1000, 600, 400], ages=[80, 90, 91, 92]
    )
    more = table.add_cause("heat", 0.05)
    # e = 1/m, with m from 400 deaths and 100 more.
    assert_allclose(more.standard_error("life_expectancy", 90), 4 / 500**0.5, rtol=0.01)


def test_a_gain_that_lies_in_the_open_interval_warns_and_extend_mends_it():
    mx = mt.LifeTable.from_law("kannisto", a=4e-6, b=0.118, ages=range(40, 111)).mx
    shares = xr.DataArray([0.45, 0.5, 0.05], {"cause": ["heart", "other", "falls"]})
    whole = mt.CauseLifeTable.from_rates(mx * shares)
    short, true = whole.abridge(range(40, 86, 5)), whole.removal_gains()
    with pytest.warns(mt.MortalisWarning, match="too high.*cause heart.*extend"):
        assert short.removal_gains()[0] > 1.2 * true[0]
    with pytest.warns(mt.MortalisWarning, match="too high"):
        short.remove_cause("heart")
    short.remove_cause("falls")
    assert_allclose(short.extend().removal_gains(), true, rtol=0.02)
