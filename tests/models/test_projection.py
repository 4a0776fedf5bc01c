import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(Path(__file__).parents[2] / "examples/projection.py")


def test_halving_cancer_leaves_more_women_at_every_age(example):
    unchanged, halved = example["projections"].values()
    assert (halved.iloc[0] == unchanged.iloc[0]).all()
    assert (halved.iloc[1:] > unchanged.iloc[1:]).all(axis=None)


def test_replacement_fertility_keeps_the_stationary_population(example, women):
    table = women.remove_cause("cancer", 0.5)
    stationary = np.add.reduceat(table.Lx.values, range(0, 91, 5))
    replacement = {25: 1e5 / (example["GIRLS"] * stationary[5])}
    assert_allclose(example["leslie_matrix"](table, replacement) @ stationary, stationary)
