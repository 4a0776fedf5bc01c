"""What all plugins have in common."""

from abc import ABC
from typing import ClassVar


class Plugin(ABC):
    """A frozen attrs class: its fields are its options, and its docstring opens with a summary."""

    name: ClassVar[str]
    """What users call it."""

    reference: ClassVar[str] = ""
    """Where the literature describes it."""
