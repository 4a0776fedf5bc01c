"""Warn of a fit that converged, but that nobody should print."""

import numpy as np

from mortalis.kernel.arrays import Array
from mortalis.kernel.columns import Columns
from mortalis.kernel.faults import flag
from mortalis.kernel.fit import stand_in, traits
from mortalis.kernel.fit.losses import LOSSES
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import LEAST, Sample

_FACTOR = 2  # by which a curve has to miss a rate
_CERTAIN = 4.5  # standard deviations beyond that factor, which chance does not give in a cube
_LIKELY = 3  # the same at ages that the law is not meant for
_ADULT = 25  # the age from which no true feature of mortality is one year wide
_NO_EFFECT = 0.01  # a relative change in the fitted rates
_VANISHING = 1e-6  # a lower bound that is this share of the upper one stands for zero
_MEDIAN_OF_CHI_SQUARED = 0.455


def flag_ages(doubtful: Array, ages: slice, problem: str, advice: str) -> None:
    """`flag` for a mask over the fitted ages, as a warning names its place among all ages."""
    flag(np.pad(doubtful, [(0, 0), (ages.start, 0)]), problem, advice)


def _exposure_from_scatter(table: Columns, ages: slice, fitted: Array) -> Array:
    """The exposure at which chance would scatter neighbouring ages as they are scattered."""
    least = stand_in.exposure(table)[:, ages]
    if "exposure" in table._given or least.shape[-1] < 5:
        return least
    rates = table.mx[:, ages]
    bends = np.diff(np.log(rates / fitted), n=2)
    variance = 1 / (rates * least)
    of_bends = variance[:, :-2] + 4 * variance[:, 1:-1] + variance[:, 2:]
    # Beside a zero there is nothing to learn, and the scatter counts as large.
    squares = np.nan_to_num(bends**2 / of_bends, nan=np.inf)
    scatter = np.median(squares, axis=-1, keepdims=True) / _MEDIAN_OF_CHI_SQUARED
    return np.asarray(least / np.clip(scatter, 1e-6, 1))


def _certainty_of_miss(table: Columns, ages: slice, fitted: Array) -> Array:
    """By how many standard deviations each rate lies over `_FACTOR` away from the curve."""
    if "deaths" in table._given:
        exposure = table.exposure[:, ages]
        rates = table.deaths[:, ages] / exposure
    else:
        exposure, rates = _exposure_from_scatter(table, ages, fitted), table.mx[:, ages]
    nearest = np.maximum(np.clip(rates, fitted / _FACTOR, fitted * _FACTOR), LEAST)
    deviance, _, _ = LOSSES["poisson"].terms(nearest, rates, exposure)
    return np.asarray(np.nan_to_num(np.sqrt(deviance)))


def _outliers(table: Columns, ages: slice, fitted: Array) -> Array:
    """Adult years of age whose neighbours the curve follows: a miss there is the data's fault."""
    is_close = np.abs(np.log(table.mx[:, ages] / fitted)) < np.log(_FACTOR) / 2
    around = np.pad(is_close, [(0, 0), (1, 1)], constant_values=True)
    is_adult_year = (table.age[ages] >= _ADULT) & (table.width[ages] <= 1)
    return np.asarray(around[:, :-2] & around[:, 2:] & is_adult_year)


def _even_loss(sample: Sample, has_counts: bool) -> str | None:
    """The loss that weighs ages more evenly than this one does, if there is one."""
    if sample.loss.name not in ("poisson", "binomial", "squared") or sample.scale == "density":
        return None
    if has_counts:
        return "negative_binomial"
    return "log" if sample.loss.name == "squared" else None


def of_curve(model: Model, table: Columns, ages: slice, sample: Sample, fitted: Array) -> None:
    """Flag the well-measured ages that the curve misses badly."""
    law, age = model.law, table.age[ages]
    certainty = np.where(_outliers(table, ages, fitted), 0, _certainty_of_miss(table, ages, fitted))
    first, last = traits.ages(law)
    unmeant = (age < (first or 0)) | (age > (np.inf if last is None else last))
    astray = unmeant & (certainty > _LIKELY)
    problem = f"{law.name} misses a well-measured death rate by a factor of over {_FACTOR}"
    meant = (max(first or 0, age[0]), min(age[-1] if last is None else last, age[-1]))
    advice = "choose a law for these ages"
    if meant[0] < meant[1]:
        advice = f"give ages=({meant[0]:g}, {meant[1]:g}), or {advice}"
    advice = f"it is not meant for that age, which bends the whole curve; {advice}"
    flag_ages(astray, ages, problem, advice)
    if sample.scale == "density":
        return  # it is fitted to the deaths, so makes no claim about rates where those are few
    advice = "fit fewer ages, or a more flexible law"
    if loss := _even_loss(sample, "deaths" in table._given):
        advice = f'weigh the ages evenly with loss="{loss}", {advice}'
    flag_ages((certainty > _CERTAIN) & ~astray.any(axis=-1, keepdims=True), ages, problem, advice)


def of_zeros(table: Columns, ages: slice, sample: Sample) -> None:
    """Flag the populations in which the loss leaves out so many zeros that the curve is high."""
    if not sample.loss.takes_zeros:
        flag(
            stand_in.has_many_zeros(table, ages),
            f"the {sample.loss.name} loss leaves out ages without deaths, so the curve is high,",
            "leave loss= out, and they count",
        )


def _without_effect(model: Model, sample: Sample, parameters: Array, fitted: Array) -> Array:
    """Which parameters could take either of their bounds, and the curve would be the same."""
    # The rates of a density do not depend on its total, which the fit does.
    idle = np.tile(model.moving & (sample.scale != "density"), (len(parameters), 1))
    for i in np.flatnonzero(model.moving):
        for bound in (model.most[i], model.least[i]):
            if len(rows := np.flatnonzero(idle[:, i])):
                moved = parameters[rows]
                moved[:, i] = bound
                change = model.fitted_rates(sample[rows], moved) / fitted[rows] - 1
                idle[rows, i] = np.abs(change).max(axis=-1) < _NO_EFFECT
    return idle


def of_parameters(
    model: Model, sample: Sample, parameters: Array, fitted: Array, has_counts: bool
) -> None:
    """Flag parameters that a bound of the law holds back, or that mean nothing."""
    law = model.law
    if model.penalised or law.held:
        return  # nobody reads the coefficients of a spline
    idle = _without_effect(model, sample, parameters, fitted)
    loss, meaningful = _even_loss(sample, has_counts), traits.meaningful(law)
    for i in np.flatnonzero(model.moving):
        name, value = model.names[i], parameters[:, i]
        subject = f"{name} of {law.name}"
        flag(
            idle[:, i],
            f"{subject} has no effect on the curve, so means nothing,",
            "fit the ages that it describes, hold it with fixed=, or use a simpler law",
        )
        if name in model.bounds:
            continue  # these limits are the user's own
        doubted = idle[:, i]
        if name in meaningful:
            low, high = meaningful[name]
            remedy = f'bounds={{"{name}": ({low:g}, {high:g})}}'
            if loss:
                remedy += f', loss="{loss}"'
            outside = ((value < low) | (value > high)) & ~doubted
            problem = f"{subject} is outside {low:g} to {high:g}, so has lost its meaning,"
            flag(outside, problem, f"fit with {remedy}")
            doubted = doubted | outside
        # A term that vanishes leaves a simpler law, and the other parameters are that law's.
        can_vanish = 0 <= model.least[i] <= _VANISHING * model.most[i]
        for bound in [model.most[i]] if can_vanish else [model.least[i], model.most[i]]:
            flag(
                (value == bound) & ~doubted,
                f"{subject} ends on its bound, {bound:g}, so is no estimate,",
                "hold it with fixed=, give it other bounds=, or fit other ages or a simpler law",
            )
