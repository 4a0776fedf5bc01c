"""A cohort-component projection of Danish women, with and without half of their cancer deaths.

Mortality and the starting population are those of 1983-87. Fertility is made up, and nobody
migrates.
"""

import numpy as np
import pandas as pd
import xarray as xr

import mortalis as mt

WIDTH = 5
BIRTH_RATES = {15: 0.01, 20: 0.08, 25: 0.12, 30: 0.06, 35: 0.02, 40: 0.003}  # per woman-year
GIRLS = 0.487


def leslie_matrix(table, birth_rates):
    """The matrix that takes women by age group WIDTH years on."""
    ratios = table.survival_ratios(width=WIDTH).to_series()
    matrix = np.diag(ratios.to_numpy()[:-1], k=-1)
    matrix[-1, -1] = ratios.iloc[-1]
    fertility = pd.Series(birth_rates).reindex(ratios.index, fill_value=0)
    # Births come at the mean of a group's rate at the start and its survivors' at the end.
    births = WIDTH * (fertility + ratios * fertility.shift(-1, fill_value=0)) / 2
    matrix[0] = GIRLS * births * table.measure("life_expectancy", until=WIDTH).item() / WIDTH
    return matrix


def project(population, matrix, years):
    """The population by age group in each of these years, of which the first is the present."""
    columns = [np.linalg.matrix_power(matrix, k) @ population.to_numpy() for k in range(len(years))]
    return pd.DataFrame(columns, index=pd.Index(years, name="year"), columns=population.index)


women = mt.datasets.denmark().sel(sex="female", year=1983)
fractions = xr.DataArray([0, 0.5], coords={"scenario": ["unchanged", "cancer halved"]})
tables = women.remove_cause("cancer", fractions)
start = women.abridge(range(0, 91, WIDTH)).data["exposure"].to_series() / 5  # five years observed

projections = {
    name: project(
        start, leslie_matrix(tables.sel(scenario=name), BIRTH_RATES), range(1985, 2036, WIDTH)
    )
    for name in fractions["scenario"].values
}

print("Life expectancy at birth")
print(tables.measure("life_expectancy").to_series().round(2).to_string())
for title, first_age in [("All women", 0), ("Women aged 65 and over", 65)]:
    totals = {name: by_age.loc[:, first_age:].sum(axis=1) for name, by_age in projections.items()}
    print(f"\n{title}, in thousands")
    print((pd.DataFrame(totals) / 1000).round().astype(int).to_string())
