"""The ways to get rates from counts at the oldest ages, by name."""

from collections.abc import Callable
from functools import partial

from mortalis.errors import unknown
from mortalis.extension import registry
from mortalis.kernel.arrays import Array
from mortalis.kernel.closure import pooled_rates
from mortalis.kernel.old_age import law_closed_rates

Closure = Callable[[Array, Array, Array], Array]
"""(deaths by cause, exposure, ages) -> rates by cause. A table without causes has one."""

CLOSURES = ("pool", "kannisto")


def closure_named(name: str) -> Closure:
    """The closure that `close=` asks for."""
    if name == "pool":
        return pooled_rates
    if name == "kannisto":
        return partial(law_closed_rates, registry.law(name))
    raise unknown("way to close a table", name, CLOSURES)
