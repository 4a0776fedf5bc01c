"""Each check of the trend contract fails on a trend that is broken in its way."""

import attrs
import numpy as np
import pytest

import mortalis as mt
from broken import assert_fails, checks_of
from mortalis.testing import TrendContract


def trend(
    rates=lambda past: past.log_mx,
    pace=lambda past, index: past.random_walk(index)[0],
    start=lambda log_mx: log_mx[:, -1],
    error=lambda future: future.walk(),
    fitted=np.exp,
    axes=("age",),
):
    """All ages fall at one pace. Each argument is a step of it that can be broken."""

    @attrs.frozen
    class OnePace(mt.Trend):
        """One pace for all ages."""

        name = "one_pace"
        parameters = {"last": axes, "drift": (), "sigma": ()}  # noqa: RUF012

        def fit(self, past):
            log_mx = rates(past)
            index = log_mx.mean(axis=-1)
            walk = {"drift": pace(past, index), "sigma": past.random_walk(index)[1]}
            return {"last": start(log_mx), **walk, "fitted": fitted(log_mx)}

        def project(self, fit, future):
            change = fit["drift"][:, None] * future.time
            change += fit["sigma"][:, None] * error(future)[..., 0]
            return np.exp(fit["last"][:, None] + change[..., None])

    return OnePace()


class TestTheUnbrokenTrend(TrendContract):
    plugin, strict = trend(), True


def scribble(past):
    past.mx[:] += 1e-9
    return past.log_mx


def batch_pace(past, index):
    return past.random_walk(index)[0].mean().repeat(len(index))


def even_years_only(past):
    return np.where(np.diff(past.time).max() > 1, np.nan, past.log_mx)


BROKEN = [
    ("parameters_are_declared", trend(axes="age"), "write a tuple"),
    ("parameters_are_declared", trend(start=lambda log_mx: log_mx), "the shape"),
    ("fits_ordinary_rates", trend(fitted=lambda log_mx: log_mx), "not their logarithms"),
    ("fits_ordinary_rates", trend(fitted=lambda log_mx: 2 * np.exp(log_mx)), "misses smooth"),
    ("own_surface_comes_back", trend(fitted=lambda log_mx: np.exp(log_mx + 0.05)), "made itself"),
    ("constant_rates_stay_constant", trend(pace=lambda _, k: 0 * k[:, 0] - 0.01), "never moved"),
    ("goes_on_from_the_last_year", trend(start=lambda log_mx: log_mx[:, 0]), "first step"),
    ("years_may_be_left_out", trend(pace=lambda _, k: np.diff(k).mean(axis=-1)), "past.time"),
    ("zero_deaths_are_ordinary", trend(rates=lambda past: np.log(past.mx)), "past.log_mx"),
    ("draws_spread_around_the_forecast", trend(error=lambda f: 0 * f.walk()), "same future"),
    ("draws_spread_around_the_forecast", trend(error=lambda f: abs(f.walk())), "do not centre"),
    ("draws_spread_around_the_forecast", trend(error=lambda f: f.normal()), "as sure"),
    ("batch_equals_one_by_one", trend(pace=batch_pace), "mixes populations"),
    ("missing_values_stay_apart", trend(pace=batch_pace), "gaps of one population"),
    ("missing_values_stay_apart", trend(rates=even_years_only), "may have gaps"),
    ("leaves_its_input_alone", trend(rates=scribble), "writes into its input"),
    (
        "repeatable",
        trend(error=lambda future: future.walk() + np.random.default_rng().normal()),
        "another answer",
    ),
]


@pytest.mark.parametrize(("check", "plugin", "words"), BROKEN, ids=[one[2] for one in BROKEN])
def test_the_check_fails(check, plugin, words):
    assert_fails(TrendContract, plugin, f"test_{check}", words)


def test_every_check_is_proven():
    assert {f"test_{check}" for check, *_ in BROKEN} == checks_of(TrendContract)


@pytest.mark.parametrize("check", sorted(checks_of(TrendContract)))
@pytest.mark.parametrize("adjust", [None, "deaths", "e0"])
def test_lee_carter_by_svd_passes(adjust, check):
    checks = TrendContract()
    checks.plugin, checks.strict = mt.trend("lee_carter", method="svd", adjust=adjust), True
    getattr(checks, check)()
