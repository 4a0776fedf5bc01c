"""From the bytes of a file to its text."""

import bz2
import codecs
import contextlib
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
OLE = b"\xd0\xcf\x11\xe0"
CODE_PAGE = "cp1252"

_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FROM_CODE_PAGE = {0xDC00 + i: bytes([i]).decode(CODE_PAGE, "replace") for i in range(128, 256)}
_DECLARED = re.compile(rb'(?:CODEPAGE\s*=\s*|<\?xml[^>]*encoding=)["\']([\w-]+)')
_AS_CSV = "save the data as CSV"
_BY_PANDAS = "open it with pandas and give mt.read the DataFrame"
_UNREAD_FILES = {
    b"%PDF": ("a PDF", "download the data as CSV or a workbook"),
    b"$FL2": ("an SPSS file", _BY_PANDAS),
    b"$FL3": ("an SPSS file", _BY_PANDAS),
    bytes(12) + b"\xc2\xea\x81\x60": ("a SAS file", _BY_PANDAS),
    b"HEADER RECORD*******LIB": ("a SAS transport file", _BY_PANDAS),
    b"ARROW1": ("Feather or Arrow", _BY_PANDAS),
    b"SQLite format 3": ("an SQLite database", _BY_PANDAS),
    b"\x00\x01\x00\x00Standard ": ("an Access database", _AS_CSV),
    b"MATLAB 5.0 MAT": ("a MATLAB file", _AS_CSV),
    b"\x80\x04\x95": ("a Python pickle", _AS_CSV),
    b"\x80\x05\x95": ("a Python pickle", _AS_CSV),
    b"7z\xbc\xaf": ("a 7-Zip archive", "unpack it"),
    b"Rar!\x1a": ("a RAR archive", "unpack it"),
    b"\x28\xb5\x2f\xfd": ("a Zstandard archive", "unpack it"),
    b"\x89PNG": ("a picture", "download the data as CSV or a workbook"),
    b"\xff\xd8\xff": ("a picture", "download the data as CSV or a workbook"),
}
_UNREAD_PACKAGES = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb), which is not read: save it as .xlsx",
    "word/document.xml": f"a Word document, which is not read: {_AS_CSV}",
    "Index/Document.iwa": "an Apple Numbers or Pages file, which is not read: export it as CSV",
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
        for part, what in _UNREAD_PACKAGES.items():
            if part in names:
                raise DataError(f"this is {what}")
        if "mimetype" in names and b"spreadsheet" not in archive.read("mimetype"):
            raise DataError(f"this is an OpenDocument file, but no spreadsheet: {_AS_CSV}")
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data, name
        if len(names) != 1:
            raise DataError(
                f"the archive holds {len(names)} files ({listing(names, 6)}): "
                "unpack it and name the ones to read"
            )
        inner, name = _drained(lambda: archive.open(names[0])), names[0].rpartition("/")[2]
    if inner.startswith(ZIP):  # a zipped workbook has a size of its own
        with zipfile.ZipFile(io.BytesIO(inner)) as archive:
            require_size(sum(member.file_size for member in archive.infolist()))
    return inner, name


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


def _in_code_page(data: bytes) -> tuple[str, bool]:
    """Text that is not UTF-8, and whether its code page had to be assumed."""
    if declared := _DECLARED.search(data[:2000]):  # as PC-Axis and XML do
        with contextlib.suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode()), False
    # Byte by byte, so that a file pasted together from UTF-8 and the code page reads too.
    return data.decode(errors="surrogateescape").translate(_FROM_CODE_PAGE), True


def decoded(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    for magic, (what, advice) in _UNREAD_FILES.items():
        if data.startswith(magic):
            raise DataError(f"this is {what}, which is not read: {advice}")
    if data.startswith((ZIP, OLE)):
        raise DataError(f"this is a workbook, not text: {_AS_CSV}")
    if data[257:262] == b"ustar":
        raise DataError("this is a tar archive: unpack it and name the files to read")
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
        text, assumed = _in_code_page(data)
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\x00" in text:
        raise DataError("this is not text, nor a workbook: save the data as CSV or .xlsx")
    # As fast as a copy, where a regular expression would take as long as reading the numbers.
    for line_end in ("\r\r\n", "\r\n", "\r\r", "\r") if "\r" in text else ():
        text = text.replace(line_end, "\n")
    return text, assumed
