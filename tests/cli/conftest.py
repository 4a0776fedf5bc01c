import io
import shlex

import pandas as pd
import pytest
from click.testing import CliRunner

from mortalis.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and requires this exit status of it."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def csv(run):
    """Runs a command and reads the CSV that it prints."""
    return lambda line: pd.read_csv(io.StringIO(run(f"{line} --output -").stdout))


@pytest.fixture
def rates_file(run, tmp_path, denmark):
    """Writes Danish rates by cause in long form, with some causes renamed."""

    def write(name="rates.csv", causes=None, **labels):
        rates = denmark.abridge().sel(labels or {"year": [1943, 1983]}).mx_by_cause
        frame = rates.rename("mx").to_dataframe().reset_index()
        frame.replace({"cause": causes or {}}).to_csv(tmp_path / name, index=False)
        return name

    return write
