"""Made-up deaths and person-years by single age, sex and year, to be grouped in many ways."""

from itertools import pairwise

import numpy as np
import pandas as pd

SINGLE = list(range(101))
ABRIDGED = [0, 1, *range(5, 90, 5)]
FIVES = list(range(0, 95, 5))
TENS = list(range(0, 90, 10))


def counts(years=range(2010, 2016)):
    """A row for each year, sex and age to 100+. The numbers are the same at every call."""
    random = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [years, ["female", "male"], SINGLE], names=["year", "sex", "age"]
    )
    rows = index.to_frame(index=False)
    mx = np.where(rows.age == 0, 0.004, 0.0003) + 3e-5 * np.exp(0.097 * rows.age)
    people = 200_000 * np.exp(-((rows.age / 75) ** 5)) * random.uniform(0.9, 1.1, len(rows))
    rows["population"] = people.round().astype(int)
    rows["deaths"] = random.poisson(rows.population * mx * np.where(rows.sex == "male", 1.4, 1))
    return rows


def labels_of(starts):
    """Labels such as 0, 1-4 and 85+."""
    closed = [f"{a}-{b - 1}" if b > a + 1 else str(a) for a, b in pairwise(starts)]
    return [*closed, f"{starts[-1]}+"]


def grouped(rows, starts, *columns, labelled=True):
    """These columns summed over the age groups that begin at `starts`."""
    rows = rows[rows.age >= starts[0]]
    age = np.array(starts)[np.searchsorted(starts, rows.age, side="right") - 1]
    by = [name for name in rows if name not in ("deaths", "population", *columns)]
    sums = rows.assign(age=age).groupby(by, as_index=False, sort=False)[list(columns)].sum()
    if labelled:
        sums["age"] = sums["age"].map(dict(zip(starts, labels_of(starts), strict=True)))
    return sums


def by_label(rows, starts, column):
    """A column in age groups, as a DataArray."""
    sums = grouped(rows, starts, column, labelled=False)
    return sums.set_index([name for name in sums if name != column])[column].to_xarray()


def assert_holds(found, expected, rtol=1e-12):
    """The two DataArrays have the same labels and, at each, the same number."""
    assert {*found.dims} == {*expected.dims}
    for dim in expected.dims:
        assert sorted(found[dim].values.tolist()) == sorted(expected[dim].values.tolist())
    found = found.sel({dim: expected[dim].values for dim in expected.dims})
    np.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=rtol)
