"""The speed of trends, as ratios within one run: python benchmarks/trends.py

See timing.py for the unit U.
"""

import numpy as np
import xarray as xr
from speed import rates
from timing import report, seconds, unit_seconds

import mortalis as mt

SURFACES, YEARS, AGES = 500, 50, 91


def surfaces(people):
    """Poisson deaths around rates that fall faster at young ages, with good and bad years."""
    random = np.random.default_rng(1)
    age = np.arange(AGES)
    index = random.normal(-0.02, 0.02, (SURFACES, YEARS, 1)).cumsum(axis=1)
    mx = 2 * rates(SURFACES, AGES).values[:, None] * np.exp(index * (1.3 - age / 100))
    pyramid = np.exp(-((age / 80) ** 6))
    exposure = np.broadcast_to(people * pyramid / pyramid.sum(), mx.shape)
    labels = {"population": range(SURFACES), "year": range(1970, 1970 + YEARS), "age": age}
    deaths = random.poisson(mx * exposure)
    return mt.LifeTable.from_counts(xr.DataArray(deaths, labels), xr.DataArray(exposure, labels))


def main():
    unit = unit_seconds()
    print(f"{SURFACES} surfaces of {AGES} ages × {YEARS} years")

    nations, towns = surfaces(5_000_000), surfaces(50_000)
    for size, table in [("5 million", nations), ("50,000", towns)]:
        assert table.fit_trend("lee_carter").converged.all()
        took = seconds(lambda table=table: table.fit_trend("lee_carter", method="poisson"), 3)
        report(f"Poisson Lee-Carter, populations of {size}", took / unit, 40, "U")

    fit = nations.fit_trend("lee_carter")
    one = nations.isel(population=0).fit_trend("lee_carter")
    for job, run in [
        ("Lee-Carter by SVD", lambda: nations.fit_trend("lee_carter", method="svd")),
        ("Cairns-Blake-Dowd", lambda: nations.fit_trend("cairns_blake_dowd")),
        ("drift", lambda: nations.fit_trend("drift")),
        ("their central Lee-Carter forecasts, 30 years", lambda: fit.forecast(2049)),
        ("1,000 draws of one forecast, 30 years", lambda: one.forecast(2049, 1000, seed=1)),
    ]:
        print(f"{job:<62}{seconds(run, 3) / unit:>9.3g} U")


if __name__ == "__main__":
    main()
