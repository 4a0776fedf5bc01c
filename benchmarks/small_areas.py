"""How often 95% limits hold the true life expectancy of a small area, and its bias.

python benchmarks/small_areas.py

Each area has the age structure and the death rates of Danish women or men in 1983-87.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import mortalis as mt

AREAS = 1000  # of each sex, so that a coverage has a standard error of 0.5 points
GROUPS = [0, 1, *range(5, 86, 5)]
CASES = [(GROUPS, size) for size in (2500, 5000, 10_000, 50_000)] + [(range(91), 5000)]


def areas_like(nation, person_years):
    exposure = nation.data["exposure"] * person_years / nation.data["exposure"].sum("age")
    expected = (nation.mx * exposure).expand_dims(area=range(AREAS))
    deaths = expected.copy(data=np.random.default_rng(1).poisson(expected))
    return mt.LifeTable.from_counts(deaths, exposure)


def poisson_limits(areas):
    parts = (areas.isel(area=slice(start, start + 50)) for start in range(0, AREAS, 50))
    limits = [mt.interval(part.resample().measure("life_expectancy")) for part in parts]
    return xr.concat(limits, "area")


def row(ages, person_years):
    nation = mt.datasets.denmark().all_causes().sel(year=1983).abridge(ages)
    areas, truth = areas_like(nation, person_years), nation.measure("life_expectancy")
    miss = areas.measure("life_expectancy") - truth

    def covered(limits):
        return 100 * float(((limits["lower"] < truth) & (truth < limits["upper"])).mean())

    return {
        "ages": len(ages),
        "person-years": person_years,
        "deaths": float(areas.data["deaths"].sum("age").mean()),
        "bias": float(miss.mean()),
        "deviation": float(miss.std()),
        "1.96 errors": 100
        * float((abs(miss) < 1.96 * areas.standard_error("life_expectancy")).mean()),
        "poisson": covered(poisson_limits(areas)),
        "interval": covered(areas.interval("life_expectancy")),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.MortalisWarning)
    print(pd.DataFrame([row(*case) for case in CASES]).round(2).to_string(index=False))
