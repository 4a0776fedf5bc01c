"""The splines, the first-exit density and the heap of deaths."""

import attrs
import numpy as np
import pytest
from scipy.interpolate import BSpline

import mortalis as mt
from law_helpers import DOUBTS
from mortalis.testing import specimens
from mortalis_plugins.laws.first_exit import FirstExit


@pytest.mark.filterwarnings(DOUBTS)
def test_pieces_halve_kostakis_excess_deviance_in_france(france):
    table = france.sel(year=2019)
    plain, pieces = table.fit("kostaki"), table.fit("kostaki_splines")
    assert (pieces.loss - (110 - 22) < (plain.loss - (110 - 9)) / 2).all()


@pytest.mark.filterwarnings(DOUBTS)
def test_pieces_are_cubics_that_join(men):
    fit = men.fit("kostaki_splines", loss="log")
    assert fit.loss < men.fit("kostaki", loss="log").loss
    p = {name: value.item() for name, value in fit.parameters.items()}
    log_odds = np.log(fit.law.curve(np.arange(131.0), **p))
    young = mt.law("kostaki").curve(np.arange(p["x1"] + 1), **{n: p[n] for n in list(p)[:9]})
    np.testing.assert_allclose(log_odds[: len(young)], np.log(young))
    for k in (1, 2, 3):
        piece = log_odds[int(p[f"x{k}"]) : int(p[f"x{k + 1}"]) + 1]
        cubic = [p[f"c{k}"], p[f"b{k}"], p[f"a{k}"], piece[0]]
        np.testing.assert_allclose(piece, np.polyval(cubic, np.arange(len(piece))))
    np.testing.assert_allclose(np.diff(log_odds[89:], 2), 0, atol=1e-12)


@pytest.mark.filterwarnings(DOUBTS)
def test_pieces_give_way_where_kostaki_is_exact(men):
    exact = mt.LifeTable.from_law("kostaki", ages=range(91), **men.fit("kostaki").parameters)
    assert exact.fit("kostaki_splines").loss <= exact.fit("kostaki").loss + 1e-12


def test_p_spline_is_the_penalised_poisson_regression_of_least_bic(men):
    x = np.arange(30, 90) + 0.5
    deaths, exposure = (men.data[name].values[30:90] for name in ("deaths", "exposure"))
    basis = BSpline.design_matrix(x, np.arange(21.0, 100, 3), 3).toarray()
    differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)

    def by_hand(smoothness):
        expected = deaths
        for _ in range(12):
            information = basis.T * expected @ basis
            system = information + smoothness * differences.T @ differences
            working = expected * np.log(expected / exposure) + deaths - expected
            expected = exposure * np.exp(basis @ np.linalg.solve(system, basis.T @ working))
        deviance = 2 * (deaths * np.log(deaths / expected) - deaths + expected).sum()
        return expected / exposure, deviance + np.log(60) * np.linalg.solve(
            system, information
        ).trace()

    fit = men.fit("p_spline", ages=(30, 89))
    smoothness = fit.parameters["smoothness"].item()
    rates, bic = by_hand(smoothness)
    np.testing.assert_allclose(fit.fitted, rates, rtol=1e-5)
    assert bic < min(by_hand(smoothness * 10**0.5)[1], by_hand(smoothness / 10**0.5)[1])


def density(x, k, l, b, c):  # noqa: E741
    wear = (b * x) ** c
    return k * (l + (c - 1) * wear) * x**-1.5 * np.exp(-((l - wear) ** 2) / (2 * x))


def test_first_exit_is_fitted_to_the_scaled_deaths(men):
    table = men.extend(to=120)
    m = table.mx.values[:-1]
    observed = m * np.exp(-np.cumsum(m))
    observed /= observed.sum()
    fit = table.fit("first_exit")
    misses = observed - density(np.arange(120) + 0.5, *fit.parameters.to_dataarray().values)
    np.testing.assert_allclose(fit.residuals, misses, atol=1e-9)
    assert 1 - fit.loss / (120 * observed.var()) > 0.97
    assert fit.loss == min(table.fit("first_exit", basin=b).loss for b in ("small_l", "large_l"))


def test_the_rates_of_a_density_give_it_back(men):
    fit = men.fit("first_exit")
    again = mt.LifeTable.from_law("first_exit", **fit.parameters).fit("first_exit")
    for name in "lbc":
        assert again.parameters[name] == pytest.approx(fit.parameters[name].item(), rel=2e-3)


@pytest.mark.parametrize("basin", ["best", "small_l", "large_l"])
def test_the_heap_is_that_of_the_density_on_a_fine_grid(men, basin):
    x = np.arange(40, 110, 0.002)
    g = density(x, *men.fit("first_exit", basin=basin).parameters.to_dataarray().values)
    assert men.measure("heap_height", basin=basin) == pytest.approx(g.max(), rel=1e-5)
    left, right = x[np.diff(g).argmax()], x[np.diff(g).argmin()]
    ages = {"mode": x[g.argmax()], "left": left, "right": right, "width": right - left}
    for name, age in ages.items():
        assert men.measure(f"heap_{name}", basin=basin) == pytest.approx(age, abs=0.005)


def test_the_heap_hardly_depends_on_the_open_age(denmark):
    full = denmark.extend(to=110)
    for measure, tolerance in [("heap_height", 0.015), ("heap_width", 0.04)]:
        for cut in (denmark, full.abridge()):
            np.testing.assert_allclose(cut.measure(measure), full.measure(measure), tolerance)


def test_a_heap_in_the_open_interval_or_none_at_all_is_warned_of(men):
    with pytest.warns(mt.MortalisWarning, match="over a quarter of the deaths.*extend"):
        men.abridge(range(76)).measure("heap_width")
    young = mt.LifeTable.from_law("gompertz", B=0.003, c=1.15, ages=range(61))
    with pytest.warns(mt.MortalisWarning, match="heap_width is undefined"):
        assert np.isnan(young.measure("heap_width"))


def test_the_heap_is_continuous_where_the_basins_tie(denmark):
    table = denmark.sel(sex="female", year=1983)
    mx = np.tile(table.mx, (121, 1))
    mx[:, 0] *= np.linspace(0.3, 1, 121)
    path = mt.Columns(np.arange(91), mx=mx, ax=table.ax.values)
    large, small = (FirstExit(basin).fit(path).loss for basin in ("large_l", "small_l"))
    assert large[0] < small[0]
    assert large[-1] > small[-1]
    metric = mt.metric("heap_width")
    with np.errstate(all="ignore"):
        widths, tie = metric.compute(path), np.abs(large - small).argmin()
        slope = metric.derivative(path[tie])[0]
    assert np.abs(np.diff(widths)).max() < 0.1 * np.ptp(widths)
    rise = (widths[tie + 1] - widths[tie - 1]) / (mx[tie + 1, 0] - mx[tie - 1, 0])
    assert slope == pytest.approx(rise, rel=0.02)


@pytest.mark.parametrize("measure", ["heap_height", "heap_width"])
def test_the_heap_can_be_decomposed(denmark, measure):
    # The two methods take different paths, which agree only for a small change.
    men = denmark.sel(sex="male", year=[1978, 1983])
    line, steps = (
        men.decompose("year", measure=measure, method=m) for m in ("horiuchi", "stepwise")
    )
    assert abs(line.residual) < 1e-7 * abs(line.difference)
    largest = abs(line.by("age")).max().item()
    np.testing.assert_allclose(steps.by("age"), line.by("age"), atol=0.05 * largest)


@attrs.frozen
class RateOfAgeing(mt.Metric):
    name = "rate_of_ageing"
    loss: str = "log"

    def compute(self, table):
        return mt.law("makeham").fit(table, ages=(30, 89), loss=self.loss).parameters["c"]


@pytest.mark.parametrize("loss", ["log", "poisson"])
def test_a_fit_to_columns_has_the_derivative_of_fitting_again(loss):
    table = specimens.tables(specimens.ABRIDGED)[1]
    declared = mt.law("makeham").fit(table, ages=(30, 89), loss=loss).derivative({"c": 1})
    with np.errstate(all="ignore"):
        expected = RateOfAgeing(loss).gradient(table)
    np.testing.assert_allclose(declared, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(3))
def test_without_counts_the_smoothness_minimises_generalised_cross_validation(seed):
    # From age 15 the log loss is linear least squares, so each candidate has a closed form.
    ages = np.arange(20, 91)
    noise = np.random.default_rng(seed).normal(0, 0.15, len(ages))
    log_mx = -9 + 0.08 * ages + 0.3 * np.sin(ages / 6) + noise
    fit = mt.LifeTable.from_rates(np.exp(log_mx), ages=ages).fit("p_spline", loss="log")
    design = BSpline.design_matrix(ages[:-1] + 0.5, np.arange(-9, 139, 3.0), 3).toarray()
    roughness = np.diff(np.eye(design.shape[1]), 2, axis=0)
    scores = {}
    for smoothness in 10.0 ** np.arange(-4, 4.6, 0.5):
        normal = design.T @ design + smoothness * roughness.T @ roughness
        hat = design @ np.linalg.solve(normal, design.T)
        misfit = ((log_mx[:-1] - hat @ log_mx[:-1]) ** 2).sum()
        scores[smoothness] = misfit / (len(hat) - np.trace(hat)) ** 2
    assert fit.parameters["smoothness"].item() == pytest.approx(min(scores, key=scores.get))
