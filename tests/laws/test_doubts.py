"""Fits that nobody should print say so, their remedies work, and sound fits are quiet."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize

import mortalis as mt
from law_helpers import towns_like
from mortalis.cli import main

YOUTH = {"F": (15, 35)}


def without_counts(table):
    return mt.LifeTable.from_rates(table.mx)


@pytest.mark.parametrize("prepared", [lambda t: t, without_counts, lambda t: t.abridge()])
def test_a_law_for_adults_warns_of_the_infants_and_names_its_ages(men, prepared):
    with pytest.warns(mt.MortalisWarning, match=r"at age 0.*give ages=\(30, 8[59]\)"):
        prepared(men).fit("gompertz")
    prepared(men).fit("gompertz", ages=(30, 89))


def test_a_law_for_adults_is_quiet_where_the_young_follow_it_too():
    mt.LifeTable.from_law("gompertz", B=5e-5, c=1.1).fit("gompertz")


def test_a_hump_in_middle_age_is_warned_of_and_the_remedy_works(denmark):
    women = denmark.sel(sex="female", year=1983)
    with pytest.warns(mt.MortalisWarning, match='F of .* outside 15 to 35.*"negative_binomial"'):
        women.fit("heligman_pollard")
    fit = women.fit("heligman_pollard", loss="negative_binomial", bounds=YOUTH)
    assert np.abs(np.log(fit.fitted / women.mx)).mean() < 0.15


def test_modern_france_gets_a_fit_to_print(france):
    table = france.sel(year=2019)
    with pytest.warns(mt.MortalisWarning, match="lost its meaning|misses a well-measured"):
        table.fit("heligman_pollard")
    fit = table.fit("heligman_pollard", loss="negative_binomial", bounds=YOUTH)
    assert np.abs(np.log(fit.fitted / table.mx)).sel(age=slice(100)).max() < np.log(2)


def test_a_missed_stretch_is_warned_of_but_not_one_odd_year(men):
    def doubled(ages):
        deaths = men.data["deaths"] * np.where(men.mx["age"].isin(ages), 3, 1)
        return mt.LifeTable.from_counts(deaths, men.data["exposure"])

    doubled([50]).fit("gompertz", ages=(40, 89))
    with pytest.warns(mt.MortalisWarning, match="misses a well-measured death rate .* age 50"):
        doubled([50, 51]).smooth("gompertz", ages=(40, 89))


def test_a_parameter_held_back_or_without_effect_is_named(men):
    steep = mt.LifeTable.from_rates(1e-12 * 1.45 ** np.arange(60, 71), ages=range(60, 71), end=71)
    with pytest.warns(mt.MortalisWarning, match="c of gompertz ends on its bound, 1.4"):
        steep.fit("gompertz")
    assert steep.fit("gompertz", bounds={"c": (1, 2)}).parameters["c"] == pytest.approx(1.45)
    with pytest.warns(mt.MortalisWarning, match="[ab]1 of siler has no effect"):
        men.fit("siler", ages=(60, 89))


@pytest.mark.parametrize("prepared", [lambda t: t, without_counts])
def test_chance_in_many_towns_raises_no_alarm(men, prepared):
    towns = prepared(towns_like(men, 20_000, 100))
    towns.fit("gompertz", ages=(40, 89))
    towns.smooth()


def test_fixed_and_bounds_give_the_constrained_minimum(men):
    x = np.arange(40, 90) + 0.5
    y = np.log(men.mx.values[40:90])
    fit = men.fit("gompertz", ages=(40, 89), loss="log", fixed={"c": 1.1})
    assert fit.parameters["c"] == 1.1
    assert fit.parameters["B"] == pytest.approx(np.exp((y - x * np.log(1.1)).mean()))
    assert np.isnan(fit.standard_errors["c"])
    assert not fit.on_bound["c"]
    bounded = men.fit("gompertz", ages=(40, 89), loss="log", bounds={"c": (1.1, None)})
    assert bounded.loss == pytest.approx(fit.loss.item())
    assert bounded.on_bound["c"]
    smooth = men.smooth("gompertz", ages=(40, 89), loss="log", fixed={"c": 1.1})
    np.testing.assert_allclose(smooth.mx[40:90], fit.fitted)


def test_a_fixed_parameter_costs_no_degree_of_freedom(men):
    held = men.fit("makeham", ages=(40, 89), fixed={"A": 0})
    assert held.aic == pytest.approx(men.fit("gompertz", ages=(40, 89)).aic.item())


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"fixed": {"C": 1}}, "unknown parameter of gompertz 'C'"),
        ({"fixed": ["c"]}, "takes a dict"),
        ({"fixed": {"c": np.nan}}, "one finite number"),
        ({"bounds": {"c": (1.2, 1.1)}}, "the lower first"),
        ({"bounds": {"c": 1.1}}, "two finite numbers"),
        ({"bounds": {"c": (1, 2)}, "fixed": {"c": 1.1}}, "both in fixed= and in bounds="),
    ],
)
def test_bad_limits(men, limits, words):
    with pytest.raises(mt.DataError, match=words):
        men.fit("gompertz", **limits)


@pytest.mark.parametrize("person_years", [20_000, 200_000])
def test_smoothing_a_towns_rates_keeps_its_life_expectancy(men, person_years):
    towns = without_counts(towns_like(men, person_years, 20))
    change = (towns.smooth().ex - towns.ex).sel(age=0)
    assert abs(change).max() < 0.5


def test_zeros_count_as_in_a_poisson_fit_to_the_years_lived(men):
    town = without_counts(towns_like(men, 20_000, 1).isel(town=0))
    x, m, lived = np.arange(30, 90) + 0.5, town.mx.values[30:90], town.Lx.values[30:90]
    assert (m == 0).any()

    def score(point):
        excess = lived * (m - np.exp(point[0] + point[1] * x))
        return [excess.sum(), excess @ x]

    fit = town.fit("gompertz", ages=(30, 89))
    expected = np.exp(optimize.fsolve(score, [-9.5, 0.09]))
    np.testing.assert_allclose(fit.parameters.to_dataarray(), expected, rtol=1e-4)
    assert fit.parameters.attrs["loss"] == "poisson"
    assert np.isnan(fit.aic)


def test_a_loss_that_drops_many_zeros_says_so(men):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*misses a well-measured")
        with pytest.warns(mt.MortalisWarning, match="leaves out ages without deaths"):
            towns_like(men, 10_000, 1).smooth(loss="log")


def test_a_zero_among_the_last_few_survivors_keeps_the_log_loss():
    mx = mt.LifeTable.from_law("gompertz", B=5e-5, c=1.1).mx
    table = mt.LifeTable.from_rates(mx.where(mx["age"] != 108, 0))
    assert table.fit("gompertz", ages=(40, None)).parameters.attrs["loss"] == "log"


def test_slow_fits_to_towns_converge(men):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mt.MortalisWarning)
        assert towns_like(men, 50_000, 30).fit("kostaki").converged.all()


def test_draws_become_a_band_and_zeros_are_marked(men):
    town = towns_like(men, 20_000, 1).isel(town=0)
    fit = town.resample(draws=40, seed=1, method="bayes").fit("topals", against=men)
    axes = fit.plot(level=0.8)
    edge = axes.collections[0].get_paths()[0].vertices
    expected = fit.fitted.sel(age=50).quantile([0.1, 0.9])
    np.testing.assert_allclose(np.unique(edge[edge[:, 0] == 50, 1]), expected)
    assert "80% interval" in [text.get_text() for text in axes.get_legend().get_texts()]
    marks = town.fit("topals", against=men).plot().lines[1].get_xdata()
    assert marks.tolist() == np.flatnonzero(town.mx[:90] == 0).tolist()


def test_the_command_line_fixes_bounds_and_borrows(denmark):
    def fitted(options):
        line = f"fit example:denmark -s sex=male -s year=1983 --output - {options}"
        return pd.read_csv(io.StringIO(CliRunner().invoke(main, line.split()).stdout)).iloc[0]

    limited = fitted("--law makeham --ages 40 89 --fixed A=0.0001 --bounds c=1.1,1.2")
    assert (limited["A"], limited["c"]) == (0.0001, 1.1)
    men = denmark.sel(sex="male")
    expected = men.sel(year=1983).fit("brass", against=men.sel(year=1978)).parameters["beta"]
    assert fitted("--law brass --against-select year=1978")["beta"] == pytest.approx(
        expected.item()
    )
