"""Zafeiris, "Mortality Analysis with a Life Table", repeated on the Danish data."""

import xarray as xr

import mortalis as mt

denmark = mt.datasets.denmark().all_causes().sel(year=[1943, 1963, 1983])


def show(title: str, values: xr.DataArray | xr.Dataset, digits: int = 2) -> None:
    """Print one row for each figure, and one column for each population."""
    if isinstance(values, xr.Dataset):
        values = values.to_dataarray("figure")
    populations = [dim for dim in ("sex", "year") if dim in values.dims]
    print(f"\n{title}\n{values.to_series().unstack(populations).round(digits).to_string()}")


show("Life expectancy", denmark.measure("life_expectancy", age=[0, 65]))

gap = denmark.decompose("sex", ("male", "female"), method="arriaga")
show("Women's advantage, by age group", gap.group_ages([0, 1, 15, 30, 45, 65]).contribution)

hump = {"F": (15, 35), "E1": (1, 100), "E2": (1, 100)}
kostaki = denmark.fit("kostaki", loss="log", bounds=hump)
show("Heligman and Pollard's law, as modified by Kostaki", kostaki.parameters, 5)

# The longest lives lie beyond the last age of the data, 90.
extended = denmark.extend(to=110)

curve = {"modal age": extended.measure("modal_age"), "median age": extended.measure("median_age")}
curve |= {f"C{n}": extended.measure("kannisto_c", age=10, share=n / 100) for n in (10, 25, 50)}
show("The death curve", xr.Dataset(curve), 3)

heap = ["heap_left", "heap_mode", "heap_right", "heap_width", "heap_height"]
figure_8 = xr.Dataset({name: extended.measure(name) for name in heap})
show("The fitted density's peak and inflection points (Figure 8)", figure_8, 3)

shape = ["survival_age", "sd_above_mode", "longevity_extension", "rectangularity"]
show("The survival curve", xr.Dataset({name: extended.measure(name) for name in shape}))

spread = [
    "interquartile_range",
    "standard_deviation",
    "gini",
    "e_dagger",
    "entropy",
    "threshold_age",
]
show("Inequality of lifespans", xr.Dataset({name: denmark.measure(name) for name in spread}), 3)

change = denmark.decompose("year", (1943, 1983), method="stepwise", measure="e_dagger")
show("Change in e† from 1943 to 1983", change.group_ages([0, 1, 15, 45, 65, 75]).contribution)
