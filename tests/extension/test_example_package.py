"""The example package, installed as a stranger would install theirs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(EXAMPLE, folder / "plugin")
    paths = [str(folder / "site"), *filter(None, [os.environ.get("PYTHONPATH")])]

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run("-m", "pip", "install", *offline, "--target", "site", "./plugin")
    return run


def test_its_contracts_pass(python):
    assert " passed" in python("-m", "pytest", "-q", "plugin/tests")


def test_it_is_found_by_name_and_decomposes_the_danish_cube(python):
    script = """
import mortalis as mt
result = mt.datasets.denmark().decompose("year", measure="early_deaths", before=65)
print(mt.available().set_index("name").loc["early_deaths", "source"])
print(result.contribution.size, abs(result.residual).max().item())
"""
    source, cells, residual = python("-c", script).split()
    assert source == "mortalis-example"
    assert int(cells) == 91 * 15 * 2 * 8
    assert float(residual) < 1e-7
