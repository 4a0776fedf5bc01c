"""A user's script passes mypy, and a wrong one does not."""

import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("mypy")

ROOT = Path(__file__).parents[2]
SCRIPT = """
import numpy as np
import mortalis as mt

table = mt.read("deaths.csv").remove_cause("cancer")
mt.load("table.nc").group_causes({"all": ["cancer"]})
fit = table.fit("gompertz")
mt.LifeTable.from_law("gompertz", **fit.parameters)
future: mt.LifeTable = table.fit_trend("lee_carter").forecast(2050, draws=10, seed=1)
mt.concat([table, future], "year").cohorts().sample(seed=np.random.default_rng(), age=[1.5, 2])
mt.interval(future.measure("gini"), dim=("chain", "draw"))
mt.metric("gini").compute(mt.Columns.from_rates(np.ones(3), range(3)))
table.decompose("year").sel(sex="male").by("cause")
future.lifetable  # type: ignore[attr-defined]
"""


def test_a_users_script(tmp_path, monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(ROOT / "framework"))
    options = ["--strict", "--follow-imports=silent", f"--cache-dir={ROOT / '.mypy_cache'}"]
    command = [sys.executable, "-m", "mypy", *options, "-c", SCRIPT]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout
