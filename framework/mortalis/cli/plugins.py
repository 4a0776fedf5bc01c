"""`mortalis plugins` and `mortalis check`."""

from collections import Counter

import click

from mortalis import testing
from mortalis.cli import arguments
from mortalis.cli.terminal import one_line, say
from mortalis.errors import DataError, listing, unknown
from mortalis.extension import registry
from mortalis.testing.base import outcomes

_KIND = click.option(
    "--kind", type=click.Choice(list(registry.KINDS)), help="Only plugins of this kind."
)


@click.command()
@_KIND
def plugins(kind: str | None) -> None:
    """List the metrics, decompositions, laws, trends and readers."""
    listed = registry.available()
    if kind is not None:
        listed = listed[listed["kind"] == kind]
    width = max(map(len, listed["name"]), default=0)
    lines = []
    for heading, rows in listed.groupby("kind", sort=False):
        lines += ["", f"{str(heading).title()}s"]
        for _, name, summary, source in rows.itertuples(index=False):
            origin = "" if source == "mortalis" else f" [{source}]"
            lines.append(f"  {name:<{width}}  {summary}{origin}")
    say(*lines[1:])


def _kind_of(name: str) -> str:
    names = {kind: registry.registry().names(kind) for kind in registry.KINDS}
    kinds = [kind for kind in names if name in names[kind]]
    if not kinds:
        raise unknown("plugin", name, sorted(set().union(*names.values())))
    if len(kinds) > 1:
        raise DataError(f"{name!r} names plugins of several kinds ({listing(kinds)}): give --kind")
    return str(kinds[0])


@click.command()
@click.argument("name")
@_KIND
@click.option("--strict", is_flag=True, help="Let the advisory checks fail, rather than warn.")
@arguments.plugin_options("the plugin")
def check(name: str, kind: str | None, strict: bool, options: list[tuple[str, str]]) -> None:
    """Run a plugin's contract; exit with 1 if it fails."""
    kind = kind or _kind_of(name)
    plugin: object = registry.resolve(kind, name, arguments.keywords(options))
    tally = Counter[str]()
    contract = getattr(testing, f"{kind.title()}Contract")
    for title, status, message in outcomes(contract, plugin, strict):
        tally[status] += 1
        word = status.upper() if status == "failed" else status
        reason = f": {one_line(message)}" if message else ""
        say(f"{word:<8} {title}{reason}")
    counts = ", ".join(f"{count} {status}" for status, count in sorted(tally.items()))
    if tally["failed"]:
        raise click.ClickException(f"the {kind} {name} fails its contract: {counts}")
    say("", f"The {kind} {name} passes its contract: {counts}.")
