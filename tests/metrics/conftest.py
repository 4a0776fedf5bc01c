import dask
import pytest

import mortalis as mt


@pytest.fixture(scope="session")
def women(denmark):
    return denmark.sel(sex="female", year=1983)


@pytest.fixture
def lazily():
    """Runs a function on a chunked copy of a table, and fails if that computes anything."""

    def refuse(*_, **__):
        raise AssertionError("a lazy table was computed")

    def run(function, table, **chunks):
        lazy = type(table)(table.data.chunk(chunks))
        with dask.config.set(scheduler=refuse):
            return function(lazy)

    return run


@pytest.fixture(scope="session")
def with_a_gap(denmark):
    """Denmark, with the men of 1953 missing."""
    data = denmark.data
    gap = (data.sex == "male") & (data.year == 1953) & (data.age == 30)
    with pytest.warns(mt.MortalisWarning, match="missing value"):
        return mt.LifeTable.from_counts(data.deaths.where(~gap), data.exposure)
