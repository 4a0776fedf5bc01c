"""The built-in readers."""

import mortalis as mt


@mt.hookimpl
def mortalis_readers() -> list[type[mt.Reader]]:
    return []
