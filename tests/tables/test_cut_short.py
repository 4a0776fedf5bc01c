"""Ages that merely stop, tails that nobody observed, and rates in the wrong unit."""

import warnings

import numpy as np
import pytest
import xarray as xr

import mortalis as mt

LT = mt.LifeTable
FIVE = [0, 1, *range(5, 90, 5)]
TOO_LOW = "last rate is too low for an open interval"


@pytest.fixture(scope="module")
def women(denmark):
    return denmark.all_causes().sel(sex="female", year=1983)


@pytest.mark.parametrize(("first", "last"), [(0, 49), (0, 64), (25, 74), (0, 84), (55, 89)])
def test_single_ages_that_stop(women, first, last):
    part = women.data.sel(age=slice(first, last))
    with pytest.warns(mt.MortalisWarning, match=f"{TOO_LOW}.*end={last + 1}"):
        wrong = LT.from_rates(part["mx"])
    assert wrong.ex[0] > women.ex.sel(age=first) + 0.2
    with pytest.warns(mt.MortalisWarning, match=TOO_LOW):
        LT.from_counts(part["deaths"], part["exposure"])
    right = women.measure("life_expectancy", age=first, until=last + 1)
    assert LT.from_rates(part["mx"], end=last + 1).ex[0] == pytest.approx(right.item())


def test_a_cohort_that_stands_out_at_the_last_age_hides_nothing(women):
    rates = women.mx.sel(age=slice(74))
    with pytest.warns(mt.MortalisWarning, match=TOO_LOW):
        LT.from_rates(rates * np.where(rates["age"] == 74, 1.3, 1))


@pytest.mark.parametrize("last", [45, 60, 70, 80])
def test_five_year_groups_that_stop(denmark, last):
    with pytest.warns(mt.MortalisWarning, match=f"{TOO_LOW}.*more populations.*end={last + 5}"):
        LT.from_rates(denmark.abridge(FIVE).mx.sel(age=slice(last)))


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("open_age", [50, 65, 75, 80, 85, 90])
def test_a_true_open_interval_is_no_news(denmark, open_age, step):
    table = denmark.abridge(sorted({1, *range(0, open_age + 1, step)})).data
    for year in (1943, 1983):
        for sex in ("female", "male"):
            one = table.sel(year=year, sex=sex)
            assert LT.from_rates(one["mx"]).ex[0] == pytest.approx(one["ex"][0].item(), abs=0.02)
            with warnings.catch_warnings(record=True) as said:
                warnings.filterwarnings("always", "the people in the open interval are younger")
                counted = LT.from_counts(one["deaths"], one["exposure"])
            error = (counted.ex[0] - one["ex"][0]).item()
            if said:
                assert error > 0.15
            else:
                assert error < 0.6


@pytest.mark.parametrize("factor", [0.8, 1.5])
def test_nor_is_a_scenario_or_a_constant_hazard(hungary, factor):
    assert LT.from_rates(factor * hungary.mx).ex.notnull().all()
    level = LT.from_rates(np.full(101, factor / 100), ages=range(101))
    assert level.ex[0] == pytest.approx(100 / factor)


def test_nor_is_chance_in_towns(women):
    short = women.abridge(FIVE)
    exposure = short.data["exposure"] * 20_000 / short.data["exposure"].sum()
    expected = (short.mx * exposure).expand_dims(town=30)
    deaths = expected.copy(data=np.random.default_rng(1).poisson(expected))
    for town in range(30):
        assert LT.from_counts(deaths[town], exposure).ex[0] < 85


def test_labels_are_believed(women):
    rates = women.mx.sel(age=slice(84)).values
    assert LT.from_rates(rates, ages=[*map(str, range(84)), "84+"]).ex[0] > women.ex[0]
    with pytest.warns(mt.MortalisWarning, match="check its deaths"):
        LT.from_rates(rates[:61], ages=[*map(str, range(60)), "60+"])
    labels = [f"{age}-{age + 4}" for age in range(5, 65, 5)]
    with pytest.warns(mt.MortalisWarning, match="is closed") as caught:
        LT.from_rates(women.abridge(FIVE).mx.values[2:14], ages=labels)
    assert len(caught) == 1


def test_a_last_probability_below_one(women):
    qx = women.abridge(FIVE).qx.sel(age=slice(70))
    with pytest.warns(mt.MortalisWarning, match="last q is below 1.*end=75"):
        LT.from_probabilities(qx)
    right = women.measure("life_expectancy", until=75).item()
    assert LT.from_probabilities(qx, end=75).ex[0] == pytest.approx(right, abs=0.02)


def test_but_not_at_100_where_it_hardly_matters():
    whole = LT.from_law("gompertz", B=3e-5, c=1.1)
    table = LT.from_probabilities(whole.qx.sel(age=slice(100)))
    assert table.ex[0] == pytest.approx(whole.ex[0].item(), abs=0.01)


def test_survivors_that_end_early(women):
    short = women.abridge(FIVE[:-1])
    with pytest.warns(mt.MortalisWarning, match="extrapolated.*from age 80.*ax=.*end=80"):
        LT.from_survivors(short.lx)
    assert LT.from_survivors(short.lx, ax=short.ax).ex[0] == pytest.approx(women.ex[0].item())
    assert LT.from_survivors(women.lx).ex[0] == pytest.approx(women.ex[0].item(), abs=0.1)


@pytest.mark.parametrize(
    ("per", "first", "end"),
    [
        *((1000, first, end) for first, end in [(0, 15), (15, 35), (15, 50), (25, 75), (65, 90)]),
        *((100, first, end) for first, end in [(0, 90), (25, 65), (25, 75), (65, 90)]),
    ],
)
@pytest.mark.parametrize("grouped", [False, True])
def test_rates_in_another_unit(women, per, first, end, grouped):
    table = women.abridge([*FIVE, 90]) if grouped else women
    rates = table.mx.sel(age=slice(first, end - 1))
    with pytest.warns(mt.MortalisWarning, match="not per 1,000 or in per cent"):
        LT.from_rates(per * rates, end=end)
    assert LT.from_rates(rates, end=end).ex[0] > (end - first) / 2


def test_rates_per_1000_in_a_town_with_zeros():
    rates = xr.DataArray(np.where(np.arange(35) % 3, 0, 4.0), {"age": range(15, 50)})
    with pytest.warns(mt.MortalisWarning, match="per 1,000"):
        LT.from_rates(rates, end=50)


def test_probabilities_in_per_cent(women):
    with pytest.warns(mt.MortalisWarning, match="must be fractions"):
        LT.from_probabilities(100 * women.qx.sel(age=slice(25, 59)), end=60)


def test_war_and_animals_are_no_slips_of_unit():
    war = [0.05, 0.11, 0.09, 0.07, 0.05, 0.03, 0.02]
    assert LT.from_rates(war, ages=range(15, 50, 5), end=50).ex[0] > 10
    sheep = [0.25, 0.05, 0.05, 0.06, 0.08, 0.12, 0.2, 0.35, 0.6, 0.9, 1.3, 2.0]
    assert LT.from_rates(sheep, ages=range(12)).ex[0] > 4


@pytest.mark.parametrize(("width", "end"), [(1, 75), (1, 85), (5, 70)])
def test_a_towns_people_show_that_its_ages_stop(denmark, width, end):
    nation = denmark.sel(sex="male", year=1983).all_causes()
    starts = sorted({0, 1, *range(0, end, width)})
    scale = 20_000 / nation.data["exposure"].sum()

    def town(table):
        counts = table.data[["deaths", "exposure"]].sel(age=starts) * scale
        return mt.LifeTable.from_counts(counts["deaths"], counts["exposure"])

    with pytest.warns(mt.MortalisWarning, match=f"too low for an open interval.*end={end}"):
        town(nation.abridge([*starts, end]))
    truly_open = nation.abridge(starts)
    at_full_size = mt.LifeTable.from_counts(truly_open.data["deaths"], truly_open.data["exposure"])
    np.testing.assert_allclose(town(truly_open).ex, at_full_size.ex)


@pytest.mark.parametrize("open_age", [65, 75])
@pytest.mark.parametrize("growth", [0, 0.03])
def test_an_open_interval_of_young_people_warns(open_age, growth):
    truth = mt.LifeTable.from_law("makeham", A=5e-4, B=1e-5, c=1.107)
    exposure = truth.Lx * np.exp(-growth * truth.data["age"])
    whole = mt.LifeTable.from_counts(truth.mx * exposure, exposure)
    merged = whole.abridge([0, 1, *range(5, open_age + 1, 5)]).data
    if growth:
        with pytest.warns(mt.MortalisWarning, match=f"younger than.*until={open_age}"):
            table = mt.LifeTable.from_counts(merged["deaths"], merged["exposure"])
        assert table.ex[0] > truth.ex[0] + 0.5
    else:
        table = mt.LifeTable.from_counts(merged["deaths"], merged["exposure"])
        np.testing.assert_allclose(table.ex[0], truth.ex[0], atol=0.05)
