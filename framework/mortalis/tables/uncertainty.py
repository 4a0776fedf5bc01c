"""Sampling error, and inequality between and within populations."""

from mortalis.tables.base import Table


class Uncertainty(Table):
    """These methods of a table."""

    __slots__ = ()
