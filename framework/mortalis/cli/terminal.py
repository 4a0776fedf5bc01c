"""Text for a terminal. Labels come from files, so nothing in them may steer it."""

import sys
from collections.abc import Callable

import click

from mortalis.plotting.text import printable


def one_line(message: object) -> str:
    """A message on one line, with no control character."""
    return printable(" ".join(line.strip() for line in str(message).split("\n")))


def say(*lines: str) -> None:
    """Print lines, escaping what the terminal's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = "\n".join(printable(line).rstrip() for line in lines)
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def warner() -> Callable[..., None]:
    """A `warnings.showwarning` that prints each message once, without its source line."""
    seen: set[str] = set()

    def show(message: object, *_: object) -> None:
        if (text := one_line(message)) not in seen:
            seen.add(text)
            click.echo(f"Warning: {text}", err=True)

    return show
