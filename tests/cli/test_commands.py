from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt
from mortalis.cli import arguments

DENMARK = "example:denmark"
GAP = f"decompose {DENMARK} --over sex --between male female --method arriaga"


def row(text, name):
    return next(line for line in text.splitlines() if line.startswith(name))[len(name) :].split()


def test_table_prints_every_age(run, hungary):
    text = run("table example:hungary_1966 --select sex=M").stdout
    assert row(text, "age") == ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    assert row(text, "85+")[-1] == f"{hungary.ex.sel(sex='male', age=85).item():.2f}"
    assert len([line for line in text.splitlines() if line[:1].isdigit()]) == 19
    assert "ax rule: default" in text


def test_table_saves_what_commands_and_load_read_back(run, csv, denmark):
    assert run(f"table {DENMARK} --group-ages 0,1,5,10,... -o t.nc").stdout == ""
    xr.testing.assert_identical(mt.load("t.nc").data, denmark.abridge().data)
    found = csv("table t.nc --show dx_by_cause -s year=1983 -s sex=male")
    expected = denmark.abridge().dx_by_cause.sel(year=1983, sex="male")
    np.testing.assert_allclose(found["dx_by_cause"], expected.values.ravel())
    assert set(found.columns[:2]) == {"sex", "year"}


@pytest.mark.parametrize(
    ("words", "years"),
    [
        ("year=1953", [1953]),
        ("year=1953-57", [1953]),
        ("year=1943,1983", [1943, 1983]),
        ("year=1943 -s year=1983", [1943, 1983]),
        ("year=1975:", [1978, 1983]),
        ("year=:1948,1983", [1943, 1948, 1983]),
    ],
)
def test_selecting(csv, words, years):
    assert csv(f"measure {DENMARK} -s sex=Women -s {words}")["year"].tolist() == years


def test_measure_routes_options_and_keeps_every_digit(csv, denmark):
    found = csv(f"measure {DENMARK} -m life_expectancy -m e_dagger -O until=85 --age 0 --age 65")
    found = found.set_index(["sex", "year", "age"]).to_xarray()
    for name, options in [("life_expectancy", {"until": 85}), ("e_dagger", {})]:
        expected = denmark.measure(name, [0, 65], **options).transpose(*found[name].dims)
        np.testing.assert_allclose(found[name], expected, rtol=1e-14)


def test_measure_pooled_with_standard_errors(run, denmark):
    text = run(f"measure {DENMARK} --pool sex -s year=1983 --standard-errors").stdout
    pooled = denmark.sel(year=1983).pool("sex")
    value, error = map(float, text.split()[-2:])
    assert value == pytest.approx(pooled.measure("life_expectancy").item(), abs=5e-4)
    assert error == pytest.approx(pooled.standard_error("life_expectancy").item(), rel=5e-3)


def test_each_printed_column_is_its_own_population(run, denmark):
    line = f"decompose {DENMARK} --over year -s year=1973: --by cause --method arriaga"
    text = run(line).stdout
    result = denmark.sel(year=[1973, 1978, 1983]).decompose("year", method="arriaga")
    assert " ".join(row(text, "cause")) == "female 1978 female 1983 male 1978 male 1983"
    cardiac = result.by("cause").sel(cause="cardiac")
    for name, values in [("cardiac", cardiac), ("difference", result.difference)]:
        expected = values.transpose("sex", "year").values.ravel()
        np.testing.assert_allclose(np.array(row(text, name), float), expected, atol=5e-4)


def test_decompose_writes_components_and_totals(run, csv, denmark):
    result = denmark.decompose("sex", ("male", "female"), method="arriaga").group_ages([0, 65])
    found = csv(f"{GAP} --group-ages 0,65")
    pd.testing.assert_frame_equal(found, result.to_dataframe().reset_index(), check_dtype=False)
    run(f"{GAP} --by cause -o r.nc")
    with xr.open_dataset("r.nc") as saved:
        np.testing.assert_allclose(saved["contribution"], result.by("cause"), atol=1e-12)
        np.testing.assert_array_equal(saved["residual"], result.residual)


def test_decompose_per_year_with_grouped_causes(csv):
    line = f"decompose {DENMARK} -s sex=male --over year --between 1943 1983 --by cause --per-year"
    found = csv(f"{line} --group-causes vessels=cardiac,cerebrovascular").set_index("cause")
    assert len(found) == 14
    assert "vessels" in found.index
    assert found["contribution"].sum() == pytest.approx((71.772082 - 66.053995) / 40)


def test_fit(run, csv, denmark):
    line = f"fit {DENMARK} --law gompertz --ages 40 89 --loss log"
    result = denmark.fit("gompertz", ages=(40, 89), loss="log")
    found = csv(line)
    pd.testing.assert_frame_equal(
        found.drop(columns="on_bound"),
        result.to_dataframe().reset_index().drop(columns="on_bound"),
        check_dtype=False,
    )
    one = f"{line} -s sex=male -s year=1983"
    rates = csv(f"{one} --rates")
    np.testing.assert_allclose(rates["fitted"], result.fitted.sel(sex="male", year=1983))
    assert f"{found['c'].iloc[-1]:.6g}" in run(one).stdout
    run(f"{one} -o fit.nc")
    with xr.open_dataset("fit.nc") as saved:
        assert saved["c"].item() == pytest.approx(found["c"].iloc[-1])


@pytest.mark.parametrize(
    ("line", "name", "start"),
    [
        (f"table {DENMARK} -P kind=lexis", "a.png", b"\x89PNG"),
        (f"measure {DENMARK}", "a.pdf", b"%PDF"),
        (f"fit {DENMARK} --law gompertz --ages 40 89 -s year=1983", "a.svg", b"<?xml"),
    ],
)
def test_figures(run, line, name, start):
    run(f"{line} --plot {name}")
    assert Path(name).read_bytes().startswith(start)


def test_a_strangers_csv_becomes_a_plot_by_age_and_cause(run, denmark):
    counts = denmark.sel(year=1983).abridge().data[["deaths_by_cause", "exposure"]]
    frame = counts.to_dataframe().reset_index().drop(columns="year")
    groups = {0: "<1", 1: "1–4", 90: "90 and over"}
    frame["age"] = [groups.get(age, f"{age}–{age + 4}") for age in frame["age"]]
    frame["sex"] = frame["sex"].map({"female": "F", "male": "M"})
    names = {"age": "Age group", "sex": "Gender", "cause": "Cause of death"}
    frame = frame.rename(columns=names | {"deaths_by_cause": "Deaths", "exposure": "Population"})
    frame.to_csv("mine.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    text = run("decompose mine.csv --over sex --between male female --plot gap.svg").stdout
    assert float(row(text, "all causes")[-1]) == pytest.approx(5.92, abs=0.03)
    figure = Path("gap.svg").read_text(encoding="utf-8")
    assert all(f">{cause}<" in figure for cause in denmark.data["cause"].values)
    assert ">90+<" in figure
    assert "from male to female" in figure


def test_two_files_are_compared(csv, rates_file):
    files = [rates_file(f"{year}.csv", year=year, sex="male") for year in (1943, 1983)]
    found = csv(f"decompose {files[0]} {files[1]} --by age")
    assert found["contribution"].sum() == pytest.approx(5.718, abs=0.05)


def test_options_reach_the_reader(run, csv):
    Path("odd.csv").write_text("x,d,n\n0,1,100\n1,0,100\n2,50,100\n")
    line = "table odd.csv --columns x=age --columns d=deaths --columns n=exposure"
    found = csv(f"{line} --format table --close pool -R radix=1")
    assert found["mx"].tolist() == [0.01, 0, 0.5]
    assert found["lx"][0] == 1
    assert "nonsense" in run(f"{line} --close nonsense", 1).stderr
    assert "nonsense" in run(f"{line} --format nonsense", 1).stderr


def test_a_readers_advice_works_as_the_message_spells_it(run, csv):
    Path("k.csv").write_text("how old,mx\n0,12\n1,1\n5,0.5\n60,80\n")
    assert "--columns 'its name=age'" in run("table k.csv", 1).stderr
    line = "table k.csv --columns 'how old=age'"
    advice = run(line, 1).stderr.partition("on the command line: ")[2].rstrip(")\n")
    assert csv(f"{line} {advice}")["mx"].tolist() == [0.012, 0.001, 0.0005, 0.08]


def test_published_rates_by_cause(run, published):
    file = published / "us/rates_by_cause.csv.gz"
    text = run(f"decompose {file} --over sex --between male female -s year=2019 --plot us.png")
    assert "External causes (V01-Y89)" in text.stdout
    assert Path("us.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("85", 85),
        ("-1e-3", -0.001),
        ("False", False),
        ("none", None),
        ("0.25,0.75", (0.25, 0.75)),
        ("cancer", "cancer"),
        ("2017-2019", "2017-2019"),
        ("'85'", "85"),
        (",", ","),
        ("{'a': 'red', 'b': 'blue'}", {"a": "red", "b": "blue"}),
        ("print(1)", "print(1)"),
    ],
)
def test_values_of_options(text, expected):
    assert arguments.value(text) == expected
