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
    title = "Arriaga"
    reference = "Arriaga (1984)"
    parts = ("direct", "indirect", "interaction")

    symmetric: bool = attrs.field(default=False, validator=attrs.validators.in_((False, True)))


@attrs.frozen
class LopezRuzicka(ByEffects):
    """Arriaga's contributions, in an exclusive effect and an interaction.

    exclusive = l₁·Δ(L/l) + l₁·Δp·e₁⁺, the effect of changing that age alone, and
    interaction = l₁·Δp·Δe⁺. Source: Lopez and Ruzicka (1977).
    """

    name = "lopez_ruzicka"
    title = "Lopez and Ruzicka"
    reference = "Lopez and Ruzicka (1977)"
    parts = ("exclusive", "interaction")


@attrs.frozen
class Andreev(ByEffects):
    """Life expectancy by age, the same in both directions.

    w·Δe − w⁺·Δe⁺ with w = (l₁ + l₂)/2, which is the mean of Arriaga's two directions.
    Source: Andreev (1982), Vestnik Statistiki 9.
    """

    name = "andreev"
    title = "Andreev"
    reference = "Andreev (1982)"
    symmetric = True


@attrs.frozen
class Pressat(Andreev):
    """Andreev's formula, which Pressat found independently.

    w·Δe − w⁺·Δe⁺ with w = (l₁ + l₂)/2. Source: Pressat (1985), Population 40(4-5).
    """

    name = "pressat"
    title = "Pressat"
    reference = "Pressat (1985)"


@attrs.frozen
class Chandrasekaran(ByEffects):
    """Andreev's contributions, in an exclusive effect and an interaction.

    exclusive is the mean, over both directions, of l₁·Δ(L/l) + l₁·Δp·e₁⁺; interaction is the mean
    of l₁·Δp·Δe⁺. Source: Chandra Sekar (1949); Chandrasekaran (1986).
    """

    name = "chandrasekaran"
    title = "Chandrasekaran"
    reference = "Chandra Sekar (1949); Chandrasekaran (1986)"
    parts = ("exclusive", "interaction")
    symmetric = True
