"""A dask-backed table stays lazy, and gives what the eager one gives."""

import attrs
import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import mortalis as mt


@attrs.frozen
class Spread(mt.Metric):
    """A stranger's metric."""

    name = "spread"

    def compute(self, table):
        return (table.dx * (table.age + table.ax - table.ex[..., :1]) ** 2).sum(axis=-1)


def refuse(*args, **kwargs):
    raise AssertionError("something was computed before it was asked for")


def build(data, chunks=None):
    counts = data if chunks is None else data.chunk(chunks)
    return mt.CauseLifeTable.from_counts(counts["deaths_by_cause"], counts["exposure"])


STEPS = {
    "columns": lambda t: t.data,
    "from_rates": lambda t: mt.LifeTable.from_rates(t.mx, ax=t.ax).data,
    "from_survivors": lambda t: mt.LifeTable.from_survivors(t.lx).data,
    "by cause": lambda t: t.ex_by_cause,
    "sel": lambda t: t.sel(sex="male", year=1983, age=slice(65, None)).data,
    "abridge": lambda t: t.abridge().data,
    "pool": lambda t: t.pool("sex").data,
    "group_causes": lambda t: t.group_causes({"heart": "cardiac"}, rest="other").data,
    "measure": lambda t: t.measure("e_dagger", age=[0, 40]),
    "a stranger's measure": lambda t: t.isel(sex=0, year=0).measure(Spread()),
    "sensitivity": lambda t: t.sensitivity(Spread()),
    "rate_profile": lambda t: t.rate_profile(),
    "each step": lambda t: t.decompose("year").per_year().group_ages([0, 65]).contribution,
    "components": lambda t: t.decompose("sex", ("male", "female"), method="arriaga").components,
    "summary": lambda t: t.decompose("sex", method="vaupel_canudas_romo").summary,
    "one baseline": lambda t: mt.decompose(t.isel(sex=0, year=0), t, "valkovics").by("cause"),
    "double_decrement": lambda t: mt.double_decrement(t.isel(year=0), t),
    "average": lambda t: mt.decompose_average(t.mx_by_cause, t.data["exposure"]).components,
    "remove_cause": lambda t: t.remove_cause("cancer", fraction=0.5).data,
    "fit": lambda t: t.fit("gompertz", ages=(40, 89)).parameters,
    "resample": lambda t: t.resample(draws=3, seed=1).measure("life_expectancy"),
}


@pytest.mark.parametrize("chunks", [{"year": 2}, {"age": 40, "cause": 6, "sex": 1}], ids=str)
@pytest.mark.parametrize("step", STEPS)
def test_lazy_equals_eager(denmark, step, chunks):
    data = denmark.isel(year=[0, 4, 8]).data
    with dask.config.set(scheduler=refuse):
        table = build(data, chunks)
        assert "lazy" in repr(table)
        lazy = STEPS[step](table)
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_allclose(lazy.compute(), STEPS[step](build(data)), rtol=1e-9, atol=1e-12)


def test_a_result_can_be_computed_whole(denmark):
    result = build(denmark.data, {"year": 3}).decompose("sex").compute()
    assert result.contribution.chunks is None
    xr.testing.assert_allclose(result.difference, denmark.decompose("sex").difference)


def test_bad_values_raise_the_same_error_when_computed(denmark):
    mx = denmark.mx.copy()
    mx.loc[{"age": 45, "sex": "male", "year": 1973}] = -1
    table = mt.LifeTable.from_rates(mx.chunk(year=2, sex=1, age=30))
    with pytest.raises(mt.DataError, match="negative rate at age 45, sex male, year 1973"):
        table.compute()


def test_a_missing_value_warns_when_computed(denmark):
    table = mt.LifeTable.from_rates(denmark.mx.where(denmark.mx.year != 1973).chunk(year=2))
    with pytest.warns(mt.MortalisWarning, match="missing value at age 0, sex female, year 1973"):
        e0 = table.measure("life_expectancy").compute()
    assert (e0.isnull() == (e0.year == 1973)).all()


@pytest.mark.usefixtures("fresh_registry")
def test_worker_processes_run_a_registered_plugin(denmark):
    @mt.register
    @attrs.frozen
    class Reaching(mt.Metric):
        """Share who reach an age; the workers have never seen this class."""

        name = "reaching"
        to: float = 65

        def compute(self, table):
            return table.lx[..., np.searchsorted(table.age, self.to)]

    def analyse(table):
        return table.abridge().decompose("sex", measure="reaching", to=80).by("cause")

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        found = analyse(build(denmark.data, {"year": 3})).compute()
        with pytest.raises(mt.DataError, match="negative rate at age 0, sex female, year 1943"):
            mt.LifeTable.from_rates(-denmark.mx.chunk()).compute()
    xr.testing.assert_allclose(found, analyse(denmark))
