"""What the name of a column, a sheet or a file says about the numbers under it."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

import attrs

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._words import plain as plain

LABELS = ("age", "sex", "year", "cause", "cohort")
QUANTITIES = ("deaths", "exposure", "mx", "qx", "ax", "lx", "Lx", "Tx", "ex")
SEXES = ("female", "male")

# Of two in one heading the earlier is meant: "probability of dying per 1,000 survivors".
_BY_RANK = ("other", "qx", "px", "ex", "ax", "Tx", "Lx", "mx", "dx", "lx", "exposure", "deaths")
_OF_AGE = r"(?: ?\( ?x ?(?:[,;] ?(?:x ?\+ ?)?[n15] ?)?\)|\[x\]|_?x(?:[,_]?n)?)"
_SYMBOL = re.compile(
    rf"(?<![^\W_])(1000 ?[*·]? ?)?[n15]?_?([mqpaldtnsμ]|e[°0o\u030a]?|[ėe̊]){_OF_AGE}(?![^\W_])",
    re.IGNORECASE,
)
_PARTED_SYMBOL = re.compile(r"(?i)(?<![^\W_])[n15]?([mqpaldten]) x(?![^\W_])")
_THOUSANDS = re.compile(r"\((?:in |en |x ?)?'?1?[ ,.]?000s?\)|\b(?:x|in) ?1[ ,.]?000\b(?![ ,.]\d)")
_TIMES = re.compile(r"10(?:\^|\*\*)([2-6])(?: ?[*·])?|[*×·] ?(10{2,6})\b")
_YEAR = re.compile(
    r"(?<![\w.])(?:[xy]|\d\d?[./]\d\d?[./])?((?:1[6-9]|2[01])\d\d)"
    r"(?:-\d\d-\d\d(?: 00:00:00)?|\.\d\d\.\d\d|[年년]"
    r"|(?: ?[-–/] ?|[.:]| (?:to|à|a|bis) )(\d{4}|\d\d(?! \w+ \d{4})))?"  # not "to 31 May 2020"
    r"(?!\w|\.\w)",
    re.IGNORECASE,
)
# pandas fills in names that are lacking, and numbers those that repeat.
_ADDED = re.compile(r"^Unnamed: \d+.*|(?<=[a-z)])\.\d$|-\s*\n\s*")
_FOOTNOTE = re.compile(r"[*†‡¹²³]+$| ?\[note \d+\]|(?<=x)[º°]?(?: ?\([a-e\d]\))?$")
_IN_UNITS = {"in_hundreds": 1e-2, "in_thousands": 1e-3, "in_millions": 1e-6}
_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z]|(?:19|20)\d\d$)")


def label_named(cell: object) -> str | None:
    """`age`, `sex`, `year`, `cause` or `cohort`, if the cell is a usual name for that column."""
    may_be_a_name = isinstance(cell, str) and len(cell) < 80 and not cell[:1].isdigit()
    return _label_named(cell) if may_be_a_name else None


@lru_cache(maxsize=4096)
def _label_named(cell: str) -> str | None:
    text = plain(re.sub(r"(?s)(?<=\w)\s*[(\[（].*[)\]）]$", "", cell))
    text = re.sub(r" (?:in years|years|name|label|\d)$", "", text)
    return next((label for label in LABELS if text in words.phrases(label)), None)


def mentions_age(cell: object) -> bool:
    """Whether a cell, such as `Five-year age groups`, may be a longer name for the ages."""
    if not isinstance(cell, str) or len(cell) > 80 or not words.mentions(cell, "age_word"):
        return False
    return heading([cell]).quantity in (None, "deaths")


@attrs.frozen
class Heading:
    """The parts of a heading such as `Deaths from cancer, males, 2019`."""

    quantity: str | None = None  # also dx, nx, px and sx, which the other columns give a meaning
    sex: str | None = None
    year: int | str | None = None  # a period keeps its last year
    per: float | None = None
    rest: str = ""
    group: str = ""  # a rest that has turned out to name a population
    is_symbol: bool = attrs.field(default=False, eq=False)
    is_code: bool = attrs.field(default=False, eq=False)  # as SE is Sweden's, beside DE and FR

    @property
    def is_statistic(self) -> bool:
        """Whether it is a bound, an error or the like, and so not a cause."""
        text = plain(self.rest)
        if self.is_code or re.search(r"respiratory|pressure|weight|^\d*$", text):
            return False
        if self.quantity:
            return words.mentions(text, "statistic")
        return not re.sub(r"bound|limit|interval|[\d ]", "", words.without(text, "statistic"))


@cache
def _per() -> re.Pattern[str]:
    scale = rf"10{{0,2}}(?:[\s,.']?000)+|100k|100|million|{words.alternatives('thousand')}"
    return re.compile(rf"(?:(?:\b(?:{words.alternatives('per')})\.?|/) ?({scale})\b)|(‰|%)", re.I)


def per_in(text: str) -> float | None:
    """The 1000 of `per 1,000`."""
    if times := _TIMES.search(text):
        return float(times[2] or 10 ** int(times[1]))
    if not (match := _per().search(text)):
        return None
    word = (match[1] or match[2]).casefold()
    if scale := {"100k": 1e5, "million": 1e6, "%": 1e2}.get(word):
        return scale
    return float(re.sub(r"\D", "", word) or 1000)


def unit_in(text: str) -> float | None:
    """What counts are per, if the text gives their unit: 0.001 for counts in thousands."""
    if _THOUSANDS.search(text):
        return _IN_UNITS["in_thousands"]
    return next((per for name, per in _IN_UNITS.items() if words.mentions(text, name)), None)


def name_of_unit(per: float) -> str:
    """The words in which `unit_in` finds this unit."""
    return next(name for name, own in _IN_UNITS.items() if own == per).replace("_", " ")


def year_in(text: str) -> int | str | None:
    """The first year, or period, in the text."""
    if not (match := _YEAR.search(text)):
        return None
    return f"{match[1]}-{match[2]}" if match[2] else int(match[1])


def without_year(text: str) -> str:
    """The text less its first year or period."""
    return _YEAR.sub(" ", text, count=1)


def _with_symbol_joined(text: str) -> str:
    """`qx` for `q x`. In prose "a x" and "e x" are words, so there they stay apart."""
    if not (match := _PARTED_SYMBOL.search(text)):
        return text
    before, after = text[: match.start()], text[match.end() :]
    is_in_prose = bool(_telling_words(without_sexes(without_year(f"{before} {after}"))))
    if match[1] in "aeAE" and is_in_prose:
        return text
    return before + match[0].replace(" ", "") + after


def _symbol_in(text: str) -> tuple[str | None, float | None, str]:
    """The symbol in the text, the 1000 of `1000qx`, and the text without symbols."""
    text = _with_symbol_joined(text)
    match = _SYMBOL.search(text) or _SYMBOL.fullmatch(text.replace(" ", ""))
    if not match:
        return None, None, text
    letter = unicodedata.normalize("NFD", match[2])[0]
    symbol = {"L": "Lx", "t": "Tx", "T": "Tx", "μ": "other"}.get(letter, f"{letter.lower()}x")
    rest = _SYMBOL.sub(" ", text) if match.string == text else ""
    return symbol, 1000 if match[1] else None, rest


def _quantity_of(named: list[str], is_scaled: bool) -> str | None:
    """The quantity of a heading that holds the words for these."""
    if not named:
        return None
    quantity = min(named, key=_BY_RANK.index)
    if quantity not in ("deaths", "exposure"):
        return quantity
    if is_scaled:
        return "mx" if "deaths" in named else None
    return named[0]


def _telling_words(text: str) -> list[str]:
    return [word for word in plain(words.without(text, "filler")).split() if not _is_digit(word)]


def _is_digit(word: str) -> bool:
    return len(word) == 1 and word.isdigit()


def _sexes_among(text: str) -> dict[str, str]:
    """The words of a text that can only be sexes, and their meanings."""
    # With its accent, "män" is not the Isle of Man.
    spelt = {*re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text).casefold())}
    long_enough = (w for w in spelt - words.phrases("not_a_sex") if len(w) > 2 or not w.isascii())
    sexes = {word: mt.Reader.parse_sex(word) for word in long_enough}
    return {word: sex for word, sex in sexes.items() if sex}


def without_sexes(text: str) -> str:
    """The text less its words for a sex, or for both."""
    sexes = _sexes_among(text)
    composed = unicodedata.normalize("NFC", text)
    return re.sub(r"[^\W_]+", lambda w: " " if w[0].casefold() in sexes else w[0], composed)


def _sex_among(text: str, has_other_parts: bool) -> tuple[str | None, str]:
    """The sex that the text names, and the text without that name."""
    telling = _telling_words(text)
    is_abbreviation = re.search(r"\b\w\.\w\b", text)  # such as m.e., the margin of error
    if telling and all(map(mt.Reader.parse_sex, telling)) and not is_abbreviation:
        sexes = {mt.Reader.parse_sex(word) for word in telling} - {"total"}
        return sexes.pop() if len(sexes) == 1 else "total", ""
    if (telling or not has_other_parts) and (sex := mt.Reader.parse_sex(plain(text))):
        return sex, ""
    sex_of = {plain(word): sex for word, sex in _sexes_among(text).items()}
    if {*SEXES} <= {*sex_of.values()}:
        return "total", without_sexes(text)
    # "Male genital cancer" alone is a cause.
    for word in telling[:1] + telling[-1:] if has_other_parts else ():
        if sex_of.get(word) in SEXES:
            return sex_of[word], without_sexes(text)
    return None, text


def trimmed(text: str) -> str:
    """What is left of a heading, without the blanks and signs that joined it to the rest."""
    text = " ".join(re.sub(r"\(\s*\)", " ", text).split())
    return re.sub(r"(?i)^(?:from|of|due to) ", "", text.lstrip(" ,:;-–.").rstrip(" ,:;-–"))


def _parts_of(whole: str, text: str) -> Heading:
    per = per_in(text) or unit_in(text)
    for scale_in_figures in (_TIMES, _per(), _THOUSANDS):
        text = scale_in_figures.sub(" ", text)
    text = words.without(text, *_IN_UNITS)
    symbol, scale, text = _symbol_in(text)
    named = words.meanings_in(text, _BY_RANK)
    quantity = symbol or _quantity_of(named, (per or 0) > 1)
    text = words.without(text, *_BY_RANK).replace("_", " ")
    year = year_in(text)
    is_joined = bool(re.search(r"_|^\w\.\w{4}|\w{4}\.\w$", whole))  # as in q.male
    sex, text = _sex_among(without_year(text), bool(quantity or year or is_joined))
    if quantity or sex or year or per:
        has_a_code = re.search(r"\b[A-Z]{2}\b", text) and not whole.isupper()
        rest = trimmed(text) if has_a_code or _telling_words(text) else ""
    else:
        is_a_code = re.fullmatch("[A-Z][A-Za-z]|[A-Z]{3}", whole) and not label_named(whole)
        rest = whole if is_a_code or _telling_words(text) else ""
    return Heading(quantity, sex, year, per or scale, rest, is_symbol=bool(symbol))


@lru_cache(maxsize=4096)
def _one_cell(cell: str) -> Heading:
    whole = " ".join(_FOOTNOTE.sub("", _ADDED.sub("", html.unescape(cell))).split())
    if plain(whole) in words.phrases("no_cause"):
        return Heading("other")
    if words.begins_with(whole, "only_a_cause"):
        return Heading(rest=whole)
    text = unicodedata.normalize("NFKC", whole)
    parts = _parts_of(whole, text)
    # "MaleDeaths" and "Lebens-erwartung" are read again, parted or joined.
    for respelt in (_JOINT.sub(" ", text), re.sub(r"(?<=[a-z])-(?=[a-z])", "", text)):
        if not parts.quantity and respelt != text and _parts_of(whole, respelt).quantity:
            parts = _parts_of(whole, respelt)
    return parts


def _quantity_above(cells: list[Heading]) -> str | None:
    """A symbol says more than words do, and "rate" under a probability is just its unit."""
    symbols = [cell.quantity for cell in cells if cell.is_symbol]
    named = [cell.quantity for cell in cells if cell.quantity]
    if not symbols and named[-2:] == ["qx", "mx"]:
        return "qx"
    return (symbols or named or [None])[-1]


def heading(parts: Iterable[object]) -> Heading:
    """The meaning of the cells above a column, of which the lowest has the last word."""
    texts = (f"{part:g}" if isinstance(part, float) else str(part)[:300] for part in parts)
    cells = [_one_cell(text) for text in texts]

    def last(name: str) -> Any:
        return next(filter(None, (getattr(cell, name) for cell in reversed(cells))), None)

    quantity, is_symbol = _quantity_above(cells), any(cell.is_symbol for cell in cells)
    explains_symbol = is_symbol and quantity not in ("mx", "dx")
    rests = [
        cell.rest
        for cell in cells
        if cell.is_symbol or cell.is_statistic or not (explains_symbol and cell.quantity)
    ]
    rest = " ".join(filter(None, rests))
    # Under one sex, "total" is that of its causes.
    sex = next((cell.sex for cell in reversed(cells) if cell.sex in SEXES), last("sex"))
    return Heading(quantity, sex, last("year"), last("per"), rest, is_symbol=is_symbol)


def sexes_in(title: str) -> set[str]:
    """All that a title names of `female`, `male` and `total`."""
    sexes = _sexes_among(title[:5000])
    clear = {sex for word, sex in sexes.items() if word not in words.phrases("doubtful_sex")}
    # Beside the other sex, a doubtful word is a sex too.
    return {*sexes.values()} if clear & {*SEXES} else clear


def sex_in(title: str) -> str | None:
    """The sex that a title names, if it names just one."""
    sexes = sexes_in(title) - {"total"}
    return sexes.pop() if len(sexes) == 1 else None


def quantity_in(title: str) -> str | None:
    """The quantity that a title or a file's name speaks of, if it speaks of just one."""
    text = words.without(plain(title[:5000]), "not_a_quantity")
    text = re.sub(rf"\b(?:{words.alternatives('per')}) [\d ]+ \w+", " per ", text)
    text = text.replace("deaths per ", "rate ")
    if text == "ex":  # the name of a sheet; among other words it is rarely a symbol
        return text
    symbols = {f"{letter}x" for letter in re.findall(r"\b[cn]?([mql]) ?x\b", text)}
    in_words = {*words.meanings_in(text, _BY_RANK)}
    # Actuaries call q a rate.
    named = symbols | (in_words - {"mx"} if "qx" in symbols else in_words)
    return named.pop() if len(named) == 1 and named <= {*QUANTITIES} else None


def chosen_quantity(option: str | Sequence[str] | None, source: mt.Reader.Source) -> str | None:
    """What the `quantity` option, one name or one for each file, says of this file."""
    if option is None:
        return None
    if not isinstance(option, str):
        if source.position >= len(option):
            raise mt.DataError("quantity= has fewer names than there are files: give one for each")
        option = option[source.position]
    quantity = heading([option]).quantity
    if quantity not in ("deaths", "exposure", "mx", "qx", "lx"):
        raise mt.DataError(f"quantity must be deaths, exposure, mx, qx or lx, not {option!r}")
    return quantity
