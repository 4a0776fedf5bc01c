"""Tables from files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mortalis.analysis.construct.build import Ax, Settings
from mortalis.analysis.construct.closures import Close
from mortalis.analysis.construct.partial import checked_end
from mortalis.errors import DataError, listing, unknown
from mortalis.extension.reader import Reader
from mortalis.extension.source import Source, hints_of, with_covariates_named
from mortalis.reading import opening
from mortalis.reading.choosing import Plan, claims, plans_for
from mortalis.reading.construct import dataset_from
from mortalis.reading.covariates import (
    Wanted,
    from_their_first_age,
    in_own_frame,
    no_such_column,
    not_in_sight,
    with_covariates,
)
from mortalis.reading.joining import joined
from mortalis.reading.nesting import Choice
from mortalis.reading.opening import Readable, naming
from mortalis.reading.periods import POPULATION_AT
from mortalis.reading.pieces import QUANTITIES, Piece
from mortalis.tables.cause_table import CauseLifeTable, table_of

__all__ = ["claims", "read"]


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
    end: float | None = None,
    population_at: str | None = None,
    causes: str | Mapping[str, str | Sequence[str]] | None = None,
    level: int | str | None = None,
    covariates: str | Sequence[str] | Mapping[str, str] | None = None,
    sample_size: str | Mapping[str, str] | None = None,
    **options: Any,
    # Only the file tells which kind of table it is, so type checkers are to allow either.
) -> CauseLifeTable | Any:
    """The life tables in one or more files, DataFrames or Datasets.

    Parameters
    ----------
    path_or_dataframe, *more_paths : path, open file, DataFrame or xarray.Dataset
        Text, a workbook, Parquet, Stata, R or netCDF, compressed or not. Several may hold
        different numbers (deaths, exposures, a covariate) or different populations.
    format : str or Reader, optional
        The reader. By default it is recognised from the content.
    encoding : str, optional
        For text that is neither UTF-8, UTF-16 nor Windows-1252.
    decimal : {".", ","}, optional
        The decimal mark, where no number in the file tells.
    close, sex, ax, radix : optional
        As for `LifeTable.from_counts`.
    end : float, optional
        The age at which a partial table ends. Older ages in the file are left out.
    population_at : {"start", "middle", "end"}, optional
        When in each year or period the population was counted, if it is not person-years.
        Counts at the start or the end are averaged with those of the adjoining year.
    causes : "chapters" or mapping, optional
        Group ICD-10 codes into chapters, or by ranges such as `{"cancer": "C00-C97"}`.
    level : int, "finest" or "all", optional
        The level to keep of causes that lie inside one another; by default the outermost.
    covariates : str, sequence of str or mapping, optional
        The headings of columns to add as covariates, or `{name: heading}`. They may be in a file
        of their own, in wider age groups.
    sample_size : str or mapping, optional
        The heading of the numbers of people asked, or `{covariate: heading}`.
    **options
        Those of the reader. Every reader takes `columns={"name in the file": meaning}` and
        `labels={dimension: {"label in the file": label}}`.

    Returns
    -------
    LifeTable or CauseLifeTable
        The latter if the data have causes. `table.data.attrs` records the files, the reader and
        what was done to join them.

    Examples
    --------
    >>> import io
    >>> deaths = io.StringIO("age,deaths\\n0,40\\n1-39,300\\n40-69,2400\\n70+,6000")
    >>> people = "age,population\\n0,10000\\n1-39,400000\\n40-69,300000\\n70-84,80000\\n85+,20000"
    >>> table = mt.read(deaths, io.StringIO(people), sex="female")
    >>> table.mx.values.tolist()
    [0.004, 0.00075, 0.008, 0.06]
    """
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ",", not {decimal!r}')
    given = (path_or_dataframe, *more_paths)
    keywords: dict[str, Any] = {
        "end": end,
        "population_at": population_at,
        "causes": causes,
        "level": level,
        "covariates": covariates,
        "sample_size": sample_size,
    }
    if format is None and (saved := opening.saved_table(given)):
        if options or any(one is not None for one in (close, sex, ax, radix, *keywords.values())):
            raise DataError(f"{saved.name} is a finished table: read it without options")
        return table_of(saved.data)
    sources = [opening.opened(one, i, encoding, decimal) for i, one in enumerate(given)]
    name = listing(dict.fromkeys(source.name for source in sources), 4)
    plans, left = plans_for(sources, format, options, keywords)
    if left["population_at"] not in (None, *POPULATION_AT):
        raise unknown("population_at", population_at, POPULATION_AT)
    settings = Settings(sex=sex, ax=ax, end=checked_end(left["end"]))
    choice = Choice(left["causes"], left["level"])
    wanted = Wanted.of(left["covariates"], left["sample_size"])
    if not wanted.values and not options.get("columns"):
        wanted = in_own_frame(sources[0])
    hints = [hint for source in sources for hint in hints_of(source)]
    pieces = _pieces(sources, plans, wanted)
    outside = [piece for piece in pieces if piece.quantity not in QUANTITIES]
    pieces = [piece for piece in pieces if piece.quantity in QUANTITIES]
    with naming(name, hints), np.errstate(all="ignore"):
        cube = joined(pieces, left["population_at"], settings.end, choice, name)
        cube = from_their_first_age(cube, outside, wanted, name)
        data = dataset_from(cube, name, settings, close, radix)
        return table_of(with_covariates(data, outside, wanted, name))


def _pieces(sources: list[Source], plans: list[Plan], wanted: Wanted) -> list[Piece]:
    """The rows of all files. The list is emptied, to free each file's bytes and cells in turn."""
    misnamed = not_in_sight(wanted, sources)
    pieces = []
    for plan in plans:
        source = with_covariates_named(sources.pop(0), wanted.columns)
        try:
            with naming(source.name, hints_of(source)):
                pieces += plan.pieces(source)
        except DataError as error:
            if misnamed:  # then its file seems to hold nothing of use
                raise no_such_column(misnamed[0]) from error
            raise
    return pieces
