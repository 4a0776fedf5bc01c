"""The errors that docs/imperfect-data.md reports: complete tables, degraded and then mended.

    python benchmarks/imperfect.py fltper_1x1.txt mltper_1x1.txt

The files are life tables by single ages from the Human Mortality Database.
"""

import sys
import warnings

import pandas as pd

import mortalis as mt

FIRST_YEAR = 1950
SPREADS = ("e_dagger", "gini", "interquartile_range")
GROUPINGS = {
    "five-year groups to 85+": [0, 1, *range(5, 86, 5)],
    "five-year groups to 80+": [0, 1, *range(5, 81, 5)],
    "ten-year groups to 85+": [0, 1, *range(5, 86, 10)],
}


def largest_errors(table, complete):
    """That of life expectancy in years, and those of dispersion in per cent."""
    years = table.measure("life_expectancy") - complete.measure("life_expectancy")
    errors = {"e0": years}
    for name in SPREADS:
        errors[name] = 100 * (table.measure(name) / complete.measure(name) - 1)
    return {name: float(abs(error).max()) for name, error in errors.items()}


def degraded(complete):
    """Each kind of data as it comes, and after the remedy."""
    for kind, ages in GROUPINGS.items():
        table = mt.LifeTable.from_rates(complete.abridge(ages).mx)
        yield (kind, "as it is"), table
        yield (kind, "mended"), table.extend(to=110).split_ages()
    for end in (90, 75):
        rates, kind = complete.mx.sel(age=slice(end - 1)), f"single ages cut at {end}"
        yield (kind, "as it is"), mt.LifeTable.from_rates(rates)
        yield (kind, "mended"), mt.LifeTable.from_rates(rates, end=end).extend(to=110)


def main(paths):
    warnings.simplefilter("ignore", mt.MortalisWarning)
    complete = mt.read(*paths).sel(year=slice(FIRST_YEAR, None))
    rows = {key: largest_errors(table, complete) for key, table in degraded(complete)}
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
