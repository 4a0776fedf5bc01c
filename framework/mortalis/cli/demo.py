"""`mortalis demo`: a real analysis that needs no file."""

import click
import pandas as pd

from mortalis import datasets
from mortalis.cli.decomposition_report import BROAD_AGES
from mortalis.cli.layout import causes_by_age, fixed, grid
from mortalis.cli.terminal import say


@click.command()
def demo() -> None:
    """Decompose life expectancy in Denmark, 1943-87."""
    table = datasets.denmark()
    e0 = table.measure("life_expectancy")
    first, last = e0["year"].values[[0, -1]].tolist()
    levels = pd.DataFrame(e0.transpose("year", "sex").to_pandas())
    levels["gap"] = levels["female"] - levels["male"]
    levels.index = pd.Index([f"{year}-{(year + 4) % 100}" for year in levels.index], name="period")
    say("Life expectancy at birth in Denmark, in years", "", *grid(levels.map(fixed, decimals=2)))

    for title, fixed_at, over, between in (
        (f"Men's gain from {first} to {last}", {"sex": "male"}, "year", (first, last)),
        (f"Women's lead over men in {last}", {"year": last}, "sex", ("male", "female")),
    ):
        result = table.sel(fixed_at).decompose(over, between, method="arriaga")
        start, end = e0.sel({**fixed_at, over: list(between)}).values
        say(
            "",
            f"{title}: {result.difference.item():.2f} years ({start:.6f} to {end:.6f})",
            "Years contributed by each cause and age group, by Arriaga's method",
            "",
            *causes_by_age(result.group_ages(BROAD_AGES).contribution, digits=3),
        )
    say("", f"Data: {table.data.attrs['source']}.", "For your own data: mortalis decompose --help")
