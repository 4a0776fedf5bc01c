"""The analyses of Le Bras (2005), "Mortality tempo versus removal of causes of mortality".

His numerical example, and then his models on Danish data.
"""

import pandas as pd
import xarray as xr

import mortalis as mt


def show(title, values):
    print(f"\n{title}\n{values.to_pandas().round(2).to_string()}")


def side_by_side(courses):
    yearly = xr.concat(courses.values(), pd.Index(list(courses), name="change"))
    show("Deaths in each year", yearly["deaths"].sum("age"))
    show("Period life expectancy", yearly["life_expectancy"])


print("Tables 2 to 5: two ways from a life expectancy of 1.5 to one of 2")
toy = {"ages": range(5), "ax": 0.5, "radix": 100}
before = mt.LifeTable.from_probabilities([0.4, 0.5, 2 / 3, 1, 1], **toy)
after = mt.LifeTable.from_probabilities([0.2, 0.4375, 5 / 9, 0.75, 1], **toy)
side_by_side(
    {"delay": mt.tempo.delay(before, 0.5, 5), "removal": mt.tempo.removal(before, after, 5)}
)
show("Table 2: q of the removed cause alone", mt.tempo.removal(before, after, 1)["removed_qx"])
show("Those saved, by the years they gain", mt.tempo.extra_years(before, after, longest=4))

denmark = mt.datasets.denmark().sel(year=1983)
women = denmark.sel(sex="female")
gain = women.removal_gains().sel(cause="violent").item()
print(f"\nDanish women, 1983-87: four ways to gain the {gain:.2f} years that violent deaths cost")
safe = women.remove_cause("violent")
side_by_side(
    {
        "removal": mt.tempo.removal(women, safe, 6),
        "gradual removal": mt.tempo.removal(women, safe, 6, over=4),
        "growing delay": mt.tempo.delay(women, lambda t: gain * min(t / 4, 1), 6),
        "longer delay for a third": mt.tempo.delay(women, 3 * gain, 6, share=1 / 3),
    }
)

bias = mt.tempo.bias(denmark, [0.05, 0.1, 0.15, 0.2, 0.25], from_age=36)
show("Table 1: the overestimate of life expectancy while a delay grows", bias)

# Deaths per million in the French heat wave of August 2003 (Table 6); Danish ages end at 90+.
per_million = [[0, 115, 244, 396, 786, 1901, 2759, 5702], [0, 50, 138, 281, 673, 1923, 2821, 6696]]
heat = xr.DataArray(per_million, {"sex": ["male", "female"], "age": [0, *range(60, 91, 5)]}) / 1e6
hot = denmark.add_cause("heat wave", heat.reindex(age=denmark.data["age"], method="ffill"))
show("Table 6: the years that such a heat wave would cost", (denmark.ex - hot.ex).sel(age=0))
