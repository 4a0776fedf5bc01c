"""Labels that stand on a row of their own, above the rows that they apply to."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mortalis_plugins.readers._headings import (
    heading,
    label_named,
    name_of_unit,
    per_in,
    plain,
    quantity_in,
    sex_in,
    sexes_in,
    trimmed,
    unit_in,
    without_sexes,
    without_year,
    year_in,
)
from mortalis_plugins.readers._layout import Cells, Labels, labels_of, taken
from mortalis_plugins.readers._told import Told

Section = dict[str, Any]
"""Labels by dimension. Text that is no known label is under `section`."""


def sex_and_year(*cells: object) -> Section:
    """The sex, the year or both, if the cells say nothing else."""
    meaning = heading(cells)
    if meaning.rest or meaning.quantity:
        return {}
    return {name: label for name, label in [("sex", meaning.sex), ("year", meaning.year)] if label}


def section_of(row: Cells, told: Told) -> Section:
    """The labels, if they are all that the row holds."""
    filled = list(dict.fromkeys(row[row != ""]))
    if not 1 <= len(filled) <= 2 or any(map(told.is_age, filled)):
        return {}
    filled = [told.heading(cell) or cell for cell in filled]
    if len(filled) == 1:
        return sex_and_year(*filled) or {"section": filled[0]}
    if (name := label_named(filled[0])) not in (None, "age"):
        is_header = label_named(filled[1]) or heading([filled[1]]).quantity
        return {} if is_header else {str(name): filled[1]}
    labels = sex_and_year(*filled)
    return labels if len(labels) == 2 else {}


def _with_first(sections: Mapping[int, Section], above: list[Section]) -> dict[int, Section]:
    """The sections, and at row -1 those of the first block that stand above the header."""
    first: Section = {}
    for name in dict.fromkeys(name for section in sections.values() for name in section):
        candidates = [section[name] for section in reversed(above) if name in section]
        if name == "section":
            # Of the lines of a title, the one that the later blocks say in other words.
            later = str(next(one[name] for one in sections.values() if name in one))[:200]
            alike = difflib.get_close_matches(later, [str(c)[:200] for c in candidates], 1, 0.5)
            candidates = [c for c in candidates if [str(c)[:200]] == alike] or candidates
        elif name == "sex" and not candidates:
            titles = " ".join(str(section.get("section", "")) for section in above)
            candidates = list(filter(None, [sex_in(titles)]))
        if candidates:
            first[name] = candidates[0]
    return {-1: first, **sections}


def _by_quantity(texts: Mapping[int, str]) -> dict[int, Section] | None:
    """The quantities of titles such as `Table 2: Population by age`, if each has its own."""
    quantities = {row: quantity_in(text) for row, text in texts.items()}
    if not all(quantities.values()) or len({*quantities.values()}) < 2:
        return None
    parts: dict[int, Section] = {}
    for row, text in texts.items():
        per = per_in(text) or unit_in(text)
        scale = "" if not per else f" per {per:.0f}" if per > 1 else f" {name_of_unit(per)}"
        parts[row] = {"section": f"{quantities[row]}{scale}"}
    for name, read in (("sex", sex_in), ("year", year_in)):
        labels = {row: read(text) for row, text in texts.items()}
        if all(labels.values()) and len({*labels.values()}) > 1:
            parts = {row: part | {name: labels[row]} for row, part in parts.items()}
    are_distinct = len({tuple(part.values()) for part in parts.values()}) == len({*texts.values()})
    return parts if are_distinct else None


def _taken_apart(texts: Mapping[int, str]) -> dict[int, Section] | None:
    """Sex, year and the rest of titles such as `Life table for males, 2019`, if all name a sex."""
    if not all(map(sexes_in, texts.values())) or not any(map(sex_in, texts.values())):
        return None
    parts: dict[int, Section] = {row: {"sex": sex_in(t) or "total"} for row, t in texts.items()}
    years = {row: year_in(text) for row, text in texts.items()}
    if all(years.values()) and len({*years.values()}) > 1:
        parts = {row: part | {"year": years[row]} for row, part in parts.items()}
    if len({tuple(part.values()) for part in parts.values()}) == len({*texts.values()}):
        return parts
    for row, text in texts.items():
        rest = re.sub(r"^\w+ \d+\w?[.:]", "", without_sexes(without_year(text)))
        parts[row]["section"] = trimmed(rest) or plain(text)
    return parts


def section_labels(
    sections: Mapping[int, Section], above: list[Section], rows: Cells
) -> dict[str, Labels]:
    """For each row of data, the labels of the sections that it is in."""
    if not sections:
        return {}
    sections = _with_first(sections, above)
    texts = {row: str(one["section"]) for row, one in sections.items() if "section" in one}
    in_force = np.searchsorted(list(texts), rows[0]) - 1
    texts = dict(list(texts.items())[max(in_force, 0) :])
    if texts and (parts := _by_quantity(texts) or _taken_apart(texts)):
        for row, part in parts.items():
            others = {name: label for name, label in sections[row].items() if name != "section"}
            sections[row] = part | others
    labels = {}
    for name in dict.fromkeys(name for section in sections.values() for name in section):
        given = {row: section[name] for row, section in sections.items() if name in section}
        nearest = np.searchsorted(list(given), rows)
        labels[name] = taken(labels_of(["", *given.values()]), nearest)
    return labels


def is_subtotal_heading(cell: object) -> bool:
    """Whether the label of a row of totals, such as `Males` or `2019`, may head the ages below."""
    labels = sex_and_year(cell)
    is_a_date = re.search(r"\d[-./]\d\d?[-./]\d", str(cell))
    return bool(labels) and labels != {"sex": "total"} and not is_a_date
