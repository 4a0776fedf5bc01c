"""What all built-in metrics do: warn, decompose, differentiate and stay lazy."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mortalis as mt
from mortalis.kernel.derivative import differentiate
from mortalis.testing import specimens
from mortalis_plugins.metrics import mortalis_metrics

# The metrics that read outside data are tested in tests/health.
MODULES = ("disparity", "expectancy", "gini", "mode", "quantiles", "spread", "theil")
NAMES = [plugin.name for plugin in mortalis_metrics() if plugin.__module__.endswith(MODULES)]
MODAL = ["modal_age", "sd_above_mode", "longevity_extension"]
KINKED = [
    "median_age",
    "survival_age",
    "interquartile_range",
    "kannisto_c",
    "mean_absolute_deviation",
    "threshold_age",
]
LEVELS = ["life_expectancy", "crude_death_rate", "median_age", "survival_age"]

# Denmark closes at 90, which the measures of the longest lives warn of: see test_cautions.py.
pytestmark = pytest.mark.filterwarnings("ignore:.*or many that this measure reads")


def closed_at(table, age):
    return table.abridge(range(age + 1))


@pytest.mark.parametrize("name", [name for name in NAMES if name not in LEVELS + MODAL])
def test_warns_of_a_wide_open_interval(denmark, name):
    with pytest.warns(mt.MortalisWarning, match="over a quarter.*sex female.*extend") as caught:
        values = closed_at(denmark, 85).measure(name)
    assert sum("over a quarter" in str(warning.message) for warning in caught) == 1
    assert np.isfinite(values).all()


def test_the_median_warns_only_inside_the_open_interval(women):
    assert closed_at(women, 85).measure("median_age") == pytest.approx(women.measure("median_age"))
    with pytest.warns(mt.MortalisWarning, match="over a quarter"):
        closed_at(women, 75).measure("median_age")


@pytest.mark.parametrize("name", MODAL)
def test_a_mode_beside_the_open_interval_is_nan_there_only(hungary, name):
    with pytest.warns(mt.MortalisWarning, match="undefined.*sex female.*beside the open") as caught:
        values = hungary.measure(name)
    assert sum("sex female" in str(warning.message) for warning in caught) == 1
    assert np.isnan(values.sel(sex="female"))
    assert np.isfinite(values.sel(sex="male"))


def test_a_ripple_is_no_mode_when_the_heap_lies_in_the_open_interval():
    rates = np.r_[np.full(20, 1e-4), 1e-3, np.full(19, 1e-4), 0.025]
    with pytest.warns(mt.MortalisWarning, match="undefined"):
        assert np.isnan(mt.LifeTable.from_rates(rates, ages=range(41)).measure("modal_age"))


def test_no_mode_when_the_table_starts_past_it(denmark):
    with pytest.warns(mt.MortalisWarning, match="first interval"):
        assert np.isnan(denmark.sel(sex="male", year=1983).measure("modal_age", 82))


@pytest.mark.parametrize("fall", [0, 0.01])
def test_no_threshold_age_without_ageing(fall):
    table = mt.LifeTable.from_rates(0.1 * np.exp(-fall * np.arange(90)), ages=range(90), ax=0.5)
    with pytest.warns(mt.MortalisWarning, match="entropy is 1 or more"):
        assert np.isnan(table.measure("threshold_age"))


def test_lives_of_no_length(women):
    table = mt.LifeTable.from_rates(women.mx, ax=0)
    assert np.isfinite(table.measure("theil"))
    with pytest.warns(mt.MortalisWarning, match="no logarithm"):
        assert np.isnan(table.measure("mean_log_deviation"))


@pytest.mark.parametrize(
    ("name", "options"),
    [("gini", {"scale": "years"}), ("survival_age", {"share": 1}), ("kannisto_c", {"share": 50})],
)
def test_bad_options(women, name, options):
    with pytest.raises(mt.DataError, match=next(iter(options))):
        women.measure(name, **options)


@pytest.mark.filterwarnings("ignore::mortalis.MortalisWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_open_interval_alone(women, name):
    values, slope = women.measure(name, 90), women.sensitivity(name, 90)
    assert np.isnan(values) == np.isnan(slope).all() == (name in [*MODAL, "threshold_age"])


@pytest.mark.parametrize("name", NAMES)
def test_lazy_equals_eager(denmark, lazily, name):
    values = lazily(lambda table: table.measure(name, [0, 40]), denmark, year=4, age=50)
    xr.testing.assert_allclose(values.compute(), denmark.measure(name, [0, 40]), rtol=1e-12)


@pytest.mark.parametrize("method", ["horiuchi", "stepwise"])
@pytest.mark.parametrize("name", NAMES)
def test_decomposes_by_age_and_cause(denmark, name, method):
    table = denmark.sel(year=[1943, 1983])
    if name in MODAL:
        table = table.extend(to=110)  # or the women's peak touches the open interval on the way
    if name in MODAL and method == "horiuchi":
        table = table.abridge()  # a line integral needs a heap with one peak
    result = table.decompose("year", (1943, 1983), measure=name, method=method)
    size = np.abs(result.contribution).sum(["age", "cause"])
    ends = table.measure(name)
    gap = ends.sel(year=1983) - ends.sel(year=1943) - result.contribution.sum(["age", "cause"])
    rough = method == "horiuchi" and name in KINKED + MODAL
    assert (np.abs(gap) < (1e-3 if rough else 1e-9) * size).all()


@pytest.mark.parametrize(
    "metric",
    [
        *(
            mt.metric(name, scale="remaining_life")
            for name in ("gini", "theil", "mean_log_deviation", "rectangularity")
        ),
        mt.metric("entropy", scale="age_at_death"),
        *(mt.metric("kannisto_c", share=share) for share in (0.1, 0.5, 0.9)),
        mt.metric("survival_age", share=0.01),
    ],
    ids=repr,
)
@pytest.mark.parametrize("column", ["mx", "ax"])
def test_derivatives_with_other_options_and_a_wide_open_interval(metric, column):
    table = specimens.tables(np.arange(20.0, 81, 5)).only()
    expected = differentiate(metric.compute, table, column)
    assert_allclose(metric.gradient(table, column), expected, atol=1e-6 * np.abs(expected).max())
