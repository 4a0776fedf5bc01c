"""Settle what each column of numbers holds, in the light of the others."""

from collections import Counter, defaultdict
from typing import NamedTuple

import attrs
import numpy as np

from mortalis_plugins.readers._headings import Heading
from mortalis_plugins.readers._layout import Cells


class Column(NamedTuple):
    """A column of numbers."""

    name: str
    heading: Heading
    values: Cells

    def holding(self, quantity: str | None, **changes: str | None) -> "Column":
        return self._replace(heading=attrs.evolve(self.heading, quantity=quantity, **changes))  # type: ignore[arg-type]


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


def _add_up(parts: list[Column], total: Column) -> bool:
    found = np.nansum([part.values for part in parts], axis=0)
    return len(parts) > 1 and bool(np.isclose(found.sum(), np.nansum(total.values), rtol=0.01))


def _one_population(columns: list[Column], default: str | None) -> list[Column]:
    """Columns of one sex and year, with `rest` left only where it names a cause."""
    columns = _symbols([column for column in columns if not column.heading.is_statistic])
    whole = {c.heading.quantity: c for c in reversed(columns) if not c.heading.rest}
    kept = [c for c in columns if c.heading.quantity and not c.heading.rest]
    named: dict[str | None, list[Column]] = defaultdict(list)
    for column in columns:
        if column.heading.rest:
            named[column.heading.quantity].append(column)
    unknown = named.pop(None, [])
    for quantity, parts in named.items():
        if quantity in whole:
            kept += (
                parts if quantity in ("deaths", "mx") and _add_up(parts, whole[quantity]) else []
            )
        elif quantity not in ("deaths", "mx"):
            kept += [parts[0].holding(quantity, rest="")] if len(parts) == 1 else []
        elif len(parts) > 1 or unknown:
            kept += parts
            unknown = [column.holding(quantity) for column in unknown]
    if unknown and unknown[0].heading.quantity:
        schedule = any(c.heading.quantity in ("deaths", "mx") and not c.heading.rest for c in kept)
        return kept if schedule else kept + unknown
    given = {column.heading.quantity for column in kept}
    bare = [c for c in columns if not c.heading.quantity and not c.heading.rest]
    for quantity in {"deaths", "mx"} & {*whole}:
        if _add_up(unknown, whole[quantity]):
            return kept + [column.holding(quantity) for column in unknown]
    if given - {"exposure"} or not (unknown or bare):
        return kept
    if default in (None, "exposure") and given:
        values = np.concatenate([column.values for column in unknown + bare])
        if np.nanmax(values, initial=0) < 2 and (values % 1 > 0).any():
            return kept  # these may as well be rates
        default = "deaths"
    if len(unknown) == 1 and not bare:  # one column alone may be anything, so it has to be named
        return kept if given or not default else [unknown[0].holding(default, rest="")]
    return kept + [column.holding(default) for column in unknown + bare if default]


def settled(columns: list[Column], default: str | None) -> list[Column]:
    """The columns to use, each with its quantity, which is `default` where nothing names one."""
    sexes = {column.heading.sex for column in columns}
    if not sexes & {"female", "male"}:
        # With no other sex beside it, "total" is that of the causes.
        columns = [c.holding(c.heading.quantity, sex=None) for c in columns]
    populations = defaultdict(list)
    for column in columns:
        populations[column.heading.sex, column.heading.year].append(column)
    return [c for own in populations.values() for c in _one_population(own, default)]
