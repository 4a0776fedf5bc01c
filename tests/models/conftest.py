import dask
import numpy as np
import pytest
import xarray as xr

import mortalis as mt


@pytest.fixture(scope="session")
def women(denmark):
    return denmark.sel(sex="female", year=1983)


@pytest.fixture(scope="session")
def annual(denmark):
    """Danish rates from age 70, interpolated to single years."""
    rates = denmark.mx_by_cause.sel(age=slice(70, None)).interp(year=np.arange(1943, 1984))
    return mt.CauseLifeTable.from_rates(rates)


@pytest.fixture(scope="session")
def assert_lazy_and_apart():
    """Checks that a call stays lazy, and that missing males leave the females' result alone."""

    def check(call, whole):
        mx = whole.mx_by_cause.copy()
        mx.loc[{"sex": "male", "age": 77}] = np.nan
        with pytest.warns(mt.MortalisWarning):
            table = mt.CauseLifeTable.from_rates(mx)
        chunked = mt.CauseLifeTable(table.data.chunk(sex=1, age=50, cause=8, year=25))
        with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
            lazy = call(chunked)
        assert lazy.chunks
        expected = call(whole).where(mx.sex == "female")
        xr.testing.assert_allclose(call(table), expected)
        xr.testing.assert_allclose(lazy.compute(), expected)

    return check
