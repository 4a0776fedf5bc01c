"""Operations follow a table's record, and never the notes that are there for people."""

import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.labelled import assumptions

pytestmark = pytest.mark.filterwarnings("ignore:over a year of life expectancy")

FOR_OLD_AGE = ["gompertz", "makeham", "weibull", "kannisto", "perks", "gamma_gompertz"]


@pytest.fixture(scope="module")
def counts(denmark):
    return denmark.sel(year=1983).data


def closed(counts, close="kannisto", lacking=np.nan, start=85):
    exposure = counts["exposure"].where(counts["age"] < start, lacking)
    return mt.LifeTable.from_counts(counts["deaths"], exposure, close=close)


@attrs.frozen
class Doubling(mt.Law):
    """A hazard that doubles every so many years."""

    name = "doubling"
    bounds = {"level": (1e-9, 1.0)}  # noqa: RUF012
    every: float = 7

    def curve(self, x, level):
        return level * 2 ** (x / self.every)

    def starts(self, data):
        return [{"level": 1e-5}]


@pytest.mark.parametrize("lacking", [np.nan, 0])
@pytest.mark.parametrize(
    "step",
    [
        lambda table: table,
        lambda table: table.abridge(),
        lambda table: table.sel(age=slice(81, None)),
        lambda table: table.abridge().pool("sex"),
        lambda table: table.extend(to=90),
        lambda table: table.smooth().abridge(),
    ],
)
def test_smoothing_leaves_the_ages_of_a_law_alone(counts, step, lacking):
    table = step(closed(counts, lacking=lacking))
    assert_allclose(table.smooth().ex.sel(age=85), table.ex.sel(age=85))


def test_a_zero_that_stands_for_absent_exposure_is_not_added_up(counts):
    table = closed(counts, lacking=0, start=87)
    assert_allclose(table.abridge().smooth().ex.sel(age=85), table.ex.sel(age=85))
    exposure = counts["exposure"].where((counts["age"] < 85) | (counts["sex"] == "male"), 0)
    uneven = mt.LifeTable.from_counts(counts["deaths"], exposure, close="kannisto")
    assert_allclose(uneven.pool("sex").ex, closed(counts).pool("sex").ex)


@pytest.mark.parametrize("key", ["rates", "closure", "ax_rule", "radix"])
@pytest.mark.parametrize("note", ["checked by me", "kannisto", "midpoint"])
def test_a_note_changes_no_number(counts, key, note):
    table = mt.LifeTable.from_counts(counts["deaths"], counts["exposure"].where(counts.age < 99))
    noted = mt.LifeTable(table.data.assign_attrs({key: note}))
    for step in (
        lambda t: t.pool("sex").lx,
        lambda t: t.smooth().lx,
        lambda t: t.resample(draws=2).lx,
        lambda t: t.standard_error("life_expectancy"),
    ):
        xr.testing.assert_equal(step(noted), step(table))


@pytest.mark.filterwarnings("ignore:the last rate is too low")
def test_a_readers_note_changes_no_number(counts):
    frame = counts[["deaths", "exposure"]].to_dataframe().reset_index()
    frame.loc[(frame["age"] == 90) & (frame["sex"] == "male"), "deaths"] = 0

    @attrs.frozen
    class Noting(mt.Reader):
        name = "noting"

        def read(self, source):
            noted = frame.copy()
            noted.attrs = {"rates": "as the file gives them", "closure": "mine"}
            return noted

    pooled = mt.read(frame, format=Noting()).pool("sex")
    assert_allclose(
        pooled.mx,
        counts["deaths"].sum("sex").copy(data=frame.groupby("age")["deaths"].sum())
        / counts["exposure"].sum("sex"),
    )


@pytest.mark.parametrize("name", ["Total deaths", "All causes", "total", "All causes of death"])
def test_a_total_among_the_causes_is_refused_everywhere(denmark, counts, name):
    deaths = counts["deaths_by_cause"]
    twice = xr.concat([deaths, counts["deaths"].expand_dims(cause=[name])], "cause")
    for attempt in (
        lambda: mt.CauseLifeTable.from_counts(twice, counts["exposure"]),
        lambda: mt.CauseLifeTable.from_rates(twice / counts["exposure"]),
        lambda: denmark.add_cause(name, 0.001),
        lambda: mt.decompose_average(twice, twice, across=["age", "cause"], over="sex"),
    ):
        with pytest.raises(mt.DataError, match="counted twice"):
            attempt()


def test_pooling_over_a_total_warns(counts):
    places = (
        counts[["deaths", "exposure"]].rename(sex="place").assign_coords(place=["Fyn", "Total"])
    )
    with pytest.warns(mt.MortalisWarning, match="'Total' looks like a total"):
        mt.LifeTable.from_counts(places["deaths"], places["exposure"]).pool("place")


INDEXES = {
    "default": pd.Index,
    "object": lambda labels: pd.Index(labels, dtype=object),
    "string": lambda labels: pd.Index(list(map(str, labels)), dtype="string"),
    "category": pd.CategoricalIndex,
    "nullable": lambda labels: pd.Index(pd.array(labels)),
    "bytes": lambda labels: pd.Index([str(label).encode() for label in labels]),
}
if hasattr(np.dtypes, "StringDType"):
    INDEXES["numpy string"] = lambda labels: pd.Index(np.array(labels).astype(str).astype("T"))


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("dim", ["age", "cause", "sex", "year", "place"])
def test_every_kind_of_index_on_every_dimension(denmark, tmp_path, dim, kind):
    small = denmark.sel(year=[1943, 1983]).group_causes({"a": "cancer"}, rest="b").abridge()
    plain = small.data[["deaths_by_cause", "exposure"]].expand_dims(place=["x", "y"])
    labels = plain[dim].values.tolist()

    def relabelled(array):
        if dim not in array.dims:
            return array
        parts = [array.isel({dim: i}, drop=True) for i in range(len(labels))]
        index = INDEXES[kind](labels).rename(dim)
        try:
            return xr.concat(parts, index)
        except TypeError:  # older versions of xarray take pandas' own types only as coordinates
            return array.assign_coords({dim: index})

    expected = mt.CauseLifeTable.from_counts(*plain.values())
    table = mt.CauseLifeTable.from_counts(*map(relabelled, plain.values()))
    table.save(tmp_path / "table.nc")
    for step in (
        lambda t: t.pool("place").sel(sex="male", year=1983).remove_cause("a").ex,
        lambda t: t.abridge([0, 15, 65]).decompose("year", method="arriaga").contribution,
    ):
        for one in (table, mt.load(tmp_path / "table.nc")):
            assert_allclose(step(one).transpose(*step(expected).dims), step(expected))


@pytest.mark.parametrize("law", [*FOR_OLD_AGE, Doubling(every=7.5)], ids=str)
def test_any_law_closes_a_table(counts, law):
    table = closed(counts, law, start=88)
    first = 88 - max(8, len(mt.law(law).bounds) + 1)
    assert_allclose(table.mx[88:90], table.fit(law, ages=(first, 87)).predict([88, 89]), rtol=1e-4)
    assert_allclose(table.mx[:88], (counts["deaths"] / counts["exposure"])[:88])


@pytest.mark.parametrize("law", ["gompertz", "weibull", Doubling()], ids=str)
def test_errors_under_any_law_are_the_spread_of_its_draws(counts, law):
    table = closed(counts, law)
    spread = table.resample(draws=1500).measure("life_expectancy", 80).std("draw")
    assert_allclose(table.standard_error("life_expectancy", 80), spread, rtol=0.06)


def test_a_law_of_ones_own_stays_with_its_table(counts, tmp_path, fresh_registry):
    table = closed(counts, Doubling(every=6))
    expected = table.standard_error("life_expectancy")
    assert_allclose(
        mt.LifeTable(table.data.chunk(sex=1)).standard_error("life_expectancy"), expected
    )
    table.save(tmp_path / "table.nc")
    loaded = mt.load(tmp_path / "table.nc")
    assert loaded.data.identical(table.data)
    with pytest.raises(mt.DataError, match=r"'doubling'.*mt\.register"):
        loaded.standard_error("life_expectancy")
    mt.register(Doubling)
    assert_allclose(loaded.standard_error("life_expectancy"), expected)


def test_a_density_cannot_close_a_table(counts):
    with pytest.raises(mt.DataError, match="density of deaths"):
        closed(counts, "first_exit")


def test_a_pickled_table_keeps_its_record(counts):
    table = closed(counts, "makeham").abridge()
    assert assumptions.of(pickle.loads(pickle.dumps(table)).data) == assumptions.of(table.data)


@pytest.mark.parametrize(
    ("years", "periods"),
    [
        (["1981-84", "1985-1989"], ((1981, 4), (1985, 5))),
        (["1950-1955", "1955-1960", "1960-1965"], ((1950, 5), (1955, 5), (1960, 5))),
        (["1998-02", "2003"], ((1998, 5),)),
    ],
)
def test_the_lengths_of_periods_are_recorded(years, periods):
    rates = xr.DataArray(np.full((len(years), 3), 0.1), {"year": years, "age": [0, 1, 2]})
    assert assumptions.of(mt.LifeTable.from_rates(rates).abridge([0, 2]).data).periods == periods
