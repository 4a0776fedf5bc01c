"""Random chains of operations, each step checked for what it must keep."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.labelled import assumptions


def same(after, before, **tolerance):
    assert_allclose(after.transpose(*before.dims), before, **{"rtol": 1e-9, **tolerance})


def sel(table, random, path):
    first = table.data["age"].values[random.integers(3)]
    after = table.sel(age=slice(first, None))
    same(after.ex, table.ex.sel(age=slice(first, None)))
    return after


def abridge(table, random, path):
    age = table.data["age"].values
    starts = age[(age == age[0]) | (age % 5 == 0)]
    after = table.abridge(starts)
    same(after.lx, table.lx.sel(age=starts))
    same(after.ex, table.ex.sel(age=starts))
    if "deaths" in table.data:
        same(after.data["deaths"].sum("age"), table.data["deaths"].sum("age"))
    return after


def pool(table, random, path):
    if "sex" not in table.data.dims:
        return table
    after = table.pool("sex", weights=None if "deaths" in table.data else [1, 1])
    assert (after.ex[0] >= table.ex[0].min("sex")).all()
    assert (after.ex[0] <= table.ex[0].max("sex")).all()
    if "deaths" in table.data:
        same(after.data["deaths"].sum("age"), table.data["deaths"].sum(["age", "sex"]))
    return after


def smooth(table, random, path):
    after = table.smooth()
    same(after.mx[-1], table.mx[-1])
    same(after.ex[0], table.ex[0], atol=0.15)
    if "exposure" in table.data:
        unobserved = table.data["exposure"].isnull()
        same(after.mx.where(unobserved), table.mx.where(unobserved))
    return after


def extend(table, random, path):
    open_age = table.data["age"].values[-1]
    after = table.extend(to=max(open_age, 105))
    same(after.lx.sel(age=slice(open_age)), table.lx)
    same(after.ex.sel(age=open_age), table.ex.sel(age=open_age), rtol=1e-6)
    return after


def split_ages(table, random, path):
    after = table.split_ages()
    same(after.lx.sel(age=table.data["age"]), table.lx)
    same(after.ex[0], table.ex[0], atol=0.02)
    return after


def remove_cause(table, random, path):
    after = table.remove_cause("cancer", 0.5)
    assert (after.ex >= table.ex).all()
    same(table.remove_cause("cancer", 0).ex, table.ex)
    return after


def resample(table, random, path):
    if "draw" in table.data.dims:
        return table
    if "deaths" not in table.data or assumptions.of(table.data).closure is None:
        with pytest.raises(mt.DataError, match=r"from_counts|resample first"):
            table.resample(draws=2)
        return table
    after = table.resample(draws=2, seed=int(random.integers(99)))
    shift = (after.ex[0] - table.ex[0]) / table.standard_error("life_expectancy")
    assert ((abs(shift) > 0) & (abs(shift) < 5)).all()
    return after


def save_and_load(table, random, path):
    table.save(path)
    after = mt.load(path)
    assert after.data.identical(table.data)
    records = [assumptions.to_plain(assumptions.of(one.data)) for one in (after, table)]
    assert records[0] == records[1]
    return after


STEPS = [sel, abridge, pool, smooth, extend, split_ages, remove_cause, resample, save_and_load]


# Which chains deserve a warning is tested where each warning is.
@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_random_chain(denmark, tmp_path, seed):
    random = np.random.default_rng(seed)
    year = random.choice(denmark.data["year"].values)
    counts = denmark.sel(year=year).group_causes({"cancer": "cancer"}, rest="other").data
    close = ["pool", "kannisto", "gompertz"][seed % 3]
    exposure = counts["exposure"].where((counts["age"] < 85) | (close == "pool"))
    table = mt.CauseLifeTable.from_counts(
        counts["deaths_by_cause"], exposure, close=close, radix=10
    )
    for step in random.choice(STEPS, 6):
        table = step(table, random, tmp_path / "table.nc")
        assert table.ex.notnull().all(), step.__name__
        assert (table.lx[0] == 10).all()
        same(table.dx / table.Lx, table.mx)
        xr.testing.assert_allclose(
            table.mx_by_cause.sum("cause").transpose(*table.mx.dims), table.mx
        )
