"""How people write ages, sexes, years and totals. The words are in `vocabulary.toml`."""

import math
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from numbers import Real
from typing import NamedTuple

from mortalis.errors import DataError
from mortalis.parsing.vocabulary import pattern_of, phrases, plain

# An age is read in two steps: its words become these signs, and then its form is matched.
_SIGN_OF = {"unit": "", "filler": "", "to": "-", "under": "<", "at_most": "≤", "over": "+"}
_NUMBER = r"(\d+(?:\.\d+)?)"
_BARE = re.compile(rf"{_NUMBER}(?:,00?)?")
_OPEN = re.compile(rf"{_NUMBER} ?(?:\+|-|\+ \+)|(?:>=?|≥|\+) ?{_NUMBER}|\[{_NUMBER}, ?inf[)\]]")
_UNDER = re.compile(rf"< ?{_NUMBER}|{_NUMBER} ?<")
_AT_MOST = re.compile(rf"(?:≤|<=) ?{_NUMBER}|{_NUMBER} ?≤")
_INCLUSIVE = re.compile(rf"{_NUMBER} ?(?:-|\.\.) ?{_NUMBER}")
_EXCLUSIVE = re.compile(rf"{_NUMBER} ?(?:- ?<|<|≤) ?{_NUMBER}|\[{_NUMBER}, ?{_NUMBER}[)[]")
_CODE = re.compile(r"[a-xz]\d")  # as e0 and I10 are, though e and i are also words
_WORD_AFTER_NUMBER = re.compile(r"(?<=[\d+]) ?([^\W\d][^\s\d+<≤.,:;!?/=*()\[\]-]*)\.?")

_UNTIL = r"(?: ?[-/:] ?| (?:to|a|bis|till?) )"
_YEAR = re.compile(
    rf"(\d{{1,4}})(?:[.,]00?|{_UNTIL}\d{{2,4}}|-\d\d-\d\d(?: 00:00:00)?| ?[年년]|jj00)?"
    r"|\d\d?[./]\d\d?[./](\d{4})"
)
_PERIOD = re.compile(rf"(\d{{4}}){_UNTIL}(\d{{4}}|\d{{2}})")


class AgeSpan(NamedTuple):
    """Where an age label starts and, if it says so, the first age past it."""

    start: float
    end: float | None


@cache
def _totals() -> frozenset[str]:
    return frozenset(re.sub("[ ,:-]", "", phrase) for phrase in phrases("total"))


def is_total(label: object) -> bool:
    """Whether a label stands for all ages, or all causes, together."""
    return re.sub(r" \(.*\)$|[ ,:]|(?<=\w) ?-(?= ?\w)", "", plain(label)) in _totals()


def is_unstated(label: object) -> bool:
    """Whether a label says that the age is not known."""
    words = plain(label).split()
    if len(words) > 1 and words[0] in phrases("filler"):
        words = words[1:]
    elif len(words) > 1 and words[-1] in phrases("filler"):
        words = words[:-1]
    return " ".join(words) in phrases("unstated")


def is_open_end(label: object) -> bool:
    """Whether a label, such as `Y_OPEN`, stands for the open age group without saying its start."""
    return plain(label) in phrases("open_end")


@cache
def _age_words() -> tuple[re.Pattern[str], dict[str, str]]:
    signs = {phrase: sign for meaning, sign in _SIGN_OF.items() for phrase in phrases(meaning)}
    return pattern_of(list(signs)), signs


def _may_be_years(word: str) -> bool:
    """Whether a word after a number can be the unit of some language."""
    is_a_letter = word.isascii() and len(word) == 1
    return not (is_a_letter or word in phrases("not_years") or parse_sex(word))


def _in_signs(text: str) -> str:
    """`1 - 4` for `de 1 a 4 anos`."""
    pattern, signs = _age_words()
    text = pattern.sub(lambda word: f" {signs[word[0]]} ", text)
    words = re.sub(r"&|^[ ,]+|(?<!\.)\.(?![\d.])|\( *\)", " ", text).split()
    if len(words) == 2 and words[0] == "<" and words[1] in phrases("one"):
        return "< 1"
    text = " ".join(words)
    units = set(_WORD_AFTER_NUMBER.findall(text))
    if len(units) == 1 and _may_be_years(*units):
        return _WORD_AFTER_NUMBER.sub("", text)
    return text


@lru_cache(maxsize=4096)
def _span_of(label: str) -> AgeSpan | None:
    text = plain(re.sub(r"(?<=\d)_(?=\d)", "-", label))
    if text in phrases("infant"):
        return AgeSpan(0.0, 1.0)
    if text in phrases("birth"):
        return AgeSpan(0.0, None)
    if _CODE.match(text):
        return None
    if not _BARE.fullmatch(text):
        text = _in_signs(text)
    numbers = [float(number) for number in re.findall(_NUMBER, text)]
    if _BARE.fullmatch(text):
        return AgeSpan(numbers[0], None)
    if _OPEN.fullmatch(text):
        return AgeSpan(numbers[0], math.inf)
    if _UNDER.fullmatch(text):
        return AgeSpan(0.0, numbers[0])
    if _AT_MOST.fullmatch(text):
        return AgeSpan(0.0, numbers[0] + 1)
    if _INCLUSIVE.fullmatch(text) and numbers[0] <= numbers[1]:
        return AgeSpan(numbers[0], numbers[1] + 1)
    if _EXCLUSIVE.fullmatch(text):
        return AgeSpan(numbers[0], numbers[1])
    return None


def parse_age(label: object) -> AgeSpan | None:
    """The ages of a label such as `45`, `<1`, `1-4`, `85+`, `Y_GE85` or `De 1 a 4 años`.

    Parameters
    ----------
    label : object
        A number of years, or text. Ages in days, weeks or months are not read.

    Returns
    -------
    tuple or None
        `start`, and `end`: the first age past the group, or None if the label does not say.
        None for a label that is no age.

    Examples
    --------
    >>> [tuple(mt.Reader.parse_age(label)) for label in ("1 à 4 ans", "0세", "85 und mehr")]
    [(1.0, 5.0), (0.0, None), (85.0, inf)]
    """
    if isinstance(label, Real):
        return AgeSpan(float(label), None) if 0 <= float(label) < math.inf else None
    text = str(label)
    return _span_of(text) if len(text) <= 100 else None


@cache
def _sex_words() -> dict[str, str]:
    # "All ages" and "all causes" are totals of something else.
    of_anything = {phrase for phrase in phrases("total") if " " not in phrase}
    totals = dict.fromkeys(of_anything | phrases("both"), "total")
    return totals | {word: sex for sex in ("female", "male") for word in phrases(sex)}


def parse_sex(label: object) -> str | None:
    """The sex that a label such as `F`, `Hommes` or `Männer und Frauen` stands for.

    Parameters
    ----------
    label : object
        The label. Codes such as 1 and 2 are not read, as offices differ on them.

    Returns
    -------
    str or None
        `female`, `male` or `total`; None for any other label.

    Examples
    --------
    >>> [mt.Reader.parse_sex(label) for label in ("Kvinnor", "Ambos sexos", 1)]
    ['female', 'total', None]
    """
    text, sex_of = plain(label).removesuffix("."), _sex_words()
    if text in sex_of:
        return sex_of[text]
    words = [word for word in re.split(r"[ ,/&+:-]+", text) if word not in phrases("sex")]
    if not words or not all(word in sex_of for word in words):
        return None
    # Among other words a letter is more likely a code or an abbreviation, as in "m e".
    has_initial = any(len(word) == 1 and word.isascii() for word in words)
    if has_initial and {*words} != {"m", "f"}:
        return None
    sexes = {sex_of[word] for word in words} - {"total"}
    return sexes.pop() if len(sexes) == 1 else "total"


def parse_year(label: object) -> int | None:
    """The first year of a label such as `1983`, `1983-87` or `31.12.1983`.

    Parameters
    ----------
    label : object
        A year, a period or a date.

    Returns
    -------
    int or None
        None for any other label.

    Examples
    --------
    >>> [mt.Reader.parse_year(label) for label in ("1983-87", "2019*", "spring")]
    [1983, 2019, None]
    """
    if isinstance(label, Real):
        return int(float(label)) if float(label).is_integer() else None
    match = _YEAR.fullmatch(plain(label))
    return int(match[1] or match[2]) if match else None


def period_length(label: object) -> int | None:
    """The years that a label such as `1983-87` covers, both ends included; None for any other."""
    match = _PERIOD.fullmatch(plain(label))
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
