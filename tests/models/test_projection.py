import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(Path(__file__).parents[2] / "examples/projection.py")


def test_draws_with_longer_lives_leave_more_old_women(example):
    oldest = example["women"].sel(age=slice(80, None)).sum("age")
    assert np.ptp(oldest.isel(year=0).values) == 0
    assert xr.corr(oldest.isel(year=-1), example["future"].ex.sel(age=0).mean("year")) > 0.9


def test_replacement_fertility_keeps_the_stationary_population(example, women):
    starts = np.arange(0, 91, 5)
    stationary = xr.DataArray(np.add.reduceat(women.Lx.values, starts), {"age": starts})
    replacement = {25: 1e5 / (example["GIRLS"] * stationary.sel(age=25).item())}
    assert_allclose(example["step"](stationary, women, replacement), stationary)
