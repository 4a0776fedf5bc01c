"""The words of `_words.toml`, and how they are found in text."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib import resources

_FIRST_IDEOGRAPH = "\u2e80"


def _without_accents(text: str) -> str:
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", letters)


def plain(text: object) -> str:
    """Lower case words without accents or punctuation."""
    letters = _without_accents(re.sub("[¹²³⁴⁵⁶⁷⁸⁹]", "", str(text)).casefold())
    return " ".join(re.findall(r"[^\W_]+", letters))


@lru_cache(maxsize=1024)
def _folded_letter(letter: str) -> str:
    return " " if letter == "_" else _without_accents(letter.lower())[:1] or " "


def folded(text: str) -> str:
    """Lower case without accents, letter for letter, so that a match also places the original."""
    return "".join(map(_folded_letter, text))


@cache
def _languages() -> list[dict[str, str]]:
    text = (resources.files(__package__) / "_words.toml").read_text(encoding="utf-8")
    return list(tomllib.loads(text).values())


def _entries(meaning: str) -> list[str]:
    entries = (language[meaning] for language in _languages() if meaning in language)
    return [phrase.strip() for entry in entries for phrase in entry.split(",")]


@cache
def phrases(meaning: str) -> frozenset[str]:
    """The phrases of all languages for one of the table's keys, as `plain` spells them."""
    return frozenset(map(plain, _entries(meaning)))


def _expression(phrase: str) -> str:
    words = r"\W+".join(re.findall(r"\w+", folded(phrase)))
    return words + r"\w*" if phrase.endswith("*") else words


def alternatives(meaning: str) -> str:
    """A regular expression for any of these phrases in `folded` text."""
    return "|".join(map(_expression, sorted(_entries(meaning), key=len, reverse=True)))


@cache
def pattern(*meanings: str) -> re.Pattern[str]:
    """What finds the longest phrase in `folded` text: as whole words, where a script has spaces."""
    entries = {phrase for meaning in meanings for phrase in _entries(meaning)}
    longest_first = sorted(sorted(entries), key=len, reverse=True)
    spaced = "|".join(_expression(one) for one in longest_first if one < _FIRST_IDEOGRAPH)
    unspaced = "|".join(_expression(one) for one in longest_first if one >= _FIRST_IDEOGRAPH)
    return re.compile(rf"\b(?:{spaced})\b|{unspaced or '(?!)'}")


def mentions(text: object, meaning: str) -> bool:
    """Whether the text holds a phrase with this meaning."""
    return bool(pattern(meaning).search(folded(str(text)[:2000])))


def begins_with(text: object, meaning: str) -> bool:
    """Whether the first words of the text are a phrase with this meaning."""
    return bool(pattern(meaning).match(plain(str(text)[:200])))


def without(text: str, *meanings: str) -> str:
    """The text, in its own spelling, with a blank for each phrase of these meanings."""
    for match in reversed(list(pattern(*meanings).finditer(folded(text)))):
        text = f"{text[: match.start()]} {text[match.end() :]}"
    return text


def meanings_in(text: str, meanings: tuple[str, ...]) -> list[str]:
    """Which of these meanings each phrase in the text has, in the order of the text."""
    matches = pattern(*meanings).findall(folded(text))
    return [next(one for one in meanings if pattern(one).fullmatch(match)) for match in matches]
