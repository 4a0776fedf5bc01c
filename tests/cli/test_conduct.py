"""Bad input, odd labels and the streams."""

import os
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import mortalis as mt
from mortalis.cli import main

DENMARK = "example:denmark"


def test_version_and_help(run):
    assert run("--version").stdout == f"mortalis {mt.__version__}\n"
    assert list(main.commands) == [
        *("demo", "table", "measure", "decompose", "fit", "forecast", "plugins", "check")
    ]
    for name in main.commands:
        assert f"{name} [OPTIONS]" in run(f"{name} --help").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("table absent.csv", "absent.csv"),
        ("table absent.nc", "absent.nc"),
        ("table example:danmark", "did you mean 'denmark'"),
        (f"table {DENMARK} --close pool", "finished table"),
        (f"table {DENMARK} -s yaer=1983", "did you mean 'year'"),
        (f"table {DENMARK} -s year=1984", "unknown year 1984"),
        (f"table {DENMARK} -s year=2000:", "from 1943 to 1983"),
        (f"table {DENMARK} -s age=65", "write age=65:"),
        (f"table {DENMARK} -s cause=cancer", "--group-causes"),
        (f"table {DENMARK} --group-ages 0,x", "cannot read the ages"),
        (f"table {DENMARK} --group-ages 0,0,...", "cannot read the ages"),
        (f"table {DENMARK} -o no/such/folder.csv", "no/such/folder.csv"),
        (f"measure {DENMARK} -m gnii", "did you mean 'gini'"),
        (f"measure {DENMARK} -O untill=3", "did you mean 'until'"),
        (f"measure {DENMARK} -O until=old", "life_expectancy"),
        (f"measure {DENMARK} --plot a.png -P colour=red", "unknown plot option"),
        ("measure example:hungary_1966 --standard-errors", "deaths"),
        (f"decompose {DENMARK}", "--over and one of sex, year"),
        (f"decompose {DENMARK} --over sex -s sex=male", "compare over"),
        (f"decompose {DENMARK} --over sex --between male other", "unknown sex 'other'"),
        (f"decompose {DENMARK} --over sex -O method=arriaga", "set twice"),
        ("decompose example:hungary_1966 --over sex --by cause", "nothing by cause"),
        (f"fit {DENMARK} --law gompers", "did you mean 'gompertz'"),
        ("check gnii", "did you mean 'gini'"),
    ],
)
def test_bad_input_gives_one_line_and_no_file(run, line, words):
    result = run(line, 1)
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert words in result.stderr
    assert "--debug" not in result.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize("words", ["-o t.xls", "--plot t.doc", "-s male", "-P log=true"])
def test_bad_usage(run, words):
    assert "Usage:" in run(f"table {DENMARK} {words}", 2).stderr


def test_a_failure_leaves_earlier_files_as_they_were(run):
    for name in ("old.png", "old.csv"):
        Path(name).write_text("kept")
    run("table example:hungary_1966 --plot old.png -o absent/t.csv", 1)
    run("table example:hungary_1966 --plot old.png -P kind=lexis -o old.csv", 1)
    assert [path.read_text() for path in Path().iterdir()] == ["kept", "kept"]


def test_an_input_is_never_overwritten(run):
    run("table example:hungary_1966 -o t.nc")
    assert "is an input" in run("measure t.nc -o ./t.nc", 1).stderr


def test_labels_stay_text_and_numbers_stay_numbers(run):
    causes = ["=1+1", "+a", "-b", "@c", " =d", "red\x1b[31m\r", "é, ø"]
    index = pd.MultiIndex.from_product([[2000, 2001], [0], causes], names=["year", "age", "cause"])
    mt.CauseLifeTable.from_rates(pd.Series(np.repeat([0.01, 0.02], 7), index)).save("t.nc")
    run("decompose t.nc --over year --by cause -o r.csv")
    found = pd.read_csv("r.csv")
    assert set(found["cause"]) == {*(f"'{c}" for c in causes[:5]), r"red\x1b[31m\r", "é, ø"}
    assert (found["contribution"] < 0).all()
    for line, status in [("decompose t.nc --over year", 0), ("table t.nc -s cause=x", 1)]:
        text = run(line, status).output
        assert r"red\x1b[31m" in text
        assert text.replace("\n", "").isprintable()


def test_long_labels_keep_the_table_narrow(run, rates_file):
    file = rates_file(causes={"cancer": "Malignant neoplasms " * 10 + "(C00-C97)"})
    lines = run(f"decompose {file} --over year").stdout.splitlines()
    assert max(map(len, lines)) <= 120
    assert any(line.startswith("Malignant") and "(C00-C97)" in line for line in lines)


def test_warnings_are_plain_lines_on_standard_error(run):
    Path("gap.csv").write_text("year,age,mx\n2001,0,0.1\n2001,1,0.2\n2002,0,\n2002,1,0.2\n")
    result = run("measure gap.csv")
    assert result.stderr.startswith("Warning: ")
    assert result.stderr.count("\n") == 1
    assert result.stdout.split()[-1] == "NaN"


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mortalis", "table", DENMARK]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, b"")


@attrs.frozen
class Pooled(mt.Metric):
    """Mixes up the tables of a batch."""

    name = "pooled"
    crash: bool = False

    def compute(self, table):
        if self.crash:
            raise KeyError("oops")
        return table.ex[..., 0] - table.ex[..., 0].mean()


def test_plugins_and_check(run, fresh_registry):
    mt.register(Pooled)
    listed = run("plugins").stdout
    assert all(f"  {name} " in listed for name in mt.available()["name"])
    assert "arriaga" not in run("plugins --kind metric").stdout
    assert "passes its contract" in run("check life_expectancy -O until=85").stdout
    failed = run("check pooled", 1)
    assert "FAILED   batch equals one by one" in failed.stdout
    assert "fails its contract" in failed.stderr


def test_a_crash_shows_its_traceback_only_on_request(run, fresh_registry):
    mt.register(Pooled)
    line = f"measure {DENMARK} -m pooled -O crash=true"
    assert "oops" in run(line, 1).stderr
    with pytest.raises(Exception, match="oops"):
        run(f"--debug {line}")
