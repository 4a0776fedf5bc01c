"""Selecting, merging and showing tables."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortalis as mt
import plain


def test_selection_is_still_a_table(denmark):
    part = denmark.sel(sex="female", year=1983)
    assert isinstance(part, mt.CauseLifeTable)
    assert part.data.identical(denmark.isel(sex=0, year=-1).data)
    assert part.sel(sex="F").data.identical(part.data)
    with pytest.raises(mt.DataError, match="unknown sex 'male'"):
        part.sel(sex="male")
    older = part.sel(age=slice(65, None))
    assert older.lx[0] == 100_000
    assert_allclose(older.ex, part.ex[65:])
    assert older.data["deaths"].equals(part.data["deaths"][65:])


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        ({"age": slice(0, 80)}, "every age from its first on"),
        ({"age": 40}, "every age from its first on"),
        ({"cause": "cancer"}, "some of the causes"),
        ({"year": 1984}, "unknown year 1984.*1983"),
        ({"year": slice(2000, None)}, "nothing matches"),
        ({"year": [1983, 1983]}, "same year twice"),
        ({"yaer": 1983}, "did you mean 'year'"),
    ],
)
def test_selection_that_is_no_table(denmark, selection, words):
    with pytest.raises(mt.DataError, match=words):
        denmark.sel(**selection)


def test_abridge(denmark):
    short = denmark.abridge()
    assert short.data["age"].values.tolist() == [0, 1, *range(5, 95, 5)]
    for name in ("lx", "Tx", "ex", "lx_by_cause"):
        xr.testing.assert_allclose(
            getattr(short, name), getattr(denmark, name).sel(age=short.mx.age)
        )
    for name in ("deaths_by_cause", "exposure"):
        assert short.data[name].sel(age=5, drop=True).equals(denmark.data[name][5:10].sum("age"))
    with pytest.raises(mt.DataError, match="no interval starts at age 3"):
        short.abridge([0, 3])
    with pytest.raises(mt.DataError, match="must start at the first age"):
        short.abridge([5, 10])


@pytest.mark.filterwarnings("ignore:rates higher than", "ignore:the last rate is too low")
@given(st.data(), plain.grids())
def test_abridging_any_table_keeps_its_life_expectancy(data, ages):
    table = mt.CauseLifeTable.from_rates(plain.by_cause(ages, data.draw(plain.schedules(ages))))
    starts = [ages[0], *data.draw(st.sets(st.sampled_from(ages[1:].tolist())))]
    assert_allclose(table.abridge(starts).ex, table.ex.sel(age=sorted(starts)), rtol=1e-8)


def test_pool_adds_up_counts(denmark):
    pooled = denmark.pool("sex")
    deaths, exposure = (denmark.data[name].sum("sex") for name in ("deaths_by_cause", "exposure"))
    assert pooled.data.equals(mt.CauseLifeTable.from_counts(deaths, exposure, sex="total").data)
    weighted = mt.LifeTable.from_rates(denmark.mx).pool("sex", weights=denmark.data["exposure"])
    assert_allclose(weighted.ex, pooled.ex)


def test_pool_of_cohorts_mixes_their_survivors(hungary):
    pooled = hungary.pool("sex", weights={"male": 105, "female": 100})
    for name in ("lx", "Tx"):
        assert_allclose(pooled.data[name], hungary.data[name].values @ [100 / 205, 105 / 205])


def test_pool_refuses_what_it_cannot_add(hungary):
    with pytest.raises(mt.DataError, match="give weights="):
        hungary.pool("sex")
    with pytest.raises(mt.DataError, match="none negative"):
        hungary.pool("sex", weights=[1, -1])
    with pytest.raises(mt.DataError, match="counted twice"):
        mt.LifeTable.from_rates(hungary.mx.assign_coords(sex=["f", "t"])).pool(
            "sex", weights=[1, 1]
        )


def test_group_causes(denmark):
    members = ["cardiac", "cerebrovascular"]
    grouped = denmark.group_causes({"circulatory": members})
    assert grouped.data.sizes["cause"] == 14
    expected = denmark.dx_by_cause.sel(cause=members).sum("cause")
    assert_allclose(grouped.dx_by_cause.sel(cause="circulatory"), expected)
    two = denmark.group_causes({"circulatory": members}, rest="other")
    assert two.data["cause"].values.tolist() == ["circulatory", "other"]
    assert_allclose(two.data["deaths_by_cause"].sum("cause"), denmark.data["deaths"])
    assert type(two.all_causes()) is mt.LifeTable
    assert two.all_causes().ex.equals(denmark.ex)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"a": ["cancr"]}, "did you mean 'cancer'"),
        ({"a": ["cancer"], "b": "cancer"}, "counted twice"),
        ({"cancer": ["liver"]}, "name of another cause"),
    ],
)
def test_bad_groups(denmark, groups, words):
    with pytest.raises(mt.DataError, match=words):
        denmark.group_causes(groups)


def test_to_dataframe(denmark, hungary):
    assert hungary.to_dataframe().loc[("male", 5), "mx"] == 0.000448
    row = denmark.to_dataframe().loc[("female", 1943, 0, "infections")]
    assert (row["deaths_by_cause"], row["exposure"]) == (637, 212730)


def test_display(denmark, hungary):
    assert "age: 91 × cause: 15 × sex: 2 × year: 9" in repr(denmark)
    assert "66.05" in repr(denmark)
    assert "0.045125" in hungary.sel(sex="male")._repr_html_()
    areas = xr.DataArray(
        np.ones((1, 3, 40)), {"area": ["<b>"], "year": [1, 2, 3], "draw": range(40)}
    )
    table = mt.LifeTable.from_rates(areas * hungary.mx)
    assert "&lt;b&gt;" in table._repr_html_()
    assert "<b>" not in table._repr_html_()
    assert "first populations" in repr(table)
