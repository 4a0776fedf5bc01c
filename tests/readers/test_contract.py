"""A stranger's reader works, and each check of the contract fails on a broken one."""

import io
import itertools

import attrs
import pandas as pd
import pytest

import mortalis as mt
from broken import assert_fails, checks_of
from mortalis.testing import ReaderContract


@attrs.frozen
class Parish(mt.Reader):
    """The parish's list of rates per 1,000."""

    name = "parish"
    sample = "PARISH\n0 52.5\n1-59 6.1\n60+ 70.2\n"

    def recognises(self, source):
        return source.text.startswith("PARISH\n")

    def read(self, source):
        sheet = source.sheets[0]
        if sheet.cells.shape[1] != 2:
            raise mt.DataError("it needs an age and a rate on each line")
        rates = sheet.numbers(slice(1, None), [1])[:, 0]
        return pd.DataFrame({"age": sheet.cells[1:, 0], "mx": rates / 1000})


class TestParish(ReaderContract):
    plugin = Parish()


def variant(**members):
    return attrs.frozen(type("Broken", (Parish,), {"__doc__": "Broken.", **members}))()


def changed(how):
    return variant(read=lambda self, source: how(Parish.read(self, source), source))


def by_hand(self, source):
    rows = [line.split() for line in source.text.splitlines()[1:]]
    return pd.DataFrame({"age": [row[0] for row in rows], "mx": [float(r[1]) / 1e3 for r in rows]})


CALLS = itertools.count(1)
FIXED = pd.DataFrame({"age": [0, 1], "mx": 0.01})
BROKEN = [
    ("test_reads_its_sample", variant(sample=""), "has no `sample`"),
    ("test_reads_its_sample", changed(lambda f, _: f[["mx"]]), "must return an 'age' column"),
    ("test_reads_its_sample", changed(lambda f, _: f.astype(str)), "mx as numbers"),
    ("test_reads_its_sample", changed(lambda f, _: None), "must return a DataFrame"),
    ("test_reads_its_sample", changed(lambda f, _: f.assign(mx=f.mx.shift())), "no life expect"),
    (
        "test_recognises_its_sample",
        variant(recognises=lambda self, source: source.name.endswith(".par")),
        "does not recognise its sample",
    ),
    (
        "test_leaves_other_formats_alone",
        variant(recognises=lambda self, source: "85+" in source.text),
        "claims the sample of wonder",
    ),
    (
        "test_leaves_other_formats_alone",
        variant(recognises=lambda self, source: source.text[0] == "P"),
        "raises IndexError",
    ),
    ("test_refuses_what_holds_no_data", variant(read=lambda *_: FIXED), "a table of an empty"),
    ("test_survives_a_file_cut_short", variant(read=by_hand), "instead of a DataError"),
    (
        "test_any_encoding",
        variant(recognises=lambda self, source: source.data.startswith(b"PARISH")),
        "does not recognise its sample in utf-8-sig",
    ),
    (
        "test_any_line_end",
        changed(lambda frame, source: frame[: source.data.count(b"\n") + 2]),
        "another table",
    ),
    ("test_blank_lines_at_the_end", variant(read=by_hand), "raises IndexError with blank lines"),
    ("test_repeatable", changed(lambda f, _: f.assign(mx=f.mx / next(CALLS))), "second time"),
]


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN)
def test_a_broken_reader_fails(check, plugin, words):
    assert_fails(ReaderContract, plugin, check, words)


def test_every_check_is_shown_to_fail():
    assert {check for check, *_ in BROKEN} == checks_of(ReaderContract)


@pytest.mark.usefixtures("fresh_registry")
def test_a_registered_reader_is_recognised_unless_another_is_too():
    mt.register(Parish)
    assert mt.read(io.StringIO(Parish.sample)).mx.sel(age=60) == pytest.approx(0.0702)
    mt.register(type(variant(name="rival")))
    with pytest.raises(mt.DataError, match="any of parish, rival: choose one with format="):
        mt.read(io.StringIO(Parish.sample))
