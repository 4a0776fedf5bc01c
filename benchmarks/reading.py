"""Reading a CSV of a million rows, against pandas.read_csv: python benchmarks/reading.py"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import peak_bytes, report, seconds_in_turn

import mortalis as mt

TIMES_PANDAS = 6
TIMES_THE_FILE = 5
RANDOM = np.random.default_rng(1)


def counts(**labels):
    """A row of deaths and person-years for each combination of labels, and each age to 99+."""
    index = pd.MultiIndex.from_product([*labels.values(), range(100)], names=[*labels, "age"])
    rows = index.to_frame(index=False)
    exposure = RANDOM.uniform(20_000, 90_000, len(rows)).round(2)
    deaths = RANDOM.poisson(exposure * (5e-4 + 3e-5 * np.exp(0.095 * rows["age"])))
    return rows.assign(deaths=deaths, exposure=exposure)


def files():
    """What each file holds, its rows, and how it is written."""
    people = {"year": range(1970, 2020), "sex": ["female", "male"]}
    places = counts(region=[f"Region {i}" for i in range(100)], **people)
    yield "deaths and exposure", places, {}

    rates = places.assign(mx=(places["deaths"] / places["exposure"]).round(6))
    yield "rates", rates.drop(columns=["deaths", "exposure"]), {}

    in_words = places.assign(age=places["age"].astype(str) + " years")
    yield "semicolons, decimal commas, ages in words", in_words, {"sep": ";", "decimal": ","}

    regions, causes = [f"Region {i}" for i in range(10)], [f"Cause {i}" for i in "ABCDEFGHIJ"]
    by_cause = counts(region=regions, **people, cause=causes)
    shared = by_cause.groupby(["region", *people, "age"])["exposure"].transform("first")
    yield "ten causes", by_cause.assign(deaths=by_cause["deaths"] // 10, exposure=shared), {}


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for what, rows, dialect in files():
            rows.to_csv(path, index=False, **dialect)
            size = path.stat().st_size
            print(f"{what}: {len(rows):,} rows, {size / 1e6:.0f} MB")
            ours, of_pandas = partial(mt.read, path), partial(pd.read_csv, path, **dialect)
            our_time, its_time = seconds_in_turn([ours, of_pandas], 7)
            report("time, over pandas.read_csv", our_time / its_time, TIMES_PANDAS, "×")
            report(
                "peak memory, over the file's size", peak_bytes(ours) / size, TIMES_THE_FILE, "×"
            )


if __name__ == "__main__":
    main()
