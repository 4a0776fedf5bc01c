"""The ages that the table covers: where it starts, and whether it ends."""

import attrs
import numpy as np

from mortalis.analysis.construct import partial
from mortalis.errors import DataError, warn
from mortalis.reading.cube import Cube

_OLD = 80


def own_end(cube: Cube) -> float | None:
    """The age at which the columns of a partial table show that it ends; None for any others."""
    if not {"mx", "qx", "ax", "lx", "Lx", "Tx"} <= {*cube.arrays}:
        return None
    q, a, alive, lived, to_live = (cube.arrays[n][..., -1] for n in ("qx", "ax", "lx", "Lx", "Tx"))
    known = ~np.isnan(q + a + alive + lived + to_live)
    widths = ((lived / alive - a * q) / (1 - q))[known]  # from L = n·l⁺ + a·d
    lives_no_longer = np.allclose(lived[known], to_live[known], rtol=1e-9, atol=0)
    if not len(widths) or (q[known] >= 1).any() or not lives_no_longer:
        return None
    width = round(float(widths[0]), 3)
    is_one_width = width > 0 and np.allclose(widths, width, rtol=1e-9, atol=0)
    return partial.checked_end(cube.age[-1] + width) if is_one_width else None


def where_counts_meet(cube: Cube, end: float | None, name: str) -> Cube:
    """Without the young ages that only the deaths or only the population has."""
    deaths = next((q for q in ("deaths", "deaths_by_cause") if q in cube.arrays), None)
    if deaths is None or "exposure" not in cube.arrays or "mx" in cube.arrays:
        return cube
    dying, exposed = cube.ages_between_gaps(deaths), cube.ages_between_gaps("exposure")
    if not dying or not exposed:
        return cube
    stop = min(dying[-1], exposed[-1]) + 1
    if end is None and stop < len(cube.ages) and cube.age[stop] < _OLD:
        which = "deaths end" if dying[-1] < exposed[-1] else "population ends"
        raise DataError(
            f"the {which} at age {cube.age[stop]:g}: add the older ages, or give "
            f"end={cube.age[stop]:g} for a partial table",
            remedy={"end": partial.checked_end(cube.age[stop])},
        )
    if not 0 < (first := max(dying[0], exposed[0])) < stop:
        return cube
    # A study of some ages often takes its population from a file of all ages.
    if end is None or dying[0] < first:
        lacking = "population" if dying[0] < first else "deaths"
        warn(
            f"{name}: it has no {lacking} below age {cube.age[first]:g}, so the table starts there "
            "and its life expectancy is that at this age: add the younger ages, or leave them out"
        )
    note = f"deaths and population are both known only from age {cube.age[first]:g}"
    return cube.at_ages(range(first, len(cube.ages))).noted(first_age=note)


def before(cube: Cube, end: float) -> Cube:
    """The cube of a partial table. Survivors give q first, since that takes the next age's."""
    arrays, last_end = cube.arrays, cube.ages[-1].end
    partial.require_fitting_end(cube.age, last_end, end)
    kept = np.flatnonzero(cube.age < end).tolist()
    if "lx" in arrays and not {"qx", "mx", "exposure"} & {*arrays}:
        qx = partial.probabilities_before(cube.labelled(arrays["lx"]), end)
        arrays = {**arrays, "qx": qx.transpose(*cube.populations, "age").values}
    return attrs.evolve(cube, arrays=arrays).at_ages(kept)
