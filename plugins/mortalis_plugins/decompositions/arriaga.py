"""The exact decompositions of life expectancy by age. They are two formulas under five names."""

import attrs

from mortalis_plugins.decompositions._effects import ByEffects


@attrs.frozen
class Arriaga(ByEffects):
    """Life expectancy by age, in direct, indirect and interaction effects.

    direct = l₁·(L₂/l₂ − L₁/l₁), indirect = l₁·Δp·e₁⁺ and interaction = l₁·Δp·Δe⁺. With
    `symmetric`, each is the mean of both directions. The slope that splits an age by cause is
    −l₁·n·(n − a + e₂⁺)/((1 + (n − a)·m₁)·(1 + (n − a)·m₂)), or −l₁/(m₁·m₂) in the open interval.
    Source: Arriaga (1984), Demography 21(1).
    """

    name = "arriaga"
    reference = "Arriaga (1984)"
    parts = ("direct", "indirect", "interaction")

    symmetric: bool = attrs.field(default=False, validator=attrs.validators.in_((False, True)))
