"""A cohort-component projection of Danish women, with the uncertainty of their future mortality.

Mortality is forecast from 1943-87, and the starting population is that of 1983-87. Fertility is
made up, and nobody migrates.
"""

import numpy as np
import pandas as pd
import xarray as xr

import mortalis as mt

WIDTH = 5
BIRTH_RATES = {15: 0.01, 20: 0.08, 25: 0.12, 30: 0.06, 35: 0.02, 40: 0.003}  # per woman-year
GIRLS = 0.487


def step(population, table, birth_rates):
    """The women by age group WIDTH years on, in each of the table's draws."""
    survivors = population * table.survival_ratios(width=WIDTH)
    older = survivors.shift(age=1, fill_value=0)
    older[{"age": -1}] += survivors.isel(age=-1)

    fertility = xr.DataArray(pd.Series(birth_rates).rename_axis("age"))
    births = WIDTH * (fertility * (population + older) / 2).sum("age")
    share_alive = table.measure("life_expectancy", until=WIDTH) / WIDTH
    older[{"age": 0}] = GIRLS * births * share_alive
    return older


def project(population, future):
    """The population at the start of each of the forecast's periods, and at the end of the last."""
    years = future.data["year"].values
    populations = [population.expand_dims(draw=future.data["draw"].values)]
    for year in years:
        populations.append(step(populations[-1], future.sel(year=year), BIRTH_RATES))
    populations = [one.reset_coords(drop=True) for one in populations]
    return xr.concat(populations, pd.Index(np.append(years, years[-1] + WIDTH), name="year"))


def show(title, draws):
    print(f"{title}: median and 95% limits")
    print(mt.interval(draws).reset_coords(drop=True).to_dataframe().round(1), end="\n\n")


past = mt.datasets.denmark().sel(sex="female")
future = past.fit_trend("lee_carter").forecast(to=2028, draws=500, seed=1)

# The mean population of 1983-87 stands in for that at the start of 1988.
last = past.sel(year=1983).abridge(range(0, 91, WIDTH))
start = last.data["exposure"].reset_coords(drop=True) / 5  # five years observed
women = project(start, future)

show("Life expectancy at birth", future.measure("life_expectancy"))
show("All women, in thousands", women.sum("age") / 1000)
show("Women aged 80 and over, in thousands", women.sel(age=slice(80, None)).sum("age") / 1000)
