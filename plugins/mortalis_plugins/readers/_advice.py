"""Refusals, with the keywords that will most likely make the file readable."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._columns import Column
from mortalis_plugins.readers._contents import AGES
from mortalis_plugins.readers._layout import TOP, Cells, each, is_amount, listed, rise_as_ages_do

_LONGEST_NAME = 80


def _likely_header(cells: Cells) -> int | None:
    """The first of the widest rows that holds names, and not data or prose."""
    is_name = each(cells, lambda c: c != "" and not is_amount(c) and len(str(c)) <= _LONGEST_NAME)
    filled = (cells != "").sum(axis=1)
    are_names = (is_name.sum(axis=1) == filled) & (2 * filled >= filled.max())
    has_amounts = each(cells, is_amount).any(axis=1)
    are_names &= ~np.logical_or.accumulate(has_amounts & (2 * filled > filled.max()))
    return int(np.where(are_names, filled, 0).argmax()) if are_names.any() else None


def no_ages(sheets: Sequence[mt.Reader.Sheet]) -> mt.DataError:
    """The error for a file in which no table was found."""
    sheet = max(sheets, key=lambda one: one.shape[0])
    cells = sheet.rows(slice(TOP))
    row = _likely_header(cells[:20])
    problem = "it has no column of ages with rows under it"
    where = f" in the sheet {sheet.name!r}, or in any other" if len(sheets) > 1 else ""
    if row is None:
        return mt.DataError(
            f"{problem}, and no row of names{where}: put names such as age, deaths and exposure "
            "above the columns"
        )
    names = cells[row]
    likely = [
        str(name)
        for name, column in zip(names, cells[row + 1 :].T, strict=True)
        if name != "" and rise_as_ages_do(dict.fromkeys(column))
    ]
    problem = f"{problem}, among {listed(names)}{where}: a life table needs numbers by age"
    if not likely:
        return mt.DataError(
            f'{problem}. If one of them is the age, name it, as in columns={{"its name": "age"}}',
            remedy={"columns": {"its name": "age"}},
        )
    return mt.DataError(
        f'{problem}. If {likely[0]!r} is the age, give columns={{{likely[0]!r}: "age"}}',
        remedy={"columns": {likely[0]: "age"}},
    )


def _likely_quantity(values: Cells, has_exposure: bool) -> str | None:
    """What numbers can hardly be other than; None for counts, which may be deaths or people."""
    known = values[np.isfinite(values)]
    if not len(known):
        return None
    falls = np.diff(known) <= 0
    if (
        known[0] == known.max() > max(known.min(), 0)
        and np.log10(known[0]) % 1 == 0
        and falls.mean() > 0.8
    ):
        return "lx"
    if np.median(known) < 0.5 and (known % 1 > 0).any():
        return "qx" if known.max() == 1 else "mx"
    return "deaths" if has_exposure else None


def _deaths_and_exposure(columns: list[Column]) -> dict[str, str] | None:
    """The meanings of two columns of counts, if one is far below the other, as deaths are."""
    if len(columns) != 2 or not all(column.heading.rest for column in columns):
        return None
    fewer, more = sorted(columns, key=lambda column: np.nansum(column.values))
    if 5 * np.nansum(fewer.values) > np.nansum(more.values):
        return None
    return {fewer.name: "deaths", more.name: "exposure"}


def _as_keywords(remedy: dict[str, Any]) -> str:
    def spelt(value: Any) -> str:
        if value is ...:
            return '"deaths" or "exposure", or ("deaths", "exposure") for two files'
        if isinstance(value, dict):
            return "{" + ", ".join(f'{name!r}: "{one}"' for name, one in value.items()) + "}"
        return f'"{value}"'

    return ", ".join(f"{name}={spelt(value)}" for name, value in remedy.items())


def unknown_numbers(unused: list[Column], has_exposure: bool, across: str) -> mt.DataError:
    """The error for a table whose only numbers, beside any exposure, have no known name."""
    guesses = {column.name: _likely_quantity(column.values, has_exposure) for column in unused}
    name = next((name for name, guess in guesses.items() if guess), unused[0].name)
    guess = guesses[name]
    for_all: dict[str, Any] = {"quantity": guess or ...}
    if list(guesses) == [AGES]:
        message = f"nothing says what its numbers are: say so, as in {_as_keywords(for_all)}"
        return mt.DataError(message, remedy=for_all)
    pair = None if guess else _deaths_and_exposure(unused)
    for_one = {"columns": pair or {name: guess or "deaths"}}
    may_be_groups = len(unused) > 1 and unused[0].heading.rest and across == "cause"
    if may_be_groups and guess in ("qx", "lx"):
        for_all["across"] = "group"
    message = (
        f"nothing says what the numbers under {listed(guesses)} are: name the columns, as in "
        f"{_as_keywords(for_one)}, or say what all are, as in {_as_keywords(for_all)}"
    )
    if may_be_groups and "across" not in for_all:
        message += '. They are then causes, unless you give across="region" or the like'
    is_singled_out = len(unused) == 1 and (has_exposure or unused[0].heading.quantity)
    needs_names = pair or is_singled_out or len({*guesses.values()}) > 1
    return mt.DataError(message, remedy=for_one if needs_names else for_all)


def as_covariate(unused: list[Column]) -> str:
    """More advice if a file that comes beside another holds shares, as a survey's would be."""
    shares = [one.name for one in unused if one.heading.rest and not (one.values > 1).any()]
    if not shares:
        return ""
    return f". If they are no mortality, bring them in with covariates={shares[0]!r}"


def in_sheet(error: mt.DataError, sheet: str, readable: list[str]) -> mt.DataError:
    """An error of one sheet among several, with the way to read the others."""
    message = str(error) if repr(sheet) in str(error) else f"sheet {sheet!r}: {error}"
    if not readable:
        return mt.DataError(message, remedy=error.remedy)
    others = repr(readable[0]) if len(readable) == 1 else f"[{listed(readable)}]"
    return mt.DataError(
        f"{message}. To read only the other sheets, give sheet={others}",
        remedy={"sheet": readable[0] if len(readable) == 1 else readable},
    )
