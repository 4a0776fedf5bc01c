"""The years that a trend is projected to, and the random numbers for them."""

import attrs
import numpy as np

from mortalis.kernel.arrays import Array, read_only

BATCH = 32
"""Draws that share one stream of random numbers. Changing it changes every seed's draws."""


@attrs.frozen(eq=False)
class Streams:
    """Where each row's random numbers come from."""

    seed: int
    draw: Array  # (row,): the number of the row's draw
    keys: Array  # (row,): stands for the labels of the row's population
    group_keys: Array | None = None  # (row, group), for groups that are fitted together

    def __getitem__(self, rows: Array) -> "Streams":
        group_keys = None if self.group_keys is None else self.group_keys[rows]
        return Streams(self.seed, self.draw[rows], self.keys[rows], group_keys)

    def normal(self, keys: Array, request: int, steps: int, count: int) -> Array:
        """Standard normal numbers (row, step, count). More steps or rows change none of them."""
        batch, place = np.divmod(self.draw, BATCH)
        changes = np.flatnonzero((keys[1:] != keys[:-1]) | (batch[1:] != batch[:-1])) + 1
        numbers = np.empty((len(keys), steps, count))
        for start, stop in zip([0, *changes], [*changes, len(keys)], strict=True):
            stream = (request, int(batch[start]), *divmod(int(keys[start]), 2**32))
            generator = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
            of_batch = generator.standard_normal((steps, BATCH, count))
            numbers[start:stop] = of_batch[:, place[start:stop]].swapaxes(0, 1)
        return numbers


class Future:
    """The steps ahead, and chance. Each draw of a population is a population of its own here.

    In a forecast without draws every random number is 0, so one formula serves both.

    Attributes
    ----------
    age, width : array (age,)
        The start and the width of each interval. An open one is infinitely wide.
    time : array (year,)
        Steps from the last year that was fitted: 1, 2, 3, ..., without gaps.
    """

    def __init__(
        self,
        age: Array,
        width: Array,
        steps: int,
        *,
        span: int,
        shape: tuple[int, ...],
        streams: Streams | None,
    ) -> None:
        self.age, self.width = read_only(age), read_only(width)
        self.time = read_only(np.arange(1, steps + 1))
        self._span, self._shape, self._streams = span, shape, streams
        self._requests = 0

    def normal(self, count: int = 1, *, shared: bool = False) -> Array:
        """Independent standard normal numbers, new at each call.

        Parameters
        ----------
        count : int
            How many for each population and year.
        shared : bool
            For a trend with `over`, whether all groups get the same ones.

        Returns
        -------
        ndarray
            (population, year, count), with an axis of groups before the year unless `shared`.
        """
        return self._normal(len(self.time), count, shared)

    def walk(self, count: int = 1, *, shared: bool = False) -> Array:
        """The errors of random walks with steps of standard deviation 1.

        They include the error of a drift that was estimated over the S steps of the past, so after
        h steps their variance is h + h²/S.

        Parameters
        ----------
        count : int
            How many for each population and year.
        shared : bool
            For a trend with `over`, whether all groups get the same ones.

        Returns
        -------
        ndarray
            (population, year, count), with an axis of groups before the year unless `shared`.
        """
        numbers = self._normal(1 + len(self.time), count, shared)
        error_of_drift = numbers[..., :1, :] / np.sqrt(self._span)
        return np.cumsum(numbers[..., 1:, :] + error_of_drift, axis=-2)

    def _normal(self, steps: int, count: int, shared: bool) -> Array:
        streams = self._streams
        if streams is None:
            return np.zeros((*(self._shape[:1] if shared else self._shape), steps, count))
        self._requests += 1
        if shared or streams.group_keys is None:
            return streams.normal(streams.keys, self._requests, steps, count)
        by_group = [
            streams.normal(keys, self._requests, steps, count) for keys in streams.group_keys.T
        ]
        return np.stack(by_group, axis=1)
