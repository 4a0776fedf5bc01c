"""Keyfitz and Frauenthal's life table, which allows for the slope of the population in a group."""

import numpy as np

from mortalis.kernel.arrays import Array, divide
from mortalis.kernel.identities import constant_hazard_a, m_from_q

NAME = "keyfitz_frauenthal"
RATES_NOTE = "corrected for the slope of the population within each group"


def corrected(
    mx: Array, ax: Array, exposure: Array, widths: Array, age: Array
) -> tuple[Array, Array]:
    """The life table's m and a, from the observed rates M and the exposure P.

    ln p = −n·h, with h = M + (P⁻ − P⁺)(M⁺ − M⁻)/(48·P), and a = c(h) + n·(M⁺ − M⁻)/(24·h). They
    apply between closed neighbours of the same width, past age 0; elsewhere `mx` and `ax` stay.
    Source: Keyfitz and Frauenthal (1975), Biometrics 31.
    """
    is_even = (
        (widths[:-2] == widths[1:-1]) & (widths[1:-1] == widths[2:]) & (age[: len(widths)][:-2] > 0)
    )
    here = np.flatnonzero(is_even) + 1
    n, observed = widths[here], mx[..., here]
    rise = mx[..., here + 1] - mx[..., here - 1]
    thinning = divide(
        exposure[..., here - 1] - exposure[..., here + 1], exposure[..., here], np.nan
    )
    hazard = observed + thinning * rise / 48
    tilt = divide(n * rise, 24 * hazard, np.nan)
    a = constant_hazard_a(hazard, n) + tilt
    # A few deaths, or ages without exposure, give differences that are no slopes.
    holds = (np.abs(hazard - observed) < observed / 10) & (np.abs(tilt) < n / 6) & (a > 0)
    m = m_from_q(-np.expm1(-n * hazard), a, n)
    new_mx, new_ax = mx.copy(), ax.copy()
    new_mx[..., here] = np.where(holds, m, observed)
    new_ax[..., here] = np.where(holds, a, ax[..., here])
    return new_mx, new_ax
