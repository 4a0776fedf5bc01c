"""The base class of readers."""

from mortalis.extension.plugin import Plugin


class Reader(Plugin):
    """A file format."""
