"""The speed of graduation, in the unit U of timing.py: python benchmarks/laws.py"""

import numpy as np
import xarray as xr
from timing import report, seconds, unit_seconds

import mortalis as mt

RANDOM = np.random.default_rng(1)


def towns(count, person_years=50_000):
    """Deaths by chance at Danish rates, on 91 ages, in towns of the nation's age structure."""
    nation = mt.datasets.denmark().all_causes().sel(sex="male", year=1983)
    exposure = nation.data["exposure"] * person_years / nation.data["exposure"].sum()
    mean = (nation.mx * exposure).expand_dims(town=count)
    deaths = xr.DataArray(RANDOM.poisson(mean), mean.coords, mean.dims)
    return mt.LifeTable.from_counts(deaths, exposure), nation


def main():
    unit = unit_seconds()
    (few, _), (some, _), (many, nation) = towns(50), towns(200), towns(1000)
    for job, run, target in [
        ("smooth(), 200 towns of 91 ages", some.smooth, 12),
        ("kostaki_splines, 50 towns", lambda: few.fit("kostaki_splines"), 40),
        ("topals, 1,000 towns", lambda: many.smooth("topals", against=nation), 12),
    ]:
        report(job, seconds(run, 2) / unit, target, "U")


if __name__ == "__main__":
    main()
