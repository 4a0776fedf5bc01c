"""Choose one level of causes that lie inside one another, and group the causes."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortalis.errors import DataError, MortalisError, listing, warn
from mortalis.kernel.arrays import Array
from mortalis.parsing import icd
from mortalis.parsing.numerals import rounding_unit

DECLARATIONS = ("cause_parents", "cause_codes")
"""What a reader may say in a frame's `attrs`, each a mapping from the names of causes.

`cause_parents` gives the cause that each lies in, and `cause_codes` its ICD codes. With either,
even if empty, the reader vouches that its format nests causes, and there is no warning of it.
"""

OTHERS = "all other causes"
_AS_LISTED = "all"
_FINEST = "finest"


def _require_level(choice: object, field: object, level: int | str | None) -> None:
    is_depth = isinstance(level, int | np.integer) and not isinstance(level, bool) and level >= 1
    if not is_depth and level not in (None, _FINEST, _AS_LISTED):
        raise DataError(f'level must be 1, 2 ..., "{_FINEST}" or "{_AS_LISTED}", not {level!r}')


def _require_groups(choice: object, field: object, groups: icd.Groups | None) -> None:
    if groups is not None:
        icd.members_of(groups)


@attrs.frozen
class Choice:
    """What the user asks of the causes: their groups, and the level of those that nest."""

    causes: icd.Groups | None = attrs.field(default=None, validator=_require_groups)
    level: int | str | None = attrs.field(default=None, validator=_require_level)


@attrs.frozen
class _Tree:
    """Causes by position; those inside no other are the children of None."""

    names: Sequence[str]
    codes: Sequence[int]
    levels: Sequence[int]
    children: Mapping[int | None, list[int]]

    @property
    def nested(self) -> list[tuple[int, int]]:
        """Each cause that lies in another, with that other."""
        inner = [(parent, own) for parent, own in self.children.items() if parent is not None]
        return [(child, parent) for parent, own in inner for child in own]

    def overlap(self, parent: int | None) -> tuple[str, str] | None:
        """Two children that share codes, if there are any."""
        taken, earlier = 0, list[int]()
        for child in self.children[parent]:
            name = self.names[child]
            if icd.is_remainder(name) or icd.is_single_code(name):
                continue
            if self.codes[child] & taken:
                other = next(one for one in earlier if self.codes[one] & self.codes[child])
                return self.names[other], name
            taken |= self.codes[child]
            earlier.append(child)
        return None


def _ancestors(name: str, parents: Mapping[str, str]) -> list[str]:
    """The causes that one lies in, from the narrowest."""
    chain = [name]
    while chain[-1] in parents:
        if parents[chain[-1]] in chain:
            raise MortalisError(f"the reader's cause_parents put {name!r} inside itself")
        chain.append(parents[chain[-1]])
    return chain[1:]


def _tree(names: Sequence[str], notes: Mapping[str, Any]) -> _Tree:
    declared = notes.get("cause_codes")
    parents = {**icd.cause_parents(names, declared), **notes.get("cause_parents", {})}
    position_of = {name: position for position, name in enumerate(names)}
    children: dict[int | None, list[int]] = {None: []}
    levels = []
    for position, name in enumerate(names):
        ancestors = _ancestors(name, parents)
        parent = next((position_of[one] for one in ancestors if one in position_of), None)
        children.setdefault(parent, []).append(position)
        # Ancestors that the file lacks count too, so that the levels are the publisher's.
        levels.append(len(ancestors) + 1)
    return _Tree(names, icd.codes_of(names, declared), levels, children)


def _slack(whole: Array, parts: int, unit: float) -> Array:
    """How far rounding can part a whole from the sum of its parts."""
    return np.asarray(unit * (parts + 1) / 2 + 1e-4 * whole)


def _add_up(parts: Array, total: Array | None, unit: float) -> bool:
    """Whether all causes together are the total, so that none is counted twice."""
    if total is None:
        return False
    apart = np.abs(total - parts.sum(axis=-2))
    is_known = ~np.isnan(apart)
    return bool(is_known.any() and (apart <= _slack(total, parts.shape[-2], unit))[is_known].all())


def _exceeded(parts: Array, tree: _Tree, parent: int, unit: float) -> bool:
    whole, children = parts[..., parent, :], tree.children[parent]
    inside = np.nansum(parts[..., children, :], axis=-2)
    return bool((inside - whole > _slack(whole, len(children), unit)).any())


def _is_divided(tree: _Tree, cause: int, choice: Choice, needed: Sequence[int]) -> bool:
    """Whether the causes inside this one are to take its place."""
    if cause not in tree.children:
        return False
    if choice.level is not None:
        return choice.level == _FINEST or tree.levels[cause] < int(choice.level)
    # Groups call for the causes at whatever level they need.
    return cause in needed


def _needed_apart(tree: _Tree, groups: icd.Groups | None) -> list[int]:
    """The causes that hold a member of a group, or part of one, beside other deaths."""
    if groups is None:
        return []
    members = icd.members_of(groups).values()
    named = {member for group in members for member in group if member in tree.names}
    ranges = [icd.union(icd.listed_codes(m) for m in group if m not in named) for group in members]
    parent_of = dict(tree.nested)
    needed = [
        cause
        for cause, own in enumerate(tree.codes)
        if tree.names[cause] not in named and any(0 != own & held != own for held in ranges)
    ]
    if isinstance(groups, str):
        # A cause that spans chapters is better whole than with a rest that spans them too.
        return [cause for cause in needed if _splits_into_chapters(tree, cause)]
    for cause in (tree.names.index(name) for name in named):
        while cause in parent_of:
            needed.append(cause := parent_of[cause])
    return needed


def _splits_into_chapters(tree: _Tree, cause: int) -> bool:
    """Whether a cause spans chapters, and those inside it leave few codes or one chapter's."""
    own = tree.codes[cause]
    parts = [one for one in tree.children.get(cause, ()) if not icd.is_remainder(tree.names[one])]
    left = own & ~icd.union(tree.codes[one] for one in parts)
    is_used_up = left.bit_count() <= 0.1 * own.bit_count()
    return not icd.is_in_one_chapter(own) and (is_used_up or icd.is_in_one_chapter(left))


def _require_no_overlap(tree: _Tree, parent: int | None) -> None:
    if pair := tree.overlap(parent):
        raise DataError(
            f"the causes {pair[0]!r} and {pair[1]!r} overlap, so deaths would count twice: leave "
            f'one out, or give level="{_AS_LISTED}" if one is net of the other',
            remedy={"level": _AS_LISTED},
        )


def _at_level(parts: Array, tree: _Tree, choice: Choice, unit: float) -> dict[str, Array]:
    """The causes of the level, each divided one with the rest that its parts leave of it."""
    needed = _needed_apart(tree, choice.causes)

    def within(parent: int | None) -> dict[str, Array]:
        _require_no_overlap(tree, parent)
        columns: dict[str, Array] = {}
        for cause in tree.children[parent]:
            name, whole = tree.names[cause], parts[..., cause, :]
            if not _is_divided(tree, cause, choice, needed):
                columns[name] = whole
                continue
            inner = within(cause)
            if _exceeded(parts, tree, cause, unit):
                raise DataError(
                    f"the causes inside {name!r} add up to more than it, so it cannot be divided: "
                    f"give level={tree.levels[cause]}",
                    remedy={"level": tree.levels[cause]},
                )
            columns |= _with_rest(name, whole, inner, unit)
        return columns

    return within(None)


def _with_rest(name: str, whole: Array, inner: dict[str, Array], unit: float) -> dict[str, Array]:
    rest = whole - np.nansum(list(inner.values()), axis=0)
    # Where the parts that are given use up the whole, the others are known to be zero.
    inner = {part: np.where(np.isnan(v) & (rest == 0), 0, v) for part, v in inner.items()}
    if not (rest > (_slack(whole, len(inner), unit) if unit else 1e-9 * whole)).any():
        return inner
    rest = np.maximum(rest, 0)
    if own := [part for part in inner if icd.is_remainder(part) and _is_rest_of(part, name)]:
        return inner | {own[0]: inner[own[0]] + rest}
    return inner | {f"rest of {name}": rest}


def _is_rest_of(part: str, whole: str) -> bool:
    return icd.codes_in(part) == icd.codes_in(whole) != 0


def _unnested(
    parts: Array, total: Array | None, tree: _Tree, choice: Choice, is_vouched: bool, name: str
) -> dict[str, Array] | None:
    """The causes of one level; None if they stand as they are listed."""
    if choice.level == _AS_LISTED:
        return None
    if not tree.nested and not tree.overlap(None):
        return None
    unit = rounding_unit(parts) % 1  # whole counts add up exactly
    if not is_vouched and _add_up(parts, total, unit):
        return None
    if not is_vouched and choice == Choice():
        if not tree.nested or any(_exceeded(parts, tree, p, unit) for _, p in tree.nested):
            first, second = tree.overlap(None) or [tree.names[one] for one in tree.nested[0]]
            warn(
                f"{name}: by their ICD codes {first!r} and {second!r} overlap: unless one is net "
                f'of the other, those deaths count twice, so leave one out or give level="all"'
            )
            return None
        inner, outer = (tree.names[one] for one in tree.nested[0])
        warn(
            f"{name}: by their ICD codes {inner!r} and {outer!r} overlap, so causes that lie in "
            "others are left out: choose with level=1, level=2 ..., or give "
            f'level="{_AS_LISTED}" if one is net of the other'
        )
    return _at_level(parts, tree, choice, unit)


def _codes_by_name(names: Sequence[str], notes: Mapping[str, Any]) -> dict[str, str]:
    """The declared codes, with those of the rests of declared causes."""
    declared = notes.get("cause_codes", {})
    wholes = {name: name.removeprefix("rest of ") for name in names}
    return {name: declared[whole] for name, whole in wholes.items() if whole in declared}


def resolved(
    parts: Array,
    total: Array | None,
    names: Sequence[str],
    choice: Choice,
    notes: Mapping[str, Any],
    name: str,
) -> tuple[Array, list[str], dict[str, Any]]:
    """Causes that count each death once, grouped if the user asks, and what to record of that.

    `parts` has the causes on its last axis but one, and `total` is the file's own for all causes.
    """
    names, record = list(names), dict[str, Any]()
    is_vouched = any(key in notes for key in DECLARATIONS)
    tree = _tree(names, notes)
    if columns := _unnested(parts, total, tree, choice, is_vouched, name):
        record["nested_causes_left_out"] = len({*names} - {*columns})
        parts, names = np.stack(list(columns.values()), axis=-2), list(columns)
    elif not is_vouched and choice.level not in (None, 1, _FINEST, _AS_LISTED):
        raise DataError(
            f"nothing shows that any of its causes ({listing(names, 4)}) lies in another, so they "
            "have one level: leave level= out",
            remedy={"level": None},
        )
    if choice.causes is not None:
        rest = None if isinstance(choice.causes, str) else OTHERS
        groups = icd.grouping(names, choice.causes, rest, _codes_by_name(names, notes))
        sums = [parts[..., members, :].sum(axis=-2) for members in groups.values()]
        parts, names = np.stack(sums, axis=-2), list(groups)
    return parts, names, record
