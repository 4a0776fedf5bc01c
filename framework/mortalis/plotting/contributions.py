"""Figures of contributions."""

from typing import Any


def plot(contribution: Any, groups: Any, **options: Any) -> Any:
    raise NotImplementedError
