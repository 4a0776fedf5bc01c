import attrs
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt

NAMES = ["variance", "theil", "mean_log_deviation", "e_dagger", "gini"]
INDICES = {
    "variance": lambda t, d: d @ (t - d @ t) ** 2,
    "theil": lambda t, d: d @ (t / (d @ t) * np.log(t / (d @ t))),
    "mean_log_deviation": lambda t, d: d @ np.log(d @ t / t),
    "gini": lambda t, d: d @ np.abs(t[:, None] - t) @ d / (2 * d @ t),
}


@pytest.mark.parametrize("name", INDICES)
@pytest.mark.parametrize("age", [0, 40])
def test_against_all_the_deaths_in_one_list(denmark, name, age):
    table = denmark.sel(sex="male", year=[1983, 1943, 1963])
    w = np.array([0.2, 0.5, 0.3])
    found = table.between_within(name, over="year", weights=10 * w, age=age)
    later = table.sel(age=slice(age, None))
    t, d = (later.ax + later.data.age).values.T, later.dx.values.T / 1e5
    means, index = (t * d).sum(axis=1), INDICES[name]
    own = np.array([index(*group) for group in zip(t, d, strict=True)])
    life = w * means / (w @ means)
    assert_allclose(found.total, index(t.ravel(), (w[:, None] * d).ravel()))
    assert_allclose(found.between, index(means, w))
    assert_allclose(found.within, {"theil": life, "gini": w * life}.get(name, w) @ own)


def test_e_dagger_is_that_of_the_pooled_cohort(denmark):
    weights = {"male": 0.52, "female": 0.48}
    found = denmark.between_within("e_dagger", "sex", weights)
    assert_allclose(found.total, denmark.pool("sex", weights=weights).measure("e_dagger"))
    assert_allclose(found.within, [0.48, 0.52] @ denmark.measure("e_dagger").values)


@pytest.mark.parametrize("name", NAMES)
def test_parts_add_up_and_none_is_negative(denmark, name):
    found = denmark.between_within(name, over="sex")
    parts = found.drop_vars("total").to_dataarray()
    assert_allclose(parts.sum("variable"), found.total)
    assert (parts > 0).all()
    assert ("overlap" in found) == (name == "gini")


@pytest.mark.parametrize("name", NAMES)
def test_nothing_between_equal_groups(women, name):
    twins = mt.LifeTable.from_rates(women.mx.expand_dims(twin=2))
    found = twins.between_within(name, "twin", [1, 3])
    assert found.between.item() == pytest.approx(0, abs=1e-12)
    assert found.total.item() == pytest.approx(women.measure(name).item())


def test_default_weights_are_the_exposures_from_the_starting_age(denmark):
    sizes = denmark.data.exposure.sel(age=slice(65, None)).sum("age")
    found = denmark.sel(sex="male").between_within("theil", "year", age=65, scale="remaining_life")
    later = denmark.sel(sex="male", age=slice(65, None))
    expected = later.between_within("theil", "year", sizes.sel(sex="male"), scale="remaining_life")
    xr.testing.assert_allclose(found, expected)


def test_groups_may_share_one_exposure(women):
    fraction = xr.DataArray([0.0, 0.5, 1.0], dims="scenario")
    table = women.remove_cause("violent", fraction)
    expected = table.between_within("variance", "scenario", [1, 1, 1])
    xr.testing.assert_allclose(table.between_within("variance", "scenario"), expected)


@pytest.mark.parametrize("name", NAMES)
def test_a_missing_group_spoils_only_its_own_split(denmark, with_a_gap, name):
    expected = denmark.between_within(name, "sex")
    found = with_a_gap.between_within(name, "sex")
    xr.testing.assert_allclose(found, expected.where(expected.year != 1953))


@pytest.mark.parametrize("weights", [None, [1, 2]])
def test_lazy_equals_eager(denmark, lazily, weights):
    found = lazily(
        lambda t: t.between_within("gini", "sex", weights), denmark, sex=1, year=4, age=30
    )
    xr.testing.assert_allclose(found.compute(), denmark.between_within("gini", "sex", weights))


def test_a_third_party_metric_can_split(denmark):
    @attrs.frozen
    class Mean(mt.Metric):
        name = "mean"

        def compute(self, table):
            return table.ex[..., 0]

        def between_within(self, groups, weights):
            mean = (weights * self.compute(groups)).sum(axis=-1)
            return {"between": 0 * mean, "within": mean, "total": mean}

    found = denmark.between_within(Mean(), "sex", [1, 1])
    assert_allclose(found.total, denmark.ex.sel(age=0).mean("sex"))


def test_warns_of_a_wide_open_interval(denmark):
    with pytest.warns(mt.MortalisWarning, match="over a quarter of the deaths at year"):
        denmark.abridge(range(86)).between_within("variance", "sex")


def test_missing_exposure_gives_no_weights(denmark):
    counts = denmark.data[["deaths", "exposure"]].where(denmark.data.age < 90)
    table = mt.LifeTable.from_counts(counts.deaths, counts.exposure, close="kannisto")
    with pytest.warns(mt.MortalisWarning, match="missing exposure.*weights="):
        assert table.between_within("theil", "sex").total.isnull().all()


def test_refusals(denmark, hungary):
    with pytest.raises(mt.DataError, match=r"does not split.*e_dagger, gini"):
        denmark.between_within("drewnowski", "sex")
    with pytest.raises(mt.DataError, match="give weights="):
        hungary.between_within("gini", "sex")
    with pytest.raises(mt.DataError, match="unknown dimension"):
        denmark.between_within("gini", "age")
    with pytest.raises(mt.DataError, match="none negative"):
        denmark.between_within("gini", "sex", [1, -1])
    old = (denmark.data.age < 90) * denmark.data[["deaths", "exposure"]]
    with pytest.warns(mt.MortalisWarning, match="exposure is lacking"):
        unobserved = mt.LifeTable.from_counts(old.deaths, old.exposure)
    with pytest.raises(mt.DataError, match=r"no sex has any weight.*year 1943"):
        unobserved.between_within("gini", "sex", age=90)
