"""Stepwise replacement."""

import attrs
import numpy as np
from attrs.validators import in_

import mortalis as mt
from mortalis_plugins._arrays import Array

_TABLES_AT_ONCE = 300  # about what the processor's cache holds


@attrs.frozen
class Stepwise(mt.DecompositionMethod):
    """Any measure: replace one age at a time, and note what each step changes.

    An age contributes the change in f when its m and a become the second table's, after the ages
    before it have: the younger ones if `direction` is "up", the older if "down", or the mean of
    "both". With `symmetric`, the default, that is averaged with the way back from the second
    table to the first. Going back upwards is going forth downwards, so the directions then agree.
    Source: Andreev, Shkolnikov and Begun (2002), Demographic Research 7.
    """

    name = "stepwise"
    title = "stepwise replacement"
    reference = "Andreev, Shkolnikov and Begun (2002)"

    direction: str = attrs.field(default="up", validator=in_(["up", "down", "both"]))
    symmetric: bool = attrs.field(default=True, validator=in_([False, True]))

    def contributions(self, first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
        direction = "both" if self.symmetric else self.direction
        sweeps = []
        if direction != "down":
            sweeps.append(_upwards(first, second, metric))
        if direction != "up":
            sweeps.append(-_upwards(second, first, metric))
        return np.asarray(np.mean(sweeps, axis=0))


def _upwards(first: mt.Columns, second: mt.Columns, metric: mt.Metric) -> Array:
    names, ages = metric.inputs(first), len(first.age)
    start = first.only(*names)
    replaced = np.arange(ages) < np.arange(ages + 1)[:, None]
    step = max(1, _TABLES_AT_ONCE * ages // first.mx.size)
    values = []
    for stages in np.split(replaced, range(step, ages + 1, step)):
        mixed = {}
        for name in names:
            before, after = getattr(first, name), getattr(second, name)
            mixed[name] = np.where(
                stages.reshape(-1, *[1] * (before.ndim - 1), ages), after, before
            )
        values.append(metric.compute(start.replace(**mixed)))
    return np.moveaxis(np.diff(np.concatenate(values), axis=0), 0, -1)
