"""Finding plugins, and what happens when they are faulty."""

import sys
import types
from importlib.metadata import EntryPoint

import attrs
import numpy as np
import pytest

import mortalis as mt
from mortalis.extension.registry import Registry


def define(title="Mine", **members):
    members = {"name": "mine", "compute": lambda self, table: table.ex[..., 0], **members}
    return attrs.frozen(type(title, (mt.Metric,), {"__doc__": "Mine.\n\nMore.", **members}))


@pytest.fixture
def point(monkeypatch):
    def make(name, *plugins, hook="mortalis_metrics", mark=mt.hookimpl, answer=list):
        module = types.ModuleType(name)
        setattr(module, hook, mark(lambda: answer(iter(plugins))))
        monkeypatch.setitem(sys.modules, name, module)
        return EntryPoint(name, name, "mortalis")

    return make


def test_built_ins_come_from_entry_points():
    assert Registry([]).entries("metric") == []
    listed = mt.available()
    assert list(listed) == ["kind", "name", "summary", "source"]
    assert set(listed["kind"]) == {"metric", "decomposition", "law", "trend", "reader"}
    assert listed.set_index("name").loc["arriaga", "source"] == "mortalis"


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        (lambda point: EntryPoint("bad", "no_such_module", "mortalis"), "ModuleNotFoundError"),
        (lambda point: point("bad", hook="mortalis_metric"), "unknown hook 'mortalis_metric'"),
        (lambda point: point("bad", mark=lambda function: function), "no function marked"),
        (lambda point: point("bad", define()()), "is not a plugin"),
        (lambda point: point("bad", define(name=None)), "needs a name"),
        (lambda point: point("bad", define(), hook="mortalis_laws"), "mortalis_laws returned the"),
        (lambda point: point("bad", answer=lambda plugins: None), "metrics returned nothing"),
        (lambda point: point("bad", define(), answer=next), "return a list of classes"),
    ],
)
def test_a_faulty_plugin_is_reported_once_and_the_rest_load(point, faulty, words):
    plugins = Registry([faulty(point), point("good", define())])
    with pytest.warns(mt.MortalisWarning, match=f"the plugin 'bad' .*{words}"):
        plugins.report_failures()
    plugins.report_failures()
    assert plugins.find("metric", "mine").source == "good"


def test_a_hook_may_offer_no_plugins(point):
    plugins = Registry([point("optional")])
    plugins.report_failures()
    assert plugins.names("metric") == []


def test_two_plugins_with_one_name_are_an_error_naming_both(point):
    plugins = Registry([point("one", define("A"), define(name="other")), point("two", define("B"))])
    with pytest.raises(mt.MortalisError, match=r"\.A from one and .*\.B from two"):
        plugins.find("metric", "mine")
    assert plugins.find("metric", "other").source == "one"


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_use_the_registry_while_it_is_imported(tmp_path, monkeypatch, imported_first):
    (tmp_path / "eager.py").write_text(
        "import mortalis as mt\n"
        "Twice = mt.register(type('Twice', (type(mt.metric('gini')),), {'name': 'twice'}))\n"
        "Other = type('Other', (Twice,), {'name': 'other'})\n"
        "@mt.hookimpl\n"
        "def mortalis_metrics(): return [Twice, Other]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "eager", raising=False)
    modules = ["eager", "mortalis_plugins.metrics"]
    plugins = Registry(EntryPoint(name, name, "mortalis") for name in modules)
    monkeypatch.setattr("mortalis.extension.registry._discovered", lambda: plugins)
    if imported_first:
        __import__("eager")
    assert [mt.metric(name=name).name for name in ("twice", "other")] == ["twice", "other"]


def test_the_contracts_are_an_attribute_of_the_package():
    assert mt.__getattr__("testing").MetricContract


@pytest.mark.usefixtures("fresh_registry")
def test_register(hungary):
    mt.register(define())
    assert mt.available().set_index("name").loc["mine", "summary"] == "Mine."
    mt.register(define(compute=lambda self, table: table.ex[..., 1]))
    np.testing.assert_allclose(hungary.measure("mine"), hungary.ex.sel(age=1))
    with pytest.raises(mt.MortalisError, match=r"LifeExpectancy from mortalis and .*Mine"):
        mt.register(define(name="life_expectancy"))
    with pytest.raises(mt.MortalisError, match="must define compute"):
        mt.register(type("Empty", (mt.Metric,), {"name": "empty"}))


def test_names_classes_and_instances_are_interchangeable(hungary):
    instance = mt.metric("life_expectancy", until=65)
    expected = hungary.measure("life_expectancy", until=65)
    assert hungary.measure(instance).equals(expected)
    assert hungary.measure(type(instance), until=65).equals(expected)
    assert hungary.measure(mt.metric("life_expectancy", until=5), until=65).equals(expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mt.metric("e_daggr"), "did you mean 'e_dagger'"),
        (lambda: mt.metric("life_expectancy", untill=3), "did you mean 'until'"),
        (lambda: mt.metric("life_expectancy", until=-3), "'until' must be > 0"),
        (lambda: mt.metric(mt.metric("life_expectancy"), until=-3), "'until' must be > 0"),
        (lambda: mt.metric(define(before=65), before=70), "needs an annotation"),
        (lambda: mt.metric(mt.method("arriaga")), "is not a metric"),
    ],
)
def test_mistakes(call, words):
    with pytest.raises(mt.DataError, match=words):
        call()


def test_a_metric_that_sums_over_populations_is_stopped(hungary):
    with pytest.raises(mt.MortalisError, match=r"mine came back with shape \(\).*axis=-1"):
        hungary.measure(define(compute=lambda self, table: table.Lx.sum())())


def test_columns_start_at_the_age_asked_for(denmark):
    def compute(self, table):
        assert table.age[0] == 65
        assert (table.lx[..., 0] == 1).all()
        assert table.causes[1] == "cancer"
        return table.deaths.sum(axis=-1)

    plugins = denmark.measure(define(compute=compute)(), age=65)
    assert (plugins == denmark.data["deaths"][65:].sum("age")).all()


def test_an_undefined_value_is_nan_with_one_warning(denmark):
    def compute(self, table):
        return np.log(table.ex[..., 0] - 70)

    with pytest.warns(mt.MortalisWarning) as caught:
        plugins = denmark.measure(define(compute=compute, undefined="life is short")())
    assert [str(warning.message) for warning in caught] == [
        "mine is undefined, so NaN, at sex female, year 1943 and in 2 more populations: "
        "life is short"
    ]
    assert (plugins.isnull() == (denmark.ex.sel(age=0) < 70)).all()


def test_sensitivity_of_any_metric_against_rebuilt_tables(hungary):
    table = hungary.sel(sex="male")
    metric = define(compute=lambda self, t: (t.dx * (t.age + t.ax) ** 2).sum(axis=-1))()
    for measure in (metric, "life_expectancy"):
        for age in table.data["age"].values:
            step = 1e-6 * (table.data["age"] == age)
            low, high = (
                mt.LifeTable.from_rates(table.mx + sign * step, ax=table.ax).measure(measure).item()
                for sign in (-1, 1)
            )
            plugins = table.sensitivity(measure).sel(age=age).item()
            assert plugins == pytest.approx((high - low) / 2e-6, rel=1e-6)
