"""Decompose a cube that is never in memory whole: python benchmarks/scale.py

3,000 areas × 20 years × 2 sexes × 101 ages × 50 causes are 4.8 GB of rates. Needs the `dask` extra,
and a Unix system for the reading of peak memory.
"""

import resource
import sys
import time

import dask.array
import numpy as np
import xarray as xr

import mortalis as mt

LIMIT = 1.5e9


def main():
    age = np.arange(101)
    coords = {
        "area": np.arange(3000),
        "year": np.arange(2000, 2020),
        "sex": ["female", "male"],
        "cause": [f"cause {i}" for i in range(50)],
        "age": age,
    }
    shape = [len(labels) for labels in coords.values()]
    noise = dask.array.random.default_rng(1).uniform(0.5, 1.5, shape, chunks=(20, *shape[1:]))
    curve = 0.01 * np.exp(-2.0 * age) + 2e-4 + 1 / (1 + np.exp(10.3 - 0.1 * age))
    mx = xr.DataArray(noise * (curve / 50), coords)

    start = time.perf_counter()
    result = mt.CauseLifeTable.from_rates(mx).decompose("year")
    wanted = {"by_cause": result.by("cause"), "difference": result.difference}
    # Each thread holds a few chunks, so the memory is for a stated number of them.
    found = xr.Dataset(wanted).compute(num_workers=2)
    elapsed = time.perf_counter() - start

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    residual = abs(found["by_cause"].sum("cause") - found["difference"]).max(skipna=False).item()
    print(f"{mx.nbytes / 1e9:.1f} GB of rates, {found['difference'].size:,} pairs, {elapsed:.0f} s")
    print(f"largest residual {residual:.1e}")
    verdict = "ok" if peak <= LIMIT else "MISSED"
    print(f"peak memory {peak / 1e9:.2f} GB, {peak / mx.nbytes:.2f} of the rates: {verdict}")


if __name__ == "__main__":
    main()
