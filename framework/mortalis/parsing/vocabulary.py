"""The words of `vocabulary.toml`, in the form in which labels are compared with them."""

import html
import re
import tomllib
import unicodedata
from functools import cache
from importlib import resources

_SIGNS = str.maketrans(dict.fromkeys("‐‑‒–—−~～〜", "-") | dict.fromkeys("_'’", " "))
_FOOTNOTE = re.compile(
    r"(?<=\S)(?: ?(?:⁽?[*†‡§¹²³⁴⁵⁶⁷⁸⁹]{1,3}⁾?|\[(?:note )?\w{1,2}\]|\((?:\d|[abepr])\))){1,3}$"
)
_FIRST_IDEOGRAPH = "\u2e80"


def plain(label: object) -> str:
    """A label in lower case, without accents, footnote marks or HTML's escapes."""
    text = " ".join(html.unescape(str(label)[:300]).casefold().translate(_SIGNS).split())
    letters = unicodedata.normalize("NFKD", _FOOTNOTE.sub("", text))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


@cache
def _languages() -> list[dict[str, str]]:
    text = (resources.files(__package__) / "vocabulary.toml").read_text(encoding="utf-8")
    return list(tomllib.loads(text).values())


@cache
def phrases(meaning: str) -> frozenset[str]:
    """The phrases of all languages for one of the table's keys."""
    entries = (language[meaning] for language in _languages() if meaning in language)
    return frozenset(plain(phrase) for entry in entries for phrase in entry.split(","))


def pattern_of(words: list[str]) -> re.Pattern[str]:
    """What finds the longest of these phrases: as whole words, in scripts that have spaces."""
    longest_first = sorted(words, key=len, reverse=True)
    spaced = "|".join(re.escape(word) for word in longest_first if word < _FIRST_IDEOGRAPH)
    unspaced = "|".join(re.escape(word) for word in longest_first if word >= _FIRST_IDEOGRAPH)
    return re.compile(rf"(?<![^\W\d])(?:{spaced})(?![^\W\d])|{unspaced}")
