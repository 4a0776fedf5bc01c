"""The contour decomposition."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt

SEXES, YEARS = ("male", "female"), (1943, 1983)
CAUSES = {
    "infections": "infections",
    "cancer": "cancer",
    "circulatory": ["cardiac", "cerebrovascular"],
}


def contour(table, **options):
    return table.decompose_contour(over="sex", between=SEXES, years=YEARS, **options)


@pytest.fixture(scope="module")
def short(denmark):
    table = denmark.sel(year=[1943, 1963, 1983]).group_causes(CAUSES, rest="other").abridge()
    rising = table.mx["age"] / 200 * xr.DataArray([1, 0.8], {"sex": ["female", "male"]})
    return table.add_covariate("prevalence", rising * (2000 - table.mx["year"]) / 50)


@pytest.mark.parametrize("steps", ["single", "grouped"])
def test_it_matches_the_authors_scripts_at_each_age(denmark, reference, steps):
    expected = reference("contour").query("ax == 'default' and steps == @steps")
    parts = contour(denmark.all_causes().abridge(expected["age"].tolist())).components
    assert_allclose(parts["initial"], expected["initial"], atol=1e-9)
    assert_allclose(parts["trend"], expected["trend"], atol=1e-9)


def test_it_matches_them_by_cause(denmark, reference):
    rates = denmark.group_causes(CAUSES, rest="other").data["mx_by_cause"]
    parts = contour(mt.CauseLifeTable.from_rates(rates, ax=0.5)).components
    expected = reference("contour_by_cause").set_index(["age", "cause"]).to_xarray()
    expected["trend"] = expected["trend_female"] + expected["trend_male"]
    for name, part in parts.items():
        assert_allclose(part, expected[name].sel(cause=part["cause"]), atol=0.01)
        assert_allclose(part.sum("cause"), expected[name].sel(cause="all"), atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "gini", "age": 30, "until": 72.5},
        {"measure": "median_age"},
        {"measure": "healthy_life_expectancy"},
        {"measure": "crude_death_rate"},
        {"measure": "standardised_rate", "cause": "cancer"},
        {"measure": "smr", "against": None},
    ],
    ids=lambda options: options["measure"],
)
def test_each_age_adds_up_to_the_stepwise_decomposition(short, options):
    if "against" in options:
        options = {**options, "against": short.sel(sex="female", year=1963)}
    result = contour(short, **options)
    stepwise = short.sel(year=1983).decompose("sex", SEXES, "stepwise", **options)
    assert_allclose(result.by("age"), stepwise.by("age"), atol=1e-11)
    assert_allclose(result.difference, stepwise.difference)
    assert_allclose(result.residual, 0, atol=1e-11)
    assert_allclose(sum(result.components.values()), result.contribution)
    assert result.by("cause")["cause"].equals(stepwise.by("cause")["cause"])


def test_a_gap_that_is_all_old_or_all_new(short):
    rates = short.data["mx_by_cause"].sel(year=list(YEARS))
    final = rates.sel(year=1983, drop=True)
    is_final = rates["year"] == 1983
    still = contour(mt.CauseLifeTable.from_rates(final.where(is_final, final), ax="midpoint"))
    assert_allclose(still.components["trend"], 0, atol=1e-12)
    common_start = rates.where(is_final, rates.mean("sex"))
    new = contour(mt.CauseLifeTable.from_rates(common_start, ax="midpoint"))
    assert_allclose(new.components["initial"], 0, atol=1e-12)
    assert_allclose(new.difference, still.difference)


def test_labels_default_and_swapping_them_changes_the_signs(short):
    backwards = short.decompose_contour("sex")
    xr.testing.assert_allclose(-backwards.components, contour(short).components)


def test_other_dimensions_lazy_tables_and_pickles(short):
    drawn = short.all_causes().resample(draws=3)
    result = pickle.loads(pickle.dumps(contour(drawn))).group_ages([0, 15, 65])
    lazy = contour(mt.LifeTable(drawn.data.chunk(draw=2)))
    assert lazy.contribution.chunks is not None
    alone = contour(drawn.sel(draw=2)).group_ages([0, 15, 65])
    for batch in (result, lazy.group_ages([0, 15, 65])):
        assert_allclose(batch.sel(draw=2).components["trend"], alone.components["trend"])


def test_a_missing_earlier_table_gives_nan(short):
    rates = short.mx.expand_dims(area=["a", "b"])
    with pytest.warns(mt.MortalisWarning, match="missing"):
        table = mt.LifeTable.from_rates(rates.where((rates.area == "a") | (rates.year > 1943)))
    assert np.isnan(contour(table).by("age").sum("age", skipna=False)).values.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": "year"}, "give the dates in years="),
        ({"over": "sex", "years": (1943, 1990)}, "unknown year 1990"),
        ({"over": "sex", "years": 1983}, "years takes two labels"),
        ({"over": "sex", "between": ("male", "total")}, "unknown sex"),
        ({"over": "sex", "split": "shapley"}, "unknown split"),
    ],
)
def test_arguments_that_do_not_fit(short, arguments, message):
    with pytest.raises(mt.DataError, match=message):
        short.decompose_contour(**arguments)


def test_it_needs_two_dates_and_a_fixed_other_table(short):
    with pytest.raises(mt.DataError, match="at two dates"):
        short.sel(year=1983).decompose_contour("sex")
    with pytest.raises(mt.DataError, match="cannot vary by year"):
        contour(short, measure="smr", against=short.sel(sex="male"))
