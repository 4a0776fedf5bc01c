"""What the measures of observed deaths share: a choice of causes, and limits for a count."""

from collections.abc import Iterable, Mapping

import numpy as np

import mortalis as mt
from mortalis_plugins._arrays import Array

Causes = tuple[str, ...] | None
"""The causes whose deaths count; None for all."""

_EXACT_BELOW = 10  # deaths
_STRAY_DEATHS = 10  # rounding leaves a few deaths without exposure; more is absent data


def as_causes(given: str | Iterable[str] | None) -> Causes:
    """One cause or several, each once."""
    if given is None:
        return None
    causes = (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
    if not causes:
        raise ValueError("the list of causes is empty")
    return causes


def has_exposure(table: mt.Columns) -> bool:
    """Whether the tables know the size of their populations."""
    try:
        return table.exposure is not None
    except mt.DataError:
        return False


def share_of(table: mt.Columns, causes: Causes) -> Array | float:
    """These causes' share of the deaths at each age."""
    if causes is None:
        return 1.0
    shares = table.cause_shares
    for cause in causes:
        if cause not in table.causes:
            raise mt.DataError(f"unknown cause {cause!r}: choose from {', '.join(table.causes)}")
    return np.asarray(shares[..., np.isin(table.causes, causes), :].sum(axis=-2))


def deaths_from(table: mt.Columns, causes: Causes) -> Array:
    """The deaths observed from these causes, by age."""
    # An age at which nobody is exposed may have no rates, and so no shares.
    return np.where(table.deaths == 0, 0, table.deaths * share_of(table, causes))


def deaths_at(rates: Array, exposure: Array) -> Array:
    """Σ E·m, for which an age that nobody has needs no rate."""
    return np.asarray(np.where(exposure == 0, 0, exposure * rates).sum(axis=-1))


def unexposed_deaths(deaths: Array, exposure: Array) -> Mapping[str, Array]:
    """The caution for deaths that are set against no exposure."""
    stray = np.where(exposure == 0, deaths, 0).sum(axis=-1)
    message = (
        "over 1% of the deaths are at ages with no exposure: the result is too high; "
        "supply the exposure, or stop before those ages with until="
    )
    return {message: stray > np.maximum(0.01 * deaths.sum(axis=-1), _STRAY_DEATHS)}


def count_limits(count: Array, level: float) -> tuple[Array, Array]:
    """Confidence limits for the mean of a Poisson count O: Byar's, and exact ones below 10.

    O·(1 − 1/(9·O) − z/(3·√O))³, and the same for O + 1 with + z. The exact ones are the quantiles
    of χ²/2 with 2·O and 2·O + 2 degrees of freedom.
    """
    from scipy.special import gammaincinv, ndtri

    def limit(shape: Array, probability: float) -> Array:
        byar = shape * (1 - 1 / (9 * shape) + ndtri(probability) / (3 * np.sqrt(shape))) ** 3
        exact = np.where(shape == 0, 0, gammaincinv(shape, probability))
        # A cause's deaths come from its shares, which can leave 10 as 9.999...
        return np.where(np.round(count, 9) < _EXACT_BELOW, exact, byar)

    return limit(count, (1 - level) / 2), limit(count + 1, (1 + level) / 2)
