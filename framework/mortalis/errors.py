"""The errors and warnings that mortalis raises, and the wording they share."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import FrameType, ModuleType

_PACKAGE = str(Path(__file__).parent)
_EXTRAS = {"plot": "matplotlib"}


class MortalisError(Exception):
    """Base of every error that mortalis raises.

    Examples
    --------
    >>> issubclass(mt.DataError, mt.MortalisError)
    True
    """


class DataError(MortalisError, ValueError):
    """The data or the arguments cannot give a right answer.

    Parameters
    ----------
    *args
        The message, which names the cause, the place and what to do.
    remedy : mapping, optional
        The keyword arguments that the message advises, such as `{"per": 1000}`, with `...` for a
        value that only the user knows. The command line shows them as its own flags.

    Examples
    --------
    >>> import io
    >>> try:
    ...     mt.read(io.StringIO("age,mx\\n0,4.1\\n1-64,2.5\\n65+,55"))
    ... except mt.DataError as error:
    ...     print(error.remedy)
    {'per': 1000}
    """

    def __init__(self, *args: object, remedy: Mapping[str, object] | None = None) -> None:
        super().__init__(*args)
        self.remedy = dict(remedy or {})


class MortalisWarning(UserWarning):
    """Base of every warning that mortalis gives: a number may not be right.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mt.MortalisWarning)  # stop at any doubt
    ...     table = mt.datasets.denmark()
    """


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


def import_extra(module: str, package: str) -> ModuleType:
    """Import an optional dependency, or name the package to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # mortalis is not on PyPI, so `pip install mortalis[plot]` would not work.
        package = _EXTRAS.get(package, package)
        raise MortalisError(f"this needs the package {package}: pip install {package}") from error
