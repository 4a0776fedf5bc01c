"""Slow, plain versions of the arithmetic, and random tables, to test the package against."""

import numpy as np
import xarray as xr
from hypothesis import strategies as st

ABRIDGED = [0, 1, *range(5, 90, 5)]
# Mean ages at death in those groups, from Valkovics' Table 1.
HUNGARIAN_MEAN_AGES = [
    *(0.13935, 2.50210, 7.49737, 12.63333, 18.10476, 22.87185, 27.78945, 33.10997, 37.75633),
    *(42.80283, 47.69929, 52.68968, 57.67475, 62.65640, 67.63221, 72.59156, 77.52282, 82.40913),
    89.44615,
]


def life_table(ages, mx, ax):
    """One table, an age at a time, on a radix of 1."""
    rows, alive = [], 1.0
    for i, m in enumerate(mx):
        if i == len(mx) - 1:
            q, lived = 1.0, alive / m
        else:
            n = ages[i + 1] - ages[i]
            q = n * m / (1 + (n - ax[i]) * m)
            lived = n * alive * (1 - q) + ax[i] * alive * q
        rows.append((q, alive, alive * q, lived))
        alive *= 1 - q
    q, lx, dx, lived = np.array(rows).T
    onward = np.array([lived[i:].sum() for i in range(len(lived))])
    return {"qx": q, "lx": lx, "dx": dx, "Lx": lived, "Tx": onward, "ex": onward / lx}


def by_cause(ages, rates):
    """A DataArray from rates shaped (cause, age)."""
    causes = [f"cause {i}" for i in range(len(rates))]
    return xr.DataArray(np.asarray(rates), {"cause": causes, "age": ages})


@st.composite
def grids(draw):
    first = draw(st.sampled_from([0, 0, 1, 15, 20, 65]))
    widths = draw(st.lists(st.sampled_from([1, 1, 4, 5, 10]), min_size=1, max_size=14))
    return np.cumsum([first, *widths])


@st.composite
def schedules(draw, ages, causes=3, top=0.3):
    """Rates by cause over several orders of magnitude, some of them zero."""
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    rates = np.exp(random.uniform(np.log(1e-6), np.log(top), (causes, len(ages))))
    rates[:, :-1] *= random.random((causes, len(ages) - 1)) > 0.15
    rates[:, random.integers(len(ages) - 1)] *= random.random() > 0.3
    rates[:, -1] += 0.03
    return rates
