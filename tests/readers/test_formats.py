"""Workbooks, Parquet, Stata, R and netCDF hold the same table as a CSV, within the same limits."""

import gzip
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortalis as mt
from made_up import ABRIDGED, assert_holds, by_label, counts, grouped
from mortalis.parsing import limits

XLS = Path(__file__).with_name("rates.xls")  # made up: merged sexes, and a hidden sheet
ROWS = counts([2019, 2020])
FRAME = grouped(ROWS, ABRIDGED, "deaths", "population")
DATASET = xr.Dataset({name: by_label(ROWS, ABRIDGED, name) for name in ("deaths", "population")})


def ods_cell(value):
    if isinstance(value, str):
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def ods(frame, more_rows="", prologue=""):
    cells = [frame.columns, *frame.to_numpy(dtype=object)]
    rows = "".join(
        f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in cells
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<?xml version="1.0"?>{prologue}<office:document-content {spaces}><office:body>'
            f'<office:spreadsheet><table:table table:name="Data">{rows}{more_rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def write_r(name):
    def write(path):
        rdata = pytest.importorskip("rdata", "1.0")
        frame = FRAME.astype({"sex": "category", "age": object, "year": "int32"})
        frame = frame.astype({"deaths": float, "population": float})
        getattr(rdata, name)(path, frame if name == "write_rds" else {"counts": frame})

    return write


WRITERS = {
    "xlsx": ("openpyxl", lambda path: FRAME.to_excel(path, index=False, engine="openpyxl")),
    "ods": ("python_calamine", lambda path: path.write_bytes(ods(FRAME))),
    "parquet": ("pyarrow", lambda path: FRAME.set_index("age").to_parquet(path)),
    "dta": (
        "pandas",
        lambda path: FRAME.astype({"sex": "category"}).to_stata(path, write_index=False),
    ),
    "dta of Stata 14": (
        "pandas",
        lambda path: FRAME.to_stata(path, write_index=False, version=118),
    ),
    "rds": ("rdata", write_r("write_rds")),
    "rda": ("rdata", write_r("write_rda")),
    "nc": ("scipy", lambda path: DATASET.to_netcdf(path, engine="scipy")),
}


@pytest.fixture(params=WRITERS)
def path(request, tmp_path):
    """A file in each format. Its name does not tell which."""
    package, write = WRITERS[request.param]
    pytest.importorskip(package)
    written = tmp_path / f"data.{request.param}"
    write(written)
    return written.rename(tmp_path / "download")


def assert_is_the_table(table):
    assert_holds(table.data["deaths"], DATASET["deaths"])
    assert_holds(table.data["exposure"], DATASET["population"])


def test_each_format(path):
    assert_is_the_table(mt.read(path))
    assert_is_the_table(mt.read(io.BytesIO(path.read_bytes())))


def test_each_format_cut_short(path):
    content = path.read_bytes()
    with pytest.raises(mt.DataError, match="again"):
        mt.read(io.BytesIO(content[: len(content) // 2]))


def test_each_format_keeps_the_limit_on_cells(path, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 200)
    monkeypatch.setattr(limits, "SMALL", 100)
    with pytest.raises(mt.DataError, match="cells in rows × columns"):
        mt.read(path)


def test_each_format_keeps_the_limit_on_bytes(path, monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 500)
    with pytest.raises(mt.DataError, match="500 bytes"):
        mt.read(path)


def test_xls():
    pytest.importorskip("python_calamine")
    mx = mt.read(XLS).mx.transpose("sex", "age")
    assert mx["sex"].values.tolist() == ["female", "male"]
    np.testing.assert_array_equal(mx, [[0.004, 0.002, 0.05], [0.005, 0.003, 0.06]])


def test_a_repeated_cell_is_counted_before_it_is_spread_out():
    row = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'office:value-type="float" office:value="1" table:number-columns-repeated="1000"/>'
        "</table:table-row>"
    )
    with pytest.raises(mt.DataError, match="cells in rows × columns"):
        mt.read(io.BytesIO(ods(FRAME, row)))


def test_the_empty_rows_that_pad_a_spreadsheet_are_no_cells():
    pytest.importorskip("python_calamine")
    row = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    assert_is_the_table(mt.read(io.BytesIO(ods(FRAME, row))))


def test_entities_are_not_expanded():
    with pytest.raises(mt.DataError, match="XML entities"):
        mt.read(io.BytesIO(ods(FRAME, prologue='<!DOCTYPE d [<!ENTITY a "b">]>')))


@pytest.mark.parametrize(
    ("content", "modules", "package"),
    [
        (XLS.read_bytes(), ["python_calamine"], "python-calamine"),
        (ods(FRAME), ["python_calamine"], "python-calamine"),
        (b"PAR1\x15\x00", ["pyarrow.parquet"], "pyarrow"),
        (gzip.compress(b"RDX3\nX\n"), ["rdata"], "rdata"),
        (b"\x89HDF\r\n\x1a\n", ["netCDF4", "h5netcdf"], "netCDF4"),
    ],
    ids=["xls", "ods", "parquet", "rda", "netCDF-4"],
)
def test_a_missing_package_is_named(read, monkeypatch, content, modules, package):
    for module in modules:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(mt.MortalisError, match=f"pip install {package}$"):
        read(content)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"$FL2@(#)", "SPSS"),
        (b'{"age": [0]}', "JSON"),
        (b"ARROW1\0", "Feather"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, content, name):
    with pytest.raises(mt.DataError, match=f"{name}.*not read"):
        read(content)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_netcdf_4(tmp_path, denmark, engine):
    pytest.importorskip({"netcdf4": "netCDF4", "h5netcdf": "h5py"}[engine])
    DATASET.to_netcdf(tmp_path / "data.nc", engine=engine)
    assert_is_the_table(mt.read(tmp_path / "data.nc"))
    denmark.save(tmp_path / "saved.nc")
    xr.load_dataset(tmp_path / "saved.nc").to_netcdf(tmp_path / "again.nc", engine=engine)
    xr.testing.assert_identical(mt.load(tmp_path / "again.nc").data, denmark.data)


def test_datasets_and_arrays(denmark):
    assert_is_the_table(mt.read(DATASET))
    assert_is_the_table(mt.read(DATASET["deaths"], DATASET["population"]))
    recent = denmark.sel(year=[1978, 1983])
    assert_holds(mt.read(recent.data).mx_by_cause, recent.mx_by_cause)
    by_cause = xr.Dataset(
        {"deaths": recent.data["deaths_by_cause"], "exposure": recent.data["exposure"]}
    )
    assert_holds(mt.read(by_cause).mx_by_cause, recent.mx_by_cause)


def test_a_population_that_lacks_a_dimension_of_the_deaths():
    with pytest.raises(mt.DataError, match="population is by"):
        mt.read(DATASET.assign(population=DATASET["population"].sum("sex")))


def test_the_data_of_a_changed_table(denmark):
    table = denmark.sel(year=[1978, 1983]).remove_cause("cancer")
    assert_holds(mt.read(table.data).ex, table.ex)


@pytest.fixture
def opened(denmark, tmp_path):
    """A saved table as xarray opens it."""
    denmark.sel(year=[1978, 1983]).save(tmp_path / "saved.nc")
    return xr.load_dataset(tmp_path / "saved.nc", engine="scipy")


@pytest.mark.filterwarnings("ignore:String dimension naming")
def test_a_table_that_xarray_saved_again(opened, tmp_path):
    opened.to_netcdf(tmp_path / "again.nc", engine="scipy")
    table = mt.load(tmp_path / "saved.nc")
    for again in (mt.load(tmp_path / "again.nc"), mt.read(tmp_path / "again.nc"), mt.read(opened)):
        xr.testing.assert_identical(again.data, table.data)


@pytest.mark.filterwarnings("ignore:String dimension naming")
def test_a_part_that_xarray_selected(opened, tmp_path):
    opened.sel(sex="male").to_netcdf(tmp_path / "men.nc", engine="scipy")
    with pytest.raises(mt.DataError, match=r"changed by another program.*mt\.read"):
        mt.load(tmp_path / "men.nc")
    men = mt.load(tmp_path / "saved.nc").sel(sex="male")
    assert_holds(mt.read(tmp_path / "men.nc").ex.squeeze(), men.ex, 1e-9)


def test_rates_that_were_changed_do_not_keep_the_old_columns(opened):
    changed = opened.assign(mx=2 * opened["mx"], mx_by_cause=2 * opened["mx_by_cause"])
    with pytest.warns(mt.MortalisWarning, match="other columns give"):
        assert_holds(mt.read(changed).mx, changed["mx"])


def test_single_precision_keeps_the_digits_that_were_typed(tmp_path):
    frame = pd.DataFrame({"age": [0, 1, 65], "mx": np.array([0.004, 0.002, 0.05], np.float32)})
    frame.to_stata(tmp_path / "rates.dta", write_index=False)
    assert mt.read(tmp_path / "rates.dta").mx.values.tolist() == [0.004, 0.002, 0.05]
