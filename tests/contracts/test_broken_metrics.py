"""Each check of the metric contract fails on a metric that is broken in its way."""

import itertools

import attrs
import numpy as np
import pytest

import mortalis as mt
from broken import assert_fails, assert_only_warns, checks_of
from mortalis.testing import MetricContract
from mortalis.testing.base import Contract, outcomes


def metric(compute=lambda t: t.Tx[..., 0], *, decorate=attrs.frozen, **members):
    members = {"name": "broken", "__doc__": "Broken.", **members}
    return decorate(type("Broken", (mt.Metric,), {"compute": staticmethod(compute), **members}))()


def scribble(table):
    table.dx[..., 0] = 0
    return table.dx.sum(axis=-1)


def rebind(table):
    table.lx = table.lx * 100
    return table.lx[..., -1]


def twice(self, groups, weights):
    return dict.fromkeys(["between", "within", "total"], (weights * groups.Tx[..., 0]).sum(axis=-1))


@attrs.frozen
class CancerShare(mt.Metric):
    """Share who die of cancer."""

    name = "cancer_share"

    def compute(self, table):
        return table.lx_by_cause[..., table.causes.index("cancer"), 0]


class TestMetricOfANamedCause(MetricContract):
    plugin = CancerShare()
    causes = ("cancer",)
    strict = True


@attrs.frozen
class ExtraYearsAtWork(mt.Metric):
    """Years in work for each 100,000 born, beyond those of another population."""

    name = "extra_years_at_work"

    def compute(self, table):
        own, other = (t.Lx * t.covariates["employment"] for t in (table, table.against))
        return 100_000 * (own - other).sum(axis=-1)


class TestMetricWithOutsideData(MetricContract):
    plugin = ExtraYearsAtWork()
    strict = True


class TestRateOfANamedCause(MetricContract):
    plugin = mt.metric("standardised_rate", cause="cancer")
    causes = ("cancer",)
    strict = True


def about(offsets):
    return lambda self, table, level: [table.Tx[..., 0] + offset for offset in offsets(level)]


calls = itertools.count()

SLIPS = [
    ("abridging_changes_little", metric(lambda t: t.ex[..., 10]), "a position for an age"),
    ("abridging_changes_little", metric(lambda t: t.lx[..., 5]), "ages 1 to 4 as one group"),
    ("abridging_changes_little", metric(lambda t: t.dx @ np.arange(len(t.age))), "a position"),
    ("abridging_changes_little", metric(lambda t: t.lx.sum(axis=-1) - 0.5), "table.width"),
    ("abridging_changes_little", metric(lambda t: t.dx @ (t.age + 0.5)), "five-year groups"),
    ("divides_by_no_radix", metric(lambda t: t.Lx.sum(axis=-1) / 100_000), "lx starts at 1"),
    ("divides_by_no_radix", metric(lambda t: 1 - t.lx[..., -1] * 1e-5), "lx starts at 1"),
    ("divides_by_no_radix", metric(lambda t: t.lx[..., -1] / 1000), "start at 1,000"),
    ("divides_by_no_radix", metric(lambda t: (t.lx > 50_000).sum(axis=-1)), "start at 100,000"),
    ("divides_by_no_radix", metric(lambda t: 1e5 - t.lx[..., -1]), "lx starts at 1"),
    (
        "divides_by_no_radix",
        metric(lambda t: np.sum(np.where(t.age < 65, t.dx, 0), axis=-1) / 1e5),
        "lx starts at 1",
    ),
    (
        "divides_by_no_radix",
        metric(lambda t: np.asarray(t.Tx)[..., 0] / 1e5, units="years"),
        "a few hours",
    ),
    ("limits_hold_the_value", metric(limits=about(lambda p: (p, -p))), "not between"),
    ("limits_hold_the_value", metric(limits=about(lambda p: (-1.96, 1.96))), "do not widen"),
    ("limits_hold_the_value", metric(limits=about(lambda p: (-p, 0, p))), "limits of shape"),
]
"""What only the advisory checks catch."""

BROKEN = [
    *SLIPS,
    ("single_ages", metric(lambda t: t.covariates["work"].sum()), "one number for each table"),
    ("batch_equals_one_by_one", metric(lambda t: t.Tx[..., 0] / t.against.Tx.max()), "mixes"),
    ("single_ages", metric(lambda t: t.Lx.sum()), "one number for each table"),
    ("single_ages", metric(lambda t: (t.lx * t.width).sum(axis=-1)), "not finite"),
    ("abridged_ages", metric(lambda t: t.lx[..., 65]), "raises IndexError on abridged ages"),
    (
        "first_age_above_zero",
        metric(lambda t: t.mx[..., t.age == 0].sum(axis=-1) / (t.age == 0).sum()),
        "is NaN for tables that start at age 20",
    ),
    ("zero_rates", metric(lambda t: np.log(t.mx).mean(axis=-1)), "infinite where some rates"),
    ("batch_equals_one_by_one", metric(lambda t: t.Tx[..., 0] / t.Tx.max()), "mixes populations"),
    ("any_leading_shape", metric(lambda t: t.Lx.sum(axis=min(1, t.Lx.ndim - 1))), "gives shape"),
    (
        "nan_stays_in_its_population",
        metric(lambda t: t.Tx[..., 0] + 0 * t.mx.sum()),
        "change the others",
    ),
    ("input_unchanged", metric(scribble), "writes into its input"),
    ("input_unchanged", metric(rebind), "changes the table"),
    ("repeatable", metric(lambda t: t.Tx[..., 0] + next(calls)), "another answer"),
    ("declared_derivatives", metric(derivative=lambda _, t: -t.Tx), "derivative in mx"),
    ("declared_derivatives", metric(ax_derivative=lambda _, t: t.dx), "derivative in ax"),
    ("smooth_if_declared", metric(lambda t: t.age[t.dx.argmax(axis=-1)]), "smooth = False"),
    ("single_ages", metric(lambda t: t.dx[..., t.causes.index("cancer")]), "set `causes`"),
    (
        "cautions_are_masks_of_tables",
        metric(cautions=lambda _, t: {"x": t.qx > 0}),
        "true or false",
    ),
    ("between_and_within_add_up", metric(between_within=twice), "do not add up"),
    ("has_a_summary", metric(__doc__=None), "no docstring"),
    ("is_a_frozen_attrs_class", metric(decorate=attrs.define), "attrs.frozen"),
    ("is_a_frozen_attrs_class", metric(decorate=lambda cls: cls), "attrs.frozen"),
    ("pickles", metric(option=attrs.field(default=lambda: 1)), "when pickled"),
]


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN, ids=[case[0] for case in BROKEN])
def test_check_fails(check, plugin, words):
    assert_fails(MetricContract, plugin, f"test_{check}", words)


@pytest.mark.parametrize(("check", "plugin", "words"), SLIPS, ids=[case[0] for case in SLIPS])
def test_a_slip_only_warns_unless_strict(check, plugin, words):
    assert_only_warns(MetricContract, plugin, f"test_{check}", words)


def test_no_check_is_left_unproved():
    assert {f"test_{case[0]}" for case in BROKEN} == checks_of(MetricContract) | checks_of(Contract)


def test_outcomes_need_no_pytest():
    ends = {outcome.check: outcome.status for outcome in outcomes(MetricContract, metric(scribble))}
    assert ends["has a summary"] == "passed"
    assert ends["input unchanged"] == "failed"
    assert ends["declared derivatives"] == "skipped"
