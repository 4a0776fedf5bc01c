"""The term b(x)·k(t), which Lee and Carter's model and Li and Lee's share."""

import numpy as np

from mortalis_plugins._arrays import Array

_ROUNDING = 1e-11  # a change in ln m that is no change


def product(b: Array, k: Array) -> Array:
    """b(x)·k(t), as (..., year, age)."""
    return np.asarray(k[..., :, None] * b[..., None, :])


def first_component(surface: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """b and k from the first singular triple of surfaces (..., year, age), with Σb = 1.

    With `weights`, each age has that much say in k. Its b is its least-squares slope on k.
    """
    weighted = surface if weights is None else surface * weights[..., None, :]
    k = np.linalg.svd(weighted, full_matrices=False)[0][..., :, 0]
    return summing_to_one((surface * k[..., :, None]).sum(axis=-2), k)


def summing_to_one(b: Array, k: Array) -> tuple[Array, Array]:
    """The same product with Σb = 1. Where nothing changes, every age gets the same b."""
    largest = np.abs(b).max(axis=-1, keepdims=True)
    is_flat = largest * np.abs(k).max(axis=-1, keepdims=True) < _ROUNDING
    total = b.sum(axis=-1, keepdims=True)
    # Rises and falls that cancel exactly have no sum to scale by.
    total = np.where(np.abs(total) > _ROUNDING * largest, total, 1)
    return np.where(is_flat, 1 / b.shape[-1], b / total), np.where(is_flat, 0, k * total)
