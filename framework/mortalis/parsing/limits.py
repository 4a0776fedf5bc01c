"""How large a file may be. Each limit is checked before the memory for it is taken."""

from mortalis.errors import DataError

BYTES = 500_000_000
"""Of one file, once unpacked."""

SHEET_CELLS = 50_000_000
"""Rows times columns, over all the sheets of one file."""

AGES = 2_000
"""Age groups; monthly ages to 130 are 1,560."""

LABEL_COLUMNS = 30
"""NumPy 1 takes 32 dimensions."""

CUBE_CELLS = 100_000_000
"""Ages times causes times populations."""

SMALL = 2_000_000
SPARSENESS = 50
"""A sheet or a cube of more than `SMALL` cells may have this many for each that the file gives."""


def require(size: int, most: int, what: str, advice: str) -> None:
    """An error if `size` is past the limit `most`."""
    if size > most:
        raise DataError(f"more than {most:,} {what}, which is the limit: {advice}")


def in_proportion(given: int, most: int) -> int:
    """The most cells that `given` ones may be spread over, which keeps memory linear."""
    return min(most, max(SMALL, SPARSENESS * given))
