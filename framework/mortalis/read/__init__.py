"""Tables from files."""


def read() -> None:
    raise NotImplementedError
