"""The options that ask for intervals, and the draws behind them."""

import attrs
import click
import xarray as xr

from mortalis.analysis.uncertainty.intervals import interval
from mortalis.cli.arguments import bundle
from mortalis.cli.source import Source
from mortalis.errors import DataError
from mortalis.tables.life_table import LifeTable

_DRAWS, _SEED, _LEVEL = 1000, 1, 0.95


@attrs.frozen
class Uncertainty:
    """Whether intervals are wanted, and how they are to be made."""

    intervals: bool
    given_level: float | None
    draws: int | None
    seed: int | None
    draw_method: str | None

    def __attrs_post_init__(self) -> None:
        if not self.intervals and (self.says_how_to_draw or self.given_level is not None):
            raise click.UsageError("--level, --draws, --seed and --draw-method need --intervals")

    @property
    def level(self) -> float:
        """The share of the uncertainty that lies between the limits."""
        return _LEVEL if self.given_level is None else self.given_level

    @property
    def says_how_to_draw(self) -> bool:
        """Whether any option of the draws is given."""
        return any(given is not None for given in (self.draws, self.seed, self.draw_method))

    @property
    def note(self) -> str:
        """What the limits are, for a reader of the terminal."""
        return f"Lower and upper are the limits of {100 * self.level:g}% intervals."

    def drawn(self, source: Source) -> LifeTable:
        """The draws of a table. Each is changed in its turn, so smoothing enters the limits."""
        if has_draws(source.observed):
            if self.says_how_to_draw:
                raise DataError("this table has draws already: give --intervals alone")
            return source.table()
        seed = _SEED if self.seed is None else self.seed
        method = self.draw_method or "poisson"
        return source.changed(source.observed.resample(self.draws or _DRAWS, seed, method=method))

    def around(self, estimate: xr.DataArray, drawn: xr.DataArray) -> xr.Dataset:
        """`estimate`, `lower` and `upper`. A table that came as draws has only their median."""
        limits = interval(drawn, self.level)
        if "draw" in estimate.dims:
            return limits
        return limits.assign(estimate=estimate.transpose(*limits["lower"].dims))


def has_draws(table: LifeTable) -> bool:
    """Whether the table was saved with draws, as a forecast may be."""
    return "draw" in table.data.dims


def named(limits: xr.Dataset, name: str) -> xr.Dataset:
    """An estimate and its limits as NAME, NAME_lower and NAME_upper."""
    names = {"estimate": name, "lower": f"{name}_lower", "upper": f"{name}_upper"}
    return limits[list(names)].rename(names)


options = bundle(
    "uncertainty",
    Uncertainty,
    click.option("--intervals", is_flag=True, help="Add limits; the data must be counts or draws."),
    click.option(
        "--level",
        "given_level",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        metavar="SHARE",
        help=f"Of the intervals; by default {_LEVEL}.",
    ),
    click.option("--draws", type=click.IntRange(2), metavar="N", help=f"By default {_DRAWS}."),
    click.option("--seed", type=click.IntRange(0), metavar="N", help=f"By default {_SEED}."),
    click.option(
        "--draw-method",
        type=click.Choice(["poisson", "bayes"]),
        help="By default poisson; bayes suits small populations.",
    ),
)
