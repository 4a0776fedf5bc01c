"""The contract of laws."""

from mortalis.testing.base import Contract


class LawContract(Contract):
    """What every law must do."""

    _kind = "law"
