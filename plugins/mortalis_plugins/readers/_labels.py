"""Make columns of labels whole: filled in, respelt, and in the words that mortalis knows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._headings import SEXES, plain
from mortalis_plugins.readers._layout import (
    Cells,
    Labels,
    Layout,
    count_of,
    each,
    is_empty,
    last_given,
    listed,
    respelt,
    taken,
)
from mortalis_plugins.readers._told import whole_ages

# Alone a letter says nothing: M is the men beside F, but the women (mujeres) beside H.
_LETTERS = (
    {"h": "male", "f": "female"},
    {"h": "male", "m": "female"},
    {"m": "male", "k": "female"},
    {"m": "male", "n": "female"},
)
_TRUTHS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}


def sexes_by_letter(cells: Iterable[Any]) -> Mapping[str, str]:
    """The meanings of a pair of initials such as H and F, if the cells hold one."""
    letters = {str(cell).casefold() for cell in cells}
    pairs = [pair for pair in _LETTERS if pair.keys() <= letters]
    return pairs[0] if len(pairs) == 1 else {}


def _names_in(layout: Layout) -> set[str]:
    return {plain(part) for parts in layout.header.values() for part in parts}


def _sexes_of_m_and_v(labels: Labels, layout: Layout) -> Mapping[str, str]:
    """*Man* and *vrouw*, or *mujer* and *varón*, if the headings show which language it is."""
    if not {"m", "v"} <= {plain(label) for label in labels.categories}:
        return {}
    for sex_of_v, sex_of_m in (SEXES, SEXES[::-1]):
        if _names_in(layout) & words.phrases(f"v_is_{sex_of_v}"):
            return {"v": sex_of_v, "m": sex_of_m}
    return {}


def with_sexes_spelt(labels: Labels, layout: Layout) -> Labels:
    """The sexes with initials that depend on the language written out."""
    meanings = sexes_by_letter(labels.categories) or _sexes_of_m_and_v(labels, layout)
    return respelt(labels, lambda label: meanings.get(str(label).casefold(), label))


def doubt_lone_initial(sexes: Labels, layout: Layout, source: mt.Reader.Source) -> None:
    """Warn if M is the only sex in a language in which it may be *masculino* or *mujer*."""
    is_alone = [plain(sex) for sex in sexes.categories] == ["m"]
    if is_alone and _names_in(layout) & words.phrases("m_is_either"):
        label = sexes.categories[0]
        source.warn(
            f"the sex {label!r} is read as male: if it stands for women, give "
            f'labels={{"sex": {{{label!r}: "female"}}}}'
        )


def holds_both_sexes(labels: Iterable[Any]) -> bool:
    """Whether labels are sexes, whatever their column is called."""
    sexes = {mt.Reader.parse_sex(label) for label in labels if label != ""}
    return sexes - {"total"} == {*SEXES}


def sexes_of_indicator(labels: Labels, sex: str) -> Labels | None:
    """The sexes, if a column named for this one says only yes or no."""

    def truth(label: object) -> bool | None:
        return _TRUTHS.get(str(label).casefold().removesuffix(".0"))

    if len(labels.categories) > 2 or any(truth(label) is None for label in labels.categories):
        return None
    other = SEXES[1 - SEXES.index(sex)]
    return respelt(labels, lambda label: sex if truth(label) else other)


def with_whole_ages(ages: Labels, source: mt.Reader.Source) -> Labels:
    """Ages such as `(0, 5]` as the whole ages that they hold."""
    cut = {label: whole for label in ages.categories if (whole := whole_ages(label))}
    # Groups that end at 4, 9, 14 were made for whole ages. Others may have been cut by mistake.
    doubtful = [label for label, whole in cut.items() if whole[-1] in "05" and whole != "0-0"]
    if doubtful:
        source.warn(
            f"the ages {doubtful[0]} include their upper end, and so are read as "
            f"{cut[doubtful[0]]} in completed years: if they were meant to exclude it, cut them "
            "with right=False, or respell them with labels="
        )
    return respelt(ages, lambda label: cut.get(label, label)) if cut else ages


def parts_of_causes(causes: Labels, source: mt.Reader.Source) -> Cells:
    """Which rows begin with "of which", and so are counted in another cause already."""
    parts = [cause for cause in causes.categories if words.begins_with(cause, "of_which")]
    if len(parts) in (0, len(causes.categories)):
        return np.zeros(len(causes), dtype=bool)
    source.warn(
        f"{listed(parts, 4)} left out as part of another cause: if that cause is not in the file, "
        f'give a plain name, as in labels={{"cause": {{{parts[0]!r}: "its name"}}}}'
    )
    return each(causes, parts.__contains__)


def _is_given_once(labels: Labels, ages: Labels) -> bool:
    """Whether the gaps in a column are by design: each label is on the first row of its block."""
    is_given = ~is_empty(labels)
    if not is_given[0]:
        return False
    if labels is not ages and len(np.unique(ages.codes[is_given])) == 1:
        return True
    repeats_above = is_given[1:] & (labels.codes[1:] == labels.codes[:-1])
    return 3 * is_given.sum() <= 2 * len(labels) and not repeats_above.any()


def filled_in(name: str, labels: Mapping[str, Labels], layout: Layout) -> Labels:
    """A label in every row, where the file gives each only once for several."""
    own = labels[name]
    if "" not in own.categories:
        return own
    if _is_given_once(own, labels["age"]):
        filled = taken(own, last_given(~is_empty(own)))
        # Rows that share an age need another label to tell them apart.
        others = [other for other in labels.values() if other is not own]
        if name != "age" or count_of(others, len(own)) > 1:
            return filled
    place = layout.sheet.place(layout.rows[is_empty(own).argmax()])
    raise mt.DataError(f"{place} has numbers but no {name}: fill it in, or remove the row")
