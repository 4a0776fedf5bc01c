"""Count the deaths of a file that has one row for each."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mortalis.errors import DataError, warn
from mortalis.parsing import icd
from mortalis.parsing.spellings import AgeSpan
from mortalis.reading import spans
from mortalis.reading.nesting import OTHERS, Choice
from mortalis.reading.pieces import ONE_ROW_PER_DEATH, Labels, Piece


def _summed(piece: Piece) -> Piece:
    """The piece with one row for each combination of labels."""
    piece = attrs.evolve(piece, labels={n: own.merged() for n, own in piece.labels.items()})
    groups = piece.groups(piece.labels)
    first_rows = np.unique(groups, return_index=True)[1]
    return attrs.evolve(piece.where(first_rows), values=np.bincount(groups, piece.values))


def _in_groups_of(piece: Piece, exposures: list[Piece], name: str) -> Piece:
    """The deaths, each in the narrowest of the population's age groups that holds its age."""
    grid = spans.in_order([age for one in exposures for age in one.labels["age"].distinct])
    ends = dict(zip(grid, spans.ends_of(grid), strict=True))
    narrowest_first = sorted(grid, key=lambda group: (ends[group] - group.start, -group.start))

    def group_of(age: AgeSpan) -> AgeSpan | None:
        end = age.start + 1 if age.end is None else age.end
        holding = (g for g in narrowest_first if g.start <= age.start and end <= ends[g])
        return next(holding, None if age.end is None else age)

    piece = piece.relabelled("age", group_of)
    outside = piece.having("age", lambda age: age is None)
    if outside.any():
        last = "on" if math.isinf(ends[grid[-1]]) else f"to {ends[grid[-1]] - 1:g}"
        warn(
            f"{name}: {piece.values[outside].sum():,.0f} deaths are at ages that the population, "
            f"from {grid[0].start:g} {last}, does not have, and are left out"
        )
    return piece.where(~outside)


def _labels_of(name: str, exposures: list[Piece]) -> set[object]:
    return {label for one in exposures if name in one.labels for label in one.labels[name].distinct}


def _counted(piece: Piece, exposures: list[Piece], name: str) -> list[Piece]:
    """The deaths by the labels that the population has too."""
    # Years are never summed unasked: the population would be that of only one of them.
    shared = {"age", "cause", "year"}.union(*(one.labels for one in exposures))
    labels = {label: own for label, own in piece.labels.items() if label in shared}
    notes = {key: note for key, note in piece.notes.items() if key != ONE_ROW_PER_DEATH}
    notes |= {"absent_deaths": 0, "deaths": "counted from one row for each"}
    for label in piece.labels.keys() - shared:
        if len(own := piece.labels[label].distinct) == 1:  # it says who these people are
            notes[label] = own[0]
    dimensions = piece.dimensions & shared
    piece = attrs.evolve(piece, labels=labels, notes=notes, dimensions=dimensions)
    piece = _summed(_in_groups_of(piece, exposures, name))
    sexes = _labels_of("sex", exposures)
    has_both = "sex" in piece.labels and {*piece.labels["sex"].distinct} == {"female", "male"}
    if "total" not in sexes or not has_both:
        return [piece]
    together = _summed(piece.relabelled("sex", lambda sex: "total"))
    return [together] if sexes == {"total"} else [piece, together]


def _joined(pieces: list[Piece]) -> list[Piece]:
    """Those that have the same columns as one, since each file may hold some of a cell's deaths."""
    alike: dict[object, list[Piece]] = {}
    for piece in pieces:
        alike.setdefault((piece.quantity, frozenset(piece.labels)), []).append(piece)
    return [
        attrs.evolve(
            parts[0],
            values=np.concatenate([part.values for part in parts]),
            labels={n: Labels.joined([p.labels[n] for p in parts]) for n in parts[0].labels},
        )
        for parts in alike.values()
    ]


def _by_cause_group(pieces: list[Piece], choice: Choice) -> tuple[list[Piece], Choice]:
    """Codes in their groups, since there are too many for a cube; by default in chapters."""
    names = sorted({code for piece in pieces for code in _labels_of("cause", [piece])}, key=str)
    codes = [str(code) for code in names]
    are_codes = 2 * sum(map(icd.is_single_code, codes)) > len(codes)
    groups = choice.causes or ("chapters" if are_codes and choice.level is None else None)
    if groups is None or not codes:
        return pieces, choice
    members = icd.grouping(codes, groups, OTHERS)
    group_of = {codes[code]: group for group, own in members.items() for code in own}
    grouped = []
    for piece in pieces:
        if "cause" in piece.labels:
            piece = piece.relabelled("cause", group_of.__getitem__)
            order = Labels(list(members), np.zeros(0, dtype=int))
            causes = Labels.joined([order, piece.labels["cause"]])
            piece = attrs.evolve(piece, labels={**piece.labels, "cause": causes})
        grouped.append(piece)
    return grouped, Choice(level="all")


def tallied(pieces: Sequence[Piece], choice: Choice, name: str) -> tuple[list[Piece], Choice]:
    """The pieces with single deaths counted up, and what is left to do with the causes."""
    records = [piece for piece in pieces if piece.notes.get(ONE_ROW_PER_DEATH)]
    others = [piece for piece in pieces if not piece.notes.get(ONE_ROW_PER_DEATH)]
    if not records:
        return others, choice
    if not (exposures := [piece for piece in others if piece.quantity == "exposure"]):
        raise DataError(
            "it has one row for each death, but no exposure: add a file of the population by age"
        )
    records, choice = _by_cause_group(_joined(records), choice)
    counts = [count for piece in records for count in _counted(piece, exposures, name)]
    return [*counts, *others], choice
