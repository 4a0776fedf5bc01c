"""Results depend on no population's size unless they say so, and count time rightly."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.integrate import quad

import mortalis as mt

PLUGINS = mt.available()
METRICS, METHODS = (
    PLUGINS.query(f"kind == '{kind}'")["name"].tolist() for kind in ("metric", "decomposition")
)
ignoring_cautions = pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")


@pytest.fixture(scope="module")
def men(denmark):
    """Danish men in a year, with all counts multiplied and all that any metric reads."""
    short = denmark.sel(sex="male").group_causes({"cancer": ["cancer"]}, rest="other")
    counts = short.abridge([0, 1, *range(5, 91, 5)]).data

    def sized(year, times=1):
        one = counts.sel(year=year, drop=True)
        table = mt.CauseLifeTable.from_counts(
            times * one["deaths_by_cause"], times * one["exposure"]
        )
        return table.add_covariate("prevalence", one["age"] / (year - 1800))

    return sized


def options_of(name, men):
    try:
        men(1983).measure(name)
    except mt.DataError:
        return {"against": men(1963)}
    return {}


@ignoring_cautions
@pytest.mark.parametrize("name", METRICS)
def test_no_metric_depends_on_size_unless_it_says_so(men, name):
    options = options_of(name, men)
    small, large = (men(1983, times).measure(name, **options).item() for times in (1, 10))
    assert (large != pytest.approx(small, rel=1e-6)) == mt.metric(name).depends_on_size


def pairs_to_sweep():
    """Each method with each metric that it names; a general one with those that read counts."""
    general = [name for name in METRICS if mt.metric(name).observed] + ["life_expectancy", "gini"]
    for method in METHODS:
        for name in mt.method(method).measures or general:
            if not mt.metric(name).depends_on_size:
                yield method, name


@ignoring_cautions
@pytest.mark.parametrize(("method", "name"), list(pairs_to_sweep()))
def test_nor_does_any_decomposition(men, method, name):
    options = options_of(name, men)
    same, tenfold = (
        mt.decompose(men(1943), men(1983, times), method, name, **options) for times in (1, 10)
    )
    size = abs(same.contribution).sum().item()
    assert_allclose(tenfold.contribution, same.contribution, atol=1e-7 * size)
    xr.testing.assert_allclose(tenfold.components, same.components, atol=1e-7 * size)
    nothing = mt.decompose(men(1983), men(1983, 10), method, name, **options)
    assert_allclose(nothing.contribution, 0, atol=1e-7 * size)


def test_a_count_keeps_the_effect_of_size(men):
    result = mt.decompose(men(1983), men(1983, 2), measure="years_of_life_lost", against=men(1963))
    lost = men(1983).measure("years_of_life_lost", against=men(1963)).item()
    assert result.contribution.sum() == pytest.approx(lost)


def pace_of(first, factor, years):
    later = first.mx_by_cause * xr.where(first.data["cause"] == "infections", factor, 1)
    pair = first, mt.CauseLifeTable.from_rates(later)
    return mt.decompose(*pair, "vaupel_canudas_romo").per_year(years).summary["pace"]


@pytest.mark.parametrize("years", [1, 10, 40, 100])
def test_a_steady_pace_is_reported_as_it_is(denmark, years):
    pace = pace_of(denmark.sel(sex="male", year=1943), np.exp(-0.07 * years), years)
    assert_allclose(pace, np.where(pace["cause"] == "infections", 0.07, 0), atol=1e-12)


def test_a_cause_that_vanishes_has_no_pace(denmark):
    assert pace_of(denmark.sel(sex="male", year=1943), 0, 10).sel(cause="infections").isnull()


def test_years_are_counted_between_the_middles_of_periods(denmark):
    rates = denmark.mx.sel(sex="male", year=[1973, 1978, 1983])
    rates = rates.assign_coords(year=["1981-1984", "1985-1989", "1990"])
    table = mt.LifeTable.from_rates(rates)
    steps = table.decompose("year", method="arriaga")
    assert_allclose(steps.difference / steps.per_year().difference, [4.5, 3])
    apart = mt.decompose(table.sel(year=1981), table.abridge(range(91)).sel(year=1985), "arriaga")
    assert apart.difference / apart.per_year().difference == pytest.approx(4.5)
    mean = mt.decompose_average(rates, xr.ones_like(rates))
    assert_allclose(mean.difference / mean.per_year().difference, [4.5, 3])


def test_sel_equals_decomposing_the_selection(denmark):
    whole = denmark.decompose("year", method="vaupel_canudas_romo")
    part = whole.sel(sex="male", year=1983).per_year().group_ages([0, 65])
    pair = denmark.sel(sex="male").decompose("year", (1978, 1983), method="vaupel_canudas_romo")
    pair = pair.per_year().group_ages([0, 65])
    assert_allclose(part.contribution, pair.contribution)
    assert_allclose(part.components["progress"], pair.components["progress"])
    assert_allclose(part.summary["pace"], pair.summary["pace"])
    assert whole.sel(year=slice(1970, None)).difference.sizes["year"] == 3


@pytest.mark.parametrize(
    ("labels", "message"),
    [({"age": 0}, "do not add up"), ({"year": 1943}, "unknown year"), ({"sx": 1}, "'sex'")],
)
def test_sel_refuses(denmark, labels, message):
    with pytest.raises(mt.DataError, match=message):
        denmark.decompose("year", method="arriaga").sel(**labels)


def with_infants(q, a, later_expectancy):
    mx = [q / (1 - (1 - a) * q), 1 / later_expectancy]
    return mt.LifeTable.from_rates(mx, ages=[0, 1], ax=[a, later_expectancy])


def test_guptas_correction_for_uneven_infant_deaths():
    # His second table: e₀ = 40.05, a mean of e₀ and e₁ of 42.475, and k = 0.724.
    # He read the mean of e over the year, 43.668, off a graph.
    k, e0, e1 = 0.724, 40.05, 44.9
    q = (e1 + 1 - e0) / (e1 + k)
    tables = with_infants(q + 0.01, 1 - k, e1), with_infants(q, 1 - k, e1)
    plain, uneven = (
        2 * mt.decompose(*tables, "gupta", uneven_infants=option).components["forward"][0].item()
        for option in (False, True)
    )
    assert uneven / plain == pytest.approx(34_803 / 34_929, abs=1e-3)
    assert uneven / (0.01 * (1 - k * q) / (1 - q)) == pytest.approx(43.668, abs=0.03)


def test_it_integrates_life_expectancy_over_infancy_and_changes_no_other_age(denmark):
    q, e1 = 0.1, 50
    tables = with_infants(0.12, 0.5, e1), with_infants(q, 0.5, e1)
    e0 = tables[1].ex[0].item()
    mean = quad(lambda t: (e0 - t + q * t * t / 2) / (1 - q * t), 0, 1)[0]
    forward = mt.decompose(*tables, "gupta", uneven_infants=True).components["forward"][0]
    assert 2 * forward == pytest.approx(0.02 * (1 - q / 2) / (1 - q) * mean, rel=1e-5)
    sexes = denmark.sel(sex="male"), denmark.sel(sex="female")
    for age, changed in [(0, [0]), (40, [])]:
        plain, uneven = (
            mt.decompose(*sexes, "gupta", age=age, uneven_infants=option).by("age")
            for option in (False, True)
        )
        differs = (abs(plain - uneven) > 1e-12).any("year")
        assert differs["age"][differs].values.tolist() == changed
