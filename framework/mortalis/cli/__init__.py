"""The `mortalis` command."""

import warnings
from typing import Any

import click

from mortalis import __version__
from mortalis.cli import decompose, demo, fit, forecast, measure, plugins, table, terminal
from mortalis.errors import MortalisError, MortalisWarning


def _explained(error: Exception) -> str:
    if isinstance(error, MortalisError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return f"{type(error).__name__}: {error} (mortalis --debug ... shows where)"


class _Program(click.Group):
    """Runs a command so that each warning or error is one plain line on standard error."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", MortalisWarning)
            warnings.showwarning = terminal.warner()
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
                raise  # click ends each of these quietly
            except Exception as error:
                if ctx.params["debug"]:
                    raise
                raise click.ClickException(terminal.one_line(_explained(error))) from error


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mortalis", message="%(prog)s %(version)s")
@click.option("--debug", is_flag=True, help="Show the traceback of an error.")
def main(debug: bool) -> None:
    """Life tables, and why one population lives longer, or more equally, than another."""


main.add_command(demo.demo)
main.add_command(table.table)
main.add_command(measure.measure)
main.add_command(decompose.decompose)
main.add_command(fit.fit)
main.add_command(forecast.forecast)
main.add_command(plugins.plugins)
main.add_command(plugins.check)
