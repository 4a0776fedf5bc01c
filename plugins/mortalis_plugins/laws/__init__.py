"""The built-in laws."""

import mortalis as mt


@mt.hookimpl
def mortalis_laws() -> list[type[mt.Law]]:
    return []
