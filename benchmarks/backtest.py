"""Back-test the trends on France and Hungary: python benchmarks/backtest.py FOLDER

FOLDER holds the Human Mortality Database's france/Mx_1x1.txt, france/Exposures_1x1.txt,
hungary/Deaths_1x1.txt and hungary/Exposures_1x1.txt. The years 1950-1999 are fitted, and 2000-2019
are forecast.
"""

import sys
from pathlib import Path

import pandas as pd

import mortalis as mt

FILES = {"France": ("Mx", "Exposures"), "Hungary": ("Deaths", "Exposures")}
TRENDS = ["drift", "lee_carter", "li_lee"]


def main(folder):
    tables = {}
    for country, names in FILES.items():
        table = mt.read(*(folder / country.lower() / f"{name}_1x1.txt" for name in names))
        tables[country] = table.sel(sex=["female", "male"], year=slice(1950, 2019))
    for age, trends in [(0, TRENDS), (60, [*TRENDS, "cairns_blake_dowd"])]:
        scores = {
            country: table.compare_trends(trends, holdout=20, ages=(age, None))
            .reset_coords(drop=True)
            .to_dataframe(["sex", "trend"])
            for country, table in tables.items()
        }
        print(f"Life expectancy at age {age}")
        print(pd.concat(scores).round(2).to_string(), end="\n\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
