"""The contract of readers."""

import io
import warnings
from pathlib import Path
from unittest import SkipTest

import numpy as np
import xarray as xr

from mortalis.errors import DataError, MortalisWarning
from mortalis.extension import registry
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source
from mortalis.reading import claims, read
from mortalis.testing.base import Contract

_NO_DATA = {
    "an empty file": b"",
    "a login page": b"<!DOCTYPE html>\n<html><body><form>Sign in</form></body></html>\n",
    "a page of prose": b"Dear colleague,\nthe figures will follow next week.\n",
    "bytes that are no text": bytes(range(256)),
}


class ReaderContract(Contract):
    """What every reader must do. Subclass it as `TestSomething` and set `plugin`.

    The checks read the plugin's `sample`. To use another, set `sample` here to its text, its
    bytes or its `Path`.
    """

    sample: str | bytes | Path = ""

    _kind = "reader"

    @property
    def _sample(self) -> bytes:
        sample = self.sample or self._subject.sample
        self._require(
            sample, "has no `sample`: give the text or bytes of a small file that it reads"
        )
        if isinstance(sample, Path):
            return sample.read_bytes()
        return sample.encode() if isinstance(sample, str) else bytes(sample)

    @property
    def _text(self) -> str:
        try:
            return Source("sample", self._sample).text
        except DataError:
            raise SkipTest("its sample is not text") from None

    def _read(self, data: bytes) -> xr.Dataset:
        with warnings.catch_warnings(action="ignore", category=MortalisWarning):
            return read(io.BytesIO(data), format=self._subject).data

    def _table(self, data: bytes, situation: str = "on its sample") -> xr.Dataset:
        with self._running(situation):
            return self._read(data)

    def _require_same(self, data: bytes, situation: str) -> None:
        expected = self._table(self._sample)
        self._require(
            self._table(data, situation).equals(expected), f"gives another table {situation}"
        )
        if claims(self._subject, Source("file", self._sample)):
            self._require(
                claims(self._subject, Source("file", data)),
                f"does not recognise its sample {situation}",
            )

    def _table_or_refusal(self, data: bytes, situation: str) -> xr.Dataset | None:
        with self._running(f"instead of a DataError {situation}"):
            try:
                return self._read(data)
            except DataError:
                return None

    def test_reads_its_sample(self) -> None:
        expectancy = self._table(self._sample)["ex"].isel(age=0)
        self._require(
            np.isfinite(expectancy).any(),
            "gives no life expectancy for any population of its sample",
        )

    def test_recognises_its_sample(self) -> None:
        if type(self._subject).recognises is Reader.recognises:
            raise SkipTest("it is chosen only by format=")
        with self._running("when asked whether it recognises its sample"):
            is_recognised = self._subject.recognises(Source("file", self._sample))
        self._require(
            is_recognised, "does not recognise its sample: look at the content, not the name"
        )

    def test_leaves_other_formats_alone(self) -> None:
        reader = self._subject
        if reader.fallback:
            raise SkipTest("it only gets the files that no other reader recognises")
        others = {
            f"the sample of {other.name}": other.sample
            for other in registry.defaults("reader")
            if other.sample and other.name != reader.name
        }
        for what, sample in {**_NO_DATA, **others}.items():
            data = sample.encode() if isinstance(sample, str) else sample
            with self._running(f"when asked whether it recognises {what}"):
                is_claimed = claims(reader, Source("file", data))
            self._require(not is_claimed, f"claims {what}: make `recognises` stricter")

    def test_refuses_what_holds_no_data(self) -> None:
        for what, data in _NO_DATA.items():
            table = self._table_or_refusal(data, f"on {what}")
            self._require(table is None, f"makes a table of {what}: raise a DataError")

    def test_survives_a_file_cut_short(self) -> None:
        sample = self._sample
        for end in np.linspace(1, len(sample) - 1, 25).astype(int):
            self._table_or_refusal(sample[:end], f"on the first {end} bytes of its sample")

    def test_any_encoding(self) -> None:
        for encoding in ("utf-8-sig", "utf-16"):
            self._require_same(self._text.encode(encoding), f"in {encoding}: use source.text")

    def test_any_line_end(self) -> None:
        for end in ("\r\n", "\r"):
            data = self._text.replace("\n", end).encode()
            self._require_same(data, f"with {end!r} ending each line: use source.text")

    def test_blank_lines_at_the_end(self) -> None:
        self._require_same(f"{self._text}\n\n".encode(), "with blank lines at the end")

    def test_repeatable(self) -> None:
        once, again = (self._table(self._sample) for _ in range(2))
        self._require(once.equals(again), "gives another table the second time: keep no state")
