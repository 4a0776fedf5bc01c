"""What the numbers of a column are per, and on which day a population was counted."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._columns import Column, Part
from mortalis_plugins.readers._headings import heading, per_in, quantity_in, unit_in
from mortalis_plugins.readers._layout import Cells, Labels, count_of, each

_OLD = 80  # from which a rate in per cent is above 1
_HIGH_RATE = 0.02  # which most ages below that do not reach
_COUNTS = ("deaths", "exposure")
_LONGEST_UNIT_NOTE = 10  # words; a longer one may speak of another table
_PER_CENT = re.compile(r"(?i)\bper ?cent\b")
_A_SHARE = re.compile(r"(?i)\d ?(?:%|‰|per ?cent)")
_IN_A_YEAR = {"months": 12, "weeks": 365.25 / 7, "days": 365.25}
_DAY_COUNTED = {
    "start": re.compile(r"(?<![\d.])0?1\.0?1\.(?:\d{4}|(?!\d))"),
    "end": re.compile(r"(?<![\d.])31[./]12\b|\d{4}-12-31"),
}


def _first(parts: Sequence[Part], quantity: str) -> tuple[Mapping[str, Labels], Cells] | None:
    """The labels and the numbers of the first column of a quantity."""
    columns = ((labels, column) for labels, own in parts for column in own)
    return next(((at, one.values) for at, one in columns if one.heading.quantity == quantity), None)


def _first_survival(labels: Mapping[str, Labels], lx: Cells) -> float:
    """The share that goes on from the first row to the next row of the same population."""
    is_same = np.ones(len(lx), dtype=bool)
    for name, own in labels.items():
        parts_rows = count_of([own, labels["age"]], len(lx)) > len(labels["age"].categories)
        if parts_rows and name != "age":
            is_same &= own.codes == own.codes[0]
    own_lx = lx[is_same]
    return own_lx[1] / own_lx[0] if len(own_lx) > 1 else np.nan


def shown_by_survivors(parts: Sequence[Part]) -> dict[str, float]:
    """What q is per, if it is 1 - l(x+n) / l(x) times a power of ten; and m, if it is as large."""
    dying, alive, rates = (_first(parts, quantity) for quantity in ("qx", "lx", "mx"))
    if dying is None or alive is None or not (dying[1] > 1).any():
        return {}
    first_q = dying[1][0]
    with np.errstate(all="ignore"):
        power = np.log10(first_q / (1 - _first_survival(*alive)))
    if not 1.9 < power < 6.1 or abs(power - round(power)) > 0.05:
        return {}
    per = 10.0 ** round(power)
    is_m_alike = rates is not None and 0.08 < rates[1][0] / first_q < 1.5
    return {"qx": per, "mx": per} if is_m_alike else {"qx": per}


def _starts(ages: Labels) -> Cells:
    return each(ages, lambda label: (mt.Reader.parse_age(label) or [np.nan])[0], float)


def _are_too_high(rates: Cells, ages: Labels) -> bool:
    """Whether rates or probabilities cannot well be fractions."""
    starts = _starts(ages)
    young = rates[(starts < _OLD) & (rates > 0)]
    if not len(young):
        return False
    return bool(young.max() > 1 or (np.nanmax(starts) < _OLD and np.median(young) > _HIGH_RATE))


def _sentences(text: str) -> list[str]:
    return re.split(r"\n|[.;] (?=\D)", text[:5000])


def _quantities_in(sentence: str) -> set[str]:
    """Those that a sentence names. The population of `per 1,000 population` is not one."""
    named = {*words.meanings_in(sentence, ("mx", "qx", "deaths", "exposure"))}
    named |= {heading([sentence]).quantity or ""} & {"mx", "qx"}
    return named & {"mx", "qx"} or named


def shown_by_notes(notes: str, parts: Sequence[Part]) -> dict[str, float]:
    """What footnotes say that rates are per, if they are too high to be anything else."""
    shown = {}
    for sentence in _sentences(notes):
        # "In per cent" is a scale, but "5%" is not.
        if per := per_in(_PER_CENT.sub("%", _A_SHARE.sub("", sentence))):
            for quantity in _quantities_in(sentence) & {"mx", "qx"}:
                first = _first(parts, quantity)
                if first and _are_too_high(first[1], first[0]["age"]):
                    shown[quantity] = per
    return shown


def units_of_counts(title: str, notes: str) -> dict[str, float]:
    """The unit that a short line gives to deaths or to the population; a note may to both."""
    units: dict[str, float] = {}
    for text, by_default in ((notes, _COUNTS), (title, ())):
        for sentence in _sentences(text):
            is_short = len(sentence.split()) <= _LONGEST_UNIT_NOTE
            unit = unit_in(sentence) if is_short else None
            if not unit or words.mentions(sentence, "rounded"):
                continue
            named = _quantities_in(sentence)
            # In "Deaths and population (thousands)" the unit may be of either or of both.
            if len(named) < 2 and named <= {*_COUNTS}:
                units |= dict.fromkeys(named or by_default, unit)
    return units


def shown_by_title(title: str, ages: Labels) -> dict[str, float]:
    """What the title says its rates are per, if the ages are too young for them to show it."""
    quantity, per = quantity_in(title), per_in(title)
    if not quantity or not per or (_starts(ages) >= _OLD).any():
        return {}
    return {quantity: per}


def _scale_of_counts(column: Column, shown: float | None) -> float:
    per = column.heading.per or shown
    scale = per if per and per < 1 else 1
    if column.heading.quantity == "exposure" and not is_head_count(column):
        units = words.meanings_in(column.name, tuple(_IN_A_YEAR))
        scale *= _IN_A_YEAR[units[0]] if units else 1
    return scale


def scale_of(column: Column, title: str, told: float | None, shown: dict[str, float]) -> float:
    """What a column is divided by: as the user, its heading, the survivors or the text say."""
    quantity, per = column.heading.quantity, column.heading.per
    if quantity in _COUNTS:
        return _scale_of_counts(column, shown.get(str(quantity)))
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
