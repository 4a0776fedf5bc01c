"""What a fit reports."""

import numpy as np

from mortalis.kernel.arrays import Array, missing_where
from mortalis.kernel.fit import search
from mortalis.kernel.fit.model import Model
from mortalis.kernel.fit.observations import Sample
from mortalis.kernel.fit.optimiser import times

_HIGHEST_LEVERAGE = 0.999  # an observation that settles a parameter alone has no residual to read


def _student(shares: Array) -> Array:
    """(t/z)² at 95%, for a variance that is a sum of squares of about these sizes."""
    from scipy.special import ndtri, stdtrit

    shares = shares / shares.sum(axis=-1, keepdims=True)
    freedom = 1 / (shares**2).sum(axis=-1)  # Satterthwaite's
    return np.asarray((stdtrit(np.maximum(freedom, 2), 0.975) / ndtri(0.975)) ** 2)


def _robust_variance(
    sample: Sample, expected: Array, slopes: Array, inverse: Array, deaths: Array | None
) -> Array:
    """The mean squared error of the point, under a loss that does not know the noise.

    It is the sandwich estimate in which each residual is that of a fit without its own age (HC3).
    That is unsteady if a few ages settle the fit. So it is never taken to be less than the chance
    in the expected `deaths` gives or, without those, is widened as by Student's t. The square of
    the loss's bias is added.
    """
    _, pull, weight = sample.terms(expected)
    influence = inverse @ slopes
    leverage = weight * (influence * slopes).sum(axis=1)
    left_out = pull / (1 - np.minimum(leverage, _HIGHEST_LEVERAGE))
    variance = times(influence**2, left_out**2)
    # `noise` is the relative variance of each observation.
    if deaths is None:
        noise = np.minimum((sample.observed / expected - 1) ** 2, 1)
        variance *= _student((influence * weight[:, None]) ** 2)
    else:
        noise = 1 / np.maximum(deaths, 1)
        variance = np.maximum(variance, times(influence**2, weight**2 * noise))
    bias = times(influence, weight * sample.loss.bias * noise)
    has_spare_ages = sample.count > leverage.sum(axis=-1) + 0.5
    return missing_where(~has_spare_ages, variance + bias**2)


def summary(
    model: Model, sample: Sample, solution: search.Solution, exposure: Array | None = None
) -> dict[str, Array]:
    """The parameters and their errors, the fitted rates, and how good the fit is.

    `exposure` is that of the fitted ages, if the rates come from counts.
    """
    point = solution.point
    parameters, misfit = model.parameters(point), model.misfit(sample, point)
    expected, slopes = model.expected(sample, point)
    fitted = model.fitted_rates(sample, parameters)
    loss = missing_where(np.isnan(point[:, 0]), misfit.value)
    used = missing_where(np.isnan(loss), search.degrees_of_freedom(model, misfit, point))
    free = search.free_parameters(model, point)
    inverse, determined = search.inverse(model.with_penalty(misfit, point).curvature, free)
    if sample.loss.knows_variance:
        variance = np.diagonal(inverse, axis1=-2, axis2=-1)
    else:
        deaths = None if exposure is None or sample.scale == "density" else exposure * fitted
        variance = _robust_variance(sample, expected, slopes, inverse, deaths)
    aic, bic = sample.information_criteria(loss, used)
    errors = np.sqrt(np.where(determined, variance, np.nan)) * model.stretch(parameters)
    return {
        "parameters": parameters,
        "standard_errors": errors,
        "on_bound": model.moving & ((point == model.low) | (point == model.high)),
        "loss": loss,
        "converged": solution.converged,
        "degrees_of_freedom": used,
        "aic": aic,
        "bic": bic,
        "residuals": sample.residuals(expected),
        "infant_a": sample.infant_a,
        "fitted": fitted,
    }
