"""Greville's and Keyfitz and Frauenthal's tables, and the geometry of Valkovics' Table 4."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortalis as mt

AGES = np.arange(30, 91, 5)


def test_greville_under_gompertz():
    m, n = 5e-5 * np.exp(0.095 * (AGES + 2.5)), 5
    expected = m / (1 / n + m * (1 / 2 + n / 12 * (m - 0.095)))
    assert_allclose(mt.LifeTable.from_rates(m, ages=AGES, ax="greville").qx[:-1], expected[:-1])


def test_keyfitz_frauenthal_recovers_survival_in_a_growing_population():
    x = np.arange(30, 95, 0.001) + 0.0005
    hazard = 5e-5 * np.exp(0.095 * x)
    people = 1e6 * np.exp(-0.04 * x - hazard / 0.095)
    deaths, exposure, cumulated = (
        values.reshape(len(AGES), -1).sum(axis=-1) / 1000
        for values in (hazard * people, people, hazard)
    )
    truth = -np.expm1(-cumulated)
    tables = [
        mt.LifeTable.from_counts(deaths, exposure, ages=AGES, ax=ax)
        for ax in ("keyfitz_frauenthal", None)
    ]
    corrected, plain = (np.abs(table.qx / truth - 1)[1:9] for table in tables)
    assert (corrected < plain / 5).all()
    m = deaths / exposure
    correction = (exposure[:-2] - exposure[2:]) * (m[2:] - m[:-2]) / (48 * exposure[1:-1])
    assert_allclose(tables[0].qx[1:-2], -np.expm1(-5 * (m[1:-1] + correction))[:-1])
    with pytest.raises(mt.DataError, match="needs exposure"):
        mt.LifeTable.from_rates(m, ages=AGES, ax="keyfitz_frauenthal")


def test_angles_and_arcs_of_valkovics_table_4(hungary):
    mean_ages = [
        *(0.13935, 2.50210, 7.49737, 12.63333, 18.10476, 22.87185, 27.78945, 33.10997, 37.75633),
        *(42.80283, 47.69929, 52.68968, 57.67475, 62.65640, 67.63221, 72.59156, 77.52282),
        *(82.40913, 89.44615),
    ]
    men = hungary.sel(sex="male").rate_profile(last_width=15, mean_ages=mean_ages)
    # He takes the angles from quotients rounded to three decimals.
    assert_allclose(men["angle"].sel(age=[0, 1, 50, 80]), [93.08, 171.02, 46.15, 85.51], atol=0.03)
    assert_allclose(men["arc_length"].sel(age=[1, 50, 80]), [5.057, 7.196, 89.878], atol=1e-3)
