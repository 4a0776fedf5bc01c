"""The errors and warnings that mortalis raises, and the wording they share."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import FrameType, ModuleType

_PACKAGE = str(Path(__file__).parent)


class MortalisError(Exception):
    """Base of every error that mortalis raises."""


class DataError(MortalisError, ValueError):
    """The data or the arguments cannot give a right answer.

    `remedy` holds the keyword arguments that the message advises, such as `{"per": 1000}`, with
    `...` for a value that only the user knows. The command line shows them as its own flags.
    """

    def __init__(self, *args: object, remedy: Mapping[str, object] | None = None) -> None:
        super().__init__(*args)
        self.remedy = dict(remedy or {})


class MortalisWarning(UserWarning):
    """Base of every warning that mortalis gives."""


def warn(message: str) -> None:
    """Give a `MortalisWarning` that points at the caller's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MortalisWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short in the middle when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 2], "...", words[-1]]
    return ", ".join(words)


def unknown(what: str, name: object, known: Iterable[object]) -> DataError:
    """The error for a name that does not exist, with the nearest ones that do."""
    names = [str(item) for item in known]
    # Numbers that are spelt alike need not be near one another.
    nearest = difflib.get_close_matches(name, names) if isinstance(name, str) else []
    hint = f"did you mean {' or '.join(map(repr, nearest))}? " if nearest else ""
    return DataError(f"unknown {what} {name!r}: {hint}Choose from: {listing(names, 30) or 'none'}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MortalisError(
            f"this needs {module.partition('.')[0]}, which comes with the {extra!r} extra: "
            f"install mortalis[{extra}]"
        ) from error
