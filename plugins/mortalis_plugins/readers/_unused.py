"""Account for the numbers that go unused: those that look like part of a table get a warning."""

from collections.abc import Iterator, Sequence

import numpy as np

import mortalis as mt
from mortalis_plugins.readers._blocks import text_of
from mortalis_plugins.readers._columns import Column, is_second_choice
from mortalis_plugins.readers._headings import Heading
from mortalis_plugins.readers._layout import OLDEST, Cells, Layout, each, is_amount, listed
from mortalis_plugins.readers._measures import Measures
from mortalis_plugins.readers._rows import is_note, states_expectancy

_SHORTEST_BLOCK = 5
_MOST_ROWS = 1000
_MOST_COLUMNS = 50


def _may_be_a_cause(meaning: Heading) -> bool:
    return bool(meaning.rest) and not (meaning.quantity and meaning.is_statistic)


def _ratios(column: Column, other: Column) -> Cells:
    with np.errstate(all="ignore"):
        ratios = column.values[:_MOST_ROWS] / other.values[:_MOST_ROWS]
    return np.asarray(ratios[np.isfinite(ratios) & (ratios > 0)])


def resembles(column: Column, other: Column) -> bool:
    """Whether two columns are as close at every age as those of two populations would be."""
    ratios = _ratios(column, other)
    if len(ratios) < _SHORTEST_BLOCK or np.allclose(ratios, 1, rtol=1e-3):
        return False
    return bool(np.mean((ratios > 1 / 3) & (ratios < 3)) >= 0.9)


def _is_another_q(column: Column, used: Sequence[Column]) -> bool:
    """Whether a column is like q, but further from it than an m or a smoothed q would be."""
    alike = [one for one in used if one.heading.quantity == "qx" and resembles(column, one)]
    return bool(alike) and all(abs(np.median(_ratios(column, one)) - 1) > 0.15 for one in alike)


def _doubt(column: Column, used: Sequence[Column]) -> str | None:
    """The quantity that an unused column seems to give too, if it does."""
    meaning = column.heading
    given = {other.heading.quantity for other in used}
    is_life_table = len(given & {"qx", "lx", "Lx", "ex"}) > 1
    if meaning.is_statistic:
        return None
    if meaning.quantity == "qx" and is_second_choice(column):
        return "qx"
    if meaning.quantity in ("qx", "ex") and meaning.rest:
        return meaning.quantity
    if meaning.quantity in ("deaths", "exposure", "mx", "lx") and meaning.rest:
        return meaning.quantity if not is_life_table and meaning.quantity in given else None
    is_total_of_years = meaning == Heading() and any(other.heading.year for other in used)
    if meaning.quantity or is_total_of_years:
        return None
    if is_life_table:
        return "qx" if _is_another_q(column, used[:_MOST_COLUMNS]) else None
    # Unknown numbers are no part of the table unless they are like some that are.
    alike = (other.heading.quantity for other in used[:_MOST_COLUMNS] if resembles(column, other))
    return next((one for one in alike if one in ("deaths", "exposure", "mx", "qx", "lx")), None)


def _divide_exposure(unused: list[Column], used: list[Column]) -> bool:
    """Whether the unused columns just add up to the population, as its marital states do."""
    totals = (np.nansum(column.values) for column in used if column.heading.quantity == "exposure")
    parts = sum(np.nansum(column.values) for column in unused)
    return len(unused) > 1 and any(np.isclose(parts, total, rtol=1e-3) for total in totals)


def warn_of_columns(unused: list[Column], used: list[Column], source: mt.Reader.Source) -> None:
    """Warn of unused columns that may be a cause, or give what a used one gives."""
    causes = [
        column.name
        for column in unused
        # "Men" may be short for mental disorders.
        if _may_be_a_cause(column.heading) or (column.heading.sex and not column.heading.quantity)
    ]
    unnamed = [one.name for one in unused if one.heading.rest and not one.heading.quantity]
    if unnamed and any(column.heading.group == column.name for column in used):
        source.warn(
            f"{listed(unnamed)} taken for a bound or the like, and left out: if it is a "
            f"population, give it another name; if not, give columns={{{unnamed[0]!r}: None}}"
        )
        return
    if causes and any(column.heading.rest for column in used):
        source.warn(
            f"{listed(causes)} not counted among the causes: if it is one, give it a plain "
            f"name; if not, give columns={{{causes[0]!r}: None}}"
        )
        return
    if _divide_exposure(unused, used):
        return
    doubts = {column.name: _doubt(column, used) for column in unused[:_MOST_COLUMNS]}
    # Where the user has picked the column for a quantity, its rivals are meant to be left out.
    picked = {column.heading.quantity for column in used if column.is_told}
    if names := [name for name, quantity in doubts.items() if quantity and quantity not in picked]:
        source.warn(
            f"the numbers under {listed(names)} look like {doubts[names[0]]} but are not used: "
            f"use them with columns={{{names[0]!r}: {doubts[names[0]]!r}}}, or leave them out "
            f"with columns={{{names[0]!r}: None}}"
        )


def warn_of_measures(measures: Measures, source: mt.Reader.Source) -> None:
    """Warn of unknown indicators beside deaths and exposure, since they may be causes."""
    doubtful = [label for label, meaning in measures.unused.items() if _may_be_a_cause(meaning)]
    if doubtful and not measures.is_life_table:
        source.warn(
            f"the rows of {listed(doubtful)} are not used: to leave them out without this "
            f"warning, give labels={{{measures.column!r}: {{{doubtful[0]!r}: None}}}}"
        )


def _runs_of_ages(cells: Cells, positions: Cells) -> Iterator[int]:
    """The first rows of runs of ages, from 0 or in groups, that have amounts beside them."""
    amounts = each(cells, is_amount)
    for column in range(min(cells.shape[1], _MOST_COLUMNS)):
        spans = [mt.Reader.parse_age(cell) for cell in cells[:, column]]
        starts = np.array([span.start if span else np.nan for span in spans])
        starts[starts > OLDEST] = np.nan
        starts[~np.delete(amounts, column, axis=1).any(axis=1)] = np.nan
        steps = np.diff(starts)
        follows = np.isin(steps, (1, 4, 5, 10)) & (np.diff(positions) == 1)
        edges = np.flatnonzero(np.diff(follows, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            is_a_list = starts[first] == 1 and (steps[first:last] == 1).all()
            if last - first >= _SHORTEST_BLOCK - 1 and not is_a_list and starts[first] % 1 == 0:
                yield int(positions[first])


def _is_a_row_without_age(layout: Layout) -> bool:
    """Whether the row after a table goes on with it, and is not just its totals."""
    sheet, row = layout.sheet, layout.span.stop
    last, after = sheet.rows([row - 1, row])
    columns = [c for c in layout.header if c != layout.age and is_amount(last[c])]
    if not columns or is_note(text_of(after[None])) or states_expectancy(text_of(after[None])):
        return False
    if not all(mt.Reader.is_number(after[column]) for column in columns):
        return False
    try:
        values = sheet.numbers([*layout.rows[-_MOST_ROWS:], row], columns)
    except mt.DataError:
        return False
    sums = np.nansum(values[:-1], axis=0)
    # A total of counts may take in unknown ages, but a last rate may also exceed all the others.
    is_total = (values[-1] >= 0.99 * sums) & ((values[-1] > 1) | (values[-1] <= 1.01 * sums))
    return not is_total.any()


def warn_of_blocks(
    sheet: mt.Reader.Sheet, layouts: Sequence[Layout], source: mt.Reader.Source
) -> None:
    """Warn of numbers by age that lie outside all the tables that were found in a sheet."""
    is_outside = np.ones(sheet.shape[0] + 1, dtype=bool)
    is_outside[-1] = False
    for layout in layouts:
        is_outside[layout.span.start : layout.span.stop] = False
    positions = np.flatnonzero(is_outside)[:_MOST_ROWS]
    if not len(positions):
        return
    if (row := next(_runs_of_ages(sheet.rows(positions), positions), None)) is not None:
        advice = "name their column of ages with columns=, or choose the sheets with sheet="
        source.warn(
            f"the numbers from {sheet.place(row)} on look like a table by age but are not read: "
            f"{'give them a header, or a file, of their own' if layouts else advice}"
        )
        return
    for layout in layouts:
        if is_outside[layout.span.stop] and _is_a_row_without_age(layout):
            place = sheet.place(layout.span.stop)
            source.warn(f"{place} has numbers but no age, and is left out: fill it in if it is one")
