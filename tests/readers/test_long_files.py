"""A long file is read by column, and must give what the same rows give cell by cell."""

import io
import warnings

import numpy as np
import pytest
import xarray as xr

import mortalis as mt
from made_up import counts
from mortalis.parsing import grids, long_text

ROWS = counts(range(2000, 2010)).assign(population=lambda rows: rows.population + 0.25)
TEXT = ROWS.to_csv(index=False, lineterminator="\n")
MIDDLE = 1000


def with_line(change, text=TEXT):
    lines = text.split("\n")
    lines[MIDDLE] = change(lines[MIDDLE])
    return "\n".join(lines)


def with_deaths(cell):
    return with_line(lambda line: f"{line.rpartition(',')[0]},{cell}")


WHOLE = ROWS.astype({"population": int})
FILES = {
    "plain": TEXT,
    "no last line end": TEXT.rstrip(),
    "titles and notes": f"Deaths in Utopia\n\n{TEXT}\nSource: made up, in 2020\n",
    "decimal commas": ROWS.to_csv(index=False, sep=";", decimal=","),
    "quoted": ROWS.to_csv(index=False, quoting=1),
    "every digit": ROWS.assign(population=ROWS.population / 3).to_csv(index=False),
    "thousands": WHOLE.assign(population=WHOLE.population.map("{:,}".format)).to_csv(index=False),
    "points for thousands": WHOLE.assign(
        population=WHOLE.population.map(lambda n: f"{n:,}".replace(",", "."))
    ).to_csv(index=False, sep=";"),
    "one ambiguous number": with_line(
        lambda line: line.rpartition(";")[0] + ";1.250", WHOLE.to_csv(index=False, sep=";")
    ),
    "one ambiguous round number": with_line(
        lambda line: line.rpartition(";")[0] + ";1.000", WHOLE.to_csv(index=False, sep=";")
    ),
    "codes": ROWS.assign(region="007").to_csv(index=False),
    "a blank line": with_line(lambda line: line + "\n"),
    "a repeated header": with_line(lambda line: line + "\n" + TEXT.partition("\n")[0]),
    "a short row": with_line(lambda line: line.rpartition(",")[0]),
    "a long row": with_line(lambda line: line + ",7"),
    "suppressed": with_deaths("Suppressed"),
    "a word": with_deaths("many"),
    "infinite": with_deaths("inf"),
    "a line break in quotes": with_line(lambda line: line.replace("male", '"male\n"')),
}


def outcome(text):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            return mt.read(io.StringIO(text)).data, [str(one.message) for one in said]
        except mt.DataError as error:
            return xr.Dataset(), [str(error)]


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
@pytest.mark.parametrize("threads", [1, 3])
def test_by_column_as_by_cell(text, threads, monkeypatch):
    by_cell, said = outcome(text)
    monkeypatch.setattr(long_text, "_LETTERS_FOR_A_THREAD", 1000)
    monkeypatch.setattr(long_text.os, "cpu_count", lambda: threads)
    monkeypatch.setattr(grids, "LONG", 2001)
    by_column, said_too = outcome(text)
    assert said_too == said
    xr.testing.assert_identical(by_column, by_cell)


def test_a_reader_that_asks_for_all_cells_gets_text(monkeypatch):
    class Cells(mt.Reader):
        name = "cells"

        def read(self, source):
            sheet = source.sheets[0]
            assert not isinstance(sheet.rows([MIDDLE])[0, 3], str)
            np.testing.assert_array_equal(sheet.cells[1:], ROWS.astype(str))
            return ROWS.rename(columns={"population": "exposure"})

    monkeypatch.setattr(grids, "LONG", 2001)
    assert mt.read(io.StringIO(TEXT), format=Cells()).data["deaths"].sum() == ROWS.deaths.sum()
