"""Rates and ratios of areas without deaths, and of tables that close early."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from plain import ABRIDGED


@pytest.fixture(scope="module")
def nation(denmark):
    return denmark.sel(sex="female", year=1983).all_causes()


@pytest.fixture(scope="module")
def hamlets(nation):
    """Three areas: without deaths, with an age that nobody has, and an ordinary one."""
    area = {"area": ["no deaths", "gap", "ordinary"]}
    exposure = (nation.data["exposure"] / 1e5).expand_dims(area).copy()
    exposure.loc["gap", 30] = 0
    deaths = xr.zeros_like(exposure)
    deaths.loc[["gap", "ordinary"], [70, 90]] = 1
    with pytest.warns(mt.MortalisWarning):
        return mt.LifeTable.from_counts(deaths, exposure)


def test_an_area_without_a_life_table_still_has_its_smr(hamlets, nation):
    expected = (hamlets.data["exposure"] * nation.mx).sum("age")
    assert np.isnan(hamlets.ex.sel(area="no deaths")).all()
    assert_allclose(hamlets.measure("smr", against=nation), [0, 2, 2] / expected)
    assert_allclose(hamlets.measure("excess_deaths", against=nation), [0, 2, 2] - expected)


def test_the_limits_of_no_deaths_are_poissons(hamlets, nation):
    empty = hamlets.sel(area="no deaths")
    expected = float((empty.data["exposure"] * nation.mx).sum())
    limits = empty.interval("smr", against=nation)
    assert_allclose([limits["lower"], limits["upper"]], [0, -np.log(0.025) / expected])


def test_no_deaths_are_a_rate_of_zero(hamlets):
    assert hamlets.sel(area="no deaths").measure("standardised_rate") == 0


def test_a_standard_that_goes_past_85_warns_where_that_matters(nation):
    coarse = nation.abridge(ABRIDGED)
    with pytest.warns(mt.MortalisWarning, match="from age 85 are merged"):
        rate = coarse.measure("standardised_rate")
    assert rate < 0.98 * nation.measure("standardised_rate")
    for standard in ("esp1976", "who"):
        rates = [one.measure("standardised_rate", standard=standard) for one in (coarse, nation)]
        assert_allclose(*rates, rtol=0.02)


def test_finer_rates_without_counts_warn_where_merging_them_matters(nation):
    coarse, rates = nation.abridge(ABRIDGED), mt.LifeTable.from_rates(nation.mx)
    with pytest.warns(mt.MortalisWarning, match="finer ages but no counts"):
        assert coarse.measure("smr", against=rates) < 0.99
    assert_allclose(coarse.measure("smr", against=nation), 1)
    assert_allclose(coarse.measure("smr", against=rates, until=85), 1, atol=0.005)


def test_a_rate_by_cause_owes_nothing_to_the_other_causes(denmark):
    result = denmark.sel(year=1983).decompose("sex", measure="standardised_rate", cause="cancer")
    by_cause = result.by("cause")
    assert_allclose(by_cause.sel(cause="cancer"), result.difference, rtol=1e-6)
    assert_allclose(by_cause.drop_sel(cause="cancer"), 0, atol=1e-9)
