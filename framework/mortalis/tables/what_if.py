"""Tables with causes of death taken away."""

from mortalis.tables.base import Table


class WhatIf(Table):
    """These methods of a table."""

    __slots__ = ()
