"""The syntax of a PC-Axis file: keywords, and then the cells of a cube."""

import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

import mortalis as mt
from mortalis_plugins.readers._layout import Cells

PAIR = "\0"
"""What stands for the colon between two quoted parts of an item."""

_KEYWORD = re.compile(
    r'\s*+([A-Za-z][\w-]*+)\s*+(?:\[([\w-]++)\])?\s*+(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*+='
)
_VALUE = re.compile(r'(?:"[^"]*+"|[^";]++)*+;')
_CONTINUED = re.compile(r'"([^"]*+)"|(,)|([^\s",;]++)')


def _items(value: str) -> list[str]:
    """The items of a list; quoted parts with no comma between them are one long text."""
    items = [""]
    for quoted, comma, bare in _CONTINUED.findall(value):
        if comma:
            items.append("")
        else:
            items[-1] += PAIR if bare == ":" else quoted or bare
    return [item.strip() for item in items]


@attrs.frozen
class Keywords:
    """The items of each keyword, by its name, language ("" for the first) and subject."""

    entries: dict[tuple[str, str, str], list[str]]

    def get(self, keyword: str, language: str = "", subject: str = "") -> list[str]:
        return self.entries.get((keyword, language, subject), [])

    def text(self, keywords: Sequence[str], language: str, subject: str = "") -> str:
        """The texts of several keywords, joined."""
        return " ".join(" ".join(self.get(keyword, language, subject)) for keyword in keywords)

    def variables(self, language: str) -> list[str]:
        """Those down the rows and then those across, in the order of the cells."""
        return [*self.get("STUB", language), *self.get("HEADING", language)]


def split(text: str) -> tuple[Keywords, str]:
    """The keywords of a file, and the text of its cells."""
    entries: dict[tuple[str, str, str], list[str]] = {}
    position = 0
    while keyword := _KEYWORD.match(text, position):
        name = keyword[1].upper()
        if name == "DATA":
            return Keywords(entries), text[keyword.end() :]
        if not (value := _VALUE.match(text, keyword.end())):
            break
        subject = ",".join(_items(keyword[3] or ""))
        entries[name, keyword[2] or "", subject] = _items(value[0])
        position = value.end()
    line = text.count("\n", 0, position) + 1
    raise mt.DataError(
        f"no PC-Axis keyword can be read after line {line}, and DATA= has not come: "
        "download the file again"
    )


def _numbers(text: str) -> Cells:
    # By the standard a dash is exactly zero, and every other quoted mark a lack of data.
    marked = re.sub(r'"[^"\n]*+"', lambda mark: " 0 " if mark[0] == '"-"' else " nan ", text)
    spaced = re.sub(r"(?<!\S)-(?!\S)", "0", re.sub("[,;]", " ", marked))
    words = re.sub(r"(?<!\S)\.{1,7}(?!\S)", "nan", spaced).split()
    try:
        return np.array(words, dtype=float)
    except ValueError:
        raise mt.DataError("its DATA has a cell that is no number: correct it") from None


def _require_count(given: int, expected: int) -> None:
    if given != expected:
        raise mt.DataError(
            f"its DATA has {given:,} cells where its VALUES call for {expected:,}: "
            "download the file again"
        )


def _chunks(data: str) -> Iterator[str]:
    start = 0
    while start < len(data):
        end = data.find("\n", start + 1_000_000)
        end = len(data) if end < 0 else end
        yield data[start:end]
        start = end


def dense_cube(data: str, shape: Sequence[int]) -> Cells:
    """The cells of a file that lists them all."""
    cells = np.concatenate([[], *map(_numbers, _chunks(data))])
    _require_count(len(cells), int(np.prod(shape)))
    return cells.reshape(shape)


def keyed_cube(data: str, shape: Sequence[int], keys: Sequence[Sequence[str]]) -> Cells:
    """The cells of a file whose rows start with their labels; a row left out is all zeros."""
    if not data.rstrip().endswith(";"):
        raise mt.DataError("its DATA does not end with a semicolon: download the file again")
    cube = np.zeros(shape)
    positions = [{label: position for position, label in enumerate(one)} for one in keys]
    start = re.compile(rf'\s*+((?:"[^"]*+"\s*+,\s*+){{{len(keys)}}})(.*)')
    for line in data.splitlines():
        if not line.strip("; \t"):
            continue
        row = start.match(line)
        labels = _items(row[1])[:-1] if row else []
        if not row or any(label not in own for label, own in zip(labels, positions, strict=True)):
            raise mt.DataError("a row of its DATA does not start with its KEYS: correct it")
        cell = tuple(own[label] for label, own in zip(labels, positions, strict=True))
        numbers = _numbers(row[2])
        _require_count(len(numbers), cube[cell].size)
        cube[cell] = numbers.reshape(cube[cell].shape)
    return cube
