"""Fixtures for all tests. Outside data are optional: a test that lacks them skips."""

import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import mortalis as mt
from mortalis.extension import registry

ROOT = Path(__file__).parent.parent

os.environ.setdefault("MPLBACKEND", "agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def denmark():
    return mt.datasets.denmark()


@pytest.fixture(scope="session")
def hungary():
    return mt.datasets.hungary_1966()


@pytest.fixture(scope="session")
def published():
    """The folder of files as their publishers give them, which may not be redistributed."""
    folder = Path(os.environ.get("MORTALIS_PUBLISHED_DATA", ROOT.parent / "shared/data/published"))
    if not folder.is_dir():
        pytest.skip("the publishers' files are absent: set MORTALIS_PUBLISHED_DATA")
    return folder


@pytest.fixture(scope="session")
def reference():
    """Reads a file of the values that the R packages give on the Danish data."""
    return lambda name: pd.read_csv(ROOT / "tests/reference" / f"{name}.csv")


@pytest.fixture
def fresh_registry():
    """Lets a test register plugins without leaving them behind."""
    registry._discovered.cache_clear()
    yield
    registry._discovered.cache_clear()
