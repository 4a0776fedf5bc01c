"""Gupta's analysis of a differential in life expectancy, for Danish men and women in 1943-47."""

import xarray as xr

import mortalis as mt

denmark = mt.datasets.denmark().sel(year=1943)
men, women = denmark.sel(sex="male"), denmark.sel(sex="female")
groups = [0, 1, 15, 25, 45, 65]

print("The men's table as a double-decrement table; a negative excess is an increment")
print(mt.double_decrement(men, women).reset_coords(drop=True).to_dataframe().iloc[::10].round())

print("\nTable 1: the gap between the sexes, by both readings")
gap = mt.decompose(men, women, "gupta").group_ages(groups)
table = (2 * gap.components.sum("cause")).assign(mean=gap.by("age"))
table["percent"] = 100 * table["mean"] / gap.difference
print(table.reset_coords(drop=True).to_dataframe().round(3))
print(f"difference {gap.difference.item():.3f}, residual {gap.residual.item():.4f}")

print("\nSection 5.3: both readings at age 0, allowing for infants' deaths coming early")
uneven = mt.decompose(men, women, "gupta", uneven_infants=True)
print((2 * uneven.components.sum("cause")).sel(age=0).to_array().to_series().round(3))
print(f"residual {uneven.residual.item():.4f}")

print("\nTable 3: the women's gain from halving deaths from infections at ages 15 to 49")
age = women.data["age"]
improved = women.remove_cause("infections", fraction=0.5 * ((age >= 15) & (age < 50)))
gain = mt.decompose(women, improved, "gupta").group_ages([0, *range(15, 55, 5)])
print(gain.by("age").to_series().round(3))

print("\nTable 4: the women's advantage at each age, before and after")
advantage = xr.Dataset({"before": women.ex - men.ex, "after": improved.ex - men.ex})
print(advantage.sel(age=groups).reset_coords(drop=True).to_dataframe().round(3))
