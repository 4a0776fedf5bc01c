"""`mortalis fit`."""

import click
import xarray as xr

from mortalis.analysis.laws.law_fit import LawFit
from mortalis.cli import arguments, destination, layout, source
from mortalis.cli.arguments import Pairs
from mortalis.cli.destination import Destination
from mortalis.cli.source import Source
from mortalis.extension import registry
from mortalis.plotting import laws


def _estimates(result: LawFit) -> xr.Dataset:
    """The columns of `to_dataframe`, on the table's dimensions."""
    like = result.loss
    frame = result.to_dataframe().drop(columns=[*like.coords], errors="ignore")
    columns = {name: (like.dims, frame[name].to_numpy().reshape(like.shape)) for name in frame}
    return xr.Dataset(columns, like.coords)


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@click.command(epilog=source.EPILOG)
@click.option("--law", required=True, metavar="LAW", help="A law from `mortalis plugins`.")
@click.option("--ages", type=float, nargs=2, metavar="FIRST LAST", help="Both are included.")
@click.option("--loss", metavar="LOSS", help="What to minimise, such as log or poisson.")
@click.option("--rates", is_flag=True, help="Give the fitted rates instead of the parameters.")
@arguments.pair_option(
    "--fixed", "fixed", metavar="NAME=VALUE", help="Hold a parameter, such as B=0.004. Repeatable."
)
@arguments.pair_option(
    "--bounds", "bounds", metavar="NAME=LOW,HIGH", help="Limit one, such as F=15,35. Repeatable."
)
@arguments.plugin_options("the law")
@source.options
@destination.options
def fit(
    source: Source,
    destination: Destination,
    law: str,
    ages: tuple[float, float] | None,
    loss: str | None,
    rates: bool,
    fixed: Pairs,
    bounds: Pairs,
    options: Pairs,
) -> None:
    """Fit a law of mortality to each population."""
    plugin = registry.law(law, **arguments.keywords(options))
    style = destination.plot_keywords(laws.plot)
    table = source.table()
    result = table.fit(
        plugin,
        ages=ages,
        loss=loss,
        fixed=arguments.keywords(fixed) or None,
        bounds=arguments.keywords(bounds) or None,
        against=source.against().get("against"),
    )
    if rates:
        observed = table.mx.sel(age=result.fitted["age"])
        columns = {"observed": observed, "fitted": result.fitted, "residual": result.residuals}
        figures = xr.Dataset(columns).transpose(..., "age")
    else:
        figures = _estimates(result)
    destination.deliver(
        lambda: layout.grid(layout.by_row(figures).map(_cell)),
        lambda: figures.assign_attrs(result.parameters.attrs, law=law),
        lambda: result.plot(**style),
    )
