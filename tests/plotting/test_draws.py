"""Figures show the spread of draws, what is compared, and where a table ends."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.plotting import measures

BROAD = [0, 15, 45, 65]


@pytest.fixture(scope="module")
def drawn(denmark):
    return denmark.sel(year=1983).abridge().resample(draws=100)


def band_limits(collection, count):
    points = collection.get_paths()[0].vertices
    return points[1 : count + 1, 1], points[count + 2 : 2 * count + 2, 1][::-1]


def test_a_resampled_decomposition_has_error_bars(drawn, legend):
    gap = drawn.decompose("sex", ("male", "female"), "arriaga").group_ages(BROAD)
    ax = gap.plot(level=0.9)
    expected = gap.interval("age", level=0.9)
    ends = np.array(ax.collections[-1].get_segments())[..., 1]
    assert_allclose(ends.T, [expected["lower"], expected["upper"]])
    assert legend(ax)[-2:] == ["net", "90% interval"]
    total = mt.interval(gap.difference, 0.9)
    assert f"(+{total['lower'].item():.2f} to +{total['upper'].item():.2f})" in ax.get_title()
    assert len(gap.plot(x="draw", hue=None).collections) == 1


def test_a_resampled_column_has_bands(drawn):
    ax = drawn.plot("ex")
    expected = mt.interval(drawn.ex.sel(sex="female"))
    assert len(ax.lines) == 2
    assert_allclose(ax.lines[0].get_ydata(), expected["estimate"])
    assert_allclose(band_limits(ax.collections[0], 20), [expected["lower"], expected["upper"]])
    assert len(drawn.sel(sex="male").plot("ex", hue="draw").lines) == 100
    for options in ({"column": "dx_by_cause"}, {"column": "mx_by_cause"}, {"kind": "balance"}):
        assert len(drawn.plot(**options)) == 2


def test_a_lexis_map_shows_the_median(denmark):
    table = denmark.all_causes().sel(sex="male").resample(draws=5)
    cells = table.plot(kind="lexis").collections[0].get_array()
    assert_allclose(cells, table.mx.median("draw"))


def test_measures_in_rows_keep_their_own_limits(drawn):
    e0 = drawn.measure("life_expectancy").sel(sex=["male", "female"])
    ax = measures.plot(e0)
    expected = mt.interval(e0).sel(sex=[label.get_text() for label in ax.get_yticklabels()])
    ends = np.array(ax.collections[-1].get_segments())[..., 0]
    assert_allclose(ends.T, [expected["lower"], expected["upper"]])


def test_codes_are_rows_and_years_are_numbers(denmark):
    codes = [4, 40, 56, 100, 208, 250, 276, 348, 840]
    data = denmark.all_causes().data.rename(year="country").assign_coords(country=codes)
    gap = mt.LifeTable(data).decompose("sex", ("male", "female"), "arriaga")
    for ax in (gap.plot(x="country", hue=None), measures.plot(gap.difference)):
        assert sorted(int(label.get_text()) for label in ax.get_yticklabels()) == codes
        assert ax.get_ylabel() == "Country"
    assert measures.plot(denmark.measure("life_expectancy")).get_xlabel() == "Year"


@pytest.mark.parametrize("measure", ["life_expectancy", "gini"])
def test_a_figure_says_what_is_compared_and_until_when(denmark, measure):
    men = denmark.sel(sex="male")
    gap = men.decompose("year", (1943, 1983), measure=measure, age=25, until=75)
    ax = gap.group_ages([25, 45, 65]).plot()
    heading = ax.figure.get_suptitle().replace("\n", " ")
    assert heading.endswith("from age 25 until 75, from 1943 to 1983; method: Horiuchi")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["25-44", "45-64", "65-74"]
    assert gap.plot().get_xticklabels()[-1].get_text() == "75"
    assert "1943 to 1983" in gap.plot(ax=pyplot.subplots()[1]).get_title().replace("\n", " ")


def test_a_partial_table_has_no_open_interval(denmark):
    ax = mt.LifeTable.from_rates(denmark.mx.sel(sex="male", year=1983), end=75).plot()
    assert ax.get_xticklabels()[-1].get_text() == "75"
    assert np.isfinite(ax.lines[0].get_ydata()).all()


def test_components_stand_side_by_side(denmark, legend):
    men = denmark.sel(sex="male")
    gap = men.decompose("year", (1943, 1983), "kitagawa", "crude_death_rate")
    ax = gap.group_ages(BROAD).plot(hue="component")
    assert legend(ax) == ["direct", "compositional", "net"]
    for layer, part in zip(ax.collections, gap.group_ages(BROAD).components.values(), strict=True):
        corners = np.array([path.vertices[:4] for path in layer.get_paths()])
        assert_allclose(corners[:, 2, 1], part.sum("cause"))
        assert_allclose(corners[:, 0, 1], 0, atol=1e-15)
    lines = gap.plot(hue="component").lines
    assert_allclose(lines[1].get_ydata(), gap.components["direct"].sum("cause"))


def test_the_balance_holds_at_life_expectancy(denmark):
    women = denmark.sel(sex="female", year=1983)
    ax = women.plot(kind="balance")
    ages, weights = np.array([line.get_xydata()[0] for line in ax.lines[1:-1]]).T
    support = ax.lines[-1].get_xdata()[0]
    assert support == pytest.approx(women.ex[0].item())
    assert weights @ (ages - support) == pytest.approx(0, abs=1e-8)
    assert (ages[1], weights[1]) == pytest.approx((71.65, 23.63), abs=0.005)  # cancer
