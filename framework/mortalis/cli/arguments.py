"""From the words of a command line to Python values."""

import ast
import contextlib
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import click
import numpy as np

from mortalis.errors import DataError

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
Pairs = list[tuple[str, str]]

_WORDS = {"true": True, "false": False, "none": None, "inf": np.inf}


def value(text: str) -> Any:
    """A number, true, false, none, a list with commas, a Python literal, or else the text."""
    if text.casefold() in _WORDS:
        return _WORDS[text.casefold()]
    if text.isdecimal():
        return int(text)
    if "," in text and text[0] not in ",[({'\"":
        return tuple(value(item.strip()) for item in text.split(",") if item.strip())
    with contextlib.suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return ast.literal_eval(text)
    return text


def pairs(_: click.Context, __: click.Parameter, given: Iterable[str]) -> Pairs:
    """Split each NAME=VALUE."""
    split = []
    for item in given:
        name, equals, text = item.partition("=")
        if not (name.strip() and equals and text.strip()):
            raise click.BadParameter(f"write {item!r} as NAME=VALUE")
        split.append((name.strip(), text.strip()))
    return split


def pair_option(*names: str, metavar: str, help: str) -> Decorator:
    """A repeatable option that gives a list of (name, text)."""
    return click.option(*names, multiple=True, metavar=metavar, callback=pairs, help=help)


def keywords(given: Iterable[tuple[str, str]], **flags: Any) -> dict[str, Any]:
    """Keyword arguments from (name, text) pairs, and from the flags that were given."""
    by_name = {name: flag for name, flag in flags.items() if flag is not None}
    for name, text in given:
        keyword = name.replace("-", "_")
        if keyword in by_name:
            raise DataError(f"{keyword} is set twice: give it once")
        by_name[keyword] = value(text)
    return by_name


def plugin_options(what: str) -> Decorator:
    """`--option`, for the plugins that a command uses."""
    text = f"An option of {what}, such as share=0.8. Repeatable."
    return pair_option("-O", "--option", "options", metavar="NAME=VALUE", help=text)


until_option = click.option(
    "--until", type=float, metavar="AGE", help="Count only the years lived before this age."
)


def group_ages_option(purpose: str) -> Decorator:
    """`--group-ages`, whose text `group_starts` reads."""
    text = f"{purpose} that start at these ages: 0,1,15,45,65 or 0,1,5,10,..."
    return click.option("--group-ages", metavar="STARTS", help=text)


def group_starts(text: str, last: float) -> list[float]:
    """Ages with commas between. A final `...` repeats the last step up to the `last` age."""
    *words, final = (word.strip() for word in text.split(","))
    onward = final in ("...", "…")
    if not onward:
        words.append(final)
    starts = [value(word) for word in words]
    numbers = all(type(start) in (int, float) for start in starts)
    if not numbers or (onward and (len(starts) < 2 or starts[-1] - starts[-2] < 0.01)):
        raise DataError(f"cannot read the ages {text!r}: write 0,1,15,45,65 or 0,1,5,10,...")
    while onward and (following := 2 * starts[-1] - starts[-2]) <= last:
        starts.append(following)
    return starts


def bundle(name: str, cls: type, *options: Decorator) -> Decorator:
    """Add these options to a command, and pass them to it as one instance of an attrs class."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**given: Any) -> None:
            fields: Mapping[str, Any] = {key: given.pop(key) for key in attrs.fields_dict(cls)}
            command(**given, **{name: cls(**fields)})

        decorated: Command = bundled
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
