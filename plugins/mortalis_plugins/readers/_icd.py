"""Which causes lie inside others, by the ICD codes in their names."""

import re
from collections.abc import Iterator

_CODE = r"\*?([A-Z]?\d{2,3})(?:\.(\d)\d?)?"
_RANGE = re.compile(rf"{_CODE}(?: ?[-–] ?{_CODE})?")


def _position(category: str, digit: str | None, default: int) -> int:
    """A number for each four-character code; ICD-9's E800 is 800."""
    lettered = category[0].isalpha() and len(category) == 3
    number = (ord(category[0]) - 55) * 100 + int(category[1:]) if lettered else int(category[-3:])
    return number * 10 + (default if digit is None else int(digit))


def _covered(text: str) -> int:
    """The codes in a list such as `A00-A09,B20`, as the bits of an integer; 0 if it is no list."""
    bits = 0
    for part in text.upper().split(","):
        if not (match := _RANGE.fullmatch(part.strip())):
            return 0
        first = _position(match[1], match[2], 0)
        last = _position(match[3], match[4], 9) if match[3] else _position(match[1], match[2], 9)
        bits |= (1 << max(last + 1, first)) - (1 << first)
    return bits


def overlaps(names: list[str]) -> Iterator[tuple[str, str, bool]]:
    """Each cause that shares codes with a wider one, that one, and whether it lies wholly in it."""
    codes = {name: _covered(name.rpartition("(")[2].rstrip(") ")) for name in names}
    outer: list[str] = []
    taken = 0
    for name in sorted(names, key=lambda name: -codes[name].bit_count()):
        if shared := codes[name] & taken:
            yield name, next(one for one in outer if codes[one] & shared), shared == codes[name]
        else:
            outer.append(name)
            taken |= codes[name]
