"""Direct and compositional change by age, group and cause, after Vaupel and Canudas-Romo."""

import numpy as np

import mortalis as mt

denmark = mt.datasets.denmark()
everyone = denmark.pool("sex")

print("Table 7.1: annual change in the Danish crude death rate, per 1,000")
rates = (1000 * everyone.mx).rename("death_rate").assign_attrs(units="per 1,000")
crude = mt.decompose_average(rates, everyone.data["exposure"], method="direct_compositional")
by_age = crude.per_year().group_ages([0, 10, 60]).to_dataframe()
print(by_age.loc[[1948, 1968, 1983], ["direct", "compositional", "contribution"]].round(3))

# Figures 7.1 and 7.2: the two components side by side.
latest = crude.per_year().sel(year=1983)
latest.group_ages(range(0, 100, 10)).plot(hue="component").figure.savefig("crude_rate_by_age.png")

print("\nEquation 4.33: the compositional part at ages 0 to 34, from births and cohort mortality")
young = everyone.data.sel(age=slice(34))
infants = young.sel(age=0, drop=True)
births = (infants["exposure"] + infants["deaths"]) / 5  # nearly: a year's births in each period
traced = mt.decompose_average(
    100_000 * young["mx"],
    young["exposure"],
    between=(1978, 1983),
    method="direct_compositional",
    births=births,
)
print(traced.per_year().group_ages([0, 1, 15]).to_dataframe().drop(columns="sex").round(3))

print("\nTables 7.2 and 7.3: annual change in the growth rate, per 10,000, by age group")
size = everyone.abridge([0, 15, 45, 65]).data["exposure"]
growth = np.log(size).diff("year") / 5
midway = np.sqrt(size * size.shift(year=1)).sel(year=growth["year"])
change = mt.decompose_average(
    10_000 * growth, midway, across="age", between=(1978, 1983), method="direct_compositional"
)
print(change.per_year().to_dataframe().drop(columns="sex").round(3))

print("\nTable 7.5: annual change in life expectancy, 1973 to 1983, by cause")
gain = everyone.decompose("year", (1973, 1983), method="vaupel_canudas_romo").per_year()
print(gain.summary.reset_coords(drop=True).to_dataframe().round(4).to_string())
print(f"difference {gain.difference.item():.4f}, residual {gain.residual.item():.4f}")

# Figure 7.5
gain.plot(x="cause", hue="component").figure.savefig("life_expectancy_by_cause.png")
