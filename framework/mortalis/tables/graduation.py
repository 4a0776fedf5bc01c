"""Fitting laws, and the tables made with them."""

from mortalis.tables.base import Table


class Graduation(Table):
    """These methods of a table."""

    __slots__ = ()
