"""How people write numbers, and how they mark the lack of one."""

import math
import re
from numbers import Real

import numpy as np

from mortalis.kernel.arrays import Array

_MISSING = {
    *("", ".", "..", "...", "…", "-", "--", "–", "—", ":", "/", "*", "?", "x", "[x]", "[c]", "[z]"),
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing"),
    *("....", ".....", "......", "***", "·", "nd", "n.d.", "n.p.", "np", "(na)", "(x)", "[u]"),
    *("suppressed", "unreliable", "not applicable", "not available"),
}
_FLAG = re.compile(r"(?: ?[*†‡¹²³]{1,3}| ?[(\[]\w{1,10}[)\]]| [bepru]{1,3})$")
_SIGNS = str.maketrans("−－．，’'\xa0\u202f\u2009", "--.,     ")
_LONGEST = 400


def _pattern(point: str, comma: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{comma}]\d\d\d?)*[{comma}]\d{{3}}|(?: \d{{3}})+)"
    digits = rf"(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+"
    return re.compile(rf"([-+]?(?:{digits})(?:[eE][-+]?\d+)?)( ?[%‰])?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", "), ",": str.maketrans(",", ".", ". ")}


def is_missing(cell: object) -> bool:
    """Whether a cell is empty or holds a mark for no value, such as `.`, `NA` or `Suppressed`.

    Parameters
    ----------
    cell : object
        A cell of a sheet.

    Returns
    -------
    bool

    Examples
    --------
    >>> [mt.Reader.is_missing(cell) for cell in ("..", "0")]
    [True, False]
    """
    return isinstance(cell, str) and cell.casefold() in _MISSING


def parse_number(cell: object, decimal: str) -> float | None:
    """The number in a cell, given the decimal mark; None if it holds none."""
    if type(cell) is float or type(cell) is int:  # far quicker than asking whether it is Real
        return float(cell)
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real) and not isinstance(cell, bool) else None
    if len(cell) > _LONGEST:
        return None
    pattern = _PATTERNS[decimal]
    match = pattern.fullmatch(cell) or pattern.fullmatch(_FLAG.sub("", cell.translate(_SIGNS)))
    if not match:
        return None
    scale = {"%": 100, "‰": 1000}[match[2].strip()] if match[2] else 1
    return float(match[1].translate(_TO_PLAIN[decimal])) / scale


def is_number(cell: object) -> bool:
    """Whether a cell holds a number, with either decimal mark.

    Parameters
    ----------
    cell : object
        A cell of a sheet.

    Returns
    -------
    bool

    Examples
    --------
    >>> [mt.Reader.is_number(cell) for cell in ("1 250,5", "12 p", "1-4")]
    [True, True, False]
    """
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def rounding_unit(values: Array) -> float:
    """The power of ten that all values were rounded to; 0 if they were not rounded."""
    known = values[np.isfinite(values)]
    for decimals in range(10):
        scaled = known * math.pow(10, decimals)
        if (np.abs(scaled - np.rint(scaled)) <= 1e-14 * np.abs(scaled)).all():
            return math.pow(10, -decimals)
    return 0.0
