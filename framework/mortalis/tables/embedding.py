"""What a larger model needs from a table."""

from mortalis.tables.base import Table


class Embedding(Table):
    """These methods of a table."""

    __slots__ = ()
