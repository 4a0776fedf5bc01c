"""The cost of 1,000 draws of 50 towns and their life expectancy, over NumPy's bare draws.

python benchmarks/draws.py
"""

import time

import numpy as np

import mortalis as mt

TOWNS, PERSON_YEARS, DRAWS, REPEATS = 50, 50_000, 1000, 5


def towns():
    nation = mt.datasets.denmark().all_causes().sel(sex="female", year=1983)
    exposure = nation.data["exposure"] * PERSON_YEARS / nation.data["exposure"].sum()
    expected = (nation.mx * exposure).expand_dims(town=range(TOWNS))
    deaths = expected.copy(data=np.random.default_rng(1).poisson(expected))
    return mt.LifeTable.from_counts(deaths, exposure)


def least_seconds(jobs):
    """Each job's best processor time. They take turns, so that a busy spell hits them alike."""
    seconds = dict.fromkeys(jobs, np.inf)
    for _ in range(REPEATS):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            seconds[name] = min(seconds[name], time.process_time() - start)
    return seconds


def main():
    table = towns()
    deaths = table.data["deaths"].values
    seconds = least_seconds(
        {
            "NumPy's Poisson draws": lambda: np.random.default_rng(1).poisson(
                deaths, (DRAWS, *deaths.shape)
            ),
            "resample, and e0": lambda: table.resample(DRAWS).measure("life_expectancy"),
            "the same with bayes": lambda: table.resample(DRAWS, method="bayes").measure(
                "life_expectancy"
            ),
            "table.interval": lambda: table.interval("life_expectancy"),
        }
    )
    bare = seconds["NumPy's Poisson draws"]
    for name, taken in seconds.items():
        print(f"{name:24}{taken:7.3f} s{taken / bare:6.1f} times")


if __name__ == "__main__":
    main()
