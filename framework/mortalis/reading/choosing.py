"""Choose the reader of each file, and hand each option to whoever takes it."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from mortalis.errors import DataError, listing
from mortalis.extension import registry
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source, at_a_glance
from mortalis.reading.pieces import Piece, pieces_of
from mortalis.reading.respelling import Respelling

_RESPELLINGS = ("columns", "labels")
_KEYWORDS = ("format", "encoding", "decimal", "close", "sex", "ax", "radix")


def claims(reader: Reader, source: Source) -> bool:
    """Whether a reader recognises a file. One that it cannot even decode is not its own."""
    try:
        return bool(reader.recognises(source))
    except DataError:
        return False


def _claimants(source: Source, fallback: bool) -> list[Reader]:
    readers: list[Reader] = registry.defaults("reader")
    glance = at_a_glance(source)
    return [one for one in readers if one.fallback == fallback and claims(one, glance)]


def recognised(source: Source) -> Reader:
    """The one reader that recognises a file."""
    claimants = _claimants(source, False) or _claimants(source, True)
    if len(claimants) == 1:
        return claimants[0]
    if claimants:
        names = listing(one.name for one in claimants)
        raise DataError(
            f"{source.name} could be any of {names}: choose one with format=",
            remedy={"format": ...},
        )
    names = listing(one.name for one in registry.defaults("reader")) or "none is installed"
    raise DataError(
        f"no reader recognises {source.name}: choose one with format= ({names})",
        remedy={"format": ...},
    )


def _options_of(reader: str | Reader) -> list[str]:
    return registry.option_names(registry.plugin_class("reader", reader))


@attrs.frozen
class Plan:
    """How to read one file."""

    reader: Reader
    respelling: Respelling
    otherwise: "Plan | None" = None  # if the user's `columns` do not suit the reader

    @classmethod
    def of(cls, reader: str | Reader, options: Mapping[str, Any]) -> "Plan":
        names = _options_of(reader)
        own = {name: value for name, value in options.items() if name in names}
        left = [name for name in _RESPELLINGS if name not in own and options.get(name) is not None]
        respelling = Respelling(**{name: options[name] for name in left})
        return cls(registry.resolve("reader", reader, own), respelling)

    def pieces(self, source: Source) -> list[Piece]:
        """What the reader makes of the file."""
        try:
            return pieces_of(self.reader, source, self.respelling)
        except (ValueError, LookupError) as error:
            if self.otherwise is None:
                raise
            try:
                return self.otherwise.pieces(source)
            except DataError:
                raise error from error.__cause__


def plans_for(
    sources: Sequence[Source],
    format: str | Reader | None,
    options: Mapping[str, Any],
    keywords: Mapping[str, Any],
) -> tuple[list[Plan], dict[str, Any]]:
    """A plan for each file, and the `keywords` of `mt.read`, less those that a reader has too."""
    readers = [format or recognised(source) for source in sources]
    taken = {*_RESPELLINGS}.union(*map(_options_of, readers))
    fallbacks: list[Reader | None] = [None] * len(sources)
    if format is None and (options.keys() - taken or options.get("columns")):
        fallbacks = [next(iter(_claimants(source, True)), None) for source in sources]
    # An option that only the general reader has asks for that reader.
    if unplaced := options.keys() - taken:
        for i, fallback in enumerate(fallbacks):
            if fallback and options.keys() - _RESPELLINGS <= {*_options_of(fallback)}:
                readers[i] = fallback
    classes = [registry.plugin_class("reader", reader) for reader in readers]
    whose = " or ".join(dict.fromkeys(cls.name for cls in classes))
    known = [*_KEYWORDS, *_RESPELLINGS, *keywords]
    registry.route_options(dict.fromkeys(unplaced), classes, f"option of the {whose} reader", known)
    given = {name: value for name, value in keywords.items() if value is not None}
    plans = [Plan.of(reader, {**options, **given}) for reader in readers]
    for i, (plan, fallback) in enumerate(zip(plans, fallbacks, strict=True)):
        if fallback and plan.respelling.columns:
            plans[i] = attrs.evolve(plan, otherwise=Plan.of(fallback, options))
    return plans, {name: None if name in taken else value for name, value in keywords.items()}
