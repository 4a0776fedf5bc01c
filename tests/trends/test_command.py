"""`mortalis forecast`, and the figures of a fit."""

import shlex

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.cli import main


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, danes):
    monkeypatch.chdir(tmp_path)
    danes.save("danes.nc")
    yield
    plt.close("all")


def run(line, status=0):
    words = ["forecast", "danes.nc", *shlex.split(line)]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def rows(line):
    run(f"{line} -o out.csv")
    return pd.read_csv("out.csv")


def test_the_forecast_and_its_limits(danes):
    written = rows("--to 1998 -O method=svd --exclude 1943:1950 --age 20 --until 80 --draws 50")
    fit = danes.fit_trend("lee_carter", method="svd", exclude=[1943, 1948])
    central, paths = (
        future.measure("life_expectancy", 20, until=80)
        for future in (fit.forecast(1998), fit.forecast(1998, 50, seed=1))
    )
    assert_allclose(written["forecast"], central.values.ravel())
    assert_allclose(written["upper"], mt.interval(paths)["upper"].values.ravel())


def test_the_title_says_what_is_forecast():
    shown = run("--to 1993 --trend cairns_blake_dowd --draws 20 --level 0.8")
    assert "from age 60, all causes: cairns_blake_dowd; 80% limits of 20 draws" in shown


def test_rates(danes):
    expected = danes.fit_trend("li_lee").forecast(1988).mx.transpose("sex", "year", "age")
    assert_allclose(rows("--to 1988 --trend li_lee --rates")["mx"], expected.values.ravel())


def test_the_back_test(danes):
    written = rows("--holdout 10 --trend drift --trend lee_carter --draws 20")
    expected = danes.compare_trends(["drift", "lee_carter"], 10, draws=20).to_dataframe()
    assert_allclose(written[expected.columns], expected)


def test_a_metric_gets_the_table_of_against(danes):
    line = "--to 1988 --draws 0 -s sex=female -m outsurvival"
    written = rows(f"{line} --against-select sex=male --against-select year=1983")
    future = danes.sel(sex="female").fit_trend().forecast(1988)
    expected = future.measure("outsurvival", against=danes.sel(sex="male", year=1983))
    assert_allclose(written["forecast"], expected)


def test_the_fan_chart_is_written():
    run("--to 1998 --draws 20 --plot fan.png")
    assert plt.imread("fan.png").std() > 0


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "give --to YEAR"),
        ("--to 2000 --trend drift --trend li_lee", 2, "one --trend"),
        ("--holdout 10 --rates", 2, "--rates needs --to"),
        ("--to 2000 --exclude war", 1, "cannot read the years"),
        ("--to 1950", 1, "a year from 1988"),
    ],
)
def test_mistakes(line, status, message):
    assert message in run(line, status)


def test_the_fan_holds_the_past_the_forecast_and_the_draws(danes):
    men = danes.sel(sex="male")
    fit = men.fit_trend("lee_carter")
    panel = fit.plot("forecast", to=2003, draws=50)
    past, future = panel.get_lines()
    assert_allclose(past.get_ydata(), men.ex.sel(age=0))
    assert_allclose(future.get_ydata(), fit.forecast(2003).ex.sel(age=0))
    paths = fit.forecast(2003, 50, seed=1).ex.sel(age=0)
    for band, share in zip(panel.collections, [0.975, 0.9, 0.75], strict=True):
        top = band.get_paths()[0].vertices[:, 1].max()
        assert top == pytest.approx(paths.quantile(share, "draw").max().item())


def test_parameters_and_residuals_are_drawn(danes):
    fit = danes.fit_trend("li_lee")
    panels = {panel.get_title(): panel.get_lines() for panel in fit.plot()}
    assert_allclose([line.get_ydata() for line in panels["K"]], [fit.parameters["K"]])
    assert_allclose([line.get_ydata() for line in panels["k"]], fit.parameters["k"])
    women, _ = np.ravel(fit.plot("residuals"))
    assert_allclose(women.collections[0].get_array(), fit.residuals.sel(sex="female"))
