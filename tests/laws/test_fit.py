"""Fits against SciPy, closed forms and the losses that MortalityLaws reaches."""

import io
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import mortalis as mt
from law_helpers import DOUBTS, mean_hazard
from mortalis.kernel.fit import optimiser
from mortalis.labelled import progress

X = np.arange(40, 90) + 0.5
LIKELIHOODS = ("poisson", "binomial", "negative_binomial")

# These tests are of the minimum, whether or not it is one to print.
pytestmark = pytest.mark.filterwarnings(DOUBTS)


def counts(table):
    return (table.data[name].values[40:90] for name in ("deaths", "exposure"))


@pytest.mark.parametrize(
    ("law", "least"),
    [("gompertz", 18), ("makeham", 18), ("siler", 18), ("heligman_pollard", 15), ("kostaki", 15)],
)
def test_losses_match_or_beat_the_reference(denmark, reference, law, least):
    theirs = reference("fits").query("law == @law").set_index(["sex", "year"])
    fit = denmark.fit(law, ages=tuple(theirs.iloc[0][["first_age", "last_age"]]), loss="log")
    assert fit.converged.all()
    assert (fit.loss <= 1.01 * theirs["loss"].to_xarray()).sum() >= least


def written_out(loss, m, deaths, exposure):
    observed = deaths / exposure
    if loss == "poisson":
        chance = stats.poisson(m * exposure).logpmf(deaths) - stats.poisson(deaths).logpmf(deaths)
        return -2 * chance.sum()
    if loss == "negative_binomial":
        fitted, best = (stats.nbinom(50, 50 / (50 + mean)) for mean in (m * exposure, deaths))
        return -2 * (fitted.logpmf(deaths) - best.logpmf(deaths)).sum()
    if loss == "binomial":
        entering, q = exposure + deaths / 2, m / (1 + m / 2)
        alive = entering - deaths
        dying = deaths * np.log(deaths / (entering * q))
        return 2 * (dying + alive * np.log(alive / (entering * (1 - q)))).sum()
    misses = {"log": np.log(m / observed), "relative": m / observed - 1, "squared": m - observed}
    return (misses[loss] ** 2).sum()


@pytest.mark.parametrize("loss", [*LIKELIHOODS, "log", "relative", "squared"])
def test_each_loss_has_the_minimum_that_scipy_finds(men, loss):
    deaths, exposure = counts(men)

    def objective(point):
        return written_out(loss, np.exp(point[0] + point[1] * X), deaths, exposure)

    options = {"xatol": 1e-9, "fatol": 1e-9}
    theirs = optimize.minimize(objective, [-10, 0.1], method="Nelder-Mead", options=options)
    fit = men.fit("gompertz", ages=(40, 89), loss=loss)
    assert fit.loss == pytest.approx(theirs.fun, rel=1e-7)
    np.testing.assert_allclose(fit.parameters.to_dataarray(), np.exp(theirs.x), rtol=1e-4)
    assert (fit.residuals**2).sum() == pytest.approx(fit.loss.item())
    assert (np.sign(fit.residuals) == np.sign(deaths / exposure - fit.fitted)).all()
    assert np.isnan(fit.aic) == np.isnan(fit.bic) == (loss not in LIKELIHOODS)


@pytest.mark.parametrize("name", ["siler", "heligman_pollard", "kostaki"])
def test_scipys_bounded_solver_cannot_improve_a_fit(denmark, name):
    table, law = denmark.sel(year=[1943, 1983], sex="female"), mt.law(name)
    fit, (low, high) = table.fit(law, loss="log"), np.array(list(law.bounds.values())).T
    for year in (1943, 1983):
        one = table.sel(year=year)

        def misses(point, one=one):
            named = dict(zip(law.bounds, np.exp(point), strict=True))
            if law.scale == "hazard":
                m = law.curve(np.arange(90) + 0.5, **named)
                m[:5] = [mean_hazard(lambda x: law.curve(x, **named), age) for age in range(5)]
                return np.log(m / one.mx.values[:-1])
            odds = law.curve(np.arange(90.0), **named)
            return np.log(odds / (1 + odds) / one.qx.values[:-1])

        box = np.log(low + 1e-12), np.log(high)
        near = np.log(fit.parameters.sel(year=year).to_dataarray().values + 1e-12) + 0.01
        theirs = optimize.least_squares(misses, np.clip(near, *box), bounds=box, x_scale="jac")
        assert fit.loss.sel(year=year) == pytest.approx(2 * theirs.cost, rel=1e-4)
        assert fit.loss.sel(year=year) <= 2 * theirs.cost * (1 + 1e-6)


@given(st.integers(0, 10_000))
def test_the_optimiser_agrees_with_scipy_on_bounded_linear_problems(seed):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(3, 8, 5)), 3 * rng.normal(size=(3, 8))

    def objective(point, rows):
        a = design[rows]
        miss = np.einsum("rij,rj->ri", a, point) - target[rows]
        slope = np.einsum("rij,ri->rj", a, miss)
        return optimiser.Quadratic((miss**2).sum(axis=1), slope, a.swapaxes(1, 2) @ a)

    ones = np.ones((3, 5))
    with np.errstate(all="ignore"):
        found, converged = optimiser.minimise(objective, 0 * ones, -ones, ones, np.zeros(3))
    theirs = [optimize.lsq_linear(*p, (-1, 1), "bvls").x for p in zip(design, target, strict=True)]
    assert converged.all()
    np.testing.assert_allclose(found, theirs, atol=1e-5)


def test_poisson_errors_and_criteria_are_those_of_the_log_linear_model(men):
    deaths, exposure = counts(men)
    fit = men.fit("gompertz", ages=(40, 89))
    expected, design = fit.fitted.values * exposure, np.vander(X, 2, increasing=True)
    of_logs = np.sqrt(np.diag(np.linalg.inv(design.T * expected @ design)))
    np.testing.assert_allclose((fit.standard_errors / fit.parameters).to_dataarray(), of_logs, 1e-6)
    misfit = -2 * stats.poisson(expected).logpmf(deaths).sum()
    assert fit.aic == pytest.approx(misfit + 4)
    assert fit.bic == pytest.approx(misfit + 2 * np.log(50))


@pytest.mark.filterwarnings("ignore:the last rate is too low")  # these ages do merely stop
def test_binomial_criterion_is_that_of_the_binomial_likelihood():
    deaths, entering = np.array([10, 14, 25, 30, 50]), 1000
    table = mt.LifeTable.from_counts(deaths, entering - deaths / 2, ages=range(60, 65))
    fit = table.fit("gompertz", loss="binomial")
    q = fit.fitted / (1 + fit.fitted / 2)
    assert fit.aic == pytest.approx(4 - 2 * stats.binom(entering, q).logpmf(deaths[:-1]).sum())


def test_least_squares_errors_are_the_jackknifes(men):
    y = np.log(men.mx.values[40:90])
    without_each = np.array([np.polyfit(np.delete(X, i), np.delete(y, i), 1) for i in range(50)])
    jackknife = np.linalg.norm(without_each - np.polyfit(X, y, 1), axis=0)[::-1]
    deaths, exposure = (1e4 * men.data[name] for name in ("deaths", "exposure"))
    fit = mt.LifeTable.from_counts(deaths, exposure).fit("gompertz", ages=(40, 89), loss="log")
    relative = (fit.standard_errors / fit.parameters).to_dataarray()
    np.testing.assert_allclose(relative, jackknife, rtol=1e-6)


@pytest.mark.parametrize("has_counts", [True, False])
@pytest.mark.parametrize("loss", ["log", "relative", "squared"])
def test_least_squares_intervals_hold_the_true_slope(loss, has_counts):
    age = np.arange(40, 101)
    m = 3e-5 * 1.1 ** (age + 0.5)
    exposure = xr.DataArray(2e4 * np.exp(m / 2 - m.cumsum()), {"age": age})
    mean = (m * exposure).expand_dims(area=500)
    deaths = mean.copy(data=np.random.default_rng(1).poisson(mean))
    table = mt.LifeTable.from_counts(deaths, exposure)
    fit = (table if has_counts else mt.LifeTable.from_rates(table.mx)).fit("gompertz", loss=loss)
    covered = abs(fit.parameters["c"] - 1.1) < 1.96 * fit.standard_errors["c"]
    assert 0.92 < covered.mean() < 0.995


def test_parameters_that_the_data_do_not_settle_have_no_error(men):
    errors = men.fit("siler", ages=(60, 89)).standard_errors
    assert np.isnan(errors["b1"])
    assert np.isfinite(errors["b3"])


def test_a_parameter_on_its_bound_is_visible(men):
    fit = men.fit("makeham", ages=(40, 89))
    assert fit.parameters["A"] == 0
    assert fit.on_bound.to_dataarray().values.tolist() == [True, False, False]
    assert np.isnan(fit.standard_errors["A"])
    assert "on a bound: A in 1" in repr(fit)
    assert fit.to_dataframe()["on_bound"].tolist() == ["A"]


@pytest.mark.parametrize("law", ["siler", "kostaki", "p_spline"])
def test_a_fit_does_not_depend_on_its_batch(denmark, law):
    together = denmark.isel(year=[0, 8]).fit(law).parameters.sel(sex="male", year=1983)
    xr.testing.assert_equal(together, denmark.sel(sex="male", year=1983).fit(law).parameters)


def test_the_open_interval_and_zeros_are_left_out_of_the_log_loss():
    mx = 5e-5 * 1.1 ** np.append(X, 200)
    mx[3] = 0
    fit = mt.LifeTable.from_rates(mx, ages=range(40, 91)).fit(
        "gompertz", ages=(None, 120), loss="log"
    )
    assert fit.parameters["c"] == pytest.approx(1.1)
    assert fit.fitted["age"].values.tolist() == list(range(40, 90))
    assert fit.residuals.isnull().values.nonzero()[0].tolist() == [3]


def test_populations_that_cannot_be_fitted_leave_the_others_alone(men):
    mx = men.mx.expand_dims(place=["whole", "empty", "missing"]).copy()
    mx[1, :-1], mx[2, 5] = 0, np.nan
    with pytest.warns(mt.MortalisWarning, match="missing value"):
        table = mt.LifeTable.from_rates(mx)
    with pytest.warns(mt.MortalisWarning, match="too few deaths.*place empty") as caught:
        fit = table.fit("siler")
    assert sum("too few" in str(warning.message) for warning in caught) == 1
    assert fit.converged.values.tolist() == [True, False, False]
    assert fit.loss[0] == men.fit("siler", loss="log").loss
    for result in (fit.loss, fit.fitted.T, fit.parameters["a1"], fit.predict([3, 4]).T):
        assert result.isel(place=slice(1, None)).isnull().all()


def test_fits_that_do_not_converge_are_flagged_with_one_warning(denmark, monkeypatch):
    monkeypatch.setattr(optimiser, "_ITERATIONS", 2)
    with pytest.warns(mt.MortalisWarning, match="siler did not converge at .*17 more") as caught:
        fit = denmark.fit("siler")
    assert len(caught) == 1
    assert not fit.converged.any()


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        ("heligman_pollard", {"ages": (0, 25)}, "needs 8 closed intervals .* but has 7"),
        ("gompertz", {"ages": (85, 100)}, "no closed interval to fit"),
        ("gompertz", {"ages": 40}, "first and last age"),
        ("gompertz", {"loss": "poisson"}, "needs observed deaths"),
        ("gompertz", {"loss": "logs"}, "did you mean 'log'"),
        ("first_exit", {"loss": "poisson"}, "no poisson likelihood"),
        ("first_exit", {"basin": "other"}, "'basin' must be in"),
        ("gompers", {}, "did you mean 'gompertz'"),
    ],
)
def test_bad_arguments(hungary, law, options, words):
    with pytest.raises(mt.DataError, match=words):
        hungary.fit(law, **options)


def test_predict_uses_the_tables_intervals_unless_the_ages_are_closer(men, hungary):
    fit = hungary.sel(sex="male").fit("gompertz", ages=(40, None))
    B, c = fit.parameters.to_dataarray().values
    xr.testing.assert_allclose(fit.predict(fit.fitted["age"]), fit.fitted)
    np.testing.assert_allclose(fit.predict(range(40, 90)), B * c**X)
    fit = men.fit("gompertz", ages=(40, None))
    B, c = fit.parameters.to_dataarray().values
    np.testing.assert_allclose(fit.predict([110, 50]), B * c ** np.array([110.5, 50.5]))
    assert fit.predict(50).dims == ()


def test_a_fit_pickles_and_shows_itself(pair):
    fit = pickle.loads(pickle.dumps(pair.fit("gompertz", ages=(40, 89))))
    assert repr(fit).startswith("<LawFit gompertz, poisson loss, ages 40 to 89, sex: 2>")
    frame = fit.to_dataframe()
    assert frame.loc["male", "c"] == fit.parameters["c"].sel(sex="male")
    assert frame.loc["male", "c_se"] == fit.standard_errors["c"].sel(sex="male")
    drawn = [line.get_ydata() for line in np.ravel(fit.plot())[1].lines]
    np.testing.assert_allclose(drawn, [pair.mx.sel(sex="male")[40:90], fit.fitted.sel(sex="male")])


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(pair, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    pair.fit("gompertz")
    assert not stream.getvalue()
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    pair.fit("gompertz")
    assert ("fitting gompertz" in stream.getvalue()) == terminal


def test_laws_are_ranked_by_bic_with_counts(pair):
    laws = ["gompertz", "kostaki", "siler", "first_exit"]
    ranking = pair.compare_laws(laws).sel(sex="male")
    assert ranking["rank"].values.tolist() == [4, 1, 2, 3]
    assert ranking["parameters"].values.tolist() == [2, 9, 5, 4]
    assert ranking["bic"].sel(law="siler") == pair.fit("siler").bic.sel(sex="male")
    men = pair.sel(sex="male")
    deaths, exposure = (men.data[name].values[:90] for name in ("deaths", "exposure"))
    deviance = written_out("poisson", men.fit("first_exit").fitted.values, deaths, exposure)
    assert ranking["loss"].sel(law="first_exit") == pytest.approx(deviance)


def test_without_counts_laws_are_ranked_by_their_loss_in_the_rates(hungary):
    ranking = hungary.compare_laws(["siler", "heligman_pollard"])
    misses = np.log(hungary.fit("heligman_pollard").fitted / hungary.mx) ** 2
    np.testing.assert_allclose(ranking["loss"].sel(law="heligman_pollard"), misses.sum("age"))
    assert (ranking["rank"].sel(law="siler") == 2).all()
    with pytest.raises(mt.DataError, match="each once"):
        hungary.compare_laws(["siler", "siler"])


@pytest.mark.parametrize("loss", ["poisson", "log"])
@pytest.mark.parametrize("law", ["heligman_pollard", "kostaki"])
def test_french_schedules_converge_in_war_and_peace(france, law, loss):
    fit = france.fit(law, loss=loss)
    assert fit.converged.sum() == 244
    assert 10 <= fit.parameters["F"].min() <= fit.parameters["F"].max() <= 60
    assert fit.predict(range(131)).max() <= 2
