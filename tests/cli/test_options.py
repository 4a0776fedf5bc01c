"""Changed rates, partial measures, outside data and intervals give what the library gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt

LAST = "example:denmark -s year=1983"
GAP = f"decompose {LAST} --over sex --between male female --method arriaga"


@pytest.fixture(scope="module")
def last(denmark):
    return denmark.sel(year=1983)


def assert_column(frame, name, expected):
    """The CSV's column holds these values, label by label."""
    column = frame.set_index(list(expected.dims))[name].to_xarray()
    np.testing.assert_allclose(column.reindex_like(expected), expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("words", "change"),
    [
        ("--smooth", lambda table: table.smooth()),
        (
            "--smooth --smooth-option law=gompertz --smooth-option ages=60,89",
            lambda table: table.smooth("gompertz", ages=(60, 89)),
        ),
        ("--extend 105", lambda table: table.extend(105)),
        ("--remove-cause cancer=0.5", lambda table: table.remove_cause("cancer", 0.5)),
        (
            "--remove-cause violent,liver --all-causes",
            lambda table: table.remove_cause(["violent", "liver"]),
        ),
    ],
)
def test_changes(csv, last, words, change):
    expected = change(last).measure("e_dagger")
    assert_column(csv(f"measure {LAST} -m e_dagger {words}"), "e_dagger", expected)
    assert not np.allclose(expected, last.measure("e_dagger"), rtol=1e-6)


def test_split_ages(csv, hungary):
    frame = csv("table example:hungary_1966 --split-ages --show mx")
    assert_column(frame, "mx", hungary.split_ages().mx)


def test_until_makes_every_metric_partial_and_says_so(run, csv, last):
    line = f"measure {LAST} -m life_expectancy -m gini --until 75"
    frame = csv(line)
    for name in ("life_expectancy", "gini"):
        assert_column(frame, name, last.measure(name, until=75))
    assert set(frame["until"]) == {75}
    assert "gini is until age 75" in run(line).stdout
    assert "until 75" in run(f"{GAP} --until 75").stdout.splitlines()[0]


def test_a_partial_file(run, csv, last):
    working = last.data[["deaths", "exposure"]].sel(age=slice(25, 74))
    working.to_dataframe().to_csv("working.csv")
    expected = last.measure("life_expectancy", age=25, until=75)
    assert_column(csv("measure working.csv --end 75"), "life_expectancy", expected)
    assert "until age 75" in run("table working.csv --end 75 --show ex").stdout


def test_against_the_files_own_populations(run, csv, denmark, last):
    line = f"measure {LAST} -m smr --against-select year=1943"
    assert_column(csv(line), "smr", last.measure("smr", against=denmark.sel(year=1943)))
    assert "Against year 1943" in run(line).stdout


def test_a_relational_law_borrows_from_against(csv, denmark, last):
    words = "--smooth --smooth-option law=topals --against-pool year"
    expected = last.smooth("topals", against=denmark.pool("year")).mx
    assert_column(csv(f"table {LAST} --show mx {words}"), "mx", expected)


def test_intervals_of_a_measure(csv, last):
    frame = csv(f"measure {LAST} --intervals --level 0.9 --plot e0.png")
    limits = last.interval("life_expectancy", level=0.9)
    assert_column(frame, "life_expectancy_lower", limits["lower"])
    assert_column(frame, "life_expectancy_upper", limits["upper"])
    assert Path("e0.png").stat().st_size > 5000


def test_each_draw_is_changed_in_its_turn(csv, last):
    frame = csv(f"table {LAST} --remove-cause cancer --show ex --intervals --draws 50 --seed 4")
    limits = mt.interval(last.resample(50, 4).remove_cause("cancer").ex)
    assert_column(frame, "ex", last.remove_cause("cancer").ex)
    assert_column(frame, "ex_lower", limits["lower"])


def test_intervals_and_totals_of_a_decomposition(csv, last):
    frame = csv(f"{GAP} --by cause --totals --intervals --draws 50 --plot gap.png")
    drawn = last.resample(50).decompose("sex", ("male", "female"), method="arriaga")
    assert_column(frame, "contribution_upper", drawn.interval("cause")["upper"])
    left = frame["difference"] - frame["contribution"].sum()
    np.testing.assert_allclose(left, frame["residual"], atol=1e-12)
    assert "difference" not in csv(f"{GAP} --by cause")


def test_a_health_gap_from_two_files_to_a_figure(csv, last):
    counts = last.data[["deaths_by_cause", "exposure"]].rename(deaths_by_cause="deaths")
    counts.to_dataframe().to_csv("deaths.csv")
    shares = xr.DataArray([[0.05, 0.4], [0.04, 0.3]], {"sex": ["female", "male"], "age": [0, 65]})
    survey = pd.DataFrame({"Sex": list("FFMM"), "Age": ["0-64", "65+"] * 2})
    survey.assign(Limited=shares.values.ravel()).to_csv("survey.csv", index=False)

    frame = csv(
        "decompose deaths.csv survey.csv --covariate prevalence=Limited "
        "-m healthy_life_expectancy --over sex --between male female --plot gap.svg"
    )
    table = last.add_covariate("prevalence", shares)
    gap = table.decompose("sex", ("male", "female"), measure="healthy_life_expectancy")
    assert_column(frame, "contribution", gap.contribution)
    figure = Path("gap.svg").read_text("utf-8")
    assert all(word in figure for word in ("cardiac", "prevalence", "from male to female"))


@pytest.mark.parametrize(
    ("line", "status", "advice"),
    [
        (f"measure {LAST} --draws 10", 2, "need --intervals"),
        (f"table {LAST} --intervals", 2, "--show"),
        (f"table {LAST} --smooth-option law=gompertz", 2, "needs --smooth"),
        (f"table {LAST} --remove-cause cancer=half", 1, "cancer=0.5"),
        (f"table {LAST} --against-pool sex", 1, "nothing here uses --against"),
        ("table example:hungary_1966 --remove-cause cancer", 1, "no causes of death"),
        ("measure example:hungary_1966 --intervals", 1, "counts"),
    ],
)
def test_mistakes_say_what_to_do(run, line, status, advice):
    assert advice in run(line, status).stderr
