"""The codes of the International Classification of Diseases in the names of causes.

A set of codes is an integer with one bit for each four-character code.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import combinations
from operator import or_

import numpy as np

from mortalis.errors import DataError, listing, unknown, warn

Groups = str | Mapping[str, str | Sequence[str]]
"""Either `"chapters"`, or for each group its causes or ranges of codes."""

# Each range runs on to the next chapter, so as to take in the codes of national editions.
CHAPTERS = {
    "Infectious diseases (A00-B99)": "A00-B99",
    "Neoplasms (C00-D48)": "C00-D49",
    "Blood and immune disorders (D50-D89)": "D50-D99",
    "Endocrine and metabolic diseases (E00-E90)": "E00-E99",
    "Mental disorders (F00-F99)": "F00-F99",
    "Nervous system (G00-G99)": "G00-G99",
    "Eye (H00-H59)": "H00-H59",
    "Ear (H60-H95)": "H60-H99",
    "Circulatory system (I00-I99)": "I00-I99",
    "Respiratory system (J00-J99)": "J00-J99",
    "Digestive system (K00-K93)": "K00-K99",
    "Skin (L00-L99)": "L00-L99",
    "Musculoskeletal system (M00-M99)": "M00-M99",
    "Genitourinary system (N00-N99)": "N00-N99",
    "Pregnancy and childbirth (O00-O99)": "O00-O99",
    "Perinatal conditions (P00-P96)": "P00-P99",
    "Congenital malformations (Q00-Q99)": "Q00-Q99",
    "Ill-defined causes (R00-R99)": "R00-R99",
    "Injury and poisoning (S00-T98)": "S00-T99",
    "Special purposes (U00-U85)": "U00-U99",
    "External causes (V01-Y98)": "V00-Y99",
    "Contact with health services (Z00-Z99)": "Z00-Z99",
}

_CODE = r"([A-Z])(?:(\d\d)(?:\.?(\d)[0-9A-Z]{0,3}|\.?X|\.-?)?)?"
_RANGE = re.compile(rf"{_CODE}(?:-{_CODE})?")
_SHORT_END = re.compile(r"\b([A-Z])(\d\d)-(\d\d)\b")
_NINTH = re.compile(r"E?(\d{3})(?:\.(\d)\d?)?(?:-E?(\d{3})(?:\.(\d)\d?)?)?")
_EXCEPT = re.compile(r"\b(?:EXCL\w*\.?|EXCEPT|WITHOUT)")
_REMAINDER = re.compile(r"\b(?:rest|remainder) of |_OTH$", re.IGNORECASE)
_LOOSE_CODES = re.compile(r"\b[A-Z]\d\d[\d.]*(?:(?: ?[-–,] ?| to )[A-Z]\d\d[\d.]*)*\b")
_OTHER = re.compile(r"\b(?:others?|residual|rest|remain\w+)\b", re.IGNORECASE)
# Codes at the ends of chapters that are no underlying cause, and that lists therefore leave out.
_OF_NO_DEATHS = "C98-C99, E89-E90, F00, G99, H58-H59, H94-H95, J99, K93, L99, N99, V00, Y90-Y99"
_FIRST_LETTER = 10_000  # the codes of ICD-9, which are numbers, come before
_LONGEST = 1000


def _position(letter: str, category: str | None, digit: str | None, is_last: bool) -> int:
    """The bit of a code; a letter or a category stands for its first code, or its last."""
    category = category or ("99" if is_last else "00")
    digit = digit or ("9" if is_last else "0")
    return _FIRST_LETTER + (ord(letter) - ord("A")) * 1000 + int(category + digit)


def _range(text: str) -> int:
    if match := _RANGE.fullmatch(text):
        start = match.groups()[:3]
        end = match.groups()[3:] if match[4] else start
        first = _position(start[0], start[1], start[2], is_last=False)
        last = _position(end[0], end[1], end[2], is_last=True)
    elif match := _NINTH.fullmatch(text):
        end = match.groups()[2:] if match[3] else match.groups()[:2]
        first, last = int(match[1] + (match[2] or "0")), int(end[0] + (end[1] or "9"))
    else:
        return 0
    return (1 << (last + 1)) - (1 << first) if first <= last else 0


def union(sets: Iterable[int]) -> int:
    """The codes that are in any of these sets."""
    return reduce(or_, sets, 0)


def listed_codes(text: str) -> int:
    """The codes of a list such as `A00-A09, B20` or `C00-C97 except C50`; 0 if it is no list."""
    included, *excluded = _EXCEPT.split(text[:_LONGEST].upper(), maxsplit=1)
    spelt = re.sub(r"\s*(?:[-–—−]|\bTO\b)\s*(?=[*A-Z\d])", "-", included)
    spelt = _SHORT_END.sub(r"\1\2-\1\3", re.sub("[*†]", "", spelt))
    ranges = [_range(part) for part in re.split(r"[,;_\s]+", spelt) if part]
    if not all(ranges):
        return 0
    if not excluded:
        return union(ranges)
    left_out = listed_codes(excluded[0])
    return union(ranges) & ~left_out if left_out else 0


def is_remainder(name: str) -> bool:
    """Whether a cause is what the others leave of its codes, as `C_OTH` or `rest of C00-C97`."""
    return bool(_REMAINDER.search(name))


def is_single_code(name: str) -> bool:
    """Whether a cause is one bare code, as on a death certificate."""
    return bool(re.fullmatch(r"(?i)\*?[A-Z]\d\d(?:\.?[\dX]{1,3}|\.?-?)", name))


@lru_cache(maxsize=4096)
def codes_in(name: str) -> int:
    """The codes of a cause called `I21.9`, `Stroke (I60-I69)` or `C50 Breast`; 0 if it has none."""
    text = _REMAINDER.sub("", name[-_LONGEST:])
    # Bare numbers are as often a list's own numbering as they are ICD-9.
    if text.lstrip("*")[:1].isalpha() and (codes := listed_codes(text)):
        return codes
    for bracketed in reversed(re.findall(r"[(\[]([^()\[\]]*\d\d[^()\[\]]*)[)\]]", text)):
        if codes := listed_codes(re.sub(r"^ICD-? ?\d*:? ", "", bracketed)):
            return codes
    if _EXCEPT.search(text.upper()):
        return 0
    loose = _LOOSE_CODES.match(text) or re.search(rf"{_LOOSE_CODES.pattern}$", text)
    # One code at the end may be none, as in "Vitamin B12".
    is_sure = loose is not None and (loose.start() == 0 or len(loose[0]) > len("B12.0"))
    return listed_codes(loose[0]) if loose and is_sure else 0


def covers_every_cause(name: str) -> bool:
    """Whether a cause, such as `A00-Y89`, has the codes of all diseases and external causes."""
    every = listed_codes("A00-R99, V01-Y89")
    return codes_in(name) & every == every and not is_remainder(name) and not _OTHER.search(name)


def codes_of(names: Sequence[str], declared: Mapping[str, str] | None = None) -> list[int]:
    """The codes that a reader has declared for each cause, or else those in its name."""
    declared = declared or {}
    return [listed_codes(declared[name]) if name in declared else codes_in(name) for name in names]


def cause_parents(
    names: Sequence[str], declared: Mapping[str, str] | None = None
) -> dict[str, str]:
    """For each cause that lies in others, by the ICD codes in their names, the narrowest of them.

    Parameters
    ----------
    names : sequence of str
        The causes of one file.
    declared : mapping, optional
        The codes of causes whose names do not show them.

    Returns
    -------
    dict
        Without the causes that lie in no other.

    Examples
    --------
    >>> mt.Reader.cause_parents(["Cancer (C00-C97)", "Breast (C50)", "Stroke (I60-I69)"])
    {'Breast (C50)': 'Cancer (C00-C97)'}
    """
    codes = codes_of(names, declared)
    # Deaths certified as plain I21 do not include those certified as I21.9.
    wholes = [
        position
        for position, name in enumerate(names)
        if codes[position] and not is_single_code(name) and not is_remainder(name)
        if codes[position].bit_count() > 1  # nothing lies in one code, and there may be thousands
    ]
    wholes.sort(key=lambda whole: (codes[whole].bit_count(), -whole))
    parents = {}
    for position, (name, own) in enumerate(zip(names, codes, strict=True)):
        for whole in (whole for whole in wholes if own and own & codes[whole] == own):
            # Of two causes with the same codes, the first listed is the whole.
            if own != codes[whole] or whole < position or is_remainder(name):
                parents[name] = names[whole]
                break
    return parents


def own_codes(names: Sequence[str], declared: Mapping[str, str] | None = None) -> list[int]:
    """The codes of each of these causes, which do not nest: a remainder lacks the others'."""
    codes = codes_of(names, declared)
    return [
        own & ~union(other for other in codes if other != own and other & own == other)
        if is_remainder(name)
        else own
        for name, own in zip(names, codes, strict=True)
    ]


def for_chapters(codes: int) -> int:
    """The codes less the rare provisional ones beside them, as U03 for terrorism among suicides."""
    return codes & ~listed_codes("U00-U06, U07.0") or codes


def is_in_one_chapter(codes: int) -> bool:
    """Whether these codes have a chapter."""
    own = for_chapters(codes)
    return any(own & listed_codes(chapter) == own for chapter in CHAPTERS.values())


def members_of(groups: Groups) -> dict[str, list[str]]:
    """The causes, or ranges of codes, of each group."""
    if isinstance(groups, str) and groups == "chapters":
        return {chapter: [codes] for chapter, codes in CHAPTERS.items()}
    if not isinstance(groups, Mapping):
        raise DataError(
            f'cannot group causes by {groups!r}: give "chapters", or groups such as '
            '{"cancer": "C00-C97"}'
        )
    return {
        str(group): [str(one) for one in np.ravel(held if isinstance(held, str) else list(held))]
        for group, held in groups.items()
    }


def group_of(
    names: Sequence[str], groups: Groups, declared: Mapping[str, str] | None = None
) -> list[str | None]:
    """The group of each cause, or None for one that is in no group.

    A member of a group is the name of a cause or, failing that, ranges of codes. `declared` has
    the codes of causes whose names do not show them. A cause that spans chapters is in none; one
    that lies only partly in the user's ranges is an error. A name counts before a range.
    """
    is_chapters = isinstance(groups, str)
    codes = dict(zip(names, own_codes(names, declared), strict=True))
    if is_chapters:
        codes = {name: for_chapters(own) for name, own in codes.items()}
    has_codes = any(own >> _FIRST_LETTER if is_chapters else own for own in codes.values())
    if is_chapters and not has_codes:
        raise DataError(
            f"none of the causes ({listing(names, 4)}) has an ICD-10 code in its name, so they "
            'have no chapters: list the causes of each group, as in {"cancer": ["lung", "breast"]}'
        )
    named: dict[str, str] = {}
    ranges: dict[str, int] = {}
    for group, members in members_of(groups).items():
        if twice := [member for member, count in Counter(members).items() if count > 1]:
            raise DataError(f"{listing(twice)} would be counted twice: name it once")
        for member in members:
            # A category such as I21 takes in its codes, even if one cause is called just that.
            if member in codes and not is_chapters:
                _put(named, member, group)
                if not is_single_code(member):
                    continue
            # A lone letter is more likely a misspelt cause than a range.
            if not (has_codes and re.search(r"\d", member) and listed_codes(member)):
                raise _unknown_member(member, names, has_codes)
            ranges[group] = ranges.get(group, 0) | listed_codes(member)
    _require_apart(ranges)
    for name in [name for name in names if name not in named]:
        own = codes[name]
        for group, held in ranges.items():
            if own and own & held == own:
                named[name] = group
            elif own & held and not is_chapters:
                raise DataError(
                    f"the cause {name!r} lies only partly in the group {group!r}: widen the "
                    "group's ranges, name the cause among its members, or read finer causes"
                )
    return [named.get(name) for name in names]


def grouping(
    names: Sequence[str],
    groups: Groups,
    rest: str | None,
    declared: Mapping[str, str] | None = None,
) -> dict[str, list[int]]:
    """The positions of each group's causes. The others stay, or form one group named `rest`."""
    positions: dict[str, list[int]] = {group: [] for group in members_of(groups)}
    assigned = group_of(names, groups, declared)
    for position, group in enumerate(assigned):
        if group is not None:
            positions[group].append(position)
    if isinstance(groups, str):
        positions = {chapter: members for chapter, members in positions.items() if members}
    for group, members in members_of(groups).items():
        if members and positions.get(group) == []:
            warn(f"no cause has its codes in the group {group!r}, so it has no deaths")
    _doubt_completeness(names, assigned, groups, declared)
    taken = set(positions)
    for position, (name, group) in enumerate(zip(names, assigned, strict=True)):
        if group is None:
            if rest is None and name in taken:
                raise DataError(f"the group {name!r} has the name of another cause: rename it")
            positions.setdefault(name if rest is None else rest, []).append(position)
    return positions


def _doubt_completeness(
    names: Sequence[str],
    assigned: Sequence[str | None],
    groups: Groups,
    declared: Mapping[str, str] | None,
) -> None:
    """Warn of groups whose other codes may be in a cause such as "all other diseases"."""
    causes = list(zip(names, own_codes(names, declared), assigned, strict=True))
    outside = [(name, own) for name, own, group in causes if group is None]
    holder_by_group = {}
    for group, members in members_of(groups).items():
        inside = [(name, own) for name, own, its_group in causes if its_group == group]
        # A list of single codes leaves out only those of which nobody died.
        if all(is_single_code(name) for name, _ in inside):
            continue
        ranges = [group] if isinstance(groups, str) else [m for m in members if m not in names]
        lacking = union(map(codes_in, ranges)) & ~union(own for _, own in inside)
        lacking &= ~listed_codes(_OF_NO_DEATHS)
        holders = [
            name for name, own in outside if own & lacking or (not own and _OTHER.search(name))
        ]
        if lacking and holders:
            holder_by_group[group] = holders[0]
    if holder_by_group:
        holders = list(dict.fromkeys(holder_by_group.values()))
        warn(
            f"the causes cover only part of the codes of {listing(map(repr, holder_by_group), 4)}, "
            f"and the rest may be in {listing(map(repr, holders), 2)}: such a group has too few "
            "deaths, so use finer causes"
        )


def _put(group_by_cause: dict[str, str], cause: str, group: str) -> None:
    if group_by_cause.setdefault(cause, group) != group:
        raise DataError(f"{cause} would be counted twice: put it in one group")


def _unknown_member(member: str, names: Sequence[str], has_codes: bool) -> DataError:
    error = unknown("cause", member, names)
    if has_codes:
        return DataError(f"{error}; or give ranges of codes, such as 'C00-C97, D00-D48'")
    if re.search(r"\d", member) and listed_codes(member):
        return DataError(f"{error}. These have no ICD codes in their names, so no range finds them")
    return error


def _require_apart(ranges: Mapping[str, int]) -> None:
    for (one, its_codes), (other, their_codes) in combinations(ranges.items(), 2):
        if its_codes & their_codes:
            raise DataError(
                f"the groups {one!r} and {other!r} share codes, which would be counted twice: "
                "leave them out of one, as in 'C00-C97 except C33-C34'"
            )
