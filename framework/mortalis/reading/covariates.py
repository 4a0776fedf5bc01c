"""Bring the columns that the user names as covariates into the table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from mortalis.analysis.construct.covariates import add_covariate
from mortalis.errors import DataError, MortalisError, listing, warn
from mortalis.extension.source import Source
from mortalis.labelled import schema
from mortalis.parsing.numerals import is_number
from mortalis.reading.ages import on_one_grid
from mortalis.reading.cube import Cube, cube_of
from mortalis.reading.pieces import QUANTITIES, Piece
from mortalis.reading.spans import with_open_ends

_SIZE = "{}_sample_size"
_ERROR = "{}_standard_error"
_WIDTHS = ("n", "nx", "width")
_ROWS_SEEN = 200


@attrs.frozen
class Wanted:
    """The columns to read, by the name of the covariate that each belongs to."""

    values: Mapping[str, str] = attrs.Factory(dict)
    sample_sizes: Mapping[str, str] = attrs.Factory(dict)
    are_from_a_table: bool = False  # then they are at every age, and have errors for sizes

    @classmethod
    def of(cls, covariates: Any, sample_size: Any) -> "Wanted":
        """From the keywords of `mt.read`."""
        if not isinstance(covariates, Mapping):
            headings = [covariates] if isinstance(covariates, str) else covariates or []
            covariates = {heading: heading for heading in np.ravel(headings).tolist()}
        if sample_size is not None and not covariates:
            raise DataError("sample_size= belongs to a covariate: name its column with covariates=")
        if not isinstance(sample_size, Mapping):
            sample_size = {} if sample_size is None else dict.fromkeys(covariates, sample_size)
        for given in (*covariates, *covariates.values(), *sample_size.values()):
            if not isinstance(given, str):
                raise DataError(
                    "covariates= and sample_size= take the headings of columns, not a "
                    f"{type(given).__name__}: give their file with the others, or use add_covariate"
                )
        if unknown := [name for name in sample_size if name not in covariates]:
            raise DataError(f"sample_size= names {listing(unknown)}, which covariates= does not")
        if taken := [name for name in covariates if name in (*QUANTITIES, "age", "sex", "year")]:
            raise DataError(f"{taken[0]!r} already names a column: call the covariate otherwise")
        return cls(covariates, sample_size)

    @property
    def columns(self) -> dict[str, str]:
        """For each heading, the name under which a reader returns it."""
        sizes = {heading: _SIZE.format(name) for name, heading in self.sample_sizes.items()}
        return sizes | {heading: name for name, heading in self.values.items()}


def in_own_frame(source: Source) -> Wanted:
    """The covariates among the columns of `table.to_dataframe()`, if the source is one."""
    try:
        sheet = source.sheets[0]
    except MortalisError:  # its reader may need no cells
        return Wanted()
    header, *body = sheet.rows(slice(_ROWS_SEEN)).tolist()
    first = header.index("mx") if "mx" in header else 0
    after = first + len(schema.COLUMNS)
    if "age" not in header or tuple(header[first:after]) != schema.COLUMNS or not body:
        return Wanted()
    people = [i for i, name in enumerate(header[:first]) if name not in ("age", "cause")]
    one_population = [row for row in body if all(row[i] == body[0][i] for i in people)]
    names = []
    for i, name in enumerate(map(str, header[after:]), after):
        cells = {row[i] for row in one_population}
        is_column = name.removesuffix("_by_cause") in (*schema.DESCRIPTIONS, *_WIDTHS)
        is_by_age = len(cells) > 1 or _ERROR.format(name) in header
        if name and not is_column and is_by_age and all(map(is_number, cells)):
            names.append(name)
    values = [name for name in names if name not in map(_ERROR.format, names)]
    errors = {name: _ERROR.format(name) for name in values if _ERROR.format(name) in header}
    return Wanted({name: name for name in values}, errors, are_from_a_table=True)


def not_in_sight(wanted: Wanted, sources: Sequence[Source]) -> list[str]:
    """The headings that stand at the top of none of the files."""
    if not wanted.values:
        return []
    try:
        tops = [sheet.rows(slice(_ROWS_SEEN)) for source in sources for sheet in source.sheets]
    except MortalisError:  # a reader may need no cells
        return []
    words = " ".join(" ".join(str(cell) for top in tops for cell in top.flat).casefold().split())
    return [one for one in wanted.columns if " ".join(one.casefold().split()) not in words]


def no_such_column(heading: str) -> DataError:
    """The error for a covariate or a sample size that is in no file."""
    return DataError(
        f"no file has a column {heading!r} of numbers by age: give covariates= and sample_size= "
        'the headings as the file has them, as in covariates={"prevalence": "its heading"}',
        remedy={"covariates": ...},
    )


def from_their_first_age(cube: Cube, pieces: Sequence[Piece], wanted: Wanted, name: str) -> Cube:
    """The cube without the young ages that a covariate lacks, as a survey of adults does."""
    for covariate, heading in wanted.values.items():
        first = _cube(pieces, wanted.columns[heading], heading, name).age[0]
        if cube.age[0] < first <= cube.age[-1]:
            cube = cube.at_ages(np.flatnonzero(cube.age >= first).tolist())
            warn(
                f"{name}: {covariate} starts at age {first:g}, so the table starts at "
                f"{cube.age[0]:g} and its expectancies are those at that age: for younger ages, "
                "add their values to the file"
            )
    return cube


def _cube(pieces: Sequence[Piece], quantity: str, heading: str, name: str) -> Cube:
    """One of the columns, at the ages from its first number to its last."""
    own = [piece for piece in pieces if piece.quantity == quantity]
    if all(np.isnan(piece.values).all() for piece in own):
        raise no_such_column(heading)
    cube = on_one_grid(cube_of([with_open_ends(piece) for piece in own]), name)
    return cube.at_ages(cube.ages_between_gaps(quantity))


def _array(pieces: Sequence[Piece], quantity: str, heading: str, name: str) -> xr.DataArray:
    """One of the columns, with age labels that say where each group ends."""
    cube = _cube(pieces, quantity, heading, name)
    array = cube.labelled(cube.arrays[quantity])
    last_end = cube.ages[-1].end
    return array if last_end is None else array.assign_coords(age=cube.age_labels(last_end))


def _in_own_groups(values: xr.DataArray, errors: xr.DataArray | None) -> tuple[Any, Any]:
    """Values and sample sizes in the groups that they had before a table spread them out."""
    both = xr.Dataset({"value": values, "error": values if errors is None else errors})
    for dim in (dim for dim in values.dims if dim != "age"):
        first = both.isel({dim: 0}).reset_coords(drop=True)
        if all((both[name] == first[name]).all() for name in both):
            both = both.isel({dim: 0}).drop_vars([c for c in both.coords if dim in both[c].dims])
    by_age = both.to_dataarray().transpose("age", ...).values.reshape(both.sizes["age"], -1)
    both = both.isel(age=pd.DataFrame(by_age).fillna(math.pi).diff().ne(0).any(axis=1).to_numpy())
    if errors is None:
        return both["value"], None
    spread = both["value"] * (1 - both["value"])
    return both["value"], (spread / both["error"] ** 2).where(spread > 0, 1.0)


def with_covariates(
    data: xr.Dataset, pieces: Sequence[Piece], wanted: Wanted, name: str
) -> xr.Dataset:
    """The table with the covariates that these pieces hold."""
    # One column of sample sizes may serve several covariates.
    returned = wanted.columns
    for covariate, heading in wanted.values.items():
        values, sizes = _array(pieces, returned[heading], heading, name), None
        if size_heading := wanted.sample_sizes.get(covariate):
            sizes = _array(pieces, returned[size_heading], size_heading, name)
        if wanted.are_from_a_table:
            values, sizes = _in_own_groups(values, sizes)
        data = add_covariate(data, covariate, values, sizes)
    return data
