"""Tables from files."""

from collections.abc import Mapping
from typing import Any

from mortalis.analysis.construct.build import Ax, Settings
from mortalis.analysis.construct.closures import Close
from mortalis.errors import DataError, listing
from mortalis.extension import registry
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source
from mortalis.reading import opening
from mortalis.reading.construct import table_from
from mortalis.reading.opening import Readable, naming
from mortalis.reading.pieces import pieces_of
from mortalis.tables import loading
from mortalis.tables.life_table import LifeTable


def read(
    path_or_dataframe: Readable,
    *more_paths: Readable,
    format: str | Reader | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    close: Close | None = None,
    sex: str | None = None,
    ax: Ax = None,
    radix: float | None = None,
    **options: Any,
) -> LifeTable:
    """The life tables in one or more files or DataFrames: a `CauseLifeTable` if they have causes.

    Several files may hold different numbers (deaths, exposures) or different populations. The
    reader is recognised from the content unless `format` names it, and takes the `options`.
    `encoding` and `decimal` ("." or ",") settle what a file leaves ambiguous. `close`, `sex`, `ax`
    and `radix` are those of `LifeTable.from_counts`.
    """
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ",", not {decimal!r}')
    given = (path_or_dataframe, *more_paths)
    if format is None and (saved := opening.saved_table(given)):
        if options or any(one is not None for one in (close, sex, ax, radix)):
            raise DataError(f"{saved.name} is a finished table: read it without options")
        return loading.load(saved)
    sources = [opening.opened(one, i, encoding, decimal) for i, one in enumerate(given)]
    readers = _with_options([format or recognised(source) for source in sources], options)
    pieces = []
    for reader, source in zip(readers, sources, strict=True):
        with naming(source.name):
            pieces += pieces_of(reader, source)
    name = listing(dict.fromkeys(source.name for source in sources), 4)
    with naming(name):
        return table_from(pieces, name, Settings(sex=sex, ax=ax), close, radix)


def claims(reader: Reader, source: Source) -> bool:
    """Whether a reader recognises a file. One that it cannot even decode is not its own."""
    try:
        return bool(reader.recognises(source))
    except DataError:
        return False


def recognised(source: Source) -> Reader:
    """The one reader that recognises a file."""
    readers: list[Reader] = registry.defaults("reader")
    for fallback in (False, True):
        found = [one for one in readers if one.fallback == fallback and claims(one, source)]
        if len(found) == 1:
            return found[0]
        if found:
            names = listing(one.name for one in found)
            raise DataError(
                f"{source.name} could be any of {names}: choose one with format=",
                remedy={"format": ...},
            )
    names = listing(one.name for one in readers) or "none is installed"
    raise DataError(
        f"no reader recognises {source.name}: choose one with format= ({names})",
        remedy={"format": ...},
    )


def _with_options(readers: list[str | Reader], options: Mapping[str, Any]) -> list[Reader]:
    """Each reader with those of the options that it has; every option must find one."""
    classes = [registry.plugin_class("reader", reader) for reader in readers]
    whose = " or ".join(dict.fromkeys(cls.name for cls in classes))
    shared = ["format", "encoding", "decimal", "close", "sex", "ax", "radix"]
    routed = registry.route_options(options, classes, f"option of the {whose} reader", shared)
    return [
        registry.resolve("reader", reader, own) for reader, own in zip(readers, routed, strict=True)
    ]
