"""Where a command's results go: the terminal, a CSV or netCDF file, and a figure."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import attrs
import click
import numpy as np
import pandas as pd
import xarray as xr

from mortalis.cli.arguments import bundle, keywords, pair_option
from mortalis.cli.layout import by_row
from mortalis.cli.terminal import say
from mortalis.errors import DataError, import_extra, listing, unknown
from mortalis.plotting import text
from mortalis.storage import netcdf
from mortalis.storage.atomic import replacing

_STANDARD_OUTPUT = "-"
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


@attrs.frozen
class Destination:
    """The options that say where results go."""

    output: str | None
    plot: str | None
    plot_options: list[tuple[str, str]]

    def __attrs_post_init__(self) -> None:
        if self.plot_options and not self.plot:
            raise click.UsageError("--plot-option needs --plot FILE")
        if self.plot:
            import_extra("matplotlib", "plot").use("agg")
        inputs = [Path(file) for file in click.get_current_context().params["files"]]
        for target in map(Path, filter(None, [self.output, self.plot])):
            if target.exists() and any(file.exists() and file.samefile(target) for file in inputs):
                raise DataError(f"{target} is an input and would be lost: choose another name")

    def plot_keywords(self, function: Callable[..., Any]) -> dict[str, Any]:
        """The options of the figure, checked against the keywords of the function that draws it."""
        parameters = inspect.signature(function).parameters.values()
        known = [one.name for one in parameters if one.kind is one.KEYWORD_ONLY]
        known = [name for name in known if name not in ("ax", "law")]
        given = keywords(self.plot_options)
        for name in given:
            if name not in known:
                raise unknown("plot option", name, known)
        return given

    def deliver(
        self,
        lines: Callable[[], Iterable[str]],
        dataset: Callable[[], xr.Dataset],
        draw: Callable[[], Any],
        rows: Callable[[], pd.DataFrame] | None = None,
    ) -> None:
        """Write every file asked for, or none of them. Only what is needed is computed."""
        rows = rows or (lambda: long_form(dataset()))
        with ExitStack() as files:
            if self.plot:
                _save(draw, files.enter_context(replacing(self.plot)))
            if self.output not in (None, _STANDARD_OUTPUT):
                path = files.enter_context(replacing(str(self.output)))
                if path.suffix.lower() == ".nc":
                    netcdf.write(dataset(), path)
                else:
                    _spreadsheet_safe(rows()).to_csv(path, index=False, encoding="utf-8")
        if self.output == _STANDARD_OUTPUT:
            content = _spreadsheet_safe(rows()).to_csv(index=False, lineterminator="\n")
            click.echo(content.encode(), nl=False)
        elif self.output is None:
            say(*lines())


def long_form(data: xr.Dataset) -> pd.DataFrame:
    """A row for each cell: the labels of its population, its age and cause, then its values."""
    frame = by_row(data)
    return frame.reset_index(drop=frame.index.names == [None])


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A spreadsheet would run a cell that opens with one of these as a formula.
    guard = "'" if cell.lstrip().startswith(_FORMULA_SIGNS) else ""
    return guard + text.printable(cell)


def _spreadsheet_safe(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype.kind not in "biufM":
            safe[name] = column.map({label: _as_text(label) for label in column.unique()})
    return safe.rename(columns=_as_text)


def _save(draw: Callable[[], Any], path: Path) -> None:
    from matplotlib import pyplot, rc_context

    figure = np.ravel(draw())[0].figure
    try:
        # Journals ask for TrueType in a PDF, and editors for text that is still text in an SVG.
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}):
            figure.savefig(path, dpi=200)
    finally:
        pyplot.close(figure)


def _ending(suffixes: Sequence[str], *others: str) -> Callable[..., str | None]:
    def checked(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
        if name is None or name in others or Path(name).suffix.lower() in suffixes:
            return name
        raise click.BadParameter(f"{name!r} must end in one of {listing(suffixes)}")

    return checked


options = bundle(
    "destination",
    Destination,
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        callback=_ending([".csv", ".nc"], _STANDARD_OUTPUT),
        help="Write all digits to a .csv or .nc file, or CSV to standard output with -.",
    ),
    click.option(
        "--plot",
        metavar="FILE",
        callback=_ending([".png", ".pdf", ".svg", ".eps", ".tif", ".tiff"]),
        help="Draw a figure in a .png, .pdf, .svg, .eps or .tiff file.",
    ),
    pair_option(
        "-P",
        "--plot-option",
        "plot_options",
        metavar="NAME=VALUE",
        help="An option of the figure. Repeatable.",
    ),
)
