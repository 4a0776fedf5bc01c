"""Figures of a table."""

from mortalis.tables.base import Table


class Plotting(Table):
    """These methods of a table."""

    __slots__ = ()
