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

# glibc returns freed memory to the system, and takes it back page by page for the next block,
# until it has once seen an allocation as large as a block's. This one is never written to.
np.empty(24 * 2**20, dtype=np.uint8)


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
class Job:
    """A block function, with what it takes to shape its results and to name a place in them."""

    function: BlockFunction
    inputs: Mapping[str, int]  # how many trailing axes of each are not populations
    outputs: Mapping[str, tuple[int, ...]]  # the trailing shape of each
    populations: Sequence[str]
    core: Sequence[str]
    labels: Mapping[str, Any]
    context: Sequence[str]
    rows: int | None
    skip_nan: Sequence[str]
    in_place: bool

    def __call__(self, *arrays: Array) -> list[Array]:
        """Take the inputs and then each population axis's positions; return the outputs."""
        inputs, positions = arrays[: len(self.inputs)], arrays[len(self.inputs) :]
        cores = [a.shape[a.ndim - n :] for a, n in zip(inputs, self.inputs.values(), strict=True)]
        shape = np.broadcast_shapes(*(axis.shape for axis in positions))
        whole = [np.broadcast_to(a, shape + core) for a, core in zip(inputs, cores, strict=True)]
        count = math.prod(shape)
        results = {name: np.empty((count, *core)) for name, core in self.outputs.items()}
        doubts: dict[tuple[str, str], tuple[str, Array]] = {}

        def place(rows: Array, index: tuple[int, ...]) -> str:
            row = np.unravel_index(rows[index[0]], shape) if shape else ()
            return self._place([np.broadcast_to(axis, shape)[row] for axis in positions], index[1:])

        stop = 0
        for index in _blocks(shape, self.rows or self._rows([*cores, *self.outputs.values()])):
            block = {
                name: np.ascontiguousarray(a[(*index, ...)]).reshape(-1, *core)
                for name, a, core in zip(self.inputs, whole, cores, strict=True)
            }
            start, stop = stop, stop + len(next(iter(block.values())))
            rows = np.arange(start, stop)
            target: slice | Array = slice(start, stop)
            if (known := self._known(block)) is not None:
                for result in results.values():
                    result[target] = np.nan
                block, target = {name: a[known] for name, a in block.items()}, rows[known]
                rows = target
            if not len(rows):
                continue
            if self.in_place:
                block |= {f"out.{name}": result[target] for name, result in results.items()}
            try:
                with np.errstate(all="ignore"), collecting_flags() as flags:
                    found = self.function(block)
            except Fault as fault:
                where = place(rows, fault.index)
                raise DataError(f"{fault.problem}{where}: {fault.advice}") from None
            for name, result in results.items():
                result[target] = checked_shape(found[name], (len(rows), *result.shape[1:]), name)
            for problem, advice, mask in flags:
                if (problem, advice) not in doubts:
                    doubts[problem, advice] = place(rows, first_true(mask)), np.zeros(count, bool)
                doubts[problem, advice][1][rows] |= mask.reshape(len(rows), -1).any(axis=1)
        for (problem, advice), (where, doubtful) in doubts.items():
            seen = doubtful.sum()
            others = f" and in {seen - 1} more population{'s' * int(seen > 2)}" if seen > 1 else ""
            warn(f"{problem}{where}{others}: {advice}" if advice else f"{problem}{where}{others}")
        return [result.reshape(shape + result.shape[1:]) for result in results.values()]

    def _known(self, block: Mapping[str, Array]) -> Array | None:
        """Which populations to keep, if not all."""
        firsts = [block[name].reshape(len(block[name]), -1)[:, 0] for name in self.skip_nan]
        missing = np.isnan(sum(firsts))
        return ~missing if missing.any() else None

    @staticmethod
    def _rows(cores: list[tuple[int, ...]]) -> int:
        longest = max((core[-1] for core in cores if core), default=1)
        largest = max(math.prod(core) for core in cores)
        return max(1, min(BLOCK // max(longest, 1), _CUBE_BLOCK // max(largest, 1)))

    def _place(self, population: Sequence[Any], cell: tuple[int, ...]) -> str:
        """Such as " at age 45, sex male, year 1993"."""
        steps = [
            *zip(self.core[::-1], cell[::-1], strict=False),
            *zip(self.populations, population, strict=True),
        ]
        words = [f"{dim} {self.labels[dim][i] if dim in self.labels else i}" for dim, i in steps]
        words += self.context
        return f" at {', '.join(words)}" if words else ""


def checked_shape(values: Any, shape: tuple[int, ...], name: str) -> Array:
    """The values, unless their shape would let NumPy broadcast a plugin's mistake."""
    if np.shape(values) != shape:
        raise MortalisError(
            f"{name} came back with shape {np.shape(values)}, not {shape}: a plugin gets many "
            "tables at once and must keep the leading axes, so sum or search with axis=-1"
        )
    return np.asarray(values)
