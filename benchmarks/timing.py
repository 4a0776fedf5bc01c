"""How the benchmarks measure and report."""

import time
import tracemalloc

import numpy as np


def seconds(job, repeats=5):
    """The best time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
        del result
    return min(times)


def seconds_in_turn(jobs, rounds, repeats=1):
    """The best time of each job. They take turns, so that a slow spell falls on all alike."""
    return np.min([[seconds(job, repeats) for job in jobs] for _ in range(rounds)], axis=0)


def peak_bytes(job):
    """The peak that tracemalloc sees, which takes in NumPy's arrays."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def unit_seconds():
    """U, the time to make seven copies of a 100,000 × 111 array: that of writing as many tables."""
    column = np.ones((100_000, 111))
    unit = seconds(lambda: [column.copy() for _ in range(7)], 7)
    print(f"U = {unit * 1000:.0f} ms")
    return unit


def report(job, value, target, unit):
    verdict = "ok" if value <= target else "MISSED"
    print(f"{job:<62}{value:>9.3g} {unit:<2} target {target:<6g} {verdict}", flush=True)
