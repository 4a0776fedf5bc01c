"""What all plugins have in common."""

import inspect
from abc import ABC
from collections.abc import Callable
from types import MethodType
from typing import ClassVar, TypeVar

Result = TypeVar("Result")


class Plugin(ABC):
    """A frozen attrs class: its fields are its options, and its docstring opens with a summary."""

    name: ClassVar[str]
    """What users call it."""

    reference: ClassVar[str] = ""
    """Where the literature describes it."""


def optional_method(plugin: Plugin, default: Callable[..., Result]) -> Callable[..., Result]:
    """The plugin's version of a base class's method, or else that method itself.

    A plugin written before the method existed may use its name for an option or for a helper that
    takes other arguments. That is then no version of it.
    """
    own: Callable[..., Result] = getattr(plugin, default.__name__)
    _, *arguments = inspect.signature(default).parameters
    try:
        inspect.signature(own).bind(*arguments)
    except (TypeError, ValueError):
        return MethodType(default, plugin)
    return own


def overrides(plugin: Plugin, default: Callable[..., object]) -> bool:
    """Whether the plugin has a version of its own of a base class's method."""
    return getattr(optional_method(plugin, default), "__func__", None) is not default
