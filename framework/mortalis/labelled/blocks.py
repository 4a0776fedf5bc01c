"""Run a NumPy function over all populations, one cache-sized block at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortalis.errors import DataError, MortalisError, warn
from mortalis.kernel.arrays import BLOCK, Array
from mortalis.kernel.faults import Fault, collecting_flags, first_true

BlockFunction = Callable[[Mapping[str, Array]], Mapping[str, Array]]

_CUBE_BLOCK = 20 * BLOCK  # arrays by cause are passed over only once or twice, so may be larger


def _blocks(shape: tuple[int, ...], rows: int) -> Iterator[tuple[Any, ...]]:
    """Indices that cut `shape` into consecutive runs of at most `rows`."""
    if math.prod(shape) <= rows:
        yield ()
        return
    cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= rows)
    step = rows // math.prod(shape[cut + 1 :])
    for outer in np.ndindex(shape[:cut]):
        for start in range(0, shape[cut], step):
            yield (*outer, slice(start, start + step))


@attrs.frozen
class Places:
    """What it takes to name a place in a table."""

    populations: Sequence[str]
    core: Sequence[str]
    labels: Mapping[str, Any]
    shared: Sequence[str]  # such as "sex male", where all populations have that label

    def words(self, population: Sequence[int], cell: tuple[int, ...]) -> str:
        """Such as " at age 45, sex male, year 1993"."""
        # A mask may lack the first core axes, such as the cause, so they pair up from the last.
        positions = [
            *zip(self.core[::-1], cell[::-1], strict=False),
            *zip(self.populations, population, strict=True),
        ]
        words = [f"{dim} {self._label(dim, position)}" for dim, position in positions]
        words += self.shared
        return f" at {', '.join(words)}" if words else ""

    def _label(self, dim: str, position: int) -> object:
        return self.labels[dim][position] if dim in self.labels else position


class _Doubts:
    """What the blocks of one call have flagged: one warning for each problem, naming a place."""

    def __init__(self, count: int, place: Callable[[int, tuple[int, ...]], str]) -> None:
        self._count, self._place = count, place
        self._first_place: dict[tuple[str, str], str] = {}
        self._doubtful: dict[tuple[str, str], Array] = {}

    def add(self, problem: str, advice: str, mask: Array, rows: Array) -> None:
        key = problem, advice
        if key not in self._doubtful:
            first = first_true(mask)
            self._first_place[key] = self._place(rows[first[0]], first[1:])
            self._doubtful[key] = np.zeros(self._count, dtype=bool)
        self._doubtful[key][rows] |= mask.reshape(len(rows), -1).any(axis=1)

    def warn(self) -> None:
        for (problem, advice), doubtful in self._doubtful.items():
            message = problem + self._first_place[problem, advice]
            if others := doubtful.sum() - 1:
                message += f" and in {others} more {'population' if others == 1 else 'populations'}"
            warn(f"{message}: {advice}" if advice else message)


@attrs.frozen
class Job:
    """A block function, with what it takes to shape its results and to name a place in them."""

    function: BlockFunction
    inputs: Mapping[str, int]  # how many trailing axes of each are not populations
    outputs: Mapping[str, tuple[int, ...]]  # the trailing shape of each
    places: Places
    rows: int | None
    skip_nan: Sequence[str]
    in_place: bool
    spare: Mapping[str, tuple[int, ...]]  # the trailing shape of each working array

    def __call__(self, *arrays: Array) -> list[Array]:
        """Take the inputs and then each population axis's positions; return the outputs."""
        inputs = dict(zip(self.inputs, arrays, strict=False))
        positions = arrays[len(self.inputs) :]
        shape = np.broadcast_shapes(*(axis.shape for axis in positions))
        count = math.prod(shape)

        def place(row: int, cell: tuple[int, ...]) -> str:
            population = [np.broadcast_to(axis, shape).flat[row] for axis in positions]
            return self.places.words(population, cell)

        # Until the end, the populations lie along one axis, a row each.
        results = {name: np.empty((count, *core)) for name, core in self.outputs.items()}
        doubts = _Doubts(count, place)
        most_rows = min(count, self.rows or count)
        # Reused by every block, since memory that is freed and taken again is slow to touch.
        spare = {name: np.empty((most_rows, *core)) for name, core in self.spare.items()}
        for block, span in self._blocks_of(inputs, shape):
            block, target = self._without_missing(block, span, results)
            rows = np.arange(span.start, span.stop) if isinstance(target, slice) else target
            if not len(rows):
                continue
            if self.in_place:
                block |= {f"out.{name}": result[target] for name, result in results.items()}
            block |= {f"out.{name}": working[: len(rows)] for name, working in spare.items()}
            try:
                with np.errstate(all="ignore"), collecting_flags() as flags:
                    returned = self.function(block)
            except Fault as fault:
                where = place(rows[fault.index[0]], fault.index[1:])
                message = f"{fault.problem}{where}: {fault.advice}"
                raise DataError(message, remedy=fault.remedy) from None
            for name, core in self.outputs.items():
                results[name][target] = checked_shape(returned[name], (len(rows), *core), name)
            for problem, advice, mask in flags:
                doubts.add(problem, advice, mask, rows)
        doubts.warn()
        return [results[name].reshape(shape + core) for name, core in self.outputs.items()]

    def _blocks_of(
        self, inputs: Mapping[str, Array], shape: tuple[int, ...]
    ) -> Iterator[tuple[dict[str, Array], slice]]:
        """Each block's arrays, with one row for each population, and which rows those are."""
        cores = {name: one.shape[one.ndim - self.inputs[name] :] for name, one in inputs.items()}
        whole = {name: np.broadcast_to(one, shape + cores[name]) for name, one in inputs.items()}
        most_rows = self.rows or _rows_in_cache([*cores.values(), *self.outputs.values()])
        start = 0
        for index in _blocks(shape, most_rows):
            block = {
                name: np.ascontiguousarray(one[(*index, ...)]).reshape(-1, *cores[name])
                for name, one in whole.items()
            }
            stop = start + len(next(iter(block.values())))
            yield block, slice(start, stop)
            start = stop

    def _without_missing(
        self, block: dict[str, Array], span: slice, results: Mapping[str, Array]
    ) -> tuple[dict[str, Array], slice | Array]:
        """The block's known populations and their rows. The others' results become NaN."""
        first_values = [block[name].reshape(len(block[name]), -1)[:, 0] for name in self.skip_nan]
        missing = np.isnan(sum(first_values))
        if not missing.any():
            return block, span  # a slice keeps `result[span]` a view, which `in_place` needs
        for result in results.values():
            result[span] = np.nan
        known = {name: values[~missing] for name, values in block.items()}
        return known, np.arange(span.start, span.stop)[~missing]


def _rows_in_cache(cores: list[tuple[int, ...]]) -> int:
    """How many populations with arrays of these trailing shapes make one block."""
    ages = max((core[-1] for core in cores if core), default=1)
    cells = max(math.prod(core) for core in cores)
    return max(1, min(BLOCK // max(ages, 1), _CUBE_BLOCK // max(cells, 1)))


def checked_shape(values: Any, shape: tuple[int, ...], name: str) -> Array:
    """The values, unless their shape would let NumPy broadcast a plugin's mistake."""
    if np.shape(values) != shape:
        raise MortalisError(
            f"{name} came back with shape {np.shape(values)}, not {shape}: a plugin gets many "
            "tables at once and must keep the leading axes, so sum or search with axis=-1"
        )
    return np.asarray(values)
