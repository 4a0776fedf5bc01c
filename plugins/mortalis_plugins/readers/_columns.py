"""Settle what each column of numbers holds, in the light of the others."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import attrs
import numpy as np

from mortalis_plugins.readers._headings import Heading
from mortalis_plugins.readers._layout import Cells

_BY_CAUSE = ("deaths", "mx")


class Column(NamedTuple):
    """A column of numbers."""

    name: str
    heading: Heading
    values: Cells

    def holding(self, quantity: str | None, **changes: Any) -> "Column":
        return self._replace(heading=attrs.evolve(self.heading, quantity=quantity, **changes))


def _symbols(columns: list[Column]) -> list[Column]:
    """Tell lx from Lx, dx from deaths and ex from exposure, which letter case cannot be left to."""
    given = Counter(column.heading.quantity for column in columns)
    is_life_table = bool(given["qx"] or given["lx"] or given["Lx"] or given["px"])
    # Actuaries' D(x), N(x), M(x) and a(x) are discounted sums and annuities.
    if is_life_table and given["nx"] and given["dx"] > 1:
        columns = [
            c.holding("unused") if c.heading.quantity in ("mx", "ax") else c for c in columns
        ]
    survivors = [c for c in columns if c.heading.quantity in ("lx", "Lx")]
    settled = []
    for column in columns:
        quantity, first = column.heading.quantity, column.values[0]
        if quantity in ("lx", "Lx") and len(survivors) > 1 and not (given["lx"] and given["Lx"]):
            quantity = "lx" if column is survivors[0] else "Lx"
        elif quantity == "Lx" and len(survivors) == 1 and first > 0 and np.log10(first) % 1 == 0:
            quantity = "lx"
        elif quantity == "ex" and (column.values > 150).any():
            quantity = "unused" if given["exposure"] else "exposure"
        elif quantity in ("nx", "px") and (column.values > 1).any():
            quantity = "unused" if given["exposure"] or given["lx"] else "exposure"
        elif quantity == "px" and not given["qx"]:
            quantity, column = "qx", column._replace(values=1 - column.values)
        elif quantity == "dx":
            quantity = "unused" if given["lx"] or given["qx"] or given["deaths"] else "deaths"
        elif quantity == "deaths" and given["lx"] and not (given["exposure"] or given["nx"]):
            quantity = "unused"
        settled.append(column.holding("unused" if quantity in ("nx", "px") else quantity))
    return [column for column in settled if column.heading.quantity != "unused"]


def _are_causes(parts: list[Column], total: Column, said: bool) -> bool:
    """Whether columns divide a total: all of it, or part of it if they are `said` to be deaths."""
    found = np.nansum([part.values for part in parts] or [0 * total.values], axis=0)
    if said and parts and total.heading.quantity == "deaths" and not (found > total.values).any():
        return True
    return len(parts) > 1 and bool(np.isclose(found.sum(), np.nansum(total.values), rtol=0.01))


def _named(columns: list[Column]) -> list[Column]:
    """The columns to use among those whose heading names a quantity."""
    kept = [c for c in columns if c.heading.quantity and not c.heading.rest]
    whole = {column.heading.quantity: column for column in kept}
    qualified = defaultdict(list)
    for column in columns:
        if column.heading.quantity and column.heading.rest:
            qualified[column.heading.quantity].append(column)
    for quantity, parts in qualified.items():
        if quantity not in _BY_CAUSE:
            if quantity not in whole and len(parts) == 1:
                kept.append(parts[0].holding(quantity, rest=""))
        # "Cancer deaths" alone are not all deaths.
        elif _are_causes(parts, whole[quantity], True) if quantity in whole else len(parts) > 1:
            kept += parts
    return kept


def _one_population(columns: list[Column], default: str | None) -> list[Column]:
    """The columns of one sex and year, with `rest` left only where it names a cause."""
    columns = _symbols([column for column in columns if not column.heading.is_statistic])
    kept = _named(columns)
    unnamed = [column for column in columns if not column.heading.quantity]
    causes = [column for column in unnamed if column.heading.rest]
    if not any(column.heading.rest for column in kept):
        for total in (column for column in kept if column.heading.quantity in _BY_CAUSE):
            if _are_causes(causes, total, len(causes) > 1 and default == "deaths"):
                return kept + [column.holding(total.heading.quantity) for column in causes]
    given = {column.heading.quantity for column in kept}
    if given - {"exposure"} or not unnamed:
        return kept
    if len(unnamed) == 1 and causes:  # one column alone may be anything, so it has to be named
        return kept if given or not default else [causes[0].holding(default, rest="")]
    if given and default in (None, "exposure"):
        values = np.concatenate([column.values for column in unnamed])
        may_be_rates = np.nanmax(values, initial=0) < 2 and (values % 1 > 0).any()
        default = None if may_be_rates else "deaths"
    if default in ("deaths", "exposure"):  # which a share or a rate is not
        unnamed = [column for column in unnamed if (column.heading.per or 0) <= 1]
    return kept + [column.holding(default) for column in unnamed if default]


def _only_names(columns: list[Column]) -> list[Column]:
    """Among causes, `Influenza 1918`, `Other deaths`, `F` and `1` are causes too."""

    def is_doubtful(column: Column) -> bool:
        found = column.heading
        if found.quantity in (None, "deaths") and found.rest and not found.is_statistic:
            return not found.per and found != Heading(rest=found.rest)
        return len(column.name) == 1 and found != Heading(rest=column.name)

    doubtful = [is_doubtful(column) for column in columns]
    sure = sum(column.heading == Heading(rest=column.name) for column in columns)
    unsure = sum(d and c.heading != Heading() for c, d in zip(columns, doubtful, strict=True))
    if sure < unsure:
        return columns
    return [
        column._replace(heading=Heading(rest=column.name)) if doubt else column
        for column, doubt in zip(columns, doubtful, strict=True)
    ]


def settled(columns: list[Column], default: str | None) -> list[Column]:
    """The columns to use, each with its quantity, which is `default` where nothing names one."""
    columns = _only_names(columns)
    if not {column.heading.sex for column in columns} & {"female", "male"}:
        # With no other sex beside it, "total" is that of the causes.
        columns = [c.holding(c.heading.quantity, sex=None) for c in columns]
    populations = defaultdict(list)
    for column in columns:
        populations[column.heading.sex, column.heading.year].append(column)
    return [c for own in populations.values() for c in _one_population(own, default)]
