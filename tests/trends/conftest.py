import numpy as np
import pytest
import xarray as xr

import mortalis as mt


@pytest.fixture(scope="session")
def danes(denmark):
    """Both sexes in nine periods of five years, with counts, in five-year age groups."""
    return denmark.all_causes().abridge()


@pytest.fixture(scope="session")
def simulated():
    """Makes rates by area, year and age that follow Lee and Carter's model from 1980 on."""

    def rates(areas=1, years=30, sigma=0.02, ages=range(0, 91, 10), seed=1):
        age = np.array(ages)
        steps = np.random.default_rng(seed).normal(-0.02, sigma, (areas, years, 1))
        x = np.append(age[:-1], max(age[-1], 85) + 7)  # where the open interval has its rate
        start = 0.01 * np.exp(-2.0 * x) + 3e-4 + 1 / (1 + np.exp(10.3 - 0.1 * x))
        labels = {"area": range(areas), "year": range(1980, 1980 + years), "age": age}
        return xr.DataArray(start * np.exp(steps.cumsum(axis=1) * (1.3 - age / 100)), labels)

    return rates


@pytest.fixture(scope="session")
def counted():
    """Makes the table of Poisson deaths at these rates in a stationary population of this size."""

    def table(mx, people, seed=1):
        lived = mt.LifeTable.from_rates(mx).Lx
        exposure = people * lived / lived.sum("age")
        deaths = mx.copy(data=np.random.default_rng(seed).poisson(mx * exposure))
        return mt.LifeTable.from_counts(deaths, exposure)

    return table
