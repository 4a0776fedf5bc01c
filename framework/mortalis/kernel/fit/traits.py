"""What a law declares about itself.

A law is free to have an option, a method or a note under any of these names. So a declaration
counts only if it is a class attribute of the right form.
"""

import inspect
from collections.abc import Mapping
from numbers import Real
from typing import Any


def _declared(law: Any, name: str) -> Any:
    return getattr(law if isinstance(law, type) else type(law), name, None)


def is_span(value: Any) -> bool:
    """Whether it is a first and a last number, either of which may be None."""
    is_pair = isinstance(value, tuple | list) and len(value) == 2
    return is_pair and all(end is None or isinstance(end, Real) for end in value)


def ages(law: Any) -> tuple[float | None, float | None]:
    """The first and last age that the law is meant for."""
    span = _declared(law, "ages")
    return (span[0], span[1]) if is_span(span) else (None, None)


def meaningful(law: Any) -> dict[str, tuple[float, float]]:
    """By parameter, the range in which it means what its name says."""
    ranges = _declared(law, "meaningful")
    if not isinstance(ranges, Mapping):
        return {}
    return {name: span for name, span in ranges.items() if is_span(span) and None not in span}


def is_integrated(law: Any) -> bool:
    """Whether a hazard is integrated in the first years of life."""
    return _declared(law, "integrated") is not False


def is_relational(law: Any) -> bool:
    """Whether the law, or its class, bends another table, which its curve must then take."""
    if _declared(law, "relational") is not True:
        return False
    takes = inspect.signature(law.curve).parameters
    return "against" in takes or any(one.kind is one.VAR_KEYWORD for one in takes.values())
