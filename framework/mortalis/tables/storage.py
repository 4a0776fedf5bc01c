"""Tables saved to, and loaded from, netCDF."""


def load() -> None:
    raise NotImplementedError
