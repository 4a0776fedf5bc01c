import io
import sys

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib import pyplot

import mortalis as mt
from mortalis.plotting import contributions

BROAD = [0, 1, 15, 45, 65]


@pytest.fixture(scope="module")
def gain(denmark):
    return denmark.sel(sex="male").decompose("year", (1943, 1983), method="arriaga")


@pytest.fixture(scope="module")
def steps(denmark):
    return denmark.decompose("year", method="arriaga")


def cells(values, causes, ages=(0, 1, 5)):
    return xr.DataArray(values, {"cause": causes, "age": list(ages)}, ["cause", "age"])


def test_areas_are_the_contributions_on_unequal_ages(gain, boxes):
    ages = [0, 1, *range(5, 95, 5)]
    result = gain.group_ages(ages)
    ax = result.plot()
    x0, x1, y0, y1 = boxes(ax)
    assert x0[0].tolist() == ages
    assert x1[0].tolist() == [*ages[1:], 95]
    np.testing.assert_allclose((x1 - x0) * (y1 - y0), result.contribution.T, atol=1e-12)
    assert "per year of age" in ax.get_ylabel()
    assert ax.get_xticklabels()[-1].get_text() == "90+"


def test_broad_groups_are_named_columns_as_high_as_their_contributions(gain, boxes, legend):
    result = gain.group_ages(BROAD)
    ax = result.plot()
    _, _, y0, y1 = boxes(ax)
    np.testing.assert_allclose(y1 - y0, result.contribution.T, atol=1e-12)
    assert [t.get_text() for t in ax.get_xticklabels()] == ["0", "1-14", "15-44", "45-64", "65+"]
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), result.by("age"))
    assert legend(ax) == [*result.contribution["cause"].values, "net"]
    assert ax.get_title() == "male: total +5.72 years"


@settings(max_examples=10)
@given(arrays(float, (4, 3), elements=st.integers(-9, 9)))
def test_gains_and_losses_each_tile_outward_from_zero(values):
    ax = contributions.plot(cells(values, list("abcd")), ("age", "cause"))
    for age, column in enumerate(values.T):
        spans = sorted(sorted(c.get_paths()[age].vertices[:2, 1]) for c in ax.collections)
        assert spans[0][0] == column[column < 0].sum()
        assert [high for _, high in spans[:-1]] == [low for low, _ in spans[1:]]
        assert spans[-1][1] == column[column > 0].sum()
    pyplot.close(ax.figure)


def test_a_first_age_that_dwarfs_the_rest_is_shown_whole_in_an_inset(gain, boxes):
    ax = gain.plot()
    x0, x1, _, _ = boxes(ax.child_axes[0])
    np.testing.assert_allclose((x1 - x0)[:, 0], gain.contribution.sel(age=0), atol=1e-12)
    assert boxes(ax)[3][:, 1:].max() < ax.get_ylim()[1] < 1
    whole = gain.plot(inset=False)
    assert not whole.child_axes
    assert whole.get_ylim()[1] > 3


def test_over_time(steps, boxes):
    axes = steps.plot(x="year")
    assert [ax.get_title() for ax in axes] == ["female", "male"]
    x0, x1, y0, y1 = boxes(axes[1])
    np.testing.assert_allclose((x0 + x1)[0] / 2, steps.difference["year"])
    expected = steps.by("cause").sel(sex="male").transpose("cause", "year")
    np.testing.assert_allclose(y1 - y0, expected, atol=1e-12)


def test_too_many_years_for_panels_are_drawn_over_time(gain):
    many = gain.group_ages(BROAD).contribution.expand_dims(year=range(1900, 2000))
    assert contributions.plot(many, ("age", "cause")).get_xlabel() == "Year"


def test_rows_by_cause_are_sorted_and_keep_their_names(gain, boxes):
    ax = gain.plot(x="cause")
    expected = gain.by("cause").to_series().sort_values(ascending=False)
    x0, x1, _, _ = boxes(ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == expected.index.tolist()
    np.testing.assert_allclose((x1 - x0)[0], expected)


def test_any_group_dimension(boxes):
    values = xr.DataArray([1.0, -2, 3], {"region": ["north", "south", "east"]})
    ax = contributions.plot(values, ("region",))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["east", "north", "south"]
    assert boxes(ax)[1].tolist() == [[3, 1, -2]]


def test_a_weighted_mean_with_named_or_unsorted_ages(boxes):
    def result(ages):
        rates = xr.DataArray([[1.0, 5], [2, 3]], {"age": ages, "year": [1, 2]})
        return mt.decompose_average(rates, xr.ones_like(rates), between=(1, 2))

    named = result(["young", "old"]).plot()
    assert [label.get_text() for label in named.get_yticklabels()] == ["young", "old"]
    assert boxes(result([65, 0]).plot())[3].tolist() == [[0.5, 2]]


@pytest.mark.parametrize(("top", "shown"), [(3, 3), (None, 19)])
def test_small_causes_are_merged_and_nothing_is_lost(top, shown, boxes, legend):
    values = cells(np.arange(90.0).reshape(30, 3), [f"c{i}" for i in range(30)])
    ax = contributions.plot(values, ("age", "cause"), top=top)
    assert legend(ax)[:-1] == [*values["cause"].values[-shown:], f"{30 - shown} others"]
    np.testing.assert_allclose(boxes(ax)[3][-1], values.sum("cause"))


def test_a_cause_keeps_its_colour_when_others_are_merged(gain, legend):
    def colours(ax):
        return dict(
            zip(legend(ax), (c.get_facecolor().tolist() for c in ax.collections), strict=False)
        )

    whole, few = colours(gain.plot()), colours(gain.plot(top=3, colors={"blood": "red"}))
    assert few.pop("12 others") not in whole.values()
    assert few == {cause: whole[cause] for cause in few}


def test_eighteen_long_names_have_their_own_colours_and_fit_the_figure():
    names = [f"Symptoms, signs and abnormal clinical findings of kind {i}" for i in range(18)]
    ax = contributions.plot(cells(np.ones((18, 3)), names), ("age", "cause"))
    assert len({tuple(layer.get_facecolor()[0]) for layer in ax.collections}) == 18
    ax.figure.canvas.draw()
    box = ax.figure.legends[0].get_window_extent()
    assert all(ax.figure.bbox.contains(*corner) for corner in box.corners())
    assert not box.overlaps(ax.bbox)


@pytest.mark.parametrize("x", ["age", "cause"])
def test_labels_stay_text(x):
    names = ["$5 to $10", r"$\bad{$", "_hidden", "bell\a"]
    values = cells(np.ones((4, 3)), names).assign_coords(income="$1-$2")
    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        contributions.plot(values, ("age", "cause"), x=x).figure.savefig(svg, format="svg")
    for name in [*names[:3], r"bell\x07", "$1-$2"]:
        assert f">{name}" in svg.getvalue()


def test_a_missing_population_is_marked(steps):
    values = steps.contribution.sel(year=1983)
    axes = contributions.plot(values.where(values["sex"] == "male"), ("age", "cause"))
    assert [[note.get_text() for note in ax.texts] for ax in axes] == [["no data"], []]
    assert "total" not in axes[0].get_title()


def test_the_callers_axes_and_colours(gain):
    figure, (ax, other) = pyplot.subplots(1, 2)
    before = dict(mpl.rcParams)
    assert gain.plot(ax=ax, colors={"cancer": "black"}) is ax
    assert ax.collections[1].get_facecolor().tolist() == [[0, 0, 0, 1]]
    assert not other.has_data()
    assert pyplot.get_fignums() == [figure.number]
    assert dict(mpl.rcParams) == before


def test_lazy_gives_the_same_bars(denmark, gain, boxes):
    lazy = mt.CauseLifeTable(denmark.sel(sex="male").data.chunk(year=2))
    result = lazy.decompose("year", (1943, 1983), method="arriaga")
    np.testing.assert_allclose(boxes(result.plot()), boxes(gain.plot()), atol=1e-12)


def test_lexis_is_centred_on_zero(steps):
    mesh = steps.plot(kind="lexis")[1].collections[0]
    np.testing.assert_allclose(mesh.get_array(), steps.by("age").sel(sex="male"))
    assert mesh.norm(0) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": "yaer"}, "did you mean 'year'"),
        ({"hue": "sex"}, "unknown dimension for hue"),
        ({"kind": "pie"}, "bars, lexis"),
        ({"top": 0}, "whole number"),
        ({"colors": {"cancr": "red"}}, "did you mean 'cancer'"),
        ({"colors": {"cancer": "rouge"}}, "no colour"),
        ({"ax": "left"}, "needs 16 Axes"),
        ({"kind": "lexis", "top": 3}, "no other option"),
    ],
)
def test_bad_options_leave_no_figure(steps, options, words):
    with pytest.raises(mt.DataError, match=words):
        steps.plot(**options)
    assert not pyplot.get_fignums()


def test_too_many_panels_are_refused_before_computing(gain):
    def never(block):
        raise AssertionError("computed")

    values = gain.contribution.expand_dims(area=300).chunk()
    values = values.copy(data=values.data.map_blocks(never, dtype=float, meta=np.empty((0, 0, 0))))
    with pytest.raises(mt.DataError, match=r"300 panels \(300 of area\)"):
        contributions.plot(values, ("age", "cause"))


def test_a_missing_matplotlib_names_the_extra(gain, hungary, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    for plot in (gain.plot, hungary.plot):
        with pytest.raises(mt.MortalisError, match=r"pip install matplotlib"):
            plot()
