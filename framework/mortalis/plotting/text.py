"""Labels as people read them, in a figure or on a terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

import xarray as xr

# Controls, line and paragraph separators, lone surrogates, and overrides of writing direction.
_HIDDEN = {"Cc", "Zl", "Zp", "Cs"}
_DIRECTIONS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(label: object) -> str:
    """The label as text, with each control character spelt out as an escape."""
    text = str(label)
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in _HIDDEN
        or unicodedata.bidirectional(letter) in _DIRECTIONS
        else letter
        for letter in text
    )


def age_groups(starts: Iterable[float]) -> list[str]:
    """`0`, `1-4`, ..., `85+` for the intervals that start at these ages."""
    ages = [float(age) for age in starts]
    whole = all(age.is_integer() for age in ages)
    closed = [
        f"{start:g}" if end - start == 1 or not whole else f"{start:g}-{end - 1:g}"
        for start, end in pairwise(ages)
    ]
    return [*closed, f"{ages[-1]:g}+"]


def quantity(values: xr.DataArray, per: str = "") -> str:
    """What an array holds, with its units, for an axis."""
    name = str(values.attrs.get("long_name", values.name or "value"))
    measured_in = f"{units(values)} {per}".strip()
    return f"{capitalised(name)} ({measured_in})" if measured_in else capitalised(name)


def units(values: xr.DataArray) -> str:
    """The units of an array in words; none for a pure number."""
    return (
        re.sub(r"^1\b(?!/)", "", str(values.attrs.get("units", ""))).replace("1/", "per ").strip()
    )


def capitalised(name: object) -> str:
    """A name in words, with a capital first letter and the others as they are."""
    words = str(name).replace("_", " ")
    return words[:1].upper() + words[1:]


def population(values: xr.DataArray) -> str:
    """The labels that say which population an array describes."""
    labels = {name: label.values for name, label in values.coords.items() if not label.ndim}
    return ", ".join(
        str(label) if name == "year" or label.dtype.kind in "OUT" else f"{name} {label}"
        for name, label in labels.items()
    )


def literal(label: object, width: int = 1000) -> str:
    """A label as matplotlib must get it to print it as it is, on at most three lines."""
    import matplotlib as mpl

    lines = textwrap.wrap(printable(label), width, max_lines=3, placeholder=" …")
    text = "\n".join(lines)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text
