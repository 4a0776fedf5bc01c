"""The built-in readers."""

import mortalis as mt
from mortalis_plugins.readers.table import Table


@mt.hookimpl
def mortalis_readers() -> list[type[mt.Reader]]:
    return [Table]
