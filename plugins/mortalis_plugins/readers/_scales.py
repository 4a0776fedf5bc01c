"""What the numbers of a column are per, and on which day a population was counted."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._headings import per_in, quantity_in
from mortalis_plugins.readers._layout import Labels

_OLD = 80  # from which a rate in per cent is above 1
_IN_A_YEAR = {"months": 12, "weeks": 365.25 / 7, "days": 365.25}
_DAY_COUNTED = {
    "start": re.compile(r"(?<![\d.])0?1\.0?1\.(?:\d{4}|(?!\d))"),
    "end": re.compile(r"(?<![\d.])31[./]12\b|\d{4}-12-31"),
}


def _first(columns: Sequence[Column], quantity: str) -> Column | None:
    return next((column for column in columns if column.heading.quantity == quantity), None)


def shown_by_survivors(columns: Sequence[Column]) -> dict[str, float]:
    """What q is per, if it is 1 - l(x+n) / l(x) times a power of ten; and m, if it is as large."""
    qx, lx, mx = (_first(columns, quantity) for quantity in ("qx", "lx", "mx"))
    if qx is None or lx is None or len(lx.values) < 2 or not (qx.values > 1).any():
        return {}
    with np.errstate(all="ignore"):
        power = np.log10(qx.values[0] / (1 - lx.values[1] / lx.values[0]))
    if not 1.9 < power < 6.1 or abs(power - round(power)) > 0.05:
        return {}
    per = 10.0 ** round(power)
    is_m_alike = mx is not None and 0.08 < mx.values[0] / qx.values[0] < 1.5
    return {"qx": per, "mx": per} if is_m_alike else {"qx": per}


def shown_by_title(title: str, ages: Labels) -> dict[str, float]:
    """What the title says its rates are per, if the ages are too young for them to show it."""
    quantity, per = quantity_in(title), per_in(title)
    oldest = max(
        (span.start for span in map(mt.Reader.parse_age, ages.categories) if span), default=0
    )
    return {quantity: per} if quantity and per and oldest < _OLD else {}


def _scale_of_counts(column: Column) -> float:
    per = column.heading.per
    scale = per if per and per < 1 else 1
    if column.heading.quantity == "exposure" and not is_head_count(column):
        units = words.meanings_in(column.name, tuple(_IN_A_YEAR))
        scale *= _IN_A_YEAR[units[0]] if units else 1
    return scale


def scale_of(column: Column, title: str, told: float | None, shown: dict[str, float]) -> float:
    """What a column is divided by: as the user, its heading, the survivors or the title say."""
    quantity, per = column.heading.quantity, column.heading.per
    if quantity in ("deaths", "exposure"):
        return _scale_of_counts(column)
    if quantity not in ("mx", "qx"):
        return 1
    is_above_one = (column.values > 1).any()
    if per and per < 1:  # "x 1000" makes counts larger, but rates smaller
        per = 1 / per if is_above_one else None
    titled = per_in(title) if is_above_one or column.heading.rest else None
    return told or per or shown.get(quantity) or titled or 1


def is_head_count(column: Column) -> bool:
    """Whether an exposure is named as a number of people, and not as the time that they lived."""
    return not words.mentions(column.name, "time_lived")


def day_counted(texts: Iterable[object]) -> str | None:
    """`start` or `end`, if these date a population to that end of its year and not to the other."""
    text = "\n".join(map(str, texts))
    days = [
        day
        for day, in_figures in _DAY_COUNTED.items()
        if in_figures.search(text) or words.mentions(text, f"year_{day}")
    ]
    return days[0] if len(days) == 1 else None
