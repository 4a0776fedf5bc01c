"""Valkovics' properties of mortality rates, and his decomposition by cause."""

import xarray as xr

import mortalis as mt

# The mean ages at death in each group, from his Table 1.
MEAN_AGES = [
    *(0.13935, 2.50210, 7.49737, 12.63333, 18.10476, 22.87185, 27.78945, 33.10997, 37.75633),
    *(42.80283, 47.69929, 52.68968, 57.67475, 62.65640, 67.63221, 72.59156, 77.52282, 82.40913),
    89.44615,
]

profile = mt.datasets.hungary_1966().rate_profile(last_width=15, mean_ages=MEAN_AGES)
print("Table 1: Hungary 1966, the sum of n·m and the mean age that it weights")
print(profile[["total", "mean_age"]].to_dataframe())
print(
    "\nTables 3 to 5: the shape of the men's schedule, with the angles and arc lengths of Table 4"
)
men = profile.drop_vars(["total", "mean_age"]).sel(sex="male", drop=True)
print(men.to_dataframe().round(3).to_string())

print("\nLife expectancy in Denmark 1963-67 on five-year groups, under the rules that he compares")
counts = mt.datasets.denmark().sel(year=1963).abridge().data
for rule in ("reed_merrell", "greville", "keyfitz_frauenthal"):
    tables = mt.LifeTable.from_counts(counts["deaths"], counts["exposure"], ax=rule)
    print(f"{rule:20}", tables.ex.sel(age=0).values.round(3))

denmark = mt.datasets.denmark().sel(year=1963)
print("\nTable 6, for Denmark 1963-67: mean age and share of each cause's victims")
victims = xr.Dataset({"mean age": denmark.ex_by_cause, "%": denmark.lx_by_cause / 1000})
print(victims.sel(age=0).reset_coords(drop=True).to_dataframe().unstack("sex").round(2))

print("\nTable 7: the women's advantage by cause, under four methods")
results = {
    method: denmark.decompose("sex", ("male", "female"), method=method)
    for method in ("pollard", "andreev", "pressat", "valkovics")
}
table = xr.Dataset({method: result.by("cause") for method, result in results.items()})
table = table.assign(results["valkovics"].components)
print(table.reset_coords(drop=True).to_dataframe().round(3).to_string())

# His balance: each cause hangs at its victims' mean age. It needs the `plot` extra.
denmark.plot(kind="balance")[0].figure.savefig("balance.png")
