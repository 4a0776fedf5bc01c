"""How people write ages, sexes, years and totals."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

from mortalis.errors import DataError

_NUMBER = r"(\d+(?:\.\d+)?)"
_FILLER = re.compile(r"\b(?:aged?|of|old)\b|(?<![a-z])(?:years?|yrs?|jahren?|jahr|ans?|y)(?![a-z])")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"_": " "})
_FOOTNOTE = re.compile(
    r"(?<=\S)(?: ?(?:[*†‡§¹²³⁴⁵⁶⁷⁸⁹]{1,3}⁾?|\[(?:note )?\w{1,2}\]|\((?:\d|[abepr])\))){1,3}$"
)
_ONWARD = (
    r"(?:\+|plus|p|(?:and|or|&) ?(?:over|above|older|more|up)"
    r"|(?:und|oder|u\.) (?:mehr|älter)|(?:et|ou) plus)"
)
_OPEN = re.compile(rf"{_NUMBER} ?{_ONWARD}|(?:>=|≥|ge) ?{_NUMBER}|\[{_NUMBER}, ?inf\)")
_UNDER = re.compile(rf"(?:<|lt|under|unter|less than|below) ?{_NUMBER}")
_INCLUSIVE = re.compile(rf"{_NUMBER} ?(?:-|to|bis|à|\.\.) ?{_NUMBER}")
_EXCLUSIVE = re.compile(rf"\[?{_NUMBER}(?:,| to under| bis unter| ?- ?<) ?{_NUMBER}\)?")
_YEAR = re.compile(r"(\d{1,4})(?:[.,]00?|(?: ?[-/] ?| to )\d{2,4}|-\d\d-\d\d(?: 00:00:00)?)?")
_PERIOD = re.compile(r"(\d{4})(?: ?[-/] ?| to )(\d{4}|\d{2})")
_SEXES = {
    "female": "f fem female females woman women girls w weiblich frauen femme femmes",
    "male": "m male males man men boys männlich männer homme hommes",
    "total": "t b total both all persons people combined insgesamt ensemble btsx",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?(?:,? (?:all )?(?:ages|causes|deaths))?|tot|sum|insgesamt|zusammen"
    r"|gesamt|ensemble|all(?:[ -]?(?:ages?|causes?(?: of deaths?)?|deaths))?)(?: \(.*\))?"
)
_UNSTATED = re.compile(r"(?:age )?(?:unk|unknown|ns|not (?:stated|known)|unspecified|unbekannt)")


class AgeSpan(NamedTuple):
    """Where an age label starts and, if it says so, the first age past it."""

    start: float
    end: float | None


def _plain(label: object) -> str:
    return _FOOTNOTE.sub("", " ".join(str(label).casefold().translate(_DASHES).split()))


def is_total(label: object) -> bool:
    """Whether a label stands for all ages, or all causes, together."""
    return bool(_TOTAL.fullmatch(_plain(label)))


def is_unstated(label: object) -> bool:
    """Whether a label says that the age is not known."""
    return bool(_UNSTATED.fullmatch(_plain(label)))


def parse_age(label: object) -> AgeSpan | None:
    """The ages of a label such as `45`, `<1`, `1-4`, `85+` or `Y_GE85`; None for any other."""
    if isinstance(label, Real):
        return AgeSpan(float(label), None) if 0 <= float(label) < math.inf else None
    text = " ".join(_FILLER.sub(" ", _plain(label)).split())
    if match := re.fullmatch(rf"{_NUMBER}(?:,00?)?", text):
        return AgeSpan(float(match[1]), None)
    if match := _OPEN.fullmatch(text):
        return AgeSpan(float(match[match.lastindex or 0]), math.inf)
    if match := _UNDER.fullmatch(text):
        return AgeSpan(0.0, float(match[1]))
    if (match := _INCLUSIVE.fullmatch(text)) and float(match[1]) <= float(match[2]):
        return AgeSpan(float(match[1]), float(match[2]) + 1)
    # Without its bracket, "1,5" is a number with a decimal comma.
    if (match := _EXCLUSIVE.fullmatch(text)) and ("," not in text or text.startswith("[")):
        return AgeSpan(float(match[1]), float(match[2]))
    return None


def parse_sex(label: object) -> str | None:
    """`female`, `male` or `total` for their usual spellings; None for any other."""
    return _SEX_OF.get(re.sub(r" (?:sexes|genders|persons)$", "", _plain(label)))


def parse_year(label: object) -> int | None:
    """The first year of a label such as `1983` or `1983-87`; None for any other."""
    if isinstance(label, Real):
        return int(float(label)) if float(label).is_integer() else None
    match = _YEAR.fullmatch(_plain(label))
    return int(match[1]) if match else None


def period_length(label: object) -> int | None:
    """The years that a label such as `1983-87` covers, both ends included; None for any other."""
    match = _PERIOD.fullmatch(_plain(label))
    if not match:
        return None
    first, last = int(match[1]), int(match[2])
    # An end of two digits lies in the same century or the next.
    years_later = last - first if len(match[2]) == 4 else (last - first) % 100
    return years_later + 1 if years_later >= 0 else None


def shares_its_ends(ranges: Sequence[tuple[float, float]]) -> bool:
    """Whether ranges are written 0-1, 1-5, 5-10, as some offices do, rather than 0, 1-4, 5-9.

    Each is the end of one range, as `parse_age` reads it, and the start of the next.
    """
    return len(ranges) > 1 and all(end == next_start + 1 for end, next_start in ranges)


def require_contiguous(
    starts: Sequence[float], ends: Sequence[float], names: Sequence[str], advice: str = ""
) -> None:
    """An error unless each of these age groups, in order, ends where the next one starts."""
    for i in range(len(starts) - 1):
        if ends[i] != starts[i + 1]:
            problem = "gap between" if ends[i] < starts[i + 1] else "overlap of"
            raise DataError(
                f"{problem} the ages {names[i]} and {names[i + 1]}: "
                f"each group must start where the one before it ends{advice}"
            )
