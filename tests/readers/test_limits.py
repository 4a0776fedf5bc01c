"""Past a limit a file is refused before the memory for it is taken."""

import gzip
import io
import tracemalloc

import pandas as pd
import pytest

import mortalis as mt
from mortalis.parsing import limits


def peak(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_refused(content, words, most=30e6):
    def attempt():
        with pytest.raises(mt.DataError, match=words):
            mt.read(io.BytesIO(content) if isinstance(content, bytes) else content)

    assert peak(attempt) < most


def test_size_once_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 40_000_000)
    assert_refused(gzip.compress(bytes(1_000_000)) * 100, "40,000,000 bytes once unpacked")


def test_size_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 1_000_000)
    (tmp_path / "big.csv").write_bytes(bytes(2_000_000))
    assert_refused(tmp_path / "big.csv", "bytes once unpacked", most=1e6)


def test_one_long_row_among_many():
    content = "age,mx\n" + "," * 20_000 + "x\n" + "1,2\n" * 20_000
    assert_refused(content.encode(), "cells in rows × columns")


def test_age_groups():
    frame = pd.DataFrame({"age": [i / 100 for i in range(2001)], "mx": 0.01})
    assert_refused(frame, "2,000 age groups")


def test_a_cube_far_larger_than_its_rows():
    rows = range(1500)
    frame = pd.DataFrame({"age": [i % 100 for i in rows], "year": rows, "mx": 0.01})
    assert_refused(frame.assign(cause=[f"c{i}" for i in rows]), "100 age × 1,500 cause × 1,500")


@pytest.mark.filterwarnings("ignore:the last rate is too low")
def test_memory_grows_in_step_with_the_file():
    def needed(years):
        rows = (f"{y},{x},0.0{y}{x}1\n" for y in range(1000, 1000 + years) for x in range(50))
        content = "year,age,mx\n" + "".join(rows)
        return peak(lambda: mt.read(io.StringIO(content)))

    needed(2)
    assert needed(200) < 5 * needed(50)
