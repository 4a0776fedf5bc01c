"""How people write ages, sexes and years."""

import math
import re
from numbers import Real
from typing import NamedTuple

_NUMBER = r"(\d+(?:\.\d+)?)"
_FILLER = re.compile(r"\b(?:aged?|of|old)\b|(?<![a-z])(?:years?|yrs?|jahren?|jahr|ans?|y)(?![a-z])")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"_": " "})
_ONWARD = r"(?:\+|plus|p|(?:and|or|&) ?(?:over|above|older|more|up)|und (?:mehr|älter)|et plus)"
_OPEN = re.compile(rf"{_NUMBER} ?{_ONWARD}|(?:>=|≥|ge) ?{_NUMBER}|\[{_NUMBER}, ?inf\)")
_UNDER = re.compile(rf"(?:<|lt|under|unter|less than|below) ?{_NUMBER}")
_INCLUSIVE = re.compile(rf"{_NUMBER} ?(?:-|to|bis|à|\.\.) ?{_NUMBER}")
_EXCLUSIVE = re.compile(rf"\[?{_NUMBER}(?:,| to under| bis unter| ?- ?<) ?{_NUMBER}\)?")
_YEAR = re.compile(r"(\d{1,4})(?:\.0)?(?: ?[-/] ?\d{2,4})?")
_SEXES = {
    "female": "f fem female females woman women girls w weiblich frauen femme femmes",
    "male": "m male males man men boys männlich männer homme hommes",
    "total": "t b total both all persons people combined insgesamt ensemble",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}


class AgeSpan(NamedTuple):
    """Where an age label starts and, if it says so, the first age past it."""

    start: float
    end: float | None


def _plain(label: object) -> str:
    return " ".join(str(label).casefold().translate(_DASHES).split())


def parse_age(label: object) -> AgeSpan | None:
    """The ages of a label such as `45`, `<1`, `1-4`, `85+` or `Y_GE85`; None for any other."""
    if isinstance(label, Real):
        return AgeSpan(float(label), None) if 0 <= float(label) < math.inf else None
    text = " ".join(_FILLER.sub(" ", _plain(label)).split())
    if re.fullmatch(_NUMBER, text):
        return AgeSpan(float(text), None)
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
