"""Labels as people read them, in a figure or on a terminal."""

import unicodedata
from collections.abc import Iterable
from itertools import pairwise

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
