"""Speed and memory through the public API, as ratios within one run: python benchmarks/speed.py

See timing.py for the unit U.
"""

import compileall
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import xarray as xr
from timing import peak_bytes, report, seconds, seconds_in_turn, unit_seconds

import mortalis as mt

RANDOM = np.random.default_rng(1)


@attrs.frozen
class Spread(mt.Metric):
    """Standard deviation of age at death, with no derivative declared."""

    name = "spread"

    def compute(self, table):
        return np.sqrt((table.dx * (table.age + table.ax - table.ex[..., :1]) ** 2).sum(axis=-1))


def rates(count, ages, causes=0):
    """Noisy schedules around a curve with an infant term, a hump and a Gompertz term."""
    age = np.arange(ages)
    curve = 0.01 * np.exp(-2.0 * age) + 1e-4 + 6e-4 * np.exp(-(((age - 22) / 6) ** 2))
    curve += 1 / (1 + np.exp(10.3 - 0.1 * age))
    values = curve * RANDOM.uniform(0.6, 1.6, (count, 1)) * RANDOM.uniform(0.9, 1.1, (count, ages))
    mx = xr.DataArray(values, {"age": age}, ["population", "age"])
    if not causes:
        return mx
    shares = RANDOM.uniform(0, 2 / causes, (count, causes, ages))
    coords = {"age": age, "cause": [f"cause {i}" for i in range(causes)]}
    return xr.DataArray(shares * values[:, None], coords, ["population", "cause", "age"])


def plain_e0(mx):
    """What a user would write for single ages, with no checks and no rule for infants."""
    q = mx / (1 + 0.5 * mx)
    q[-1] = 1
    lx = np.concatenate([[1], np.cumprod(1 - q[:-1])])
    Lx = lx - 0.5 * lx * q
    Lx[-1] = lx[-1] / mx[-1]
    return Lx.sum()


def import_ratio(compiled):
    """On a copy of the framework, with its bytecode as pip leaves it or without any."""
    script = (
        "import time; a = time.perf_counter(); import xarray; b = time.perf_counter();"
        "import mortalis; print(b - a, time.perf_counter() - b)"
    )
    with tempfile.TemporaryDirectory() as folder:
        source, copy = Path(mt.__file__).parent, Path(folder, "mortalis")
        shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if compiled:
            compileall.compile_dir(copy, quiet=1)
        command = [sys.executable, "-B", "-c", script]
        runs = [subprocess.check_output(command, cwd=folder).split() for _ in range(5)]
    xarray, ours = np.array(runs, dtype=float).min(axis=0)
    return ours / xarray


def main():
    mx = rates(100_000, 111)
    unit = unit_seconds()
    first, second = (mt.CauseLifeTable.from_rates(rates(10_000, 101, 18)) for _ in range(2))

    def build(count=None):
        return mt.LifeTable.from_rates(mx[:count])

    def pairs(method, measure="life_expectancy", count=None):
        chosen = (table.isel(population=slice(count)) for table in (first, second))
        return mt.decompose(*chosen, method, measure)

    schedules = mt.LifeTable.from_rates(rates(1000, 101))
    for job, run, target in [
        ("100,000 tables of 111 ages, all columns", build, 5),
        ("Arriaga, 10,000 pairs, 101 ages × 18 causes", lambda: pairs("arriaga"), 2),
        ("Horiuchi for e0, the same pairs", lambda: pairs("horiuchi"), 10),
        ("Horiuchi with no derivative, 100 pairs", lambda: pairs("horiuchi", Spread(), 100), 15),
        ("Heligman-Pollard, 1,000 schedules", lambda: schedules.fit("heligman_pollard"), 50),
    ]:
        report(job, seconds(run, 5 if target < 50 else 2) / unit, target, "U")
    report("largest Horiuchi residual", abs(pairs("horiuchi").residual).max().item(), 1e-7, "")

    one = mx[0]
    columns = dict.fromkeys("abcdefgh", ("age", one.values))
    dataset = seconds(lambda: xr.Dataset(columns, {"age": one["age"].values}), 300)
    single = seconds(lambda: mt.LifeTable.from_rates(one).measure("life_expectancy"), 300)
    report("one table and its e0, over building an 8-variable Dataset", single / dataset, 10, "×")
    values, ages, e0 = one.values, one["age"].values, mt.metric("life_expectancy")
    plain, quick = seconds_in_turn(
        [lambda: plain_e0(values), lambda: e0.compute(mt.Columns.from_rates(values, ages))], 20, 500
    )
    report("one table and its e0 through Columns, over plain NumPy", quick / plain, 5, "×")
    report("import mortalis, over importing xarray", import_ratio(compiled=True), 0.5, "×")
    report("the same without cached bytecode", import_ratio(compiled=False), 0.5, "×")

    cube = first.mx_by_cause.nbytes
    for job, run, count, given, made in [
        ("tables", build, 100_000, mx.nbytes, 8 * mx.nbytes),
        ("Arriaga", partial(pairs, "arriaga", "life_expectancy"), 10_000, 2 * cube, cube),
        ("Horiuchi", partial(pairs, "horiuchi", "life_expectancy"), 10_000, 2 * cube, cube),
    ]:
        memory = (given + peak_bytes(run)) / (given + made)
        report(f"{job}: peak memory, over input plus output", memory, 1.5, "×")
        growth = seconds(run) / seconds(partial(run, count // 10))
        report(f"{job}: time for ten times the populations", growth, 12, "×")


if __name__ == "__main__":
    main()
