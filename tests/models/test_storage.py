import datetime
import pickle
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

import mortalis as mt

FORMAT_1 = Path(__file__).with_name("format_1.nc")

LABELS = {
    "text": ["Île-de-France", "東京 "],
    "empty text": ["", " "],
    "objects": np.array(["a", "ß"], object),
    "pandas text": pd.Index(["a", "ß"], dtype="string"),
    "awkward text": np.array(["a\0", "\udc80"], object),
    "mixed": np.array(["1", 1], object),
    "gaps": np.array(["nan", np.nan], object),
    "bytes": np.array([b"a", b"\xff"]),
    "small": np.array([-1, 1], np.int8),
    "large": [2**62 + 1, -(2**63)],
    "unsigned": np.array([0, 2**64 - 1], np.uint64),
    "floats": [0.1, np.inf],
    "single": np.array([0.1, 2], np.float32),
    "booleans": [True, False],
    "times": np.array(["2003-08-12T01:02:03.123456789", "NaT"], "M8[ns]"),
    "durations": np.array([1, "NaT"], "m8[ns]"),
    "dates": np.array([datetime.date(1066, 10, 14), datetime.date(2003, 8, 1)]),
    "categories": pd.CategoricalIndex(["low", "high"], ["low", "mid", "high"], ordered=True),
}
ATTRS = {
    "source": "Danmarks Statistik, år 1983",
    "mode": "",
    "a/b c": None,
    "mortalis_format": 99,
    "numbers": [1, 1.0, True, 2**70, -np.inf],
    "nested": {"ages": (0, 89), 3: b"\0", "on": datetime.datetime(2003, 8, 1, 12)},
    "scalar": np.float32(0.1),
    "array": np.arange(4).reshape(2, 2),
}


def small(dim="place", labels=None):
    rates = xr.DataArray([[0.01, 0.02], [0.2, 0.3]], {"age": [0, 60]}, ["age", dim])
    return mt.LifeTable.from_rates(rates if labels is None else rates.assign_coords({dim: labels}))


def assert_same(loaded, table):
    assert type(loaded) is type(table)
    xr.testing.assert_identical(loaded.data, table.data)
    assert repr(loaded.data.attrs) == repr(table.data.attrs)
    assert list(loaded.data.data_vars) == list(table.data.data_vars)
    assert set(loaded.data.xindexes) == set(table.data.xindexes)
    for name, variable in table.data.variables.items():
        theirs = loaded.data.variables[name]
        assert theirs.dims == variable.dims
        assert theirs.dtype == variable.dtype
        assert repr(theirs.values.tolist()) == repr(variable.values.tolist())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.nc"


def assert_comes_back(table, path):
    table.save(path)
    assert_same(mt.load(path), table)


def test_real_tables_come_back(denmark, hungary, path):
    recent = denmark.sel(year=[1983])
    for table in (recent, recent.sel(sex="male", year=1983).remove_cause("cancer"), hungary):
        assert_comes_back(table, path)
        assert_same(pickle.loads(pickle.dumps(table)), table)


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_come_back_as_index_scalar_or_plain_coordinate(labels, path):
    # With pyarrow, pandas would refuse to make labels of text that UTF-8 cannot hold.
    is_awkward = labels is LABELS["awkward text"]
    with pd.option_context("mode.string_storage", "python") if is_awkward else nullcontext():
        table = small(labels=labels)
        noted = mt.LifeTable(small().data.assign_coords(note=("place", labels)))
        tables = (table, table.isel(place=1), noted)
        for one in tables:
            assert_comes_back(one, path)
    for one in tables:
        one.save(path)
        assert mt.load(path).data["place"].values.size == one.data["place"].size


@pytest.mark.parametrize(
    "dim", ["région/état", "1 st ", "mortalis_0", "mortalis_bytes_4", "x" * 300]
)
def test_any_name_comes_back(dim, path):
    assert_comes_back(small(dim, ["a", "b"]), path)
    assert_comes_back(small(dim), path)


def test_stacked_and_secondary_indexes_come_back(denmark, path):
    table = mt.LifeTable.from_rates(denmark.mx.isel(year=[0, 1]).stack(group=["year", "sex"]))
    assert_comes_back(table, path)
    coded = small(labels=["a", "b"]).data.assign_coords(code=("place", [7, 8])).set_xindex("code")
    assert_comes_back(mt.LifeTable(coded), path)
    assert mt.load(path).sel(code=8).data["place"] == "b"


def test_attributes_keep_their_types(path):
    data = small(labels=[1, 2]).data.assign_attrs(ATTRS)
    data["place"].attrs = ATTRS
    assert_comes_back(mt.LifeTable(data), path)
    assert repr(mt.load(path).data["place"].attrs) == repr(ATTRS)


@given(st.lists(st.text() | st.integers() | st.floats(), min_size=2, max_size=2), st.text())
def test_whatever_plain_labels_come_back(tmp_path_factory, labels, name):
    note = {f"x{name}": ("place", np.array(labels, object))}
    table = mt.LifeTable(small().data.assign_coords(note).assign_attrs({f"x{name}": labels}))
    assert_comes_back(table, tmp_path_factory.getbasetemp() / "any.nc")


def test_a_lazy_table_with_a_missing_population_loads_read_only_in_memory(hungary, path):
    with pytest.warns(mt.MortalisWarning):
        table = mt.LifeTable.from_rates(hungary.mx.where(hungary.mx.sex == "male"))
    mt.LifeTable(table.data.chunk(sex=1, age=4)).save(path)
    loaded = mt.load(path)
    path.write_bytes(b"")
    assert_same(loaded, table)
    with pytest.raises(ValueError, match="read-only"):
        loaded.mx.values[0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.assign_attrs(by=object()), "attribute 'by' of the table.*object"),
        (lambda data: data.assign_coords(place=pd.interval_range(0, 2)), "'place'"),
        (lambda data: data.assign_coords(place=pd.date_range("2003", periods=2, tz="UTC")), "'pl"),
        (lambda data: data.assign_coords(place=pd.period_range("2003", periods=2)), "'place'"),
        (lambda data: data.assign_coords(place=[1j, 2j]), "'place'.*complex"),
        (lambda data: data.expand_dims(draw=2**27), "2 GiB"),
    ],
)
def test_what_would_not_come_back_is_refused_and_the_earlier_file_stays(change, message, path):
    small().save(path)
    with pytest.raises(mt.DataError, match=f"cannot save.*{message}"):
        mt.LifeTable(change(small().data)).save(path)
    assert_same(mt.load(path), small())
    assert list(path.parent.iterdir()) == [path]


def test_a_file_cut_at_any_byte_is_refused(path):
    small(labels=["a", "b"]).isel(place=0).save(path)
    with path.open("rb+") as file:
        for size in reversed(range(path.stat().st_size)):
            file.truncate(size)
            with pytest.raises(mt.DataError, match=r"table\.nc is truncated"):
                mt.load(path)


def test_a_changed_byte_never_gives_another_table(path):
    table = small(labels=["a", "b"])
    table.save(path)
    whole = path.read_bytes()
    refused = 0
    for position in range(0, len(whole), 13):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        try:
            assert_same(mt.load(path), table)
        except mt.DataError:
            refused += 1
    assert refused > len(whole) / 13 * 0.75


def test_foreign_and_newer_files_are_told_apart(hungary, path):
    path.write_text("age,mx\n0,0.1\n")
    with pytest.raises(mt.DataError, match=r"not a table saved by mortalis.*mt\.read"):
        mt.load(path)
    hungary.data.to_netcdf(path, engine="scipy")
    with pytest.raises(mt.DataError, match="not a table saved by mortalis"):
        mt.load(path)
    with netcdf_file(path, "w", version=2) as file:
        file.mortalis_format = 3
    with pytest.raises(mt.DataError, match=r"format 3.*upgrade"):
        mt.load(path)


def test_other_programs_can_read_the_file(denmark, path):
    denmark.save(path)
    plain = xr.load_dataset(path, engine="scipy")
    xr.testing.assert_equal(plain["deaths_by_cause"], denmark.data["deaths_by_cause"])
    assert plain["ex"].attrs["units"] == "years"


def test_a_file_of_format_1_opens_whole():
    """The file is never written again: it stands for those that users have kept."""
    table = mt.load(FORMAT_1)
    data = table.data
    assert isinstance(table, mt.CauseLifeTable)
    assert table.mx_by_cause.dims == ("région/état", "age", "cause", "draw")
    assert data["deaths_by_cause"].values.ravel().tolist() == [1, 2, 3, 4, 5, 6, 7, 8.5]
    assert data["exposure"].values.ravel().tolist() == [1000, 100, 2000, 200]
    rebuilt = mt.CauseLifeTable.from_counts(data["deaths_by_cause"], data["exposure"], ax=table.ax)
    xr.testing.assert_allclose(data, rebuilt.data)
    assert table.ex.attrs == {"long_name": "life expectancy", "units": "years"}
    assert set(data.xindexes) == {"région/état", "age", "cause"}
    assert (data["sex"].item(), data["year"].item()) == ("female", 2003)
    for name, labels in LABELS.items():
        np.testing.assert_equal(data[name].values.tolist(), np.asarray(labels).tolist())
    built = {"ax_rule": "default", "closure": "pool", "radix": 100_000}
    assert repr(data.attrs) == repr(built | ATTRS)
