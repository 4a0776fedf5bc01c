"""Errors and warnings that know an array position; the analysis layer gives them labels."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from mortalis.errors import DataError
from mortalis.kernel.arrays import Array

_flags: ContextVar[list[tuple[str, str, Array]]] = ContextVar("flags")


class Fault(DataError):
    """Bad data at `index`, which is (population, [cause,] [age])."""

    def __init__(
        self, problem: str, advice: str, index: tuple[int, ...], remedy: Mapping[str, object]
    ) -> None:
        super().__init__(f"{problem}: {advice}", remedy=remedy)
        self.problem, self.advice, self.index = problem, advice, index


def first_true(mask: Array) -> tuple[int, ...]:
    """Position of the first true value."""
    return tuple(int(i) for i in np.unravel_index(mask.argmax(), mask.shape))


def refuse(bad: Array, problem: str, advice: str, **remedy: object) -> None:
    """Raise for the first true value of `bad`; `remedy` is the keywords that `advice` names."""
    if bad.any():
        raise Fault(problem, advice, first_true(bad), remedy)


def flag(doubtful: Array | np.bool_, problem: str, advice: str) -> None:
    """Ask for a warning about the true values. A whole call gives one for each problem."""
    if doubtful.any():
        _flags.get([]).append((problem, advice, np.asarray(doubtful)))


@contextmanager
def collecting_flags() -> Iterator[list[tuple[str, str, Array]]]:
    """Gather what `flag` reports; outside this context it reports to nobody."""
    gathered: list[tuple[str, str, Array]] = []
    token = _flags.set(gathered)
    try:
        yield gathered
    finally:
        _flags.reset(token)
