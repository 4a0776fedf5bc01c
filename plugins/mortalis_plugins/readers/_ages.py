"""What stands in a column of ages without being an age in years."""

import numpy as np

import mortalis as mt
from mortalis_plugins.readers import _words as words
from mortalis_plugins.readers._layout import Cells, Labels, each

_SHORT_UNITS = ("months", "weeks", "days")
_CODES = range(8, 25)  # how many groups span a life
_MOST_PARTS = 15


def _is_in_short_units(text: object) -> bool:
    return any(words.mentions(text, unit) for unit in _SHORT_UNITS)


def require_years(name: str, ages: Labels) -> None:
    """An error if bare numbers are months, by the name of their column, or the codes of groups."""
    if not all(map(mt.Reader.is_number, ages.categories)):
        return
    if _is_in_short_units(name):
        raise mt.DataError(
            f"the ages under {name!r} are not in years: convert them, and name the column age"
        )
    starts = sorted(span.start for span in map(mt.Reader.parse_age, ages.categories) if span)
    counts_up = len(starts) in _CODES and starts[0] <= 2 and (np.diff(starts) == 1).all()
    if counts_up and words.mentions(name, "banded"):
        first, last = int(starts[0]), int(starts[-1])
        raise mt.DataError(
            f"the numbers {first} to {last} under {name!r} look like the codes of age groups: say "
            f'what each stands for, as in labels={{"age": {{{first}: "0-4", ...}}}}, or give '
            f'columns={{{name!r}: "age"}} if they are years',
            remedy={"labels": ...},
        )


def summaries(ages: Labels) -> Cells:
    """Which rows give a statistic such as the median age."""
    return each(ages, lambda label: words.mentions(label, "summary"))


def parts_of_infancy(ages: Labels) -> Cells:
    """Which rows are the weeks and months that a life table prints before the first year."""
    is_part = each(ages, lambda age: _is_in_short_units(age) and not mt.Reader.parse_age(age))
    if not is_part.any():
        return is_part
    is_first_year = each(ages, lambda age: mt.Reader.parse_age(age) in ((0, None), (0, 1)))
    # The unit is printed once, and holds for the bare numbers that follow.
    goes_on = is_part | (each(ages, mt.Reader.is_number) & ~is_first_year)
    before_first_year = np.zeros(len(ages), dtype=bool)
    for row in np.flatnonzero(is_part):
        end = row + int(np.argmin(goes_on[row : row + _MOST_PARTS]))
        before_first_year[row:end] = is_first_year[end]
    return before_first_year
