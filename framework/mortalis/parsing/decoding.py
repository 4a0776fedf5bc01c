"""From the bytes of a file to its text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from mortalis.errors import DataError, listing
from mortalis.parsing import limits

ZIP = b"PK\x03\x04"
CODE_PAGE = "cp1252"

_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FROM_CODE_PAGE = {0xDC00 + i: bytes([i]).decode(CODE_PAGE, "replace") for i in range(128, 256)}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as .xlsx or CSV",
    b"%PDF": "a PDF: download the data as CSV or a workbook",
    b"\x89HDF": "HDF5 or netCDF-4: open it with xarray and use LifeTable.from_rates or the like",
    b"PAR1": "Parquet: open it with pandas and give mt.read the DataFrame",
    ZIP: "a workbook or another zip archive, not text: save it as CSV",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def require_size(size: int) -> None:
    """An error if a file of this size is past the limit."""
    limits.require(size, limits.BYTES, "bytes once unpacked", "split the file")


def _drained(opened: Callable[[], Any]) -> bytes:
    # Measured before it is kept, since a small archive can hold an enormous file.
    size = 0
    with opened() as stream:
        while piece := stream.read(1 << 22):
            require_size(size := size + len(piece))
    with opened() as stream:
        return bytes(stream.read())


def _unzipped(data: bytes, name: str) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_size(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names:
            return data, name
        if "mimetype" in names:
            raise DataError("this is an OpenDocument file: save it as .xlsx or CSV")
        if len(names) != 1:
            raise DataError(
                f"the archive holds {len(names)} files ({listing(names, 6)}): "
                "unpack it and name the ones to read"
            )
        return _drained(lambda: archive.open(names[0])), names[0].rpartition("/")[2]


def unpacked(data: bytes, name: str) -> tuple[bytes, str]:
    """The content and name of a file, or of the one inside if it is compressed."""
    require_size(len(data))
    try:
        opener = next((o for magic, o in _PACKED.items() if data.startswith(magic)), None)
        inner = _drained(lambda: opener(io.BytesIO(data))) if opener else data
        return _unzipped(inner, name) if inner.startswith(ZIP) else (inner, name)
    except _DAMAGE as error:
        raise DataError(f"cannot be unpacked ({error}): download or save it again") from error


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and Latin letters in UTF-16 have a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"
    return None


def decoded(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    for magic, what in _OTHER_FILES.items():
        if data.startswith(magic):
            raise DataError(f"this is {what}")
    known, assumed = _marked_encoding(data) or encoding, False
    try:
        text = data.decode(known or "utf-8")
    except LookupError as error:
        raise DataError(f"unknown encoding {encoding!r}: give one such as 'cp1250'") from error
    except UnicodeError as error:
        if known:
            raise DataError(
                f"this is not {known} text ({error}): check encoding=", remedy={"encoding": ...}
            ) from error
        # Byte by byte, so that a file pasted together from UTF-8 and the code page reads too.
        text, assumed = data.decode(errors="surrogateescape").translate(_FROM_CODE_PAGE), True
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\x00" in text:
        raise DataError("this is not text, nor a workbook: save the data as CSV or .xlsx")
    return re.sub(r"\r\r?\n?", "\n", text), assumed
