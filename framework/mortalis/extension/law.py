"""The base class of mortality laws."""

from mortalis.extension.plugin import Plugin


class Law(Plugin):
    """A curve of mortality by age."""
