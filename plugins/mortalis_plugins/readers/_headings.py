"""What the name of a column, a sheet or a file says about the numbers under it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

import mortalis as mt

LABELS = {
    "age": "age|ages|x|age x|agegroup|age group|age groups|agegrp|age grp|age band|age class"
    "|age interval|age range|age start|age from|start age|exact age|alter|altersgruppe|altersjahre"
    "|vollendetes alter|edad|eta|leeftijd|alder",
    "sex": "sex|sexes|gender|geschlecht|sexe|sexo|sesso|geslacht",
    "year": "year|years|yr|period|time|time period|calendar year|year of death|jahr|annee|ano|anno",
    "cause": "cause|causes|cause of death|causes of death|cod|cause group|underlying cause"
    "|icd|icd10|icd 10|todesursache|causa",
    "cohort": "cohort|birth cohort|birth year|year of birth",
}
_WORDS = {
    "qx": "probability of (?:dying|death)|(?:death|mortality) probabilit(?:y|ies)"
    "|sterbewahrscheinlichkeit|probdeath",
    "ex": "life expectancy|expectation of life|lebenserwartung|lifexp",
    "mx": "(?:(?:death|mortality|crude) )?rates?|deaths per|sterberate|sterbeziffer|deathrate",
    "lx": "survivors|surviving|number of lives|uberlebende",
    "Lx": "pylived",
    "exposure": "exposures?(?: to risk)?|expos|person ?years|pyrs|pys?|population|pop|popn"
    "|bevolkerung",
    "deaths": "deaths?|dths|gestorbene|sterbefalle|deces",
}
_SYMBOL = re.compile(
    r"(?<![a-z0-9])[n15]?_?([mqpaldten])[ _]?(?:x|\( ?x ?(?:, ?n ?)?\))(?![a-z0-9])", re.I
)
_PER = re.compile(
    r"(?:per|/|je|pour) ?(10{0,2}(?:[ ,.]?000)+|100k|100|thousand|mille|million)\b|(‰|%)", re.I
)
_SCALES = {"100k": 1e5, "thousand": 1e3, "mille": 1e3, "million": 1e6, "‰": 1e3, "%": 1e2}
_THOUSANDS = re.compile(r"\b(?:in )?thousands\b|\((?:in |x ?)?'?1?[ ,]?000s?\)", re.I)
_YEAR = re.compile(r"(?<![\w.])[xy]?((?:1[6-9]|2[01])\d\d)(?: ?[-–/] ?\d{2,4})?(?![\w.])", re.I)
_FILLER = re.compile(
    r"\b(?:number|no|num|n|count|counts|of|the|in|from|by|at|to|due|risk|observed|registered|mid"
    r"|midyear|year|years|age|specific|central|estimates?|average|mean|resident|persons|people"
    r"|size|sexes|value|obs|ziffer|anzahl|note|unnamed|level|\d)\b"
)
_STATISTIC = re.compile(
    r"\b(?:lower|upper|low|high|lo|hi|lcl|ucl|se|sd|ci|error|variance|std|standard\w*|adjusted"
    r"|log|ln|share|percent|pct|ratio|width|span|interval)\b"
)
_STATISTIC_ALONE = re.compile(rf"(?:{_STATISTIC.pattern}|bound|limit|confidence|\d+| )+")


def plain(text: object) -> str:
    """Lower case words without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", re.sub("[¹²³⁴⁵⁶⁷⁸⁹]", "", str(text)).casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def label_named(cell: object) -> str | None:
    """`age`, `sex`, `year`, `cause` or `cohort`, if the cell is a usual name for that column."""
    if isinstance(cell, str) and len(cell) < 60:
        text = plain(re.sub(r"(?<=\w) ?[(\[].*[)\]]$", "", cell))
        text = re.sub(r" (?:in years|years|name|label|\d)$", "", text)
        for label, names in LABELS.items():
            if text in names.split("|"):
                return label
    return None


@attrs.frozen
class Heading:
    """The parts of a heading such as `Deaths from cancer, males, 2019`."""

    quantity: str | None = None  # also dx, nx and px, which the other columns give a meaning
    sex: str | None = None
    year: int | None = None
    per: float | None = None
    rest: str = ""

    @property
    def is_statistic(self) -> bool:
        """Whether it is a bound, an error or the like, and so not a cause."""
        pattern = _STATISTIC.search if self.quantity else _STATISTIC_ALONE.fullmatch
        words = plain(self.rest)
        return bool(pattern(words)) and not re.search(r"respiratory|pressure|weight|^\d+$", words)


def per_in(text: str) -> float | None:
    """The 1000 of `per 1,000`."""
    if not (match := _PER.search(text)):
        return None
    word = (match[1] or match[2]).casefold()
    return _SCALES.get(word) or float(re.sub(r"\D", "", word))


def _quantity_in(text: str) -> tuple[str | None, str]:
    """The quantity that the text names, and the text without that name."""
    symbol = _SYMBOL.search(text)
    text = _SYMBOL.sub(" ", text).replace("_", " ")
    named = None
    for quantity, words in _WORDS.items():
        folded = "".join(unicodedata.normalize("NFD", letter)[0] for letter in text)
        if match := re.search(rf"\b(?:{words})\b", folded, re.I):
            text, named = text[: match.start()] + " " + text[match.end() :], named or quantity
    if symbol:
        letter = symbol[1] if symbol[1] == "L" else symbol[1].lower()
        named = "Tx" if letter == "t" else f"{letter}x"
    return named, text


def _sex_among(text: str, has_other_parts: bool) -> tuple[str | None, str]:
    """The sex that the text names, and the text without that name."""
    words = _FILLER.sub(" ", plain(text)).split()
    if words and all(map(mt.Reader.parse_sex, words)):
        sexes = {mt.Reader.parse_sex(word) for word in words}
        return (sexes - {"total"}).pop() if len(sexes - {"total"}) == 1 else "total", ""
    if plain(text) == "persons" and not has_other_parts:
        return "total", ""
    # "Male genital cancer" alone is a cause.
    for word in words[:1] + words[-1:] if has_other_parts else ():
        if len(word) > 1 and (sex := mt.Reader.parse_sex(word)) in ("female", "male"):
            return sex, re.sub(rf"(?i)\b{word}\b", " ", text)
    return None, text


def _one_cell(cell: object) -> Heading:
    whole = f"{cell:g}" if isinstance(cell, float) else str(cell)[:300]
    # pandas fills in names that are lacking, and numbers those that repeat.
    whole = re.sub(r"^Unnamed: \d+.*|(?<=[a-z)])\.\d$|[*†‡¹²³]+$| ?\[note \d+\]", "", whole)
    per = 1e-3 if _THOUSANDS.search(whole) else per_in(whole)
    named, text = _quantity_in(_THOUSANDS.sub(" ", _PER.sub(" ", whole)))
    if named in ("deaths", "exposure") and (per or 0) > 1:
        named = "mx" if "death" in whole.casefold() else None
    year = int(match[1]) if (match := _YEAR.search(text)) else None
    sex, text = _sex_among(_YEAR.sub(" ", text, count=1), bool(named or year or "_" in whole))
    if not _FILLER.sub("", plain(text)).strip():
        rest = ""
    elif named or sex or year or per:
        rest = re.sub(r"(?i)^(?:from|of|due to) ", "", " ".join(text.split()).strip(" ,:;-–."))
    else:
        rest = whole
    return Heading(named, sex, year, per, rest)


def heading(parts: Iterable[object]) -> Heading:
    """The meaning of the cells above a column, of which the lowest has the last word."""
    cells = [_one_cell(part) for part in parts]

    def last(name: str) -> Any:
        return next(filter(None, (getattr(cell, name) for cell in reversed(cells))), None)

    rest = " ".join(cell.rest for cell in cells if cell.rest)
    return Heading(last("quantity"), last("sex"), last("year"), last("per"), rest)


def sex_in(title: str) -> str | None:
    """The sex that a title names, if it names just one."""
    words = (word for word in plain(title).split() if len(word) > 2 and word != "man")
    sexes = {mt.Reader.parse_sex(word) for word in words} & {"female", "male"}
    return sexes.pop() if len(sexes) == 1 else None


def quantity_in(title: str) -> str | None:
    """The quantity that a title or a file's name speaks of, if it speaks of just one."""
    text = re.sub(r"causes? of death|total population|per [\d ]+ population", " ", plain(title))
    found = {f"{letter}x" for letter in re.findall(r"\bc?([mql])x\b", text)}
    for quantity, words in _WORDS.items():
        text, count = re.subn(rf"\b(?:{words})\b", " ", text)
        found |= {quantity} if count else set()
    return found.pop() if len(found) == 1 else None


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
