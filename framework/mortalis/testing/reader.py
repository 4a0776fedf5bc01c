"""The contract of readers."""

from mortalis.testing.base import Contract


class ReaderContract(Contract):
    """What every reader must do."""

    _kind = "reader"
