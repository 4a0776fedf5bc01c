"""Labels as people read them, in a figure or on a terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Hashable
from itertools import pairwise

import xarray as xr

# Controls, line and paragraph separators, lone surrogates, and overrides of writing direction.
_HIDDEN = {"Cc", "Zl", "Zp", "Cs"}
_DIRECTIONS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_AGES_AND_TIMES = {"age", "year", "years", "cohort", "period", "time", "step", "month", "week"}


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


def end_of(values: xr.DataArray) -> float | None:
    """The age at which the last interval of these values closes; None if it is open."""
    until = values.attrs.get("until")
    return float(until) if until is not None and until > values["age"].values[-1] else None


def age_groups(values: xr.DataArray) -> list[str]:
    """`0`, `1-4`, ..., `85+` for the intervals of these values."""
    edges, end = [float(age) for age in values["age"].values], end_of(values)
    if end is not None:
        edges.append(end)
    whole = all(age.is_integer() for age in edges)
    closed = [
        f"{start:g}" if stop - start == 1 or not whole else f"{start:g}-{stop - 1:g}"
        for start, stop in pairwise(edges)
    ]
    return closed if end is not None else [*closed, f"{edges[-1]:g}+"]


def is_scale(values: xr.DataArray, dim: Hashable) -> bool:
    """Whether labels are amounts. Whole numbers are mostly codes, unless they are ages or times."""
    labels = values[dim].values
    if labels.dtype.kind not in "iuf":
        return False
    words = re.split(r"[\W_]+", str(dim).lower())
    return bool(_AGES_AND_TIMES.intersection(words)) or bool((labels % 1).any())


def comparison(values: xr.DataArray) -> str:
    """What a decomposition's contributions compare, and by which method."""
    name = str(values.attrs.get("long_name", "")).removeprefix("contribution to ")
    has_ages = "age" in values.dims and values["age"].dtype.kind in "iuf"
    if has_ages and (first := values["age"].values[0]) > 0:
        measure, until, end = name.partition(" until ")
        name = f"{measure} from age {first:g}{until}{end}"
    title = ", ".join(filter(None, [capitalised(name), values.attrs.get("compared")]))
    method = values.attrs.get("method_title")
    return f"{title}; method: {method}" if method else title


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
