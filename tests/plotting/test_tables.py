import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import mortalis as mt
from mortalis.plotting import laws, measures


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.sel(sex="male", year=1983)


def test_survivors_stand_at_exact_ages(hungary, legend):
    ax = hungary.plot("lx")
    for line, sex in zip(ax.lines, legend(ax), strict=True):
        np.testing.assert_array_equal(line.get_xdata(), hungary.lx["age"])
        np.testing.assert_array_equal(line.get_ydata(), hungary.lx.sel(sex=sex))
    assert (ax.get_yscale(), ax.get_ylabel()) == ("linear", "Survivors (persons)")


def test_rates_stand_mid_interval_on_a_log_scale(hungary):
    table = hungary.sel(sex="male")
    ax = table.plot()
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_xdata()[:3].tolist() == [0.5, 3, 7.5]
    np.testing.assert_array_equal(ax.lines[0].get_ydata()[:-1], table.mx[:-1])
    assert ax.collections[0].get_offsets().tolist() == [[87.5, table.mx.values[-1]]]
    assert table.plot(log=False).get_yscale() == "linear"


def test_deaths_on_unequal_ages_are_per_year_of_age(hungary):
    table = hungary.sel(sex="male")
    ax = table.plot("dx")
    np.testing.assert_allclose(ax.lines[0].get_ydata()[:3], table.dx[:3] / [1, 4, 5])
    assert "per year of age" in ax.get_ylabel()


def test_a_rate_between_zeros_is_not_lost_on_a_log_scale():
    ax = mt.LifeTable.from_rates([0, 0.01, 0, 0.2], ages=range(4)).plot()
    assert ax.collections[0].get_offsets().tolist() == [[1.5, 0.01], [3.5, 0.2]]


def test_colours_and_panels(denmark):
    axes = denmark.plot("ex")
    assert [(ax.get_title(), len(ax.lines)) for ax in axes] == [("female", 9), ("male", 9)]
    axes = denmark.plot("ex", hue="sex")
    assert axes.shape == (9,)
    np.testing.assert_array_equal(axes[8].lines[1].get_ydata(), denmark.ex.sel(sex="male")[:, 8])


def test_deaths_by_cause_stack_up_to_all_deaths(men, boxes):
    np.testing.assert_allclose(boxes(men.plot("dx_by_cause"))[3][-1], men.dx)


def test_every_column_draws(men):
    derived = [f"{name}_by_cause" for name in ("lx", "Lx", "Tx", "ex")]
    for column in [*men.data.data_vars, *derived]:
        ax = men.plot(column)
        assert ax.dataLim.height > 0, column
        pyplot.close(ax.figure)


def test_lexis_cells_span_their_periods_and_leave_gaps_empty(denmark):
    table = denmark.sel(sex="male", year=[1983, 1943, 1948, 1953]).abridge()
    mesh = table.plot(kind="lexis").collections[0]
    corners = mesh.get_coordinates()
    assert corners[0, :, 0].tolist() == [1943, 1948, 1953, 1958, 1983, 1988]
    assert corners[:4, 0, 1].tolist() == [0, 1, 5, 10]
    assert mesh.get_array().mask[:, 3].all()
    np.testing.assert_array_equal(mesh.get_array()[:, 4], table.mx.sel(year=1983))


def test_a_lazy_table_and_an_unlabelled_dimension(hungary):
    rates = hungary.mx.sel(sex="male") * xr.DataArray([1, 2], dims="area")
    axes = mt.LifeTable.from_rates(rates.chunk(area=1)).plot(hue=None)
    assert [ax.get_title() for ax in axes] == ["male, area 0", "male, area 1"]
    np.testing.assert_allclose(axes[1].lines[0].get_ydata()[0], rates[0, 1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"column": "lxx"}, "did you mean 'lx'"),
        ({"column": "dx_by_cause"}, "unknown column"),
        ({"kind": "lexis"}, "at least two years"),
        ({"kind": "stack"}, "adds up over causes"),
        ({"hue": "year"}, "Choose from: sex"),
    ],
)
def test_bad_options(hungary, options, words):
    with pytest.raises(mt.DataError, match=words):
        hungary.plot(**options)


def test_too_many_curves(hungary):
    table = mt.LifeTable.from_rates(hungary.mx.expand_dims(area=3000))
    with pytest.raises(mt.DataError, match="6,000 curves"):
        table.plot()


@pytest.mark.parametrize("padded", [False, True])
def test_a_law_with_its_data_and_residuals(denmark, padded):
    observed = denmark.mx.sel(year=1983)
    fitted = (xr.ones_like(observed) * 5e-5 * 1.1 ** observed["age"]).sel(age=slice(30, 89))
    fitted = fitted.reindex_like(observed) if padded else fitted
    residuals = np.log(observed / fitted)
    axes = laws.plot(observed, fitted, residuals, law="gompertz")
    used, spare, curve = axes[1].lines
    np.testing.assert_array_equal(used.get_ydata(), observed.sel(sex="male", age=slice(30, 89)))
    assert list(spare.get_xdata()) == [*range(30), 90]
    np.testing.assert_array_equal(curve.get_ydata(), fitted.sel(sex="male"))
    strip = axes[1].figure.axes[-1]
    np.testing.assert_array_equal(strip.lines[-1].get_ydata(), residuals.sel(sex="male"))
    assert axes[1].get_yscale() == "log"


def test_starting_ages_are_not_called_groups(denmark, legend):
    ax = measures.plot(denmark.sel(sex="male").measure("life_expectancy", [0, 65]))
    assert legend(ax) == ["0", "65"]


def test_measures_over_time_and_by_name(denmark):
    e0 = denmark.measure("life_expectancy")
    np.testing.assert_array_equal(measures.plot(e0).lines[1].get_ydata(), e0.sel(sex="male"))
    dots = measures.plot(e0.sel(year=1983))
    assert [label.get_text() for label in dots.get_yticklabels()] == ["female", "male"]
    np.testing.assert_array_equal(dots.lines[0].get_xdata(), e0.sel(year=1983))
