"""A file as people really save it gives the same table as a clean one, or says what is wrong."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mortalis as mt

AGES = ["0", "1-4", "5-9", "10-84", "85+"]
DEATHS = [52, 9, 6, 4100, 2750]
EXPOSURE = [10250.5, 41000, 52000, 760000, 19000]
EXPECTED = mt.LifeTable.from_counts(DEATHS, EXPOSURE, ages=[0, 1, 5, 10, 85])


def text(ages=AGES, header="age,deaths,exposure", row="{},{},{}", spell=str):
    rows = zip(ages, map(spell, DEATHS), map(spell, EXPOSURE), strict=True)
    return "\n".join([header, *(row.format(*one) for one in rows)]) + "\n"


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


CLEAN = text()
WORDY = text(["Under 1 year", "1–4 years", "5 to 9", "10 - 84", "85 and over"])
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": WORDY.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": WORDY.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(inner=CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "blanks": CLEAN.replace(",", "    "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": text(header="Alter;Gestorbene;Bevölkerung", row="{};{};{}", spell=german),
    "thousands": text(row='{},"{}","{}"', spell="{:,}".format),
    "thin spaces": text(spell=lambda n: f"{n:,}".replace(",", "\u202f")),
    "exponents": text(spell="{:.8E}".format),
    "capitals": text(header=" AGE GROUP , DEATHS , POPULATION "),
    "symbols": text(header="x,nDx,nNx"),
    "symbols with E": text(header="Age (years),Dx,Ex"),
    "long names": text(header="Age,Number of deaths [note 1],Mid-year population"),
    "titles": "Deaths by age, 2019\nAge,,\n\n,,\n" + CLEAN.replace("\n", "\n\n"),
    "footnotes": CLEAN + "\nSource: the office, 2020\n1) Provisional.\n* See page 4, table 2\n",
    "comments": "# made by hand\n" + CLEAN.replace("5-9", "# checked, 2020\n5-9"),
    "a remark": CLEAN.replace("5-9", "Break in the series\n5-9"),
    "flags": text(row="{},{}*,{} p"),
    "header again": CLEAN.replace("5-9", "age,deaths,exposure\n5-9"),
    "units": CLEAN.replace("exposure\n", "exposure\n(years),number,number\n"),
    "row numbers": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "protected ages": text(row='="{}",{},{}'),
    "eurostat ages": text(["Y_LT1", "Y1-4", "Y5-9", "Y10-84", "Y_GE85"]),
    "starts": text([0, 1, 5, 10, 85]),
    "starts and an open end": text([0, 1, 5, 10, "85+"]),
    "shared ends": text(["0-1", "1-5", "5-10", "10-85", "85+"]),
    "intervals": text(['"[0,1)"', '"[1,5)"', '"[5,10)"', '"[10,85)"', '"[85,Inf)"']),
    "total last": CLEAN + "Total,6917,882250.5\n",
    "total first": CLEAN.replace("exposure\n", "exposure\nAll ages,6917,882250.5\n"),
    "subtotals": CLEAN + "0-4,61,51250.5\n10+,6850,779000\n",
    "no unknown ages": CLEAN + "Unknown,0,\n",
    "other columns": text(header="age,deaths,exposure,se,note", row="{0},{1},{2},0.{1},see {0}"),
    "thousands of people": CLEAN.replace("exposure", "Population (thousands)")
    .replace("000\n", "\n")
    .replace("10250.5", "10.2505"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_table(read, content):
    xr.testing.assert_allclose(read(content).data, EXPECTED.data, rtol=1e-12)


REFUSED = {
    "a date": (CLEAN.replace("5-9", "09-May"), "'09-May' is a date"),
    "an iso date": (CLEAN.replace("1-4", "2024-01-04"), "is a date"),
    "a date's number": (CLEAN.replace("5-9", "45421"), "is a date"),
    "a strange age": (CLEAN.replace("5-9", "children"), "cannot read the age 'children'"),
    "a strange first age": (CLEAN.replace("\n0,", "\nbabies,"), "the age 'babies'"),
    "a strange last age": (CLEAN.replace("85+", "old"), "cannot read the age 'old'"),
    "no age": (CLEAN.replace("5-9", ""), "line 4 has numbers but no age"),
    "a gap": (CLEAN.replace("5-9", "5-8"), "gap between the ages 5-8 and 10-84"),
    "an overlap": (CLEAN.replace("5-9", "5-14"), "overlap of the ages 5-14 and 10-84"),
    "duplicates": (CLEAN + "5-9,6,52000\n", "duplicate rows of deaths at age 5-9"),
    "two spellings": (CLEAN + "<1,52,10250.5\n", "duplicate rows at age 0"),
    "a word": (CLEAN.replace(",9,", ",nine,"), r"'nine' \(line 3\) is not a number"),
    "negative": (CLEAN.replace(",9,", ",-9,"), "negative count of deaths at age 1"),
    "bare thousands": (CLEAN.replace("4100,", "4,100,"), "line 5 .* column without a name"),
    "both marks": (CLEAN.replace(",", ";").replace(";9;", ";9,5;"), "a decimal comma"),
    "either mark": ("age;deaths;exposure\n0;5;1.250\n1+;90;7.000\n", "'1.250'.*decimal="),
    "per 1,000": ("age,mx\n0,5.1\n1,0.9\n65,55\n", "per 1,000.*per=1000"),
    "q per 1,000": ("age,qx\n0,5.1\n1,90\n65,1000\n", "per 1,000.*per=1000"),
    "swapped": (text(header="age,exposure,deaths"), "changed places"),
    "login": ("\n<!DOCTYPE html><html><body>Log in</body></html>", "login"),
    "empty": ("\n\n", "empty"),
    "no ages": ("year,e0\n2000,75.1\n", "no column of ages.*'year', 'e0'"),
    "no exposure": ("age,deaths\n0,4\n1,80\n", "deaths but no exposure"),
    "no deaths": ("age,population\n0,4\n1,80\n", "exposure but no deaths"),
    "only ex": ("age,ex\n0,75.1\n1,74.6\n", "only ex"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    "binary": (bytes(range(256)), "not text"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "cannot be unpacked"),
    "two files": (zipped(a=CLEAN, b=CLEAN), r"holds 2 files \(a, b\)"),
    "no workbook": (zipped(**{"[Content_Types].xml": "x"}), "as a workbook"),
}


@pytest.mark.parametrize(("content", "words"), REFUSED.values(), ids=REFUSED)
def test_names_the_file_and_the_cause(read, content, words):
    with pytest.raises(mt.DataError, match=f"^data.csv: .*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "Not stated,12,\n", "12 deaths .* no stated age"),
        (CLEAN.replace("85+", "85-89"), "85-89, is closed"),
        ("age,mx\n0,.01\n1,.01\n2,.01\n4,.01\n5,.01\n", "jump from 2 to 4"),
        (CLEAN.replace(",9,", ",..,"), "missing value at age 1"),
        (CLEAN.replace("4100", "41").replace("2750", "27"), "mean age at death"),
    ],
)
@pytest.mark.filterwarnings("ignore:the last rate is too low")
def test_warns(read, content, words):
    with pytest.warns(mt.MortalisWarning, match=words):
        read(content)


@pytest.mark.filterwarnings("ignore:the last rate is too low")
def test_decimal_settles_an_ambiguous_mark(read):
    content = "age;deaths;exposure\n0;1;1.250\n1+;2;7.000\n"
    assert read(content, decimal=",").data["exposure"].values.tolist() == [1250, 7000]
    assert read(content, decimal=".").data["exposure"].values.tolist() == [1.25, 7]


def test_an_assumed_code_page_is_told_where_it_shows(read):
    content = "age,exposure,рак,другие\n0,100,1,2\n1,900,5,9\n".encode("cp1251")
    with pytest.warns(mt.MortalisWarning, match="encoding="):
        read(content)
    assert read(content, encoding="cp1251").data["cause"].values.tolist() == ["рак", "другие"]


def test_a_date_in_a_workbook(tmp_path):
    ages = ["0", datetime.datetime(2024, 1, 4), "5+"]
    pd.DataFrame({"age": ages, "mx": 0.01}).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(mt.DataError, match="is a date"):
        mt.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (["absent.csv"], {}, "cannot open absent.csv"),
        ([["a.csv"]], {}, "cannot read a list"),
        ([io.StringIO(CLEAN)], {"colums": {}}, "did you mean 'columns'"),
        ([io.StringIO(CLEAN)], {"format": "hdm"}, "did you mean 'hmd'"),
        ([io.StringIO(CLEAN)], {"format": "hmd"}, "lacks the HMD's header"),
        ([io.StringIO(CLEAN)], {"decimal": ";"}, "decimal must be"),
        ([io.BytesIO(b"a")], {"encoding": "morse"}, "unknown encoding"),
        ([io.StringIO("age,mx\n0,.1\n1,.2")], {"close": "kannisto"}, "needs deaths and exposure"),
    ],
)
def test_bad_arguments(arguments, options, words):
    with pytest.raises(mt.DataError, match=words):
        mt.read(*arguments, **options)


@pytest.mark.filterwarnings("ignore:the last rate is too low")
@given(
    cents=st.lists(st.integers(100_000, 10**11), min_size=3, max_size=12),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\xa0."]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_way_to_write_numbers(cents, marks, separator, encoding, end):
    exposure = np.array(cents) / 100
    spelt = [f"{one:,.2f}".translate(str.maketrans(",.", marks)) for one in exposure]
    frame = pd.DataFrame({"age": range(len(cents)), "deaths": 7, "exposure": spelt})
    content = frame.to_csv(sep=separator, index=False, lineterminator=end).encode(encoding)
    np.testing.assert_array_equal(mt.read(io.BytesIO(content)).data["exposure"], exposure)
