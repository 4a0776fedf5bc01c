"""How q moves with m and a, for the metrics that declare their derivatives."""

import mortalis as mt
from mortalis_plugins._arrays import Array, closed


def q_per_m(table: mt.Columns) -> Array:
    """∂q/∂m = n/(1 + (n − a)·m)², and 0 in the open interval."""
    n = closed(table.width)
    return closed(n / (1 + closed(n - table.ax) * table.mx) ** 2)


def q_per_a(table: mt.Columns) -> Array:
    """∂q/∂a = q²/n, and 0 in the open interval."""
    return closed(table.qx**2 / table.width)
